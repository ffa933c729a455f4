"""The sizing widget's plots and verdicts, against a birth-death chain summed term by term."""

from functools import cache
from itertools import product

import numpy as np
import pytest

import qn_teach as qn
from tests.views.controls import choose

DEMANDS = (0.015, 0.024, 0.008)


@cache
def tier_time(rate, demand, servers):
    n = np.arange(1, 3000)
    weights = np.cumprod(rate * demand / np.minimum(n, servers))
    return 1000 * (n @ weights) / (1 + weights.sum()) / rate


def best_by_total(rate):
    """A search that goes past the sliders' ends."""
    best = {}
    for design in product(*(range(int(rate * d + 1e-9) + 1, 14) for d in DEMANDS)):
        time = 16 + sum(tier_time(rate, d, c) for d, c in zip(DEMANDS, design, strict=True))
        best[sum(design)] = min(time, best.get(sum(design), np.inf))
    return best


@pytest.mark.parametrize(("rate", "design"), [(100, (2, 3, 1)), (200, (4, 6, 3))])
def test_plotted_data(rate, design):
    widget = choose(
        qn.widgets.sizing(), edge=design[0], cloud=design[1], database=design[2], rate=rate
    )
    left, right = widget.picture.axes
    service, waiting = np.reshape([bar.get_height() for bar in left.patches], (2, 4))
    edge, cloud, database = (tier_time(rate, d, c) for d, c in zip(DEMANDS, design, strict=True))
    assert service == pytest.approx([15, 16, 24, 8])
    assert service + waiting == pytest.approx([edge, 16, cloud, database])
    frontier, target, star = right.lines
    best = best_by_total(rate)
    assert frontier.get_ydata() == pytest.approx([best[n] for n in frontier.get_xdata()])
    assert target.get_ydata()[0] == 75
    assert list(star.get_xydata()[0]) == pytest.approx([sum(design), edge + 16 + cloud + database])


@pytest.mark.parametrize(
    ("setting", "words"),
    [
        ({}, "so does every other with 6"),
        ({"edge": 3, "cloud": 4, "database": 2}, "no smaller design does"),
        ({"edge": 4, "cloud": 4, "database": 2}, "so does a design with 9"),
        ({"cloud": 6}, "9 servers are enough if they are better placed"),
        ({"target": 60}, "No number of servers"),
    ],
)
def test_verdicts(setting, words):
    assert words in choose(qn.widgets.sizing(), **setting).message


@pytest.mark.parametrize("target", [65, 75])
def test_the_sliders_reach_the_smallest_design_at_the_highest_rate(target):
    fewest = min(total for total, time in best_by_total(200).items() if time <= target)
    widget = choose(qn.widgets.sizing(), rate=200, target=target, edge=9, cloud=9, database=9)
    assert widget.message.endswith(f"a design with {fewest}.")


def test_an_offered_load_equal_to_the_servers_is_explained():
    widget = choose(qn.widgets.sizing(), rate=200, edge=3, cloud=5, database=2)
    assert widget.picture is None
    assert "Edge has an offered load of 3, so it needs at least 4 servers." in widget.message
