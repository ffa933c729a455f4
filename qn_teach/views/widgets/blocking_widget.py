"""Two queues in tandem: throughput against room, under each kind of blocking."""

from typing import NamedTuple

import numpy as np

from qn_teach.models import gallery
from qn_teach.models.space import Space
from qn_teach.views import plots
from qn_teach.views.picture import GREY, INK, PALE, SKY, YELLOW, Picture
from qn_teach.views.widgets.base import Widget, slider

_RULES = ("transfer", "repetitive", "rejection")
_CAPACITIES = range(1, 9)


class _Line(NamedTuple):
    """A tandem's chain without its rates: one generator each for λ, μ_1 and μ_2 at rate 1."""

    generators: np.ndarray
    counts: np.ndarray

    @classmethod
    def of(cls, rule: str, capacity: int) -> "_Line":
        space = Space(gallery.blocking_tandem(1, (1, 1), (capacity, capacity), rule))
        generators = np.zeros((3, len(space.states), len(space.states)))
        np.add.at(generators, (space.rules, space.sources, space.targets), 1)
        np.add.at(generators, (space.rules, space.sources, space.sources), -1)
        return cls(generators, np.array([state.counts for state in space.states]))

    def occupied(self, rates: tuple[float, float, float]) -> np.ndarray:
        """The probability that each node holds a job."""
        equations = np.einsum("r,rij->ji", rates, self.generators)
        equations[0] = 1
        return np.linalg.solve(equations, np.eye(1, len(equations))[0]) @ (self.counts > 0)


def blocking() -> Widget:
    """Give two machines more room, and see what each blocking rule costs the first of them."""
    lines = {rule: [_Line.of(rule, capacity) for capacity in _CAPACITIES] for rule in _RULES}

    def render(arrival_rate: int, mu_1: int, mu_2: int, capacity: int) -> Picture:
        rates = arrival_rate, mu_1, mu_2
        occupied = np.array([[line.occupied(rates) for line in lines[rule]] for rule in _RULES])
        throughputs, ceiling = mu_2 * occupied[:, :, 1], min(rates)
        chosen, holding = throughputs[:, capacity - 1], occupied[:, capacity - 1, 0]
        useful = chosen / mu_1
        wasted = (holding - useful).clip(0)

        picture, (left, right) = plots.panels(
            f"With capacity {capacity} at each node, the throughput is {chosen[0]:.3f} jobs a "
            f"minute under transfer blocking, {chosen[1]:.3f} under repetitive service and "
            f"{chosen[2]:.3f} under rejection. No amount of room gives more than {ceiling:g}. "
            f"Server 1 spends {wasted[0]:.1%} of its time blocked, {wasted[1]:.1%} on services "
            f"that must be repeated, or {wasted[2]:.1%} on jobs that are then lost.",
            columns=2,
        )
        plots.curves(
            _CAPACITIES,
            dict(zip(_RULES, throughputs, strict=True)),
            xlabel="capacity of each node (jobs)",
            ylabel="throughput (jobs per minute)",
            axes=left,
        )
        for curve in left.lines:
            curve.set(marker="o", markersize=3)
        left.axhline(ceiling, color=INK, linewidth=1, label="smallest of the three rates")
        left.axvline(capacity, color=GREY, linewidth=1, linestyle=":")
        left.set_ylim(0.3 * ceiling, 1.04 * ceiling)
        left.legend(frameon=False, fontsize=9, loc="lower right")

        names = ["transfer\n(blocked)", "repetitive\n(repeated)", "rejection\n(job lost)"]
        right.bar(names, useful, color=SKY, label="useful")
        right.bar(names, wasted, bottom=useful, color=YELLOW, hatch="//", label="wasted")
        right.bar(names, 1 - holding, bottom=holding, color=PALE, label="idle")
        right.set(ylabel="share of server 1's time", ylim=(0, 1))
        right.legend(
            frameon=False, fontsize=9, ncols=3, loc="lower center", bbox_to_anchor=(0.5, 1)
        )
        return picture

    return Widget(
        render,
        arrival_rate=slider("arrivals λ (per min)", 2, 1, 8),
        mu_1=slider("service μ₁ (per min)", 2, 1, 8),
        mu_2=slider("service μ₂ (per min)", 2, 1, 8),
        capacity=slider("capacity", 1, _CAPACITIES[0], _CAPACITIES[-1]),
    )
