"""Check an exercise file over many variants, as its author should before setting it."""

import contextlib
import re
from collections.abc import Iterator
from difflib import get_close_matches
from typing import Any

import sympy

from qn_teach.errors import ExerciseError, ReadError
from qn_teach.homework import presentation
from qn_teach.homework.exercise import Exercise
from qn_teach.homework.mentions import mentioned, placed
from qn_teach.homework.schema import PartSpec
from qn_teach.homework.source import Source
from qn_teach.homework.variants import number_text
from qn_teach.models.network import Network
from qn_teach.notation.document import Block, Prose, listed
from qn_teach.notation.lint import latex_faults
from qn_teach.notation.names import canonical
from qn_teach.notation.reading import exact

VARIANTS = 30


def _missing_parameters(source: Source, part: PartSpec) -> set[str]:
    """Parameters on which the part's key depends and which the student is never told."""
    spec = source.spec
    derived = {canonical(name): mentioned(formula) for name, formula in spec.derived.items()}
    names = set(map(canonical, spec.parameters)) | set(derived)
    earlier = spec.parts[: spec.parts.index(part) + 1]
    told = placed(
        [
            spec.title,
            spec.story,
            *(p.prompt for p in earlier),
            part.options,
            part.lines,
            part.targets,
        ]
    )
    if part.goal:
        told |= placed([part.start, part.goal, part.given, part.assume])
    model = mentioned([spec.network, spec.chain])
    if "table" in spec.show or "diagram" in spec.show:
        told |= model
    needed = mentioned([part.key, part.state, part.n, part.change, part.targets]) | placed(
        [part.given, part.assume]
    )
    needed |= mentioned([[r.state, r.n, r.change] for r in part.let.values()])
    needed |= model if part.quantity or part.let or part.kind == "distribution" else set()
    for name, inputs in derived.items():
        if inputs & names <= told:
            told.add(name)
        elif name in told and len(inputs & names - told) == 1:
            told |= inputs
    # A target written with a bare parameter shows its name and not its value.
    return (needed & names) - told


def _missing_numbers(exercise: Exercise) -> list[str]:
    """With no table and no diagram, the model's numbers that the text leaves out."""
    model, spec = exercise.network, exercise._source.spec
    if model is None or spec.show:
        return []
    text = exercise._variant.fill(" ".join([spec.story, *(part.prompt for part in spec.parts)]))
    text = re.sub(r"\\[dt]?frac\{(\d+)\}\{(\d+)\}", r"\1/\2", text)
    stated = {sympy.S.Zero, sympy.S.One}
    for number in re.findall(r"\d+(?:\.\d+)?(?:/\d+)?", text):
        with contextlib.suppress(ReadError):
            stated.add(exact(number))
    stated |= {
        x * scale
        for x in stated
        for scale in (sympy.Rational(1, 100), sympy.Rational(1, 1000), sympy.Rational(1, 60), 60)
    }
    stated |= {1 - x for x in stated} | {1 / x for x in stated if x}
    values = [
        *model._values(),
        *([sympy.S(model.population or 1)] if isinstance(model, Network) else []),
    ]
    return [
        number_text(value)
        for value in dict.fromkeys(values)
        if value.is_Rational and value not in stated
    ]


def _prose_faults(blocks: Iterator[Block] | tuple[Block, ...] | list[Block]) -> Iterator[str]:
    for block in blocks:
        block.markdown()
        if isinstance(block, Prose):
            yield from latex_faults(block.source)


def _part_faults(exercise: Exercise, name: str, thorough: bool) -> Iterator[str]:
    part = exercise._part(name)
    feedback = part.mark(part.model_answer)
    if feedback.score != 1:
        yield f"its own answer, {part.model_answer!r}, does not earn full marks: {feedback.message}"
    yield from part.faults()
    hints = part.hints
    if thorough:
        yield from _prose_faults(
            [*exercise.prompt(name)._content, *hints, *exercise.solution(name)._content]
        )
        if missing := sorted(_missing_parameters(exercise._source, part.spec)):
            yield (
                f"it depends on {listed(missing)}, which no text shows; add <<{missing[0]}>> to "
                "the story or the prompt"
            )


def _misspelt_parameters(exercise: Exercise) -> Iterator[str]:
    """A name in the model that is no parameter stays a symbol, which hides a slip of the pen."""
    spec = exercise._source.spec
    unused = {canonical(name) for name in (*spec.parameters, *spec.derived)} - mentioned(
        [spec.network, spec.chain]
    )
    for symbol in exercise.network.symbols if exercise.network else ():
        if len(symbol.name) > 3 and (close := get_close_matches(symbol.name, unused, 1, 0.85)):
            yield (
                f"the model has the symbol {symbol}, which is no parameter. Did you mean "
                f"{close[0]!r}?"
            )


def _variant_faults(
    source: Source, exercise: Exercise, thorough: bool
) -> Iterator[tuple[str | None, str]]:
    with source.blame():
        blocks = list(presentation.introduction(exercise._variant))
    if thorough:
        yield from ((None, fault) for fault in _prose_faults(blocks))
        yield from ((None, fault) for fault in _misspelt_parameters(exercise))
        if missing := _missing_numbers(exercise):
            yield (
                None,
                f"the model has {listed(missing)}, which no text gives; say so, or show the table",
            )
    for name in exercise.parts:
        with source.blame(name):
            yield from ((name, fault) for fault in _part_faults(exercise, name, thorough))


def validate(source: Source, variants: int = VARIANTS) -> list[str]:
    """Each fault of the exercise once, with its line and the numbers that show it."""
    found: dict[Any, str] = {}
    seen = []
    for student in [
        None,
        *(f"student {n}" for n in range(variants if source.spec.parameters else 0)),
    ]:
        numbers = ""
        try:
            exercise = Exercise(source, student)
            chosen = exercise._variant.chosen
            if chosen in seen:
                continue
            seen.append(chosen)
            numbers = (
                f" (with {', '.join(f'{k} = {v}' for k, v in chosen.items())})" if student else ""
            )
            for part, fault in _variant_faults(source, exercise, thorough=len(seen) <= 2):
                line = (
                    source.file.line_of("parts", f'"{part}"')
                    if part
                    else source.file.line_of("story")
                )
                message = f"In the part {part!r}, {fault}" if part else f"In the story, {fault}"
                found.setdefault(
                    (part, fault[:40]),
                    str(source.file.fault(f"{message.rstrip('.')}{numbers}.", line)),
                )
        except ExerciseError as error:
            found.setdefault(str(error)[: len(source.file.name) + 40], f"{error}{numbers}")
            if student is None:
                break
    return list(found.values())
