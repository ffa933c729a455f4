"""Small tools for checking keys by a second route."""

import numpy as np
import pytest

import qn_teach as qn

STUDENTS = pytest.mark.parametrize("student", [None, "s1", "s2"])


def accepts(ex, **answers):
    for part, answer in answers.items():
        feedback = ex.answer(part, answer)
        assert feedback.correct and not feedback.carried_forward, (part, answer, feedback.message)


def right(ex, part, answer):
    feedback = ex.answer(part, answer)
    return feedback.correct and not feedback.carried_forward


def accepted(ex, part, answers):
    return [answer for answer in answers if ex.answer(part, answer).correct]


def opened(name, student):
    """The exercise, and its parameters as floats."""
    ex = qn.exercise(name, student)
    return ex, {str(name): float(value) for name, value in ex._variant.values.items()}


def numbers(net):
    """The outside rates, the service rates and the routing matrix."""
    routing = [[net.routing[i][j] for j in net.nodes] for i in net.nodes]
    columns = list(net.arrival_rates.values()), list(net.service_rates.values()), routing
    return [np.array(column, dtype=float) for column in columns]


def steady_state(rates):
    """The stationary distribution, from a matrix of the rates between states."""
    rates = np.array(rates, dtype=float)
    equations = (rates - np.diag(rates.sum(axis=1))).T
    equations[-1] = 1
    return np.linalg.solve(equations, np.eye(len(rates))[-1])
