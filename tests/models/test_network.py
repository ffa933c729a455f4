import copy
import math
import pickle
from fractions import Fraction

import numpy as np
import pytest
import sympy
from sympy import Rational as R

import qn_teach as qn

BASE = {
    "service_rates": {"CPU": 5, "Disk": 4},
    "arrival_rates": {"CPU": 1},
    "routing": {"CPU": {"Disk": 0.5}},
}
CYCLE = {"arrival_rates": None, "routing": [[0, 1], [1, 0]], "population": 3}


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"service_rates": {"CPU": -5, "Disk": 4}}, ["'CPU'", "-5"]),
        ({"service_rates": {"CPU": 5, "Disk": math.nan}}, ["'Disk'", "nan"]),
        ({"service_rates": {"CPU": 5, "Disk": math.inf}}, ["'Disk'", "finite"]),
        ({"service_rates": {"CPU": 0, "Disk": 4}}, ["'CPU'", "more than 0"]),
        ({"service_rates": {"CPU": "-mu", "Disk": 4}}, ["'CPU'", "-mu"]),
        ({"service_rates": {"CPU": True, "Disk": 4}}, ["'CPU'", "True"]),
        ({"service_rates": {"CPU": "1/2mu", "Disk": 4}}, ["'CPU'", "1/(2mu)"]),
        ({"service_rates": {"CPU": "__import__('os')", "Disk": 4}}, ["'CPU'", "cannot be read"]),
        ({"service_times": [1, 1]}, ["not both"]),
        ({"arrival_rates": {"CPU": -1}}, ["'CPU'", "-1"]),
        ({"arrival_rates": [1, 0, 0]}, ["3 entries", "2 nodes"]),
        ({"arrival_rates": 1}, ["list of 2"]),
        ({"arrival_rates": [0, 0]}, ["No job ever enters"]),
        ({"arrival_rates": {"cpu": 1}}, ["'cpu'", "Did you mean 'CPU'"]),
        ({"routing": {"CPU": {"Dsik": 1}}}, ["'Dsik'", "Did you mean 'Disk'"]),
        ({"routing": [[0.6, 0.5], [0, 0]]}, ["'CPU'", "1.1"]),
        ({"routing": [[0, "1 + p"], [0, 0]]}, ["'CPU'", "p + 1"]),
        ({"routing": [[0, -0.1], [0, 0]]}, ["'CPU'", "'Disk'", "-0.1"]),
        ({"routing": [[0, 1], [0]]}, ["'Disk'", "1 entries"]),
        ({"routing": [[0, 0.5], [0, 1]]}, ["'Disk'", "never leave"]),
        ({"servers": [1.5, 1]}, ["'CPU'", "1.5"]),
        ({"servers": [1, 0]}, ["'Disk'", "1 or more"]),
        ({"capacities": [None, 2]}, ["'Disk'", "blocking"]),
        ({"capacities": [2, 2], "blocking": "transfr"}, ["Did you mean 'transfer'"]),
        ({"population": 3}, ["'CPU'", "closed"]),
        (CYCLE | {"routing": [[0, 1], [0.9, 0]]}, ["'Disk'", "0.9"]),
        (CYCLE | {"routing": [[1, 0], [0, 1]]}, ["cannot pass"]),
        (CYCLE | {"capacities": [1, 1], "blocking": "transfer"}, ["only 2 jobs"]),
        (CYCLE | {"capacities": [2, 2], "blocking": "rejection"}, ["Rejection loses"]),
        ({"service_rates": {"outside": 1}}, ["'outside'"]),
        ({"service_rates": []}, ["no nodes"]),
    ],
)
def test_a_bad_model_names_the_node_and_the_value(change, words):
    with pytest.raises(qn.ModelError) as error:
        qn.Network(**BASE | change)
    assert all(word in str(error.value) for word in words), error.value


