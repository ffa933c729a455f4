"""The bottleneck widget's floating-point formulas, against the exact solver and hand values."""

import pytest
from matplotlib.colors import to_rgba

import qn_teach as qn
from qn_teach.views.picture import ORANGE
from tests.views.controls import choose

TIMES = {"cpu": ("CPU", 0.04), "printer": ("Printer", 0.03), "disk": ("Disk", 0.06)}
TIMES["io"] = ("I/O", 0.05)


def highlighted(widget):
    return [bar.get_facecolor() == to_rgba(ORANGE) for bar in widget.picture.axes[0].patches]


@pytest.mark.parametrize("setting", [{}, {"cpu": 200, "rate": 6}, {"printer": 35, "io": 50}])
def test_loads_delay_and_limit_agree_with_the_solver(setting):
    widget = choose(qn.widgets.bottleneck(), **setting)
    values = widget.values
    times = {node: f"100 * {time} / {values[name]}" for name, (node, time) in TIMES.items()}
    sol = qn.solve(qn.gallery.four_node_computer(values["rate"]).replace(service_times=times))
    left, right = widget.picture.axes
    _, _, limit, point = right.lines
    loads = [float(load) for load in sol.utilization.values()]
    assert [bar.get_height() for bar in left.patches] == pytest.approx(loads)
    assert list(point.get_xydata()[0]) == pytest.approx([values["rate"], float(sol.time_in_system)])
    assert limit.get_xdata()[0] == pytest.approx(float(sol.max_arrival_rate))
    assert highlighted(widget) == [node == sol.bottleneck for node in sol.network.nodes]
    assert f"Bottleneck: {sol.bottleneck}," in widget.message


def test_curves_are_sums_of_visits_times_response_times():
    original, current = choose(qn.widgets.bottleneck(), cpu=200).picture.axes[1].lines[:2]
    for line, cpu_rate in ((original, 25), (current, 50)):
        r, time = line.get_data()
        others = 2.5 / (100 / 3 - 2.5 * r) + 2.5 / (50 / 3 - 2.5 * r) + 1 / (20 - r)
        assert time == pytest.approx(5 / (cpu_rate - 5 * r) + others)


def test_a_tie_marks_both_devices():
    widget = choose(qn.widgets.bottleneck(), disk=75)
    assert highlighted(widget) == [True, False, True, False]
    assert "CPU and Disk" in widget.message


def test_a_load_of_exactly_one_is_explained():
    widget = choose(qn.widgets.bottleneck(), rate=5)
    assert widget.picture is None
    assert "no steady state" in widget.message
    assert "saturates at 5 jobs" in widget.message
