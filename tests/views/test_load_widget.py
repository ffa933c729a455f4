"""The load widget's curves against the exact solver, and its path against the theory."""

import numpy as np
import pytest

import qn_teach as qn


def at(load, servers, seed=1):
    widget = qn.widgets.load(seed)
    widget.controls["servers"].value = servers
    widget.controls["percent"].value = round(100 * load)
    return widget


@pytest.mark.parametrize(("load", "servers"), [(0.05, 6), (0.9, 1), (0.9, 2), (0.99, 1)])
def test_the_marks_and_the_curve_are_the_exact_solution(load, servers):
    left, right = at(load, servers).picture.axes
    solution = qn.solve(qn.gallery.queue(round(20 * load * servers, 6), 20, servers))
    minutes = 60 * float(solution.mean_response_time[1])
    assert left.lines[1].get_ydata()[0] == pytest.approx(float(solution.mean_jobs[1]))
    assert right.lines[-1].get_xydata()[0] == pytest.approx([load, minutes])
    assert np.interp(load, *right.lines[0].get_data()) == pytest.approx(minutes, rel=0.002)
    assert left.lines[1].get_ydata()[0] < left.get_ylim()[1]
    assert minutes < right.get_ylim()[1]


def test_the_caption_shows_the_delay_doubling():
    assert "30.0 minutes, of which 27.0" in at(0.9, 1).message
    assert "60.0 minutes, of which 57.0" in at(0.95, 1).message


@pytest.mark.parametrize(("load", "servers"), [(0.3, 1), (0.6, 4)])
def test_the_path_averages_to_the_steady_state(load, servers):
    times, jobs = at(load, servers).picture.axes[0].lines[0].get_data()
    mean = np.diff(times) @ jobs[:-1] / times[-1]
    exact = qn.solve(qn.gallery.queue(20 * load * servers, 20, servers)).mean_jobs[1]
    assert mean == pytest.approx(float(exact), rel=0.15)
    assert set(np.diff(jobs[:-1])) == {-1, 1}


def test_an_overloaded_queue_grows_at_the_excess_rate():
    widget = at(1.2, 6)
    path, excess = widget.picture.axes[0].lines
    assert excess.get_ydata()[-1] == pytest.approx((144 - 120) * 50)
    assert path.get_ydata()[-1] == pytest.approx(1200, rel=0.25)
    assert "no steady state" in widget.message and "24 jobs an hour" in widget.message


def test_a_load_of_exactly_one_has_no_steady_state():
    assert "no steady state" in at(1.0, 3).message


def test_the_seed_alone_decides_the_path():
    first, again, other = (at(0.9, 1, s).picture.axes[0].lines[0].get_xydata() for s in (1, 1, 2))
    assert np.array_equal(first, again) and not np.array_equal(first, other)
