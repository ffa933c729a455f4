"""Small tools for checking keys by a second route."""

import numpy as np


def accepts(ex, **answers):
    assert set(answers) == set(ex.parts)
    for part, answer in answers.items():
        feedback = ex.answer(part, answer)
        assert feedback.correct and not feedback.carried_forward, (part, feedback.message)


def right(exercise, part, answer):
    feedback = exercise.answer(part, np.asarray(answer).tolist())
    return feedback.correct and not feedback.carried_forward


def numbers(net):
    routing = [[net.routing[i][j] for j in net.nodes] for i in net.nodes]
    columns = list(net.arrival_rates.values()), list(net.service_rates.values()), routing
    return (np.array(column, dtype=float) for column in columns)
