"""The worked solution of a model, with its own numbers."""

import math
from collections.abc import Iterator
from typing import Any

import sympy

from qn_teach.derivations.balance import balance_equations, rate_symbols, traffic_equations
from qn_teach.derivations.derivation import Derivation, Step, displayed, unevaluated
from qn_teach.models.chain import Chain
from qn_teach.models.network import Network
from qn_teach.notation import printing
from qn_teach.notation.algebra import is_zero, tidy
from qn_teach.notation.document import Block, Line, Table, listed
from qn_teach.notation.names import pi, symbol
from qn_teach.notation.printing import EQUALS, Math, with_decimal
from qn_teach.solvers.mva import mean_value_analysis
from qn_teach.solvers.solve import solve
from qn_teach.solvers.traffic import solve_traffic

_MOST_ROWS = 12
_MOST_TABULATED = 500


def _table(net: Network, columns: dict[Any, Any]) -> tuple[Block, ...]:
    header = ["node", *(Math(*title) if isinstance(title, tuple) else title for title in columns)]
    rows = [
        (str(node), *(with_decimal(column[node]) for column in columns.values()))
        for node in net.nodes
    ]
    return (Table(header, rows),)


def _named(name: str, value: Any) -> Math:
    return printing.math(symbol(name)) + EQUALS + with_decimal(value)


def _traffic_steps(net: Network) -> Iterator[Step]:
    equations, unknowns, rates = traffic_equations(net), rate_symbols(net), solve_traffic(net)
    numbered = ", ".join(f"{place} = {node}" for place, node in enumerate(net.nodes, 1))
    key = "" if net.nodes[0] == 1 else f" The nodes are numbered {numbered}."
    closed = net.population is not None
    yield Step(
        Line(
            "Write the traffic equations: what enters a node comes from ",
            "the nodes." if closed else "outside or from a node.",
            key,
        ),
        tuple(equations.values()),
    )
    values = dict(zip(unknowns, rates, strict=True))
    yield Step(
        Line(
            "They fix the visits only up to scale, so give the first node 1."
            if closed
            else "Solve them."
        ),
        tuple(map(unevaluated, unknowns, rates)),
        all(is_zero((eq.lhs - eq.rhs).xreplace(values)) for eq in equations.values()),
        displayed(
            [
                printing.Math(r",\quad ", ", ").join(
                    [printing.equation(*pair) for pair in values.items()]
                )
            ]
            if not net.symbols and len(rates) < 7
            else map(unevaluated, unknowns, rates)
        ),
    )


def _marginal(solution: Any, node: Any, n: sympy.Symbol) -> Math:
    """A node's factor, with (1 − ρ) and ρ^n kept apart."""
    if solution.network.servers[node] != 1:
        return (
            Math(r"\left[", "[") + printing.math(solution.marginal(node, n)) + Math(r"\right]", "]")
        )
    idle, load = (
        printing.math([x]) for x in (solution.marginal(node, 0), solution.utilization[node])
    )
    return idle + load + Math(f"^{{{printing.latex(n)}}}", f"^{n}")


def _open_steps(net: Network, solution: Any) -> Iterator[Step]:
    yield from _traffic_steps(net)
    single = all(s.servers == 1 for s in net._stations)
    load = (
        (r"\rho_i = \lambda_i/\mu_i", "ρ_i = λ_i/μ_i")
        if single
        else (r"\rho_i = \lambda_i/(c_i\mu_i)", "ρ_i = λ_i/(c_i μ_i)")
    )
    columns = {(r"\lambda_i", "λ_i"): solution.throughput, (r"\mu_i", "μ_i"): net.service_rates}
    columns |= ({} if single else {("c_i", "c_i"): net.servers}) | {load: solution.utilization}
    verdict = Line("Every load is below 1, so there is a steady state.")
    if solution.stable_if:
        verdict = Line(
            "There is a steady state if ",
            printing.COMMA.join([printing.math(c) for c in solution.stable_if]),
            ".",
        )
    delay = any(s.servers == math.inf for s in net._stations)
    note = (
        " An infinite-server node is always stable; its entry is λ/μ, the mean number busy." * delay
    )
    yield Step(
        Line("Check stability. ", verdict, note), solution.stable_if, None, _table(net, columns)
    )
    counts = [symbol("n", place + 1) for place in range(len(net.nodes))]
    factors = [_marginal(solution, node, n) for node, n in zip(net.nodes, counts, strict=True)]
    product = Math(r" \cdot ", " * ").join(factors)
    yield Step(
        Line(
            "By Jackson's theorem each node has the distribution of an "
            f"M/M/{'1' if single else 'c'} queue, independently of the others."
        ),
        unevaluated(pi(*counts), solution.probability(counts)),
        None,
        displayed([printing.math(pi(*counts)) + EQUALS + product]),
    )
    if single:
        how = Line(
            "A node holds ",
            Math(r"L_i = \rho_i/(1-\rho_i)", "L_i = ρ_i/(1 - ρ_i)"),
            " jobs on average, of which ",
            Math(r"L_i - \rho_i", "L_i - ρ_i"),
            " wait.",
        )
    else:
        how = Line(
            "With Erlang's probability of waiting ",
            symbol("C_i"),
            ", a node has ",
            Math(r"C_i\rho_i/(1-\rho_i)", "C_i ρ_i/(1 - ρ_i)"),
            " jobs waiting and ",
            Math(r"\lambda_i/\mu_i", "λ_i/μ_i"),
            " in service.",
        )
    measures: dict[Any, Any] = {} if single else {("C_i", "C_i"): solution.waiting_probability}
    measures |= {
        "mean jobs": solution.mean_jobs,
        "waiting jobs": solution.mean_waiting_jobs,
        "response time": solution.mean_response_time,
        "waiting time": solution.mean_waiting_time,
    }
    yield Step(
        Line(
            how,
            " Little's law, dividing by ",
            symbol("lambda_i"),
            ", gives the times for one visit.",
        ),
        tuple(solution.mean_jobs.values()),
        None,
        _table(net, measures),
    )
    by_visits = sympy.Add(
        *(solution.visits[node] * solution.mean_response_time[node] for node in net.nodes)
    )
    yield Step(
        Line(
            "Add the nodes' jobs, and divide by the outside rate ",
            sympy.Add(*net.arrival_rates.values()),
            " for the time in the network. Adding visits times response times gives the same.",
        ),
        (
            unevaluated(symbol("L"), solution.total_jobs),
            unevaluated(symbol("W"), solution.time_in_system),
        ),
        is_zero(by_visits - solution.time_in_system),
        displayed([_named("L", solution.total_jobs), _named("W", solution.time_in_system)]),
    )
    if solution.bottlenecks:
        yield Step(
            Line(
                f"The highest load is at {listed(solution.bottlenecks)}: the bottleneck. Loads "
                "grow in proportion to the outside rate, so it saturates when that reaches ",
                with_decimal(solution.max_arrival_rate),
                ".",
            ),
            solution.max_arrival_rate,
            None,
            (),
        )


