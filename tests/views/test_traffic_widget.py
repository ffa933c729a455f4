"""The traffic widget's bars and arrows, against a linear solve of the traffic equations."""

import numpy as np
import pytest

import qn_teach as qn


def at(p_12, p_23, p_32):
    widget = qn.widgets.traffic()
    for name, value in {"p_12": p_12, "p_23": p_23, "p_32": p_32}.items():
        widget.controls[name].value = round(100 * value)
    return widget


def flows(widget):
    return [text.get_text() for text in widget.picture.axes[0].texts[:7]]


def heights(widget):
    return [bar.get_height() for bar in widget.picture.axes[1].patches]


@pytest.mark.parametrize("setting", [(0.4, 0.5, 0.4), (0.25, 0.9, 0.7), (1, 0, 1)])
def test_loads_and_flows_solve_the_traffic_equations(setting):
    routing = np.zeros((3, 3))
    routing[[0, 1, 2], [1, 2, 1]] = setting
    rates = np.linalg.solve(np.eye(3) - routing.T, [10, 0, 0])
    widget = at(*setting)
    assert heights(widget) == pytest.approx(rates / [15, 12, 10])
    expected = [10, *(rates * setting), *(rates * (1 - routing.sum(axis=1)))]
    assert [float(flow) for flow in flows(widget)] == pytest.approx(expected, rel=0.005)
    assert widget.message.startswith("Stable")


def test_a_load_of_exactly_one_is_unstable():
    widget = at(0.4, 1, 0.55)
    assert widget.message.startswith("Stable")
    widget.controls["p_32"].value = 60
    assert widget.message.startswith("Unstable")
    assert "1 or more at Repairs." in widget.message


def test_a_trap_lasts_until_nothing_enters_it():
    widget = at(0.05, 1, 1)
    assert widget.message.startswith("A trap. 0.5 calls")
    assert flows(widget) == ["10", "0.5", "∞", "∞", "9.5", "0", "0"]
    widget.controls["p_12"].value = 0
    assert widget.message.startswith("Stable")
    assert heights(widget) == pytest.approx([2 / 3, 0, 0])
