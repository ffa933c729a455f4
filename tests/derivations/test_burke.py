import numpy as np
import pytest
import sympy
from scipy import linalg, stats

import qn_teach as qn
from qn_teach.derivations import burke, sojourn

lam, t = qn.symbols("lambda t")


def test_the_gap_between_departures_is_exponential():
    assert qn.departure_gap().holds
    assert qn.departure_gap().result == lam * sympy.exp(-lam * t)
    assert qn.departure_gap(qn.gallery.queue(2, 5)).holds


def test_a_wrong_convolution_fails_at_its_step(monkeypatch):
    for module in (burke, sojourn):
        monkeypatch.setattr(module, "with_stage", lambda density, rate: {(rate, 0): rate})
    assert qn.departure_gap().first_failure == 3
    assert qn.response_time(qn.gallery.tandem()).first_failure == 2


@pytest.mark.parametrize("servers", [1, 3, "inf"])
def test_birth_death_queues(servers):
    derived = qn.birth_death(qn.gallery.queue(1, 2, servers))
    cut = qn.solve(qn.gallery.queue(1, 2, servers, capacity=40))
    for n in (0, 2, 5):
        assert float(derived.result.subs(qn.symbols("n"), n)) == pytest.approx(
            float(cut.probability(n))
        )
    assert derived.holds and qn.prove_burke(qn.gallery.queue(servers=servers)).holds


def test_burke_for_any_number_of_servers():
    assert qn.prove_burke().holds


def test_a_wrong_distribution_fails_the_birth_death_check(monkeypatch):
    monkeypatch.setattr(
        "qn_teach.derivations.birth_death.solve", lambda net: qn.solve(net.replace(servers=[2]))
    )
    assert [step.holds for step in qn.birth_death(qn.gallery.queue(1, 2, 3)).steps] == [
        None,
        True,
        False,
        False,
    ]


@pytest.mark.parametrize("rates", [[2], [2, 3], [3, 3], [2, 3, 2, 2, 3, 5]])
def test_response_time_agrees_with_a_matrix_exponential(rates):
    found = qn.response_time(qn.gallery.tandem(1, rates))
    stages = np.array(rates) - 1.0
    generator = np.diag(-stages) + np.diag(stages[:-1], 1)
    for time in (0.3, 2, found.quantile(0.9)):
        assert float(found.tail.subs(t, time)) == pytest.approx(
            linalg.expm(generator * time)[0].sum()
        )
    assert float(found.tail.subs(t, time)) == pytest.approx(0.1)
    assert found.holds and float(found.variance) == pytest.approx((stages**-2).sum())


@pytest.mark.parametrize(
    "net", [qn.gallery.tandem(1, (2, 3)), qn.gallery.queue(1, 1, 2), qn.gallery.queue(2, 1, 4)]
)
def test_response_time_agrees_with_simulation(net):
    found, times = qn.response_time(net), qn.simulate(net, 60_000, seed=3).system_times[::40]
    assert found.holds
    assert stats.kstest(times, sympy.lambdify(t, 1 - found.tail)).pvalue > 0.01


@pytest.mark.parametrize(
    "net",
    [
        qn.gallery.feedback(),
        qn.gallery.three_nodes(),
        qn.gallery.tandem(servers=[1, 2]),
        qn.gallery.central_server(),
    ],
)
def test_response_time_refuses_what_it_cannot_derive(net):
    with pytest.raises(qn.ModelError):
        qn.response_time(net)


def test_arcs_called_poisson_are_so_in_simulation_and_the_others_are_not():
    net = qn.gallery.four_node_computer(2)
    run = qn.simulate(net, 150_000, seed=2)
    for arc, stream in qn.poisson_streams(net).items():
        gaps = np.diff(run.times(*arc))
        assert 1 / gaps.mean() == pytest.approx(float(stream.rate), rel=0.05)
        assert bool(qn.are_exponential(gaps) and qn.are_independent(gaps)) == stream.poisson, arc


def failures(derivation):
    return [number for number, step in enumerate(derivation.steps, 1) if step.holds is False]


@pytest.mark.parametrize(
    ("region", "spoil", "failing"),
    [
        ("n < c", lambda weight, down: (lambda k: 2 * weight(k), down), [1]),
        ("n < c", lambda weight, down: (weight, qn.symbols("mu")), [2, 3]),
        ("n ≥ c", lambda weight, down: (weight, 2 * down), [4, 5]),
    ],
)
def test_burke_for_any_number_of_servers_fails_at_a_wrong_premise(
    monkeypatch, region, spoil, failing
):
    regions = burke._regions
    monkeypatch.setattr(
        burke, "_regions", lambda n, c: regions(n, c) | {region: spoil(*regions(n, c)[region])}
    )
    assert failures(qn.prove_burke()) == failing


@pytest.mark.parametrize("jobs", range(5))
def test_the_rates_stated_for_any_number_of_servers_are_the_queues_own(jobs):
    _, down = burke._regions(sympy.S(jobs), sympy.S(3))["n < c" if jobs < 3 else "n ≥ c"]
    cut = qn.cut_equation(qn.gallery.queue(servers=3), range(jobs + 1))
    assert cut == sympy.Eq(lam * qn.pi(jobs), down * qn.pi(jobs + 1))


def test_the_share_left_empty_and_the_mean_are_checked(monkeypatch):
    for module in (burke, sojourn):
        monkeypatch.setattr(module, "solve", lambda net: qn.solve(net.replace(service_rates=[7])))
    assert failures(qn.departure_gap(qn.gallery.queue(1, 2))) == [1, 4]
    assert failures(qn.response_time(qn.gallery.queue(1, 2))) == [3]
    monkeypatch.setattr(sojourn, "_tail", lambda density: density)
    assert failures(qn.response_time(qn.gallery.queue(1, 7))) == [2]
