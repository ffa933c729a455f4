"""A part that names a quantity, whose key is worked out from the model."""

import math
from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import Any

import sympy

from qn_teach.derivations.balance import rate_symbols
from qn_teach.homework.asking import Asked
from qn_teach.homework.part import Part, given_entries
from qn_teach.homework.value_part import MARKING, ValuePart, in_positive_symbols
from qn_teach.homework.worked import steps_to
from qn_teach.homework.working import Formulas
from qn_teach.models.network import Network
from qn_teach.notation.algebra import known_sign, tidy
from qn_teach.notation.document import Block, Line, Prose
from qn_teach.notation.names import symbol
from qn_teach.solvers.traffic import solve_traffic


class QuantityPart(ValuePart):
    """The key is worked out from the model."""

    takes = ("quantity", "node", "state", "n", "to", "change", *MARKING)

    @cached_property
    def asked(self) -> Asked:
        return Asked(self.spec, self.variant)

    @property
    def _quantities(self) -> list[Asked]:
        return [self.asked]

    def _value(self, carried: Mapping[Part, Any], slips: Formulas | None = None) -> Any:
        given = given_entries(carried, self.asked)
        return self.asked.value(self.asked.working(given, slips))

    def _plausible(self, found: list[Any]) -> bool:
        return self.asked.plausible([in_positive_symbols(value) for value in found])

    def _conventions(self) -> tuple[list[Any], list[Any], frozenset[str], tuple[Any, ...]]:
        model, kind = self.asked.problem.model, self.asked.quantity.kind
        names = {s.name for s in model.symbols}
        definitions: dict[sympy.Symbol, sympy.Expr] = {}
        assume: list[Any] = []
        if isinstance(model, Network):
            numbered = list(enumerate(model._stations, 1))
            shares = [p for _, s in numbered for p in (s.exit_probability, *s.arcs.values())]
            assume = [
                sympy.Gt(p, 0, evaluate=False)
                for p in dict.fromkeys(shares)
                if known_sign(p) is None
            ]
            if kind == "equation":
                definitions = _rate_names(model)
            elif (
                names
                and self.asked.problem.family == "open"
                and self.asked.name not in ("throughput", "visits", "utilization", "stability")
            ):
                for (i, s), rate in zip(numbered, solve_traffic(model), strict=True):
                    if s.servers < math.inf:
                        load = symbol("rho", i) if len(numbered) > 1 else symbol("rho")
                        definitions[load] = tidy(s.load(rate))
            if self.asked.name == "traffic_equation":
                rates = dict(enumerate(rate_symbols(model)))
                # A node fed only from outside has a known rate, which a student may put in.
                known = {i for i in rates if not model._graph.in_degree(i)} - {
                    self.asked.entries[0][1]
                }
                definitions |= {rates[i]: model._stations[i].arrival_rate for i in known}
                names |= {rates[i].name for i in rates.keys() - known}
        given = [
            sympy.Eq(name, value, evaluate=False)
            for name, value in definitions.items()
            if name.name not in names
        ]
        return given, assume, frozenset(names), self.asked.labels

    @property
    def hints(self) -> list[Block]:
        return [
            *super().hints,
            Line(self.asked.quantity.hint),
            Prose(self.asked.quantity.method_for(self.asked.problem.family)),
        ]

    def working(self, told: set[Any]) -> Iterator[Block]:
        yield from steps_to(self.asked, told)
        yield self._answer()


def _rate_names(net: Network) -> dict[sympy.Symbol, sympy.Expr]:
    """The usual letters for rates that the model gives as numbers."""
    single = len(net.nodes) == 1
    doors = [s.arrival_rate for s in net._stations if s.arrival_rate != 0]
    names = {symbol("lambda"): doors[0]} if len(doors) == 1 else {}
    for i, s in enumerate(net._stations, 1):
        names[symbol("mu") if single else symbol("mu", i)] = s.service_rate
        if len(doors) > 1 and s.arrival_rate != 0:
            names[symbol("r", i)] = s.arrival_rate
    return {name: value for name, value in names.items() if value.is_number}
