"""Shapes of service time. Each has mean 1, and is scaled to its node's mean."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from qn_teach.errors import ModelError, unknown

Sampler = Callable[[np.random.Generator, int], np.ndarray]


def _hyperexponential(rng: np.random.Generator, size: int) -> np.ndarray:
    """Nine jobs in ten are short; the long tenth brings half of the work."""
    return rng.standard_exponential(size) * np.where(rng.random(size) < 0.9, 5 / 9, 5)


SHAPES: dict[str, Sampler] = {
    "exponential": lambda rng, size: rng.standard_exponential(size),
    "deterministic": lambda rng, size: np.ones(size),
    "uniform": lambda rng, size: rng.uniform(0, 2, size),
    "erlang": lambda rng, size: rng.gamma(4, 1 / 4, size),
    "hyperexponential": _hyperexponential,
}


def sampler(shape: Any, node: object) -> Sampler:
    """The sampler for one of `SHAPES`, or for a frozen distribution of scipy.stats."""
    if isinstance(shape, str) and shape in SHAPES:
        return SHAPES[shape]
    if not hasattr(shape, "rvs"):
        raise ModelError(f"At node {node!r}: {unknown('service distribution', shape, SHAPES)}")
    mean = float(shape.mean())
    if not (0 < mean < math.inf and shape.support()[0] >= 0):
        raise ModelError(
            f"The service distribution at node {node!r} has mean {mean:g} and starts at "
            f"{shape.support()[0]:g}; it needs a finite mean above 0 and no negative values."
        )
    return lambda rng, size: shape.rvs(size=size, random_state=rng) / mean
