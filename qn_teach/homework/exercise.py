"""An exercise as a student meets it: prompts, marks, hints, solutions and progress."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from qn_teach.errors import ExerciseError, unknown
from qn_teach.homework import presentation
from qn_teach.homework.course import BANK, CHECKS
from qn_teach.homework.derivation_part import DerivationPart
from qn_teach.homework.key_part import KeyPart
from qn_teach.homework.open_parts import DesignPart, DistributionPart
from qn_teach.homework.part import Part
from qn_teach.homework.quantities import QUANTITIES
from qn_teach.homework.quantity_part import QuantityPart
from qn_teach.homework.schema import ExerciseSpec, PartSpec, validated
from qn_teach.homework.set_parts import ChoicePart, NodePart, StatesPart, WrongLinePart
from qn_teach.homework.variants import Variant, draw, student_id
from qn_teach.homework.working import Meaningless
from qn_teach.models.toml_files import TomlFile
from qn_teach.notation.document import Block, Document, Line, Prose, Shown, Strong, Table
from qn_teach.notation.feedback import Feedback

_KINDS: dict[str, type[Part]] = {
    "quantity": QuantityPart, "key": KeyPart, "choice": ChoicePart, "node": NodePart,
    "states": StatesPart, "distribution": DistributionPart, "derivation": DerivationPart,
    "wrong_line": WrongLinePart, "design": DesignPart,
}  # fmt: skip
_ALWAYS = ("name", "prompt", "kind", "points", "hints", "solution")


def _class_of(spec: PartSpec) -> type[Part]:
    quantity = QUANTITIES.get(spec.quantity or "")
    by_quantity = {"nodes": NodePart, "states": StatesPart}.get(quantity.kind if quantity else "")
    return by_quantity or _KINDS[spec.resolved_kind]


def parts_of(variant: Variant) -> dict[str, Part]:
    parts: dict[str, Part] = {}
    for spec in variant.spec.parts:
        parts[spec.name] = _class_of(spec)(spec, variant, list(parts.values()))
    return parts


@dataclass(frozen=True)
class Source:
    """An exercise file, read and checked for its keys."""

    name: str
    spec: ExerciseSpec
    file: TomlFile

    @classmethod
    def find(cls, name: str | Path, folder: Path | None = None) -> "Source":
        """A name from the course, or a path, which starts from `folder` if it is relative."""
        text = str(name)
        if isinstance(name, Path) or text.lower().endswith(".toml") or "/" in text or "\\" in text:
            path = (folder or Path()) / text.replace("\\", "/")
        else:
            known = {
                path.stem: path for home in (CHECKS, BANK) for path in sorted(home.glob("*.toml"))
            }
            if text not in known:
                raise ExerciseError(
                    unknown("exercise", text, sorted(known)) + " A path ends in .toml."
                )
            path = known[text]
        file = TomlFile.open(path, ExerciseError)
        source = cls(path.stem, validated(ExerciseSpec, file.parse(), file), file)
        source._check_parts()
        # [0,2, 0,25] is valid TOML, but it is not what its author meant.
        for name, parameter in source.spec.parameters.items():
            line = file.line_of("parameters", name)
            if 0 in parameter.choices[::2] and line == file.decimal_comma_line():
                raise file.fault("It has decimal commas. Write points, as in 0.5.", line)
        return source

    def _check_parts(self) -> None:
        seen = set()
        for part in self.spec.parts:
            kind = _class_of(part)
            with self.blame(part.name):
                if part.name in seen:
                    raise ValueError("Two parts have this name.")
                for key in kind.needs:
                    if getattr(part, key) in (None, []):
                        raise ValueError(
                            f"A part of the kind {part.resolved_kind!r} needs `{key}`."
                        )
                for key in sorted(part.model_fields_set - {*_ALWAYS, *kind.takes}):
                    raise ValueError(
                        f"A part of the kind {part.resolved_kind!r} does not take `{key}`."
                    )
            seen.add(part.name)
        if self.spec.network is not None and self.spec.chain is not None:
            raise self.file.fault(
                "Give a network or a chain, not both.", self.file.line_of("chain")
            )

    @contextmanager
    def blame(self, part: str | None = None) -> Iterator[None]:
        """Report a fault as the file's, at the line of the part."""
        try:
            yield
        except ExerciseError:
            raise
        except (ValueError, Meaningless) as error:
            cause = str(error) or "Its key divides by zero."
            line = self.file.line_of("parts", f'"{part}"') if part else None
            raise self.file.fault(
                f"In the part {part!r}: {cause}" if part else cause, line
            ) from None

    def variant(self, student: Any = None) -> Variant:
        who = None if student is None else student_id(student)
        if who == "":
            raise ExerciseError(
                "The student id is empty. Give your id, or leave it out for the standard numbers."
            )
        with self.blame():
            variant = draw(self.name, self.spec, self.file, who)
            _ = variant.model
        return variant


