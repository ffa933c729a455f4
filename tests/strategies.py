"""Random small networks."""

from fractions import Fraction

from hypothesis import assume
from hypothesis import strategies as st

import qn_teach as qn

rates = st.builds(Fraction, st.integers(1, 9), st.integers(1, 3))


@st.composite
def routings(draw, k, closed):
    rows = []
    for i in range(k):
        weights = [draw(st.sampled_from([0, 0, 1, 2, 3])) for _ in range(k)]
        weights[(i + 1) % k] += closed
        total = sum(weights) + (0 if closed else draw(st.integers(1, 3)))
        rows.append([Fraction(w, total) for w in weights])
    return rows


@st.composite
def open_networks(draw, most=3, servers=(1, 1, 2, 3, "inf")):
    """Stable, with self-loops, several servers and at times a node that no job visits."""
    k = draw(st.integers(1, most))
    arrivals = [draw(rates)] + [draw(rates | st.just(0)) for _ in range(k - 1)]
    shape = {"arrival_rates": arrivals, "routing": draw(routings(k, closed=False))}
    flows = qn.solve(qn.Network(service_rates=[1] * k, servers=["inf"] * k, **shape)).throughput
    return qn.Network(
        service_rates=[flow + draw(rates) for flow in flows.values()],
        servers=[draw(st.sampled_from(servers)) for _ in range(k)],
        **shape,
    )


@st.composite
def closed_networks(draw):
    k = draw(st.integers(2, 4))
    return qn.Network(
        service_rates=[draw(rates) for _ in range(k)],
        routing=draw(routings(k, closed=True)),
        servers=[draw(st.sampled_from([1, 1, 2, 3, "inf"])) for _ in range(k)],
        population=draw(st.integers(1, 5)),
    )


@st.composite
def limited_networks(draw, kinds=("transfer", "transfer", "repetitive", "rejection")):
    """Open or closed; some can deadlock."""
    k, blocking = draw(st.integers(2, 3)), draw(st.sampled_from(kinds))
    closed = blocking != "rejection" and draw(st.booleans())
    capacities = [draw(st.integers(1, 3)) for _ in range(k)]
    population = draw(st.integers(2, sum(capacities))) if closed else None
    assume(not closed or population > min(capacities))
    return qn.Network(
        service_rates=[draw(rates) for _ in range(k)],
        arrival_rates=None
        if closed
        else [draw(rates)] + [draw(rates | st.just(0)) for _ in range(k - 1)],
        routing=draw(routings(k, closed)),
        servers=[draw(st.sampled_from([1, 1, 2])) for _ in range(k)],
        capacities=capacities,
        blocking=blocking,
        population=population,
    )


def solved(net):
    """The solution; the example is thrown away if the network can deadlock."""
    try:
        return qn.solve(net)
    except qn.DeadlockError:
        assume(False)
