"""Timing, peak memory, and one row of results."""

import gc
import multiprocessing
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import NamedTuple

from sympy.core.cache import clear_cache


class Row(NamedTuple):
    """`met` is None where there is no target."""

    what: str
    ours: str
    baseline: str
    result: str
    target: str = ""
    met: bool | None = None


def seconds(action, repeats=3):
    """The best of a few runs, each with SymPy's cache emptied."""
    times = []
    for _ in range(repeats):
        clear_cache()
        gc.collect()
        start = time.perf_counter()
        action()
        times.append(time.perf_counter() - start)
    return min(times)


def shown(time):
    return f"{time:.3g} s" if time >= 1 else f"{1000 * time:.3g} ms"


def faster(what, ours, baseline, times):
    return Row(
        what,
        shown(ours),
        shown(baseline),
        f"{baseline / ours:.1f}× faster",
        f"{times}× or more",
        baseline / ours >= times,
    )


def within(what, ours, baseline, times):
    return Row(
        what,
        shown(ours),
        shown(baseline),
        f"{ours / baseline:.2f}× the time",
        f"{times}× at most",
        ours / baseline <= times,
    )


def _peak_megabytes():
    """Linux's figure for this process alone. Elsewhere memory is not measured."""
    status = Path("/proc/self/status")
    return (
        int(status.read_text("ascii").split("VmHWM:")[1].split()[0]) / 1000
        if status.exists()
        else float("nan")
    )


def _timed(action, warm_up, size):
    action(warm_up)
    return seconds(lambda: action(size), 1), _peak_megabytes()


def alone(action, warm_up, size):
    """Seconds and peak megabytes of `action(size)`, in a new process after a warm-up."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_timed, action, warm_up, size).result()
