"""Mark one submission from the instructor's files. Nothing in it is trusted but its answers."""

from dataclasses import dataclass, field
from typing import NamedTuple

from qn_teach.classroom.assignment import Assignment
from qn_teach.classroom.notebooks import Contents, NotANotebook, read_notebook
from qn_teach.classroom.stored import numbers_digest
from qn_teach.classroom.submissions import Owner, Submission, owner_of
from qn_teach.errors import ExerciseError
from qn_teach.homework import presentation
from qn_teach.homework.exercise import Exercise, Source
from qn_teach.homework.variants import student_id
from qn_teach.notation.document import Line, listed
from qn_teach.notation.pages import offline_html


class Mark(NamedTuple):
    """One part's points, with its mistake's explanation, question, verdict and solution as HTML."""

    points: float
    state: str
    message: str
    mistake: str | None
    explanation: str
    question: str
    verdict: str
    solution: str = ""
    comment: str = ""


@dataclass
class Result:
    """One row of the gradebook. `flags` need the instructor's attention; `notes` do not."""

    file: str
    owner: Owner
    student: str = ""
    name: str = ""
    marks: dict[str, Mark] = field(default_factory=dict)
    stories: dict[str, str] = field(default_factory=dict)
    flags: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    time: float = 0.0
    damaged: bool = False
    counts: bool = True
    total: float | None = None
    comment: str = ""
    page: str = ""

    @property
    def key(self) -> str:
        return student_id(self.student)

    @property
    def score(self) -> float | None:
        """None, and never 0, for a file that could not be marked."""
        if self.total is not None:
            return self.total
        return sum(mark.points for mark in self.marks.values()) if self.marks else None


def _mark_exercise(
    source: Source, contents: Contents, result: Result, personal: bool, keys: bool
) -> None:
    exercise = Exercise(source, result.student if personal and result.key else None)
    shown = numbers_digest(exercise._variant)
    result.stories[source.name] = offline_html(presentation.introduction(exercise._variant))
    changed = False
    for part in source.spec.parts:
        name = f"{source.name}.{part.name}"
        found = contents.answer(name)
        answer = found.answer if found else None
        feedback = exercise.answer(part.name, answer)
        if (
            found
            and found.record
            and answer is not None
            and student_id(found.record.student) == result.key
        ):
            changed |= found.record.numbers != shown
        blank = answer is None
        result.marks[name] = Mark(
            part.points * feedback.score,
            "blank" if blank else feedback.status,
            repr(feedback),
            feedback.mistake,
            offline_html(feedback.explanation) if feedback.mistake else "",
            offline_html([*exercise.prompt(part.name).blocks[1:-1]]),
            offline_html([Line("No answer was found.")] if blank else feedback._blocks()),
            offline_html(exercise.solution(part.name).blocks[1:]) if keys else "",
        )
    if changed:
        result.flags.append(
            f"The numbers shown for {source.name} differ from those that its file gives now."
        )


def _comment(assignment: Assignment, contents: Contents, result: Result) -> None:
    """What the instructor should know about how the answers were found."""
    found = {name: contents.answer(name) for name in assignment.points}
    origins = {
        origin: [
            n
            for n, f in found.items()
            if f and f.origin == origin and (f.answer is not None or origin == "code")
        ]
        for origin in ("source", "stale", "code")
    }
    differing = [
        n
        for n in found
        if len({repr(f.answer) for f in contents.answers.get(n, ()) if f.answer is not None}) > 1
    ]
    strange = [
        n[:80]
        for n, copies in contents.answers.items()
        if n not in found and any(f.answer is not None for f in copies)
    ]
    others = {
        r.student[:100] or "none"
        for r in contents.records
        if r.answer is not None and student_id(r.student) != result.key
    }
    for remarks, names, text in (
        (
            result.notes,
            origins["source"],
            "Taken from the source, as the output was cleared or stale: {}.",
        ),
        (result.notes, differing, "Copies of a cell differ, and the last one run counts: {}."),
        (result.notes, [n for n, f in found.items() if f is None], "No cell was found for {}."),
        (
            result.flags,
            origins["stale"],
            "Edited after it was last run, so the older answer was marked: {}.",
        ),
        (result.flags, origins["code"], "Code with no stored answer, which was not run: {}."),
        (
            result.flags,
            [n for n, m in result.marks.items() if m.state == "unreadable"],
            "Cannot be read: {}.",
        ),
        (result.flags, strange[:10], "Answers to parts that this assignment lacks: {}."),
        (
            result.flags if assignment.spec.personal else result.notes,
            sorted(others)[:5],
            "Some answers were given under another id: {}.",
        ),
        (result.flags, sorted(set(contents.problems))[:3], "In this notebook {}."),
    ):
        if names:
            remarks.append(text.format(listed(names)))
    if all(mark.state == "blank" for mark in result.marks.values()):
        result.flags.append("Every answer is blank.")
    if not result.key:
        result.flags.append(
            "The student id is missing."
            + " It was marked with the standard numbers." * assignment.spec.personal
        )


def _mark(assignment: Assignment, contents: Contents, result: Result, keys: bool) -> None:
    result.student = contents.student
    result.time = max((record.time for record in contents.records), default=0.0)
    foreign = bool(contents.assignments - {assignment.identity})
    if foreign:
        result.flags.append("The notebook is from another assignment.")
    if not set(contents.answers) & set(assignment.points):
        result.flags += [] if foreign else ["The notebook has no answer cell of this assignment."]
        return
    for source in assignment.sources:
        _mark_exercise(source, contents, result, assignment.spec.personal, keys)
    _comment(assignment, contents, result)


def mark(assignment: Assignment, submission: Submission, keys: bool = False) -> Result:
    """The result for one file, whatever is in it."""
    owner = owner_of(submission.name)
    result = Result(submission.name, owner, name=owner.name, notes=["Late."] * owner.late)
    try:
        _mark(assignment, read_notebook(submission.read()), result, keys)
    except (NotANotebook, ExerciseError) as error:
        result.marks.clear()
        result.flags.append(str(error))
        result.student = result.student or getattr(error, "student", "")
        result.damaged = ".ipynb" in result.file.lower()
    except Exception as error:  # One file must never stop the batch.
        result.marks.clear()
        result.flags.append(f"Marking failed with {type(error).__name__}: {str(error)[:100]}")
    return result