def test_an_exit_elsewhere_does_not_excuse_a_trap():
    with pytest.raises(qn.ModelError, match="nodes 2 and 3 and never leave"):
        qn.Network(
            service_rates=[9, 9, 9],
            arrival_rates=[1, 0, 0],
            routing=[[0, 0.5, 0], [0, 0, 1], [0, 1, 0]],
        )


@pytest.mark.parametrize(
    "row", [[0.33, 0.56, 0.11], [1 / 3] * 3, *np.random.default_rng(1).dirichlet([1] * 3, 20)]
)
def test_a_row_of_floats_adds_up_to_exactly_one(row):
    net = qn.Network(
        service_rates=[9] * 3, arrival_rates=[1, 0, 0], routing=[row, [0] * 3, [0] * 3]
    )
    assert net.exit_probabilities[1] == 0


def test_every_form_of_a_value_gives_the_same_network():
    forms = [
        qn.Network(
            service_times=[0.03, 0.04], arrival_rates=[1 - 0.7, 0], routing=[[0, 1], [0, 0]]
        ),
        qn.Network(
            service_rates=np.array([1 / 0.03, 25]),
            arrival_rates={1: "3/10"},
            routing=np.eye(2, k=1),
        ),
        qn.Network(
            service_rates={"1": Fraction(100, 3), "2": R(25)},
            arrival_rates=("30%", 0),
            routing=sympy.Matrix([[0, 1], [0, 0]]),
        ),
    ]
    assert len(set(forms)) == 1
    assert forms[0].service_rates == {1: R(100, 3), 2: 25}
    assert forms[0].routing[2][1] == 0


def test_symbols_are_positive_and_matched_by_name():
    net = qn.gallery.queue(sympy.Symbol("lamda", real=True), "μ")
    assert net.symbols == qn.symbols("lambda mu")
    assert net.subs({sympy.Symbol("lambda"): 1, "μ": "2"}) == qn.gallery.queue(1, 2)
    with pytest.raises(qn.ModelError, match="Did you mean 'mu'"):
        net.subs({"muu": 1})
    with pytest.raises(qn.ModelError, match="add up to 3/2"):
        qn.gallery.feedback().subs({"p": 1.5})


def test_a_network_cannot_be_changed():
    routing = {"CPU": {"Disk": 0.5}}
    net = qn.Network(**BASE | {"routing": routing})
    routing["CPU"]["Disk"] = 0.9
    with pytest.raises(AttributeError):
        net.population = 3
    with pytest.raises(TypeError):
        net.routing["CPU"]["Disk"] = 1
    assert net.routing["CPU"]["Disk"] == R(1, 2)
    assert net.replace(service_times={"Disk": 0.1}).service_rates == {"CPU": 5, "Disk": 10}
    assert net.service_rates["Disk"] == 4


@pytest.mark.parametrize("model", [qn.gallery.api_service(), qn.gallery.ring()])
def test_models_can_be_copied_and_pickled(model):
    assert pickle.loads(pickle.dumps(model)) == copy.deepcopy(model) == model


def test_names_stay_text_when_shown():
    net = qn.Network(service_rates={"<b>$x|*": 2}, arrival_rates=[1])
    for result in (net, qn.solve(net), qn.explain(net), qn.local_balance(net, 1)):
        page = result._repr_markdown_()
        assert "<b>" not in page and "x|*" not in page
    assert "<b>$x|*" in repr(net)


@pytest.mark.parametrize(
    ("rates", "cause"),
    [({}, "as a dict"), ({(0, 1): -1}, "state 0 to state 1"), ({(0, 0): 1}, "between two"),
     ({0: 1}, "not a transition"), ({(0.5, 1): 1}, "0.5"), ({("s1", "s_1"): 1}, "alike")],
)  # fmt: skip
def test_a_bad_chain_says_why(rates, cause):
    with pytest.raises(qn.ModelError, match=cause):
        qn.Chain(rates)
