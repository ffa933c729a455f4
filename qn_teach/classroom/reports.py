"""What grading writes: the table of marks, a page for each student, and the class report."""

import base64
import re
import statistics
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Iterator
from functools import cache
from typing import Any

import jinja2

from qn_teach.classroom.assignment import Assignment
from qn_teach.classroom.marking import Result
from qn_teach.classroom.sheets import csv_bytes, number_text
from qn_teach.homework.mistakes import MISTAKES

_RESERVED = re.compile(r"(?i)(con|prn|aux|nul|com\d|lpt\d)")
_MOST_BARS = 15


@cache
def _template(name: str) -> jinja2.Template:
    loader = jinja2.PackageLoader("qn_teach.classroom")
    environment = jinja2.Environment(
        loader=loader, autoescape=True, trim_blocks=True, undefined=jinja2.StrictUndefined
    )
    environment.filters["number"] = number_text
    return environment.get_template(name)


def name_pages(results: list[Result]) -> None:
    """Give each counted file a page whose name is safe, and distinct, on any system."""
    taken: Counter[str] = Counter()
    for result in results:
        if result.counts and result.file:
            plain = unicodedata.normalize(
                "NFKD", result.key or result.name or result.file.rpartition("/")[2]
            )
            stem = (
                re.sub(r"[^a-z0-9]+", "_", plain.encode("ascii", "ignore").decode().lower()).strip(
                    "_"
                )[:60]
                or "student"
            )
            stem += "_" * bool(_RESERVED.fullmatch(stem))
            taken[stem] += 1
            result.page = f"feedback/{stem}{f'-{taken[stem]}' * (taken[stem] > 1)}.html"


def grades_table(assignment: Assignment, results: list[Result]) -> bytes:
    def rows() -> Iterator[list[Any]]:
        yield [
            "student",
            "name",
            "file",
            "score",
            "max_score",
            "status",
            "note",
            *assignment.points,
            "feedback",
        ]
        for r in results:
            marks = [
                r.marks[part].points if r.marks and r.counts else None for part in assignment.points
            ]
            status = "attention" if r.flags else "ok"
            yield [
                r.student,
                r.name,
                r.file,
                r.score if r.counts else None,
                assignment.max_score,
                status,
                " ".join(r.flags + r.notes),
                *marks,
                r.page,
            ]

    return csv_bytes(rows())


def feedback_page(assignment: Assignment, result: Result) -> bytes:
    page = _template("feedback.html").render(
        title=assignment.spec.title,
        result=result,
        points=assignment.points,
        max_score=assignment.max_score,
    )
    return page.encode(errors="replace")


def _commonest(results: list[Result]) -> list[dict[str, Any]]:
    students: dict[str, set[int]] = defaultdict(set)
    parts: dict[str, dict[str, None]] = defaultdict(dict)
    messages = {}
    for number, result in enumerate(results):
        for part, mark in result.marks.items():
            if mark.mistake:
                name = (
                    mark.mistake
                    if mark.mistake in MISTAKES
                    else f"{part.rpartition('.')[2]}: {mark.mistake}"
                )
                students[name].add(number)
                parts[name][part.rpartition(".")[2]] = None
                messages[name] = mark.explanation
    ranked = sorted(students, key=lambda name: (-len(students[name]), name))
    return [
        {"name": n, "students": len(students[n]), "parts": list(parts[n]), "message": messages[n]}
        for n in ranked
    ]


def _ranking(values: dict[str, float], xlabel: str, alt: str, most: float | None = None) -> Any:
    from qn_teach.views.picture import BLUE, Picture

    shown = dict(list(values.items())[:_MOST_BARS])
    picture = Picture(alt, (8, 1 + 0.3 * len(shown)), layout="constrained")
    axes = picture.subplots()
    axes.bar_label(
        axes.barh(range(len(shown)), list(shown.values()), color=BLUE), fmt="%.0f", padding=3
    )
    axes.set_yticks(range(len(shown)), [name[-55:] for name in shown], parse_math=False)
    axes.set(xlabel=xlabel, xlim=(0, 1.06 * (most or max(shown.values()))))
    axes.locator_params(axis="x", integer=True)
    axes.invert_yaxis()
    axes.spines[["top", "right"]].set_visible(False)
    return picture


def _charts(
    assignment: Assignment, results: list[Result], mistakes: list[dict[str, Any]]
) -> dict[str, Any]:
    from qn_teach.views import plots

    tenths = Counter(
        min(9, int(10 * (r.score or 0) / assignment.max_score + 1e-9)) for r in results
    )
    spread = plots.bars(
        [f"{10 * n}+" for n in range(10)], {"_students": [tenths[n] for n in range(10)]},
        xlabel="mark (% of the maximum)", ylabel="students", alt=
            "The number of students in each tenth of the "
            "marks.",
    )  # fmt: skip
    spread.axes[0].locator_params(axis="y", integer=True)
    shares = {
        part: 100 * statistics.fmean(r.marks[part].points for r in results) / points
        for part, points in assignment.points.items()
    }
    hardest = dict(sorted(shares.items(), key=lambda item: item[1]))
    charts = {
        "The spread of marks": spread,
        "The hardest parts": _ranking(
            hardest,
            "mean mark (% of the part's points)",
            f"Parts by mean mark. The lowest is {next(iter(hardest))}.",
            100,
        ),
    }
    if mistakes:
        counts = {mistake["name"]: mistake["students"] for mistake in mistakes}
        charts["The commonest mistakes"] = _ranking(
            counts,
            "students who made it",
            "Named mistakes by number of students, as in the table below.",
        )
    return {
        name: {"alt": p.alt, "data": base64.b64encode(p.png()).decode()}
        for name, p in charts.items()
    }


def class_report(assignment: Assignment, results: list[Result], left_out: list[str]) -> bytes:
    marked = [result for result in results if result.counts and result.marks]
    scores, mistakes = [result.score or 0 for result in marked], _commonest(marked)
    page = _template("report.html").render(
        title=f"{assignment.spec.title}: class report",
        marked=len(marked),
        max_score=assignment.max_score,
        mean=statistics.fmean(scores or [0]),
        median=statistics.median(scores or [0]),
        charts=_charts(assignment, marked, mistakes) if marked else {},
        mistakes=mistakes,
        attention=[result for result in results if result.flags],
        left_out=left_out,
    )
    return page.encode(errors="replace")
