import numpy as np
import pytest
from scipy import signal

import qn_teach as qn


def slow(rng, size=6000):
    return signal.lfilter([1], [1, -0.9], rng.normal(size=size))


def test_each_test_cries_wolf_at_about_its_level():
    rng = np.random.default_rng(0)
    alarms = np.sum(
        [
            (
                not qn.are_exponential(rng.exponential(3, 300), level=0.1),
                not qn.are_exponential(rng.exponential(3, 300), rate=1 / 3, level=0.1),
                not qn.are_independent(rng.exponential(3, 300), level=0.1),
                bool(qn.are_correlated(slow(rng), slow(rng), level=0.1)),
            )
            for _ in range(300)
        ],
        axis=0,
    )
    assert ((15 <= alarms) & (alarms <= 45)).all(), alarms


def test_each_test_finds_what_it_looks_for():
    rng = np.random.default_rng(0)
    shared = slow(rng)
    assert not qn.are_exponential(rng.gamma(1.3, size=3000))
    assert not qn.are_exponential(rng.exponential(3, 3000), rate=0.4)
    assert not qn.are_independent(shared)
    assert qn.are_correlated(shared, shared + 2 * slow(rng))


@pytest.mark.parametrize("values", [[1, 2, 3], [np.nan] * 200, np.ones((200, 2)), [-1.0] * 200])
@pytest.mark.parametrize(
    "test", [qn.are_exponential, qn.are_independent, lambda x: qn.are_correlated(x, x)]
)
def test_bad_samples_are_refused(test, values):
    with pytest.raises(ValueError, match="must|cannot"):
        test(values)


def test_instants_given_for_gaps_and_a_value_given_for_a_mask_are_noticed():
    run = qn.simulate(qn.gallery.queue(1, 2), 500, seed=1)
    assert "instants" in str(qn.are_exponential(run.departures(1)))
    assert "instants" not in str(qn.are_independent(np.diff(run.departures(1))))
    with pytest.raises(ValueError, match="path.values == 0"):
        run.path(1).share(0)
