"""The lectures' widgets. Each is one call, shares no state, and has a still picture."""

from importlib import import_module
from typing import Any

# The widget called NAME is the function NAME in the module NAME_widget.
# ruff: noqa: F822
__all__ = [
    "blocking",
    "bottleneck",
    "burke",
    "direction",
    "feedback",
    "lattice",
    "load",
    "population",
    "product_form",
    "proof",
    "reversal",
    "sizing",
    "traffic",
]


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"There is no widget {name!r}. The widgets are: {', '.join(__all__)}.")
    return getattr(import_module(f"{__name__}.{name}_widget"), name)


def __dir__() -> list[str]:
    return __all__
