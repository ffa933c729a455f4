"""A part whose key is written in the file."""

from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import Any

import sympy

from qn_teach.errors import ReadError
from qn_teach.homework.asking import Asked
from qn_teach.homework.part import Part, given_entries
from qn_teach.homework.value_part import MARKING, ValuePart
from qn_teach.homework.worked import steps_to
from qn_teach.homework.working import Formulas
from qn_teach.notation.document import Block
from qn_teach.notation.names import canonical


class KeyPart(ValuePart):
    """The file gives the key. It may name parameters, quantities under `let`, and earlier parts."""

    takes = ("key", "let", *MARKING)
    needs = ("key",)

    @cached_property
    def _lets(self) -> dict[str, Asked]:
        return {
            canonical(name): Asked(reference, self.variant)
            for name, reference in self.spec.let.items()
        }

    @property
    def _quantities(self) -> list[Asked]:
        return list(self._lets.values())

    def _names(
        self, text: Any, carried: Mapping[Part, Any], slips: Formulas | None
    ) -> dict[str, Any]:
        values = {
            canonical(part.name): carried.get(part, part.key.value)
            for part in self.before
            if isinstance(part, ValuePart) and len(part.name) > 1 and part.name in str(text)
            and isinstance(part.key.value, sympy.Expr)
        }  # fmt: skip
        for name, asked in self._lets.items():
            given = given_entries(carried, asked)
            (entry, *others) = asked.entries
            if others:
                raise ReadError(
                    f"Under `let`, {name} must be one number; give its node, state or n."
                )
            values[name] = (
                given[entry] if entry in given else asked.value(asked.working(given, slips))
            )
        return values

    def _value(self, carried: Mapping[Part, Any], slips: Formulas | None = None) -> Any:
        return self._written(self.spec.key, self._names(self.spec.key, carried, slips))

    def _own_mistake(self, answer: Any) -> Any:
        return self._written(answer, self._names(answer, {}, None))

    def working(self, told: set[Any]) -> Iterator[Block]:
        for asked in self._lets.values():
            yield from steps_to(asked, told, with_result=True)
        yield self._answer()

    def faults(self) -> Iterator[str]:
        yield from super().faults()
        if not self.spec.solution:
            yield "a part with a written key needs a `solution`"
