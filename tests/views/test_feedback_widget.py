"""The feedback widget's curves and samples, against a matrix exponential and the M/M/1 law."""

import numpy as np
import pytest
from scipy.linalg import expm

import qn_teach as qn


def panels(p, load):
    widget = qn.widgets.feedback()
    widget.controls["p"].value, widget.controls["load"].value = round(100 * p), round(100 * load)
    return {axes.get_ylabel(): axes for axes in widget.picture.axes}


def no_arrival(p, load, times, size=90):
    """Start from the state just after an arrival, and let only exits happen."""
    r, mu, n = 10 * (1 - p), 10 / load, np.arange(size)
    start = np.where(n > 0, (1 - load) * load ** (n - 1.0), 0)
    generator = np.diag(-r - mu * (n > 0)) + np.diag(np.full(size - 1, (1 - p) * mu), -1)
    return np.array([(start @ expm(generator * t)).sum() for t in times])


@pytest.mark.parametrize(("p", "load"), [(0, 0.2), (0.8, 0.5), (0.95, 0.8)])
def test_the_gaps_change_and_the_queue_stays_geometric(p, load):
    shown = panels(p, load)
    theory, poisson, simulated = shown["P(gap > t)"].lines
    expected = no_arrival(p, load, simulated.get_xdata())
    assert theory.get_ydata()[::10] == pytest.approx(expected, rel=1e-5)
    assert simulated.get_ydata() == pytest.approx(expected, rel=0.1, abs=5e-4)
    assert np.allclose(poisson.get_ydata(), theory.get_ydata()) == (p == 0)

    queue, geometric = shown["share of time"], (1 - load) * load ** np.arange(8)
    assert queue.lines[0].get_ydata() == pytest.approx(geometric)
    assert [bar.get_height() for bar in queue.patches] == pytest.approx(geometric, abs=0.015)


def test_outside_arrivals_are_a_fifth_of_all_arrivals():
    outside, everything = (
        {segment[0, 0] for segment in row.get_segments()}
        for row in panels(0.8, 0.5)["stream"].collections
    )
    assert outside < everything
    assert len(outside) / len(everything) == pytest.approx(0.2, abs=0.07)