class Exercise(Shown):
    """One version of an exercise, with the answers given so far."""

    def __init__(self, source: Source, student: Any = None) -> None:
        self._source = source
        self._variant = source.variant(student)
        self.name, self.title = source.name, source.spec.title
        self._parts = parts_of(self._variant)
        self._answers: dict[str, Any] = {}
        self._marks: dict[str, Feedback] = {}
        self._hints_seen: dict[str, int] = {}

    @property
    def parts(self) -> tuple[str, ...]:
        """The names of the parts, in order."""
        return tuple(self._parts)

    @property
    def network(self) -> Any:
        """The `Network` or `Chain` with this version's numbers, or None if there is none."""
        return self._variant.model

    def _part(self, name: str) -> Part:
        if name not in self._parts:
            raise ExerciseError(unknown("part", name, self._parts))
        with self._source.blame(name):
            _ = self._parts[name].form, self._parts[name].model_answer
        return self._parts[name]

    def answer(self, part: str, answer: Any) -> Feedback:
        """Mark an answer. Later parts that have been answered are marked again in its light."""
        self._part(part)
        self._answers[part] = answer
        for name in self.parts[self.parts.index(part) :]:
            if name in self._answers:
                earlier = [
                    (p, self._marks[p.name])
                    for p in self._parts[name].before
                    if p.name in self._marks
                ]
                self._marks[name] = self._parts[name].mark(self._answers[name], earlier)
        return self._marks[part]

    def _question(self, name: str) -> Iterator[Block]:
        part = self._part(name)
        with self._source.blame(name):
            return iter(list(presentation.question(part, part.form)))

    def prompt(self, part: str) -> Document:
        """The question of one part."""
        return Document(*self._question(part))

    def hint(self, part: str) -> Document:
        """The hints so far. Each call adds the next."""
        with self._source.blame(part):
            hints = self._part(part).hints
        if not hints:
            return Document(Line("This part has no hints."))
        seen = self._hints_seen[part] = min(len(hints), self._hints_seen.get(part, 0) + 1)
        shown = [
            (Line(Strong(f"Hint {n} of {len(hints)}.")), hint)
            for n, hint in enumerate(hints[:seen], 1)
        ]
        return Document(*(block for pair in shown for block in pair))

    def solution(self, part: str | None = None) -> Document:
        """The worked solution of one part, or of all, with this version's numbers."""
        blocks: list[Block] = []
        told: set[Any] = set()
        for name in self.parts if part is None else [part]:
            found = self._part(name)
            with self._source.blame(name):
                own = (
                    [Prose(self._variant.fill(found.spec.solution))] if found.spec.solution else []
                )
                blocks += [Line(Strong(f"Part {name}")), *own, *found.working(told)]
        return Document(*blocks)

    @property
    def max_score(self) -> float:
        return sum(part.spec.points for part in self._parts.values())

    @property
    def score(self) -> float:
        return sum(self._parts[name].spec.points * mark.score for name, mark in self._marks.items())

    def progress(self) -> Document:
        """How each part stands."""
        rows = []
        for name, part in self._parts.items():
            mark = self._marks.get(name)
            blank = mark is None or self._answers[name] is Ellipsis
            state = "not answered" if blank or mark is None else mark.heading.rstrip(".").lower()
            rows.append(
                (
                    name,
                    state,
                    f"{(mark.score if mark is not None else 0) * part.spec.points:.3g} of "
                    f"{part.spec.points:g}",
                )
            )
        total = Line(Strong(f"Total: {self.score:.3g} of {self.max_score:g}"))
        return Document(Table(("part", "state", "points"), rows), total)

    def box(self, part: str) -> Any:
        """An input box for one part, with a typeset preview of what is typed."""
        from qn_teach.homework.box import AnswerBox

        return AnswerBox(
            self._part(part).form, lambda text: self.answer(part, text), lambda: self.hint(part)
        )

    def _blocks(self) -> Iterator[Block]:
        with self._source.blame():
            yield from presentation.introduction(self._variant)
        for name in self.parts:
            yield from self._question(name)

    def _ipython_display_(self) -> None:
        presentation.show(self._variant, (b for name in self.parts for b in self._question(name)))

    def show(self) -> None:
        """Display the story, the data and the diagram, without the parts."""
        presentation.show(self._variant, ())


def exercise(name: str | Path, student: Any = None) -> Exercise:
    """An exercise from the course by name, or from a file. `student` draws personal numbers.

    >>> exercise("four_node_computer").answer("cpu_waiting", 4).mistake
    'jobs_for_waiting'
    """
    return Exercise(Source.find(name), student)


def exercise_names(lecture: int | None = None) -> list[str]:
    """The names of the course's exercises, or of those for one lecture."""
    names = sorted(path.stem for path in BANK.glob("*.toml"))
    return [name for name in names if lecture is None or Source.find(name).spec.lecture == lecture]
