from itertools import product

import pytest

import qn_teach as qn

STATES = set(product(range(5), repeat=2))


def marked(widget, kind):
    lines = [line for line in widget.picture.axes[0].lines if line.get_label() == kind]
    return {(int(a), int(b)) for line in lines for a, b in line.get_xydata()}


def typed(formula):
    widget = qn.widgets.product_form()
    widget.controls["formula"].value = formula
    return widget


def test_the_opening_guess_fails_on_the_two_edges_only():
    widget = qn.widgets.product_form()
    assert marked(widget, "in > out") == {(0, n) for n in range(1, 5)}
    assert marked(widget, "in < out") == {(n, 0) for n in range(1, 5)}
    assert "on a boundary" in widget.message


def test_the_ratios_are_those_of_the_equation_written_by_hand():
    def f(a, b):
        return 0.3**a * 0.6**b / (1 + a * b) if min(a, b) >= 0 else 0

    texts = typed("0.3^n_1 * 0.6^n_2 / (1 + n_1 n_2)").picture.axes[0].texts
    assert {text.get_position() for text in texts} == STATES
    for text in texts:
        a, b = text.get_position()
        flow_in = 6 * f(a - 1, b) + 18 * f(a + 1, b - 1) + 4 * f(a - 1, b + 1) + 8 * f(a, b + 1)
        ratio = flow_in / ((6 + 18 * (a > 0) + 12 * (b > 0)) * f(a, b))
        assert float(text.get_text().replace("✓", "1")) == pytest.approx(ratio, abs=0.006)


def test_the_pairs_of_the_opening_guess_fail_in_opposite_directions():
    widget = qn.widgets.product_form()
    for equation, kind, states in [
        ("pair of node 1", "in < out", {s for s in STATES if s[0]}),
        ("pair of node 2", "in > out", {s for s in STATES if s[1]}),
        ("pair of the outside", "in = out", STATES),
    ]:
        widget.controls["equation"].value = equation
        assert marked(widget, kind) == states
        assert marked(widget, "no such pair") == STATES - states


@pytest.mark.parametrize(
    ("formula", "verdict"),
    [
        ("(1/8) (1/2)^n_1 (3/4)^n_2", "this is the stationary distribution"),
        ("C rho_1^n_1 rho_2^n_2", "is 8."),
        ("0.5^min(n_1, 9) * 0.75^n_2", "fails beyond the window"),
    ],
)
def test_a_balanced_window_is_followed_by_a_verdict_on_all_states(formula, verdict):
    widget = typed(formula)
    assert marked(widget, "in = out") == STATES
    assert verdict in widget.message


def test_a_near_miss_is_not_rounded_into_balance():
    assert not marked(typed("0.5^n_1 * 0.750001^n_2"), "in = out")


def test_a_solution_that_cannot_be_summed_is_no_distribution():
    widget = qn.widgets.product_form(qn.gallery.tandem(3, (6, 2)), "0.5^n_1 * 1.5^n_2")
    assert "not a distribution" in widget.message


@pytest.mark.parametrize(
    ("formula", "cause"),
    [
        ("", "blank"),
        ("0", "Zero everywhere"),
        ("x^n_1", "in place of x"),
        ("1/n_1", "no value in state (0, 0)"),
        ("(-1)^n_1", "negative in state (1, 0)"),
        ("n_3", "no count n_3"),
        ("10^900 * 10^900", "digits"),
    ],
)
def test_an_unusable_formula_is_explained(formula, cause):
    widget = typed(formula)
    assert widget.picture is None
    assert cause in widget.message


@pytest.mark.parametrize(
    "net", [qn.gallery.three_nodes(), qn.gallery.tandem(), qn.gallery.blocking_tandem(1, (1, 2))]
)
def test_other_kinds_of_network_are_refused(net):
    with pytest.raises(qn.ModelError, match="This widget needs"):
        qn.widgets.product_form(net)
