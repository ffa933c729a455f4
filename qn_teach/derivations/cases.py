"""Split the infinitely many states of a network into finitely many cases."""

import math
from collections.abc import Iterator, Sequence
from itertools import product
from typing import Any

from qn_teach.errors import TooLargeError
from qn_teach.models.network import Network
from qn_teach.models.states import State, feeders

Lines = tuple[tuple[int, int], ...]


def _lines(net: Network, full: Sequence[int], blocked: Lines = ()) -> Iterator[Lines]:
    """Every way for blocked jobs to line up for the nodes in `full`."""
    if not full:
        yield blocked
        return
    yield from _lines(net, full[1:], blocked)
    for holder in feeders(net, full[0]):
        station = net._stations[holder]
        most = min(station.servers, station.capacity)
        if most == math.inf:
            raise TooLargeError(
                f"Node {station.name!r} can hold any number of blocked jobs, so the cases never "
                "end. Give it a capacity, or ask for one state's equation."
            )
        if sum(h == holder for _, h in blocked) < most:
            yield from _lines(net, full, (*blocked, (full[0], holder)))


def cases(net: Network, levels: Sequence[Sequence[Any]]) -> Iterator[State]:
    """The states in which unlimited node i has one of `levels[i]` jobs that are not blocked."""
    stations = net._stations
    limited = [i for i in net._visited if stations[i].capacity < math.inf]
    for blocked in _lines(net, limited if net.blocking == "transfer" else ()):
        choices: list[Sequence[Any]] = []
        for i, station in enumerate(stations):
            held = sum(holder == i for _, holder in blocked)
            if any(wanted == i for wanted, _ in blocked):
                choices.append([station.capacity])
            elif station.capacity < math.inf:
                choices.append(range(held, station.capacity + 1))
            else:
                choices.append([held + level for level in levels[i]])
        for counts in product(*reversed(choices)):
            yield State(counts[::-1], blocked)
