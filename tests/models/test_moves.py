import pytest
from hypothesis import given, settings

import qn_teach as qn
from qn_teach.models.counting import count_states
from qn_teach.models.deadlock import find_deadlock
from qn_teach.models.moves import NetworkMoves
from tests.strategies import limited_networks


def reachable(moves, start):
    found, pending = {start}, [start]
    while pending:
        new = {move.after for move in moves.out_of(pending.pop())} - found
        found |= new
        pending += new
    return found


def is_stuck(moves, state):
    """By brute force: some node holds jobs, and none of them ever leaves it."""
    leaving = {
        move.rule.source
        for later in reachable(moves, state)
        for move in moves.out_of(later)
        if move.after != move.before
    }
    return any(count and i not in leaving for i, count in enumerate(state.counts))


@settings(max_examples=150)
@given(limited_networks())
def test_deadlock_from_structure_agrees_with_search(net):
    moves, found = NetworkMoves(net), find_deadlock(net)
    states = reachable(moves, moves.start)
    if found:
        assert found[0] in states
        assert is_stuck(moves, found[0])
    else:
        assert all(
            moves.start in reachable(moves, state) or not is_stuck(moves, state) for state in states
        )


@settings(max_examples=150)
@given(limited_networks())
def test_counts_labels_and_inflows_agree_with_search(net):
    moves = NetworkMoves(net)
    states = reachable(moves, moves.start)
    entering = {state: set() for state in states}
    for move in (move for state in states for move in moves.out_of(state)):
        entering[move.after].add(move)
    for state in states:
        assert moves.read(moves.label(state)) == state
        assert sorted((m for m in moves.into(state) if m.before in states), key=str) == sorted(
            entering[state], key=str
        )
    if find_deadlock(net) is None:
        assert count_states(net) == (len(states), True)


def test_releases_cascade_and_the_first_blocked_goes_first():
    line = NetworkMoves(qn.gallery.blocking_tandem(1, (1, 1, 1), (1, 1, 1)))
    (move,) = (m for m in line.out_of(line.read(("b", "b", 1))) if m.after != m.before)
    assert line.label(move.after) == (0, 1, 1)
    assert "frees 2 blocked jobs" in line.cause(move)
    merge = NetworkMoves(qn.Network(
        service_rates=[1, 1, 1], arrival_rates=[1, 1, 0], routing={1: {3: 1}, 2: {3: 1}},
        capacities=[1, 1, 1], blocking="transfer",
    ))  # fmt: skip
    (move,) = (m for m in merge.out_of(merge.read(("b_32", "b_31", 1))) if m.after != m.before)
    assert merge.label(move.after) == ("b_31", 0, 1)


@pytest.mark.parametrize(
    ("state", "cause"),
    [((1,), "1 entries"), ((-1, 0), "-1"), ((0.5, 0), "0.5"), ((2, 0), "cannot hold 2"),
     (("b", 0), "not full"), ((0, "b"), "blocked job"), (("n", 0), "0 jobs or 1")],
)  # fmt: skip
def test_a_bad_state_says_why(state, cause):
    with pytest.raises(qn.ModelError, match=cause):
        qn.balance_equation(qn.gallery.blocking_tandem(), state)
