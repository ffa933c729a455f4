"""Parts whose answer is picked from a few: an option, a node, a line or a set of states."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from string import ascii_lowercase
from typing import Any

from qn_teach.errors import ModelError, ReadError
from qn_teach.homework.forms import Form
from qn_teach.homework.mistakes import MISTAKES
from qn_teach.homework.part import (
    Earlier,
    Part,
    as_list,
    carriable_answers,
    given_entries,
    right,
    wrong,
)
from qn_teach.homework.worked import steps_to
from qn_teach.homework.working import Meaningless
from qn_teach.models.chain import Chain
from qn_teach.models.moves import moves_of, require_network
from qn_teach.models.network import Network
from qn_teach.notation.document import Block, Line, Prose, Strong, Table, listed, written
from qn_teach.notation.feedback import Feedback
from qn_teach.notation.printing import Math
from qn_teach.notation.reading import Reading
from qn_teach.notation.steps import StepsFeedback, check_steps, read_lines, split_lines
from qn_teach.notation.words import Vocabulary


class ChoicePart(Part):
    """One right option, and a reason for each wrong one."""

    takes = needs = ("options",)

    @cached_property
    def form(self) -> Form:
        return Form(
            "choice", labels=tuple(self.variant.fill(option.text) for option in self.spec.options)
        )

    @cached_property
    def _right(self) -> int:
        places = [place for place, option in enumerate(self.spec.options) if option.right]
        if len(places) != 1 or len(self.spec.options) < 2:
            raise ModelError(
                "A choice needs two or more options, and `right = true` on exactly one."
            )
        return places[0]

    @property
    def model_answer(self) -> str:
        return ascii_lowercase[self._right]

    def extras(self) -> Iterator[Block]:
        for letter, text in zip(ascii_lowercase, self.form.labels, strict=False):
            yield Prose(f"**({letter})** {text}")

    def _why(self, place: int) -> list[Block]:
        why = self.spec.options[place].why
        return [Prose(self.variant.fill(why))] if why else []

    def _judge(self, reading: Reading, answer: Any, earlier: Earlier) -> Feedback:
        if reading.value == self._right:
            return right(*self._why(self._right))
        return wrong(*self._why(reading.value), mistake=f"option_{ascii_lowercase[reading.value]}")

    def working(self, told: set[Any]) -> Iterator[Block]:
        yield Line(Strong("Answer:"), f" ({self.model_answer}).")
        yield from self._why(self._right)

    def faults(self) -> Iterator[str]:
        for letter, option in zip(ascii_lowercase, self.spec.options, strict=False):
            if not (option.right or option.why):
                yield f"option ({letter}) is wrong and needs a `why`"
        if len(set(self.form.labels)) < len(self.form.labels):
            yield "two options are the same"


class _SetPart(Part):
    """The key is a set: a quantity of the model, or listed in the file."""

    takes = ("quantity", "state", "change", "key")

    @cached_property
    def _members(self) -> list[Any]:
        if self.asked:
            return sorted(self.asked.value(), key=str)
        if self.spec.key is None:
            raise ModelError("This part needs a `quantity` or a `key`.")
        return [self._member(given) for given in as_list(self.spec.key)]

    def _member(self, given: Any) -> Any:
        """One entry of a written key, checked against the model."""
        raise NotImplementedError

    @property
    def hints(self) -> list[Block]:
        return [*super().hints, *([Line(self.asked.quantity.hint)] if self.asked else [])]

    def working(self, told: set[Any]) -> Iterator[Block]:
        yield from steps_to([self.asked], told) if self.asked else ()
        joiner = " or " if self.form.kind == "node" else ", "
        yield Line(Strong("Answer:"), " ", joiner.join(map(written, self._members)))


class NodePart(_SetPart):
    """Any one of the right nodes will do."""

    @cached_property
    def form(self) -> Form:
        return Form("node", labels=require_network(self.variant.model).nodes)

    def _member(self, given: Any) -> Any:
        net = require_network(self.variant.model)
        return net.nodes[net._names.place(self.variant.node(given))]

    @property
    def model_answer(self) -> str:
        return str(self._members[0])

    def carriable(self, feedback: Feedback) -> Any:
        if self.asked is None or not isinstance(feedback._value, int):
            return None
        node = self.form.labels[feedback._value]
        return None if node in self._members else frozenset([node])

    def _gives(self, node: Any, given: Any = None, slips: Any = None) -> bool:
        try:
            return bool(self.asked and node in self.asked.value(self.asked.working(given, slips)))
        except Meaningless:
            return False

    def _judge(self, reading: Reading, answer: Any, earlier: Earlier) -> Feedback:
        if isinstance(reading.value, frozenset):
            if all(self.form.labels[place] in self._members for place in reading.value):
                return right()
            raise ReadError("Name one node.")
        node = self.form.labels[reading.value]
        if node in self._members:
            return right()
        if self.asked is None:
            return wrong("It is another node.")
        given = given_entries(carriable_answers(earlier), self.asked)
        if given and self._gives(node, given):
            return right(
                Line("It is the bottleneck by your earlier answers."), carried_forward=True
            )
        if self.asked.working().station(reading.value).servers == math.inf:
            return wrong("A node with a server for every job never saturates.")
        # With so few possible answers, only a mistake about this very step can be told apart.
        for name, mistake in MISTAKES.items():
            if self.asked.problem.family in mistake.families:
                if any(
                    self._gives(node, slips=way) for way in mistake.ways if self.asked.name in way
                ):
                    return wrong(mistake.message, mistake=name)
        return wrong("Another node has a higher utilization.")


class StatesPart(_SetPart):
    """The score is the share of states, among all that either list has, that both have."""

    @cached_property
    def form(self) -> Form:
        first = self._members[0]
        form = Form("states", state_size=len(first) if isinstance(first, tuple) else 1)
        model = self.variant.model
        if isinstance(model, Chain) and all(isinstance(state, str) for state in model.states):
            return replace(form, labels=tuple(sorted(model.states)))
        if isinstance(model, Network) and model.blocking == "transfer":
            return replace(form, advice='Put an entry with a blocked job in quotes, as in "b".')
        return form

    def _member(self, given: Any) -> Any:
        state = self.variant.state(given)
        if self.variant.model is not None:
            moves_of(self.variant.model).read(state)
        return state

    @property
    def model_answer(self) -> list[Any]:
        return [list(s) if isinstance(s, tuple) else s for s in self._members]

    def _judge(self, reading: Reading, answer: Any, earlier: Earlier) -> Feedback:
        found, wanted = reading.value, frozenset(map(self.form.state, self._members))
        if found == wanted:
            return right()
        notes = []
        if extra := [self.form.state_text(s) for s in sorted(found - wanted)]:
            notes.append(f"{listed(extra)} {'does' if len(extra) == 1 else 'do'} not belong.")
        if missing := len(wanted - found):
            notes.append(f"{missing} {'state is' if missing == 1 else 'states are'} missing.")
        return wrong(" ".join(notes), score=len(found & wanted) / len(found | wanted))


class WrongLinePart(Part):
    """The checker finds the first line that does not follow, so the file needs no key."""

    takes = ("lines", "given", "assume", "variables")
    needs = ("lines",)

    @cached_property
    def _marks(self) -> StepsFeedback:
        spec = self.spec
        given, assume = self.formula(as_list(spec.given)), self.formula(as_list(spec.assume))
        marks = check_steps(
            self.formula(spec.lines), given=given, assume=assume, variables=spec.variables
        )
        if marks.status != "incorrect" or any(line.status == "unreadable" for line in marks.lines):
            unread = [line.message for line in marks.lines if line.status == "unreadable"]
            raise ModelError(
                "The lines must be readable, and one must not follow. "
                f"{unread[0] if unread else marks.message}"
            )
        return marks

    @cached_property
    def form(self) -> Form:
        return Form("line", labels=tuple(range(1, len(self.spec.lines) + 1)))

    @property
    def model_answer(self) -> Any:
        return self._marks.first_error

    def extras(self) -> Iterator[Block]:
        lines = read_lines(split_lines(self.formula(self.spec.lines)), Vocabulary())
        roomy = Math(r"\displaystyle ", "")
        shown = (roomy + ln.shown if isinstance(ln, Reading) else ln.message for ln in lines)
        yield Table(("line", "claim"), [(str(n), line) for n, line in enumerate(shown, 1)])

    def _judge(self, reading: Reading, answer: Any, earlier: Earlier) -> Feedback:
        if reading.value + 1 == self.model_answer:
            return right()
        if reading.value == 0:
            return wrong("Line 1 is the starting point, and is taken as given.")
        if self._marks.lines[reading.value]:
            return wrong(f"Line {reading.value + 1} does follow from the line before it.")
        return wrong("That line does not follow, but it is not the first such line.")

    def working(self, told: set[Any]) -> Iterator[Block]:
        yield from self._marks._verdict()
