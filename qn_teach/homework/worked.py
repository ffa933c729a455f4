"""The worked solution of a quantity, read from the way it was worked out."""

from collections.abc import Iterator
from typing import Any

from qn_teach.derivations.balance import traffic_equations
from qn_teach.homework.asking import Asked
from qn_teach.homework.quantities import QUANTITIES
from qn_teach.homework.working import Entry
from qn_teach.notation import printing
from qn_teach.notation.document import Block, Display, Line, Prose, joined
from qn_teach.notation.printing import with_decimal

_MOST_VALUES = 30


def steps_to(asked: Asked, told: set[Any], with_result: bool = False) -> Iterator[Block]:
    """Each quantity on the way to the asked entries, with its values, unless it was `told`."""
    working, family = asked.working(), asked.problem.family
    asked.value(working)
    new: dict[str, list[Entry]] = {}

    def visit(entry: Entry) -> None:
        if (asked.problem, entry) not in told or entry in asked.entries:
            told.add((asked.problem, entry))
            for needed in working.used.get(entry, ()):
                visit(needed)
            new.setdefault(entry[0], []).append(entry)

    for entry in asked.entries:
        visit(entry)
    for name in filter(QUANTITIES.__contains__, new):
        title = QUANTITIES[name].title
        if name == "throughput" and family == "open" and not any(working.net._graph.edges):
            yield Prose("**Throughput.** In steady state jobs leave as fast as they arrive.")
            continue
        yield Prose(f"**{title[0].upper()}{title[1:]}.** {QUANTITIES[name].method_for(family)}")
        if name == {"open": "throughput", "closed": "visits"}.get(family):
            equations = traffic_equations(working.net).values()
            yield Display(printing.stacked([printing.math(equation) for equation in equations]))
        shown = [e for e in new[name] if with_result or e not in asked.entries][:_MOST_VALUES]
        if shown:
            values = (Line(f"{asked.describe(e)}: ", with_decimal(working(*e))) for e in shown)
            yield Line("So: ", joined("; ", values), ".")