def _closed_steps(net: Network, solution: Any) -> Iterator[Step]:
    yield from _traffic_steps(net)
    jobs = net.population or 0
    shown = range(jobs + 1) if jobs <= _MOST_ROWS else [*range(_MOST_ROWS - 2), jobs - 1, jobs]
    columns = {
        ("v_i", "v_i"): solution.visits,
        (r"\mu_i", "μ_i"): net.service_rates,
        ("c_i", "c_i"): net.servers,
        (r"D_i = v_i/\mu_i", "D_i = v_i/μ_i"): solution.demands,
    }
    yield Step(
        Line("Find the service that each node is asked for."),
        tuple(solution.demands.values()),
        None,
        _table(net, columns),
    )
    size = range(1, len(net.nodes) + 1)
    rows = [(n, *(solution.normalizing_constant(n, m) for m in size)) for n in shown]
    rate = solution.throughput[net.nodes[net._visited[0]]]
    yield Step(
        Line(
            "A node with n jobs has the weight ",
            Math(r"D_i^n/\beta_i(n)", "D_i^n/β_i(n)"),
            ", where β multiplies the numbers of busy servers at 1 to n jobs. Convolve these "
            "weights, one node to a column. The last column is G(n).",
        ),
        solution.normalizing_constant(),
        None,
        (Table(("n", *(f"{'with ' * (m > 0)}{node}" for m, node in enumerate(net.nodes))), rows),),
    )
    yield Step(
        Line("The throughput at the first node is G(N − 1)/G(N)."),
        unevaluated(symbol("X"), rate),
        None,
        displayed([_named("X", rate)]),
    )
    if solution.exact and jobs <= _MOST_TABULATED:
        means = list(mean_value_analysis(net))
        header = (
            "n",
            *(f"W {node}" for node in net.nodes),
            "X",
            *(f"L {node}" for node in net.nodes),
        )
        table = [
            (m.population, *m.response_times, m.throughput, *m.jobs)
            for m in means
            if m.population in shown
        ]
        pairs = zip(
            [means[-1].throughput, *means[-1].jobs],
            [rate, *solution.mean_jobs.values()],
            strict=True,
        )
        yield Step(
            Line(
                "Mean value analysis adds one job at a time. An arriving job sees the row above, "
                "which gives the response times W; Little's law gives the throughput X and the "
                "mean jobs L. The last row agrees with convolution."
            ),
            tuple(means[-1].jobs),
            all(is_zero(a - b) for a, b in pairs),
            (Table(header, table),),
        )
    yield Step(Line("The measures:"), None, None, tuple(solution._blocks()))


def _finite_steps(model: Network | Chain, solution: Any) -> Iterator[Step]:
    equations = balance_equations(model)
    yield Step(
        Line(f"There are {len(equations):,} states. In each, flow out equals flow in."),
        None,
        None,
        tuple(equations._blocks()),
    )
    words = Line(
        "One equation is redundant. Replace it with the sum of all probabilities being 1, and "
        "solve."
    )
    if solution.exact:
        space = solution._space
        values = dict(
            zip(
                map(space.moves.probability, space.states),
                solution.probabilities.values(),
                strict=True,
            )
        )
        holds = (
            all(is_zero((eq.lhs - eq.rhs).xreplace(values)) for eq in equations.values())
            and tidy(sympy.Add(*values.values())) == 1
        )
        yield Step(words, tuple(unevaluated(*pair) for pair in values.items()), holds)
    else:
        yield Step(
            Line(
                words,
                f" In floating point this leaves under {max(solution.residual, 1e-15) * 2:.0e} of "
                "the flow unbalanced.",
            )
        )
    if isinstance(model, Network):
        yield Step(
            Line("Each measure is a mean over the states."), None, None, tuple(solution._blocks())
        )


def explain(model: Network | Chain) -> Derivation:
    """The worked solution, step by step. `result` is what `solve` returns."""
    solution = solve(model)
    if isinstance(model, Chain) or model._limited:
        steps = _finite_steps(model, solution)
    else:
        steps = (_open_steps if model.population is None else _closed_steps)(model, solution)
    return Derivation("Worked solution", steps, solution)
