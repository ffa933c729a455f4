"""One node that feeds itself: at a fixed load the input turns bursty, and the queue does not care.

The total arrival rate is held at λ = 10 a second, so r = (1 − p)λ and μ = λ/ρ.
"""

from typing import NamedTuple

import numpy as np

from qn_teach.views import plots
from qn_teach.views.picture import BLUE, INK, ORANGE, Picture
from qn_teach.views.widgets.base import Widget, slider

_TOTAL_RATE = 10
_TICKS = 300_000
_SECONDS_SHOWN, _LONGEST_GAP, _MOST_JOBS = 20, 1.0, 7


class _Sample(NamedTuple):
    outside: np.ndarray
    arrivals: np.ndarray
    shares: np.ndarray


def _simulate(p: float, load: float, clock: np.ndarray, coins: np.ndarray) -> _Sample:
    """Each tick of a Poisson clock of rate r + μ is an arrival or, if there is a job, a service.

    The count is then a random walk reflected at 0, which needs no loop. That allows
    a run long enough for p near 1 in the time of a redraw.
    """
    r, mu = (1 - p) * _TOTAL_RATE, _TOTAL_RATE / load
    enters, leaves = coins < r / (r + mu), coins > (r + p * mu) / (r + mu)
    walk = np.cumsum(enters.astype(np.int8) - leaves, dtype=np.int32)
    jobs = walk - np.minimum.accumulate(np.minimum(walk, 0))
    joins = enters | (~leaves & (jobs > 0))
    shares = np.bincount(jobs, minlength=_MOST_JOBS + 1)[: _MOST_JOBS + 1] / len(jobs)
    return _Sample(clock[enters] / (r + mu), clock[joins] / (r + mu), shares)


def _gap_tail(p: float, load: float, t: np.ndarray) -> np.ndarray:
    """The probability that a gap between arrivals, fed-back ones included, exceeds t."""
    r, mu = (1 - p) * _TOTAL_RATE, _TOTAL_RATE / load
    short = p * mu / (mu - r)
    return short * np.exp(-mu * t) + (1 - short) * np.exp(-r * t)


def _caption(p: float, load: float) -> str:
    queue = f"with mean {load / (1 - load):.3g}"
    if p == 0:
        return (
            f"With no feedback the input is Poisson and the queue length is that of M/M/1, {queue}."
        )
    chance = _gap_tail(p, load, np.array(1.0))
    return (
        f"With p = {p:g}, a job arrives {1 / (1 - p):.3g} times on average. A gap exceeds one "
        f"second with probability {chance:.6f}, against {np.exp(-_TOTAL_RATE):.6f} for a "
        f"Poisson stream. The queue length is still that of M/M/1, {queue}."
    )


def _picture(p: float, load: float, sample: _Sample) -> Picture:
    picture, (unused, (gaps, queue)) = plots.panels(_caption(p, load), 2, 2, size=(9, 5.4))
    for panel in unused:
        panel.remove()
    stream = picture.add_subplot(gaps.get_gridspec()[0, :])
    stream.spines[["top", "right"]].set_visible(False)
    rows = {"from outside": sample.outside, "all arrivals, 10 a second": sample.arrivals}
    plots.events(rows, _SECONDS_SHOWN, xlabel="time (s)", axes=stream)
    stream.set_xticks(range(0, _SECONDS_SHOWN + 1, 5))

    t, marks = np.linspace(0, _LONGEST_GAP, 101), np.linspace(0, _LONGEST_GAP, 11)
    lengths = np.sort(np.diff(sample.arrivals))
    longer = 1 - np.searchsorted(lengths, marks) / len(lengths)
    gaps.plot(t, _gap_tail(p, load, t), color=BLUE, label="theory")
    gaps.plot(t, np.exp(-_TOTAL_RATE * t), "--", color=ORANGE, label="Poisson")
    gaps.plot(marks, longer, "o", color=INK, markersize=3, label="simulated")
    gaps.set(xlabel="t (s)", ylabel="P(gap > t)", yscale="log", ylim=(1e-3, 1.3))
    gaps.set_yticks([0.001, 0.01, 0.1, 1], ["0.001", "0.01", "0.1", "1"])
    gaps.minorticks_off()
    gaps.set_title("the input changes with p", size=11)
    gaps.legend(frameon=False, fontsize=9, loc="upper right")

    counts = range(_MOST_JOBS + 1)
    plots.bars(
        counts,
        {"simulated": list(sample.shares)},
        theory={"M/M/1": [(1 - load) * load**n for n in counts]},
        xlabel="number of jobs",
        ylabel="share of time",
        title="the queue length does not",
        axes=queue,
    )
    queue.set_ylim(0, 1.25 * (1 - load))
    return picture


def feedback() -> Widget:
    """Raise the feedback probability while the total arrival rate and the load stay fixed."""
    rng = np.random.default_rng(6)
    clock, coins = np.cumsum(rng.standard_exponential(_TICKS)), rng.random(_TICKS)

    def render(p: int, load: int) -> Picture:
        return _picture(p / 100, load / 100, _simulate(p / 100, load / 100, clock, coins))

    return Widget(
        render, p=slider("feedback p (%)", 80, 0, 95, 5), load=slider("load ρ (%)", 50, 20, 80, 10)
    )
