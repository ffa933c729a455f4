"""A queueing network: its nodes, rates and routing."""

import math
from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import Any, NamedTuple

import networkx as nx
import sympy

from qn_teach.errors import ModelError, ReadError, TooLargeError, UnstableError, unknown
from qn_teach.models import arguments
from qn_teach.models.by_node import ByNode, Names, Node, RoutingRow
from qn_teach.notation import printing
from qn_teach.notation.algebra import tidy
from qn_teach.notation.build import substitute
from qn_teach.notation.document import Block, Line, Shown, Table, listed
from qn_teach.notation.names import canonical

MAX_SERVERS = 10_000
BLOCKING = ("transfer", "repetitive", "rejection")


class Station(NamedTuple):
    """Everything about one node. `arcs` maps the position of a next node to its probability."""

    name: Node
    service_rate: sympy.Expr
    arrival_rate: sympy.Expr
    servers: Any  # a whole number or math.inf, as is the capacity
    capacity: Any
    arcs: Mapping[int, sympy.Expr]
    exit_probability: sympy.Expr


class Model(Shown):
    """What networks and chains share: they cannot be changed, and may hold symbols."""

    def __setattr__(self, name: str, value: Any) -> None:
        raise AttributeError(f"A {type(self).__name__} cannot be changed; make a new one.")

    def __delattr__(self, name: str) -> None:
        self.__setattr__(name, None)

    def _identity(self) -> Any:
        raise NotImplementedError

    def _values(self) -> Iterator[sympy.Expr]:
        raise NotImplementedError

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Model) and self._identity() == other._identity()

    def __hash__(self) -> int:
        return hash(self._identity())

    @cached_property
    def symbols(self) -> tuple[sympy.Symbol, ...]:
        """The symbols in the rates and probabilities, by name."""
        return tuple(sorted(set().union(*(v.free_symbols for v in self._values())), key=str))

    def _substitution(self, values: Mapping[Any, Any]) -> Any:
        by_name = {symbol.name: symbol for symbol in self.symbols}
        chosen = {}
        for name, value in values.items():
            if canonical(str(name)) not in by_name:
                raise ModelError(unknown("symbol", str(name), by_name or ["none"]))
            chosen[by_name[canonical(str(name))]] = arguments.read_value(
                value, f"The value of {name}"
            )

        def apply(expr: sympy.Expr) -> sympy.Expr:
            try:
                return substitute(expr, chosen)
            except ReadError as error:
                raise ModelError(
                    f"With these values, {printing.text(expr)} fails. {error}"
                ) from None

        return apply


