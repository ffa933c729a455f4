"""Answers as students give them: what passes, what earns part marks, and what they are told."""

import pytest

import qn_teach as qn
from tests.homework.test_marking import HELP_DESK

MACHINE = """
title = "A machine"
chain = [["Up", "Down", 0.5], ["Down", "Repair", 4], ["Repair", "Up", 2]]
parts = [
    { name = "balance", prompt = "Balance at Up.", quantity = "balance_equation", state = "Up" },
    { name = "next", prompt = "What follows Up?", quantity = "states_out_of", state = "Up" },
]
"""


def own(tmp_path, text):
    (tmp_path / "own.toml").write_text(text, "utf-8")
    return qn.exercise(tmp_path / "own.toml")


@pytest.mark.parametrize(
    ("name", "part", "answer"),
    [
        ("checks_07", "pair", "mu_1 pi(2,0) = r_1 pi(1,0) + mu_2 P_21 pi(1,1)"),
        ("checks_07", "pair", "18 pi(2,0) = r pi(1,0) + 12/3 pi(1,1)"),
        ("checks_07", "pair", "pi(2,0) = λ/μ1 π(1,0) + 1/3 μ2 π(1,1)/18"),
        ("nurse_and_doctor", "rates", ["λ2 = ar/(1-ab)", "λ1 = r/(1-ab)"]),
        ("checks_06", "poisson_arc", "(b) 3 → 4"),
        ("calls_to_a_fire_station", "no_fire", "np.exp(-6*t)"),
        ("four_node_computer", "time_in_system", "173/112 (1.545)"),
        ("four_node_computer", "time_in_system", "1.545 Seconds (1545 ms)"),
        ("four_node_computer", "utilization", "80 percent, 30 percent, 60 per cent, 20%"),
    ],
)
def test_a_right_answer_passes_in_any_natural_form(name, part, answer):
    feedback = qn.exercise(name).answer(part, answer)
    assert feedback.correct, feedback.message


@pytest.mark.parametrize(
    ("name", "part", "answer", "words"),
    [
        ("checks_09", "io_waiting", 0.27, "rounded too far. If you round, keep 3 significant"),
        ("looms_and_a_mechanic", "distribution", [0.451, 0.338, 0.169, 0.042], "Rounded too far"),
        ("checks_10", "fast_server", 0.05, "another unit"),
        ("four_node_computer", "time_in_system", 1545, "another unit"),
        ("four_node_computer", "time_in_system", 0.14, "sum of the nodes' rates"),
        ("checks_09", "new_limit", 10, "Another device"),
        ("checks_12", "seen", "1/15", "does not count itself"),
        ("three_pharmacists", "balance", "12pi(1)=12pi(2)", "true in steady state"),
        ("shared_taxi_rank", "balance", "6pi(0)=3(1-pi(0))", "true in steady state"),
        ("passport_office", "booth_equation", "λ3 = λ3 + λ1 - 15", "yours is"),
        ("shared_taxi_rank", "reversed", [[0, 2, 4], [8, 0, 0], [0, 3, 0]], "2nd row's 1st entry"),
        ("mail_filter_and_sandbox", "stable", "λ < μ1", "yours is true, and it should be false"),
    ],
)
def test_a_wrong_answer_is_told_what_is_wrong_with_it(name, part, answer, words):
    feedback = qn.exercise(name).answer(part, answer)
    assert feedback.status == "incorrect" and words in feedback.message


@pytest.mark.parametrize("answer", ["13pi(1)=12pi(2)", "pi(1) = pi(1)", "pi(10^9) = 0"])
def test_a_false_or_empty_equation_is_not_called_true(answer):
    feedback = qn.exercise("three_pharmacists").answer("balance", answer)
    assert feedback.status == "incorrect" and "steady state" not in feedback.message


def test_two_guesses_at_once_explain_nothing():
    ex = qn.exercise("four_node_computer")
    ex.answer("cpu_jobs", 3.2)
    assert ex.answer("cpu_waiting", 3).mistake is None


def test_zeros_earn_nothing_by_themselves():
    ex = qn.exercise("shared_taxi_rank")
    assert ex.answer("reversed", [[0, 0, 0]] * 3).score == 0
    assert qn.check([1, 0, 5, 0], [1, 0, 2, 3]).score == pytest.approx(1 / 3)


def test_a_traffic_equation_cannot_be_copied_from_the_general_one():
    general = "λ2 = P_12 λ1 + P_32 λ3"
    assert qn.exercise("passport_office").answer("booth_equation", general).status == "unreadable"


def test_several_arguments_are_a_list():
    ex = qn.exercise("four_node_computer")
    assert ex.answer("arrival_rates", 20, 10, 10, 4).correct
    assert "A decimal needs a point" in ex.answer("cpu_waiting", 3, 2).message


@pytest.mark.parametrize(
    ("setting", "advice"),
    [
        ("", "keep 3 significant digits"),
        ("rtol = 0.001", "keep 4 significant digits"),
        ("rtol = 0", "must be exact"),
        ("sigfigs = 2", "keep 2 significant digits"),
        ("atol = 0.01", "within 0.01"),
    ],
)
def test_a_question_says_how_precise_to_be(tmp_path, setting, advice):
    assert advice in str(own(tmp_path, f"{HELP_DESK}{setting}\n").prompt("delay"))


@pytest.mark.parametrize("name", ["W", "x", "stay"])
def test_a_key_can_name_an_earlier_part_of_any_length(tmp_path, name):
    later = f'[[parts]]\nname = "later"\nprompt = "In minutes?"\nkey = "60 * {name}"\n'
    ex = own(tmp_path, HELP_DESK.replace('"delay"', f'"{name}"') + later)
    assert ex.answer("later", 60 / (7.5 - 6)).correct
    ex.answer(name, 0.5)
    assert ex.answer("later", 30).carried_forward


def test_named_states_are_asked_for_by_name(tmp_path):
    ex = own(tmp_path, MACHINE)
    assert str(ex.prompt("balance")).endswith("writing a probability as pi(Up).")
    assert ex.answer("balance", "0.5 pi(Up) = 2 pi(Repair)").correct
    assert ex.answer("balance", "0.5 pi(Up) = 2 pi(Down)").status == "incorrect"
    assert "true in steady state" in ex.answer("balance", "0.5 pi(Up) = 4 pi(Down)").message
    assert ex.answer("balance", "0.5 pi(1) = 2 pi(3)").status == "unreadable"
    assert "from Down, Repair and Up" in str(ex.prompt("next"))
    assert str(ex.answer("next", ["down"])) == "Read as: {Down}\nCorrect."
    assert ex.answer("next", [0]).status == "unreadable"


def test_a_solution_says_each_method_once_and_names_each_change():
    solution = str(qn.exercise("sizing_a_photo_service").solution("gains"))
    assert solution.count("**Utilization.**") == solution.count("λ_1 = 10") == 1
    assert "changed model (servers at" in solution
    museum = str(qn.exercise("museum_with_room_for_everyone").solution())
    assert "offered load at Gallery: 6" in museum and "utilization at Gallery" not in museum
