"""The guessing game: its films, its verdicts and its score."""

from itertools import pairwise

import numpy as np
import pytest

import qn_teach as qn
from tests.views.controls import choose


def shown(widget):
    return widget.picture.axes[0].lines[0].get_data()


def test_a_guess_reveals_the_direction_and_leaves_the_film_alone():
    widget = qn.widgets.direction()
    before = shown(widget)
    assert "forward" not in widget.message and "backward" not in widget.message
    titles = [
        choose(widget, guess=guess).picture.axes[0].get_title().split(":")
        for guess in ("forward", "backward")
    ]
    assert {verdict for verdict, _ in titles} == {"Right", "Wrong"}
    assert titles[0][1] == titles[1][1]
    assert np.array_equal(before, shown(widget))


def test_the_odds_are_the_likelihood_ratio_and_betting_on_them_wins_on_the_ring():
    widget, rates = choose(qn.widgets.direction(), chain="ring"), qn.gallery.ring(3, 2, 1).rates
    guesses = set()
    for film in range(1, 11):
        times, states = shown(choose(widget, film=film))
        assert (times[0], times[-1]) == (0, 15)
        odds = np.prod([rates[i, j] / rates[j, i] for i, j in pairwise(states[:-1])])
        guess = "forward" if odds > 1 else "backward"
        guesses.add(guess)
        choose(widget, guess=guess)
        assert f"odds of {int(max(odds, 1 / odds)):,} to 1 on {guess}" in widget.message
    assert guesses == {"forward", "backward"}
    assert "10 right out of 10" in widget.message


def test_the_queues_films_move_by_single_jobs_at_the_stated_rates():
    widget = qn.widgets.direction()
    ups = downs = busy = 0
    for film in range(1, 11):
        times, jobs = shown(choose(widget, film=film))
        steps = np.diff(jobs[:-1])
        assert set(steps) == {-1, 1}
        ups, downs = ups + (steps == 1).sum(), downs + (steps == -1).sum()
        busy += np.diff(times) @ (jobs[:-1] > 0)
    assert (ups / 150, downs / busy) == pytest.approx((2, 3), rel=0.15)


@pytest.mark.parametrize("change", [{"film": 2}, {"chain": "ring"}])
def test_a_new_film_is_neither_revealed_nor_scored(change):
    widget = choose(qn.widgets.direction(), guess="forward", **change)
    assert widget.controls["guess"].value == "no guess yet"
    assert "Which way" in widget.message
    assert "out of 1." in choose(widget, chain="queue", film=1, guess="forward").message


def test_only_the_first_guess_counts_and_each_widget_has_its_own_score():
    first, second = qn.widgets.direction(), qn.widgets.direction()
    score = choose(first, guess="forward").message
    assert choose(first, guess="backward").message == score
    assert choose(second, guess="backward").message != score