class Network(Model):
    """A network of first-come first-served queues with exponential service.

    Give `service_rates` or `service_times`, and `arrival_rates` for an open
    network or `population` for a closed one. `routing[i][j]` is the probability
    that a job goes from i to j; what is left of a row is the probability of
    leaving. Per-node arguments are lists, arrays or dicts by name.

    >>> tandem = Network(service_rates=["mu_1", "mu_2"], arrival_rates=["lambda", 0],
    ...                  routing=[[0, 1], [0, 0]])
    >>> tandem.subs({"lambda": 0.5}).arrival_rates[1]
    1/2
    """

    _names: Names
    _stations: tuple[Station, ...]
    population: int | None
    blocking: str | None

    def __init__(
        self,
        *,
        service_rates: Any = None,
        service_times: Any = None,
        arrival_rates: Any = None,
        routing: Any = None,
        servers: Any = None,
        population: Any = None,
        capacities: Any = None,
        blocking: str | None = None,
        nodes: Any = None,
    ) -> None:
        if service_rates is None and service_times is None:
            raise ModelError("There are no nodes; give service_rates or service_times.")
        if service_rates is not None and service_times is not None:
            raise ModelError("Give service_rates or service_times: one of them, not both.")
        kind, service = (
            ("rate", service_rates) if service_times is None else ("time", service_times)
        )
        if not isinstance(service, Mapping):
            service = list(service) if arguments.is_list(service) else [service]
        names = arguments.read_names(service, nodes)

        def entries(given: Any, argument: str) -> dict[int, Any]:
            return {} if given is None else arguments.by_place(given, names, argument)

        services, outside = (
            entries(service, f"service_{kind}s"),
            entries(arrival_rates, "arrival_rates"),
        )
        counts, limits = entries(servers, "servers"), entries(capacities, "capacities")
        arcs, exits = arguments.read_routing(routing, names)
        stations = []
        for i, name in enumerate(names.names):
            at = f"at node {name!r}"
            if i not in services:
                raise ModelError(f"There is no service {kind} {at}; give one for every node.")
            value = arguments.read_rate(services[i], f"The service {kind} {at}")
            stations.append(
                Station(
                    name,
                    value if kind == "rate" else 1 / value,
                    arguments.read_rate(
                        outside.get(i, 0), f"The arrival rate {at}", zero_allowed=True
                    ),
                    arguments.read_count(
                        1 if counts.get(i) is None else counts[i],
                        f"The number of servers {at}",
                        '"inf"',
                    ),
                    arguments.read_count(limits.get(i), f"The capacity {at}", '"inf" for no limit'),
                    arcs[i],
                    exits[i],
                )
            )
        for station in stations:
            if MAX_SERVERS < station.servers < math.inf:
                raise TooLargeError(
                    f"Node {station.name!r} has {station.servers:,} servers, and the limit is "
                    f'{MAX_SERVERS:,}. Use "inf" for a node at which no job waits.'
                )
        if population is not None:
            population = arguments.read_count(population, "The population")
        vars(self).update(
            _names=names, _stations=tuple(stations), population=population, blocking=blocking
        )
        _check_blocking(self)
        (_check_open if population is None else _check_closed)(self)

    @property
    def nodes(self) -> tuple[Node, ...]:
        return self._names.names

    def _column(self, field: str, title: str) -> ByNode:
        return ByNode(self._names, (getattr(s, field) for s in self._stations), title)

    @cached_property
    def service_rates(self) -> ByNode:
        """The rate of one server at each node."""
        return self._column("service_rate", "service rate")

    @cached_property
    def service_times(self) -> ByNode:
        return ByNode(
            self._names, (1 / s.service_rate for s in self._stations), "mean service time"
        )

    @cached_property
    def arrival_rates(self) -> ByNode:
        """The rates of arrival from outside."""
        return self._column("arrival_rate", "outside arrival rate")

    @cached_property
    def servers(self) -> ByNode:
        """A whole number for each node, or `math.inf`."""
        return self._column("servers", "servers")

    @cached_property
    def capacities(self) -> ByNode:
        """The most jobs that each node can hold, or None."""
        limits = (None if s.capacity == math.inf else s.capacity for s in self._stations)
        return ByNode(self._names, limits, "capacity")

    @cached_property
    def routing(self) -> ByNode:
        rows = (RoutingRow(self._names, s.arcs) for s in self._stations)
        return ByNode(self._names, rows, "from, to")

    @cached_property
    def exit_probabilities(self) -> ByNode:
        return self._column("exit_probability", "exit probability")

    @cached_property
    def _graph(self) -> nx.DiGraph:
        graph = nx.DiGraph()
        graph.add_nodes_from(range(len(self._stations)))
        graph.add_edges_from((i, j) for i, s in enumerate(self._stations) for j in s.arcs)
        return graph

    @cached_property
    def _visited(self) -> tuple[int, ...]:
        """The positions of the nodes that hold jobs in the long run."""
        if self.population is not None:
            return tuple(sorted(next(nx.attracting_components(self._graph))))
        entries = [i for i, s in enumerate(self._stations) if s.arrival_rate != 0]
        return tuple(sorted(i for layer in nx.bfs_layers(self._graph, entries) for i in layer))

    @cached_property
    def _limited(self) -> bool:
        """Whether a job can ever find a node full."""
        most = math.inf if self.population is None else self.population
        return any(self._stations[i].capacity < most for i in self._visited)

    @cached_property
    def _finite(self) -> bool:
        bounded = all(self._stations[i].capacity < math.inf for i in self._visited)
        return bounded or self.population is not None

    def _arguments(self) -> dict[str, Any]:
        return {
            "service_rates": dict(self.service_rates),
            "arrival_rates": dict(self.arrival_rates),
            "routing": {
                s.name: {self.nodes[j]: p for j, p in s.arcs.items()} for s in self._stations
            },
            "servers": dict(self.servers),
            "population": self.population,
            "capacities": dict(self.capacities),
            "blocking": self.blocking,
        }

    def replace(self, **changes: Any) -> "Network":
        """A new network with some arguments changed. A dict changes only the nodes that it names.

        >>> net = Network(service_rates={"a": 2}, arrival_rates=[1])
        >>> net.replace(servers={"a": 3}).servers["a"]
        3
        """
        given = self._arguments()
        if "service_times" in changes and "service_rates" not in changes:
            del given["service_rates"]
            given["service_times"] = dict(self.service_times)
        for argument, value in changes.items():
            if argument not in given:
                raise ModelError(unknown("argument", argument, [*given, "service_times"]))
            if isinstance(value, Mapping) and isinstance(given[argument], dict):
                named = arguments.by_place(value, self._names, argument)
                value = given[argument] | {self.nodes[i]: entry for i, entry in named.items()}
            given[argument] = value
        return Network(nodes=self.nodes, **given)

    def subs(self, values: Mapping[Any, Any]) -> "Network":
        """A new network with values in place of symbols, which are matched by name."""
        apply = self._substitution(values)
        return self.replace(
            service_rates=[apply(s.service_rate) for s in self._stations],
            arrival_rates=[apply(s.arrival_rate) for s in self._stations],
            routing=[{self.nodes[j]: apply(p) for j, p in s.arcs.items()} for s in self._stations],
        )

    def _values(self) -> Iterator[sympy.Expr]:
        for station in self._stations:
            yield from (station.service_rate, station.arrival_rate, *station.arcs.values())

    @cached_property
    def _canonical(self) -> Any:
        """The same for networks whose values are equal, however they are written."""
        return self.population, self.blocking, *(
            (s.name, s.servers, s.capacity, tidy(s.service_rate), tidy(s.arrival_rate),
             *((j, tidy(p)) for j, p in s.arcs.items()))
            for s in self._stations
        )  # fmt: skip

    def _identity(self) -> Any:
        return self._canonical

    def _blocks(self) -> Iterator[Block]:
        size = f"{len(self.nodes)} node{'s' * (len(self.nodes) > 1)}"
        jobs = f" and {self.population} job{'s' * (self.population > 1)}" if self.population else ""
        blocking = f", with {self.blocking} blocking" if self.blocking else ""
        yield Line(f"{'A closed' if jobs else 'An open'} network of {size}{jobs}{blocking}.")
        columns: dict[str, list[Any]] = {"node": [str(name) for name in self.nodes]}
        columns["service rate"] = list(self.service_rates.values())
        if any(s.servers != 1 for s in self._stations):
            columns["servers"] = list(self.servers.values())
        if any(s.capacity < math.inf for s in self._stations):
            columns["capacity"] = [s.capacity for s in self._stations]
        if self.population is None:
            columns["outside rate"] = list(self.arrival_rates.values())
        columns["goes next to"] = [self._destinations(s) for s in self._stations]
        yield Table(list(columns), list(zip(*columns.values(), strict=True)))

    def _destinations(self, station: Station, shown: Any = printing.math) -> Line:
        ways = [(str(self.nodes[j]), p) for j, p in station.arcs.items()]
        ways += [("exit", station.exit_probability)] * (station.exit_probability != 0)
        if len(ways) == 1:
            return Line(ways[0][0])
        return Line(*[part for name, p in ways for part in (", ", f"{name} (", shown(p), ")")][1:])


