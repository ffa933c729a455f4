"""The Burke widget's plotted data, against the exact distributions of the gap."""

import re

import numpy as np
import pytest

import qn_teach as qn


@pytest.fixture(scope="module")
def widget():
    return qn.widgets.burke()


def shown(widget, mu, service="exponential"):
    """The bin edges, and the share of gaps in each bin: of the busy kind, and of both kinds."""
    widget.controls["mu"].value, widget.controls["service"].value = mu, service
    busy, total = (patch.get_data() for patch in widget.picture.axes[1].patches)
    assert np.array_equal(total.baseline, busy.values)
    return busy.edges, busy.values * busy.edges[1], total.values * total.edges[1]


def statistics(widget):
    pattern = r"mean (\S+) and standard deviation (\S+) .* correlation (\S+);"
    return tuple(map(float, re.search(pattern, widget.message).groups()))


@pytest.mark.parametrize("mu", [1.1, 2, 5])
def test_the_parts_depend_on_mu_and_their_sum_does_not(widget, mu):
    edges, busy, total = shown(widget, mu)
    assert busy == pytest.approx(-np.diff(np.exp(-mu * edges)) / mu, abs=0.005)
    assert total == pytest.approx(-np.diff(np.exp(-edges)), abs=0.005)
    assert statistics(widget) == pytest.approx((1, 1, 0), abs=0.021)
    t, density = widget.picture.axes[1].lines[0].get_data()
    assert density == pytest.approx(np.exp(-t))


@pytest.mark.parametrize("mu", [1.1, 2, 5])
def test_constant_service_leaves_a_hole_and_a_spike(widget, mu):
    edges, busy, total = shown(widget, mu, "constant")
    assert not total[edges[1:] <= 1 / mu].any()
    assert busy[busy > 0] == pytest.approx([1 / mu], abs=0.01)
    assert statistics(widget)[:2] == pytest.approx((1, np.sqrt(1 - mu**-2)), abs=0.021)


def test_variable_service_spreads_the_gaps(widget):
    shown(widget, 2, "highly variable")
    # The squared coefficient of variation is 1 + ρ²(c² − 1), and here c² = 41/9.
    assert statistics(widget)[1] == pytest.approx(np.sqrt(1 + (41 / 9 - 1) / 4), abs=0.05)


def test_every_setting_has_the_same_arrivals_and_ticks_at_its_departures(widget):
    arrivals = []
    for mu in (1.2, 4):
        shown(widget, mu)
        path, ticks = widget.picture.axes[0].lines
        times, steps = path.get_xdata()[1:], np.diff(path.get_ydata())
        assert ticks.get_xdata() == pytest.approx(times[steps < 0])
        arrivals.append(times[steps > 0])
    assert len(arrivals[0]) > 30 and arrivals[0] == pytest.approx(arrivals[1])


def test_an_unstable_setting_is_explained(widget):
    widget.controls["mu"].value = 1
    assert widget.picture is None and "no steady state" in widget.message
