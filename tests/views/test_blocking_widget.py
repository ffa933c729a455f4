"""The blocking widget against formulas, the exact solver and its own caption."""

import pytest

import qn_teach as qn
from tests.views.controls import choose

RULES = ("transfer", "repetitive", "rejection")


def test_single_places_follow_the_renewal_argument():
    widget = choose(qn.widgets.blocking(), arrival_rate=1, mu_2=3)
    first = [line.get_ydata()[0] for line in widget.picture.axes[0].lines[:3]]
    cycle, refused = 1 + 1 / 2, 1 / 4 * 2 / 5
    times = [cycle + refused / 3, cycle + refused * (1 / 3 + 1 / 2), cycle / (1 - refused)]
    assert first == pytest.approx([1 / time for time in times])
    assert all(number in widget.message for number in ("0.652", "0.632", "0.600"))


def test_curves_and_shares_of_time_agree_with_the_solver():
    left, right = choose(
        qn.widgets.blocking(), arrival_rate=5, mu_1=4, mu_2=3, capacity=3
    ).picture.axes
    assert list(left.lines[3].get_ydata()) == [3, 3]
    for place, (rule, line) in enumerate(zip(RULES, left.lines, strict=False)):
        solutions = {
            int(room): qn.solve(qn.gallery.blocking_tandem(5, (4, 3), (int(room),) * 2, rule))
            for room in line.get_xdata()
        }
        assert line.get_label() == rule
        assert line.get_ydata() == pytest.approx(
            [float(s.throughput[2]) for s in solutions.values()]
        )
        chosen = solutions[3]
        lost_work = chosen.utilization[1] * chosen.blocking_probability[1]
        wasted = chosen.mean_blocked_jobs[1] if rule == "transfer" else lost_work
        idle = chosen.marginal(1, 0)
        heights = [bars[place].get_height() for bars in right.containers]
        assert heights == pytest.approx([float(1 - wasted - idle), float(wasted), float(idle)])


@pytest.mark.parametrize("rates", [(1, 1, 1), (8, 1, 1), (1, 8, 8), (8, 8, 1)])
def test_curves_rise_towards_the_ceiling_and_stay_in_view(rates):
    left = choose(
        qn.widgets.blocking(), arrival_rate=rates[0], mu_1=rates[1], mu_2=rates[2]
    ).picture.axes[0]
    for line in left.lines[:3]:
        values = list(line.get_ydata())
        assert values == sorted(values)
        assert left.get_ylim()[0] < values[0] < values[-1] < min(rates)


def test_a_balanced_line_is_more_than_a_tenth_short_with_eight_places():
    assert all(
        line.get_ydata()[-1] < 0.9 * 2 for line in qn.widgets.blocking().picture.axes[0].lines[:3]
    )