def node_list(net: Network, places: Any) -> str:
    """`node 'A'` or `nodes 'A' and 'B'`."""
    names = [repr(net.nodes[i]) for i in sorted(places)]
    return f"node{'s' * (len(names) > 1)} {listed(names)}"


def _check_blocking(net: Network) -> None:
    if net.blocking is not None and net.blocking not in BLOCKING:
        raise ModelError(unknown("kind of blocking called", net.blocking, BLOCKING))
    for i, j in net._graph.edges if net.blocking is None else ():
        if i != j and (capacity := net._stations[j].capacity) < math.inf:
            raise ModelError(
                f"Node {net.nodes[i]!r} sends jobs to node {net.nodes[j]!r}, which has capacity "
                f"{capacity}. Say what happens when it is full: set blocking to "
                '"transfer", "repetitive" or "rejection".'
            )


def _check_open(net: Network) -> None:
    if all(station.arrival_rate == 0 for station in net._stations):
        raise ModelError(
            "No job ever enters the network. Give arrival_rates, with one above 0, "
            "or give a population for a closed network."
        )
    for group in nx.attracting_components(net._graph.subgraph(net._visited)):
        if all(net._stations[i].exit_probability == 0 for i in group):
            raise UnstableError(
                f"Jobs can enter {node_list(net, group)} and never leave: the routing "
                "probabilities there add up to 1 and lead nowhere else. Give one of these "
                "nodes a row that adds up to less than 1, or a route to an exit."
            )


def _check_closed(net: Network) -> None:
    for s in net._stations:
        if s.arrival_rate != 0:
            raise ModelError(
                f"Node {s.name!r} has the arrival rate {printing.text(s.arrival_rate)}, but a "
                "closed network has no arrivals. Give population or arrival_rates, not both."
            )
        if s.exit_probability != 0:
            raise ModelError(
                f"The routing probabilities from node {s.name!r} add up to "
                f"{printing.with_decimal(1 - s.exit_probability).text}. No job leaves a closed "
                "network, so they must add up to 1."
            )
    groups = sorted(nx.attracting_components(net._graph), key=min)
    if len(groups) > 1:
        raise ModelError(
            f"Jobs cannot pass between {node_list(net, groups[0])} and "
            f"{node_list(net, groups[1])}, "
            "so the result would depend on where they start. Join them, or model each apart."
        )
    room = sum(net._stations[i].capacity for i in net._visited)
    if (net.population or 0) > room:
        raise ModelError(
            f"The population is {net.population}, but {node_list(net, net._visited)} can hold "
            f"only {room} jobs. Lower the population or raise a capacity."
        )
    if net.blocking == "rejection" and net._limited:
        raise ModelError(
            "Rejection loses jobs, so a closed network would not keep its population. "
            'Set blocking to "transfer" or "repetitive".'
        )
