"""Units of time and of rate, so that 1545 ms is right for 1.545 s."""

import re
from collections.abc import Iterator
from typing import NamedTuple

import sympy

from qn_teach.errors import ReadError, unknown

_SECONDS = {
    "microseconds": (sympy.Rational(1, 10**6), "µs|μs|us|microseconds?"),
    "milliseconds": (sympy.Rational(1, 1000), "ms|msecs?|milliseconds?"),
    "seconds": (1, "s|secs?|seconds?"),
    "minutes": (60, "mins?|minutes?"),
    "hours": (3600, "h|hrs?|hours?"),
    "days": (86400, "d|days?"),
    "weeks": (604800, "weeks?"),
}
_TIME = "|".join(spellings for _, spellings in _SECONDS.values())
_THINGS = r"[a-z]{3,}s|job|people|req"
_UNIT = re.compile(
    r"(?:(?<=[\d)\]}.%¼-¾])[^\S\n]*+|(?<=\w)(?<!\band)[^\S\n]++)"
    rf"(?:(?:(?:{_THINGS})\s*+)?(?:/|(?:per|an?|each|every)\s)\s*+(?P<per>{_TIME})"
    rf"|(?P<inverse>{_TIME})(?:\^-1|\^\(-1\)|\^\{{-1\}}|⁻¹)|(?P<hertz>Hz)"
    rf"|(?P<squared>{_TIME})(?:\^2|²| squared)|(?P<time>{_TIME})|(?P<count>{_THINGS}))"
    r"\.?(?=\s*+(?:$|[,;)\]}$=≈+]|and\b)| +\()"
)
_COMPOUND = re.compile(rf"(?<=\d)( ?(?:{_TIME})) (?=[\d.]+ ?(?:{_TIME})\b)")


class Unit(NamedTuple):
    """`power` is 1 for a time and -1 for a rate."""

    name: str
    power: int

    @classmethod
    def named(cls, text: str) -> "Unit":
        """The unit that a file calls `s`, `minutes`, `/h` or `per hour`."""
        match = re.fullmatch(rf"\s*(1?/|per\s)?\s*({_TIME})\s*", text)
        if not match:
            raise ReadError(
                unknown("unit", text, ["ms", "s", "min", "h", "day", "week", "per s", "per h"])
            )
        return cls(_name(match[2]), -1 if match[1] else 1)

    @property
    def words(self) -> str:
        return f"in {self.name}" if self.power == 1 else f"per {self.name[:-1]}"

    def factor(self, name: str) -> sympy.Rational:
        return (sympy.S(_SECONDS[name][0]) / _SECONDS[self.name][0]) ** self.power

    def slips(self) -> Iterator[sympy.Rational]:
        """The factors by which a number in a neighbouring unit differs from the right one."""
        names = list(_SECONDS)
        place = names.index(self.name)
        for name in names[max(0, place - 1) : place + 2]:
            if name != self.name:
                yield 1 / self.factor(name)


def _name(spelling: str) -> str:
    return next(name for name, (_, ways) in _SECONDS.items() if re.fullmatch(ways, spelling))


def _in_lower_case(word: str) -> str:
    """`Hours` is a unit, and `Min` may be a function."""
    return word.lower() if re.fullmatch(_TIME, word.lower()) and word != "Min" else word


def units_in(text: str) -> tuple[str, ...]:
    """The units of time that a text spells out."""
    return tuple(name for name in _SECONDS if re.search(rf"\b{name}?\b", text))


def without_units(
    text: str, unit: Unit | None, allowed: tuple[str, ...] = ()
) -> tuple[str, sympy.Rational]:
    """`text` with its units taken out, and the factor that converts it to `unit`.

    One unit at the end applies to everything. A word such as `jobs` is dropped, and so,
    where there is no `unit` to convert to, is one of those `allowed`.
    """
    text = re.sub(
        r"\\(?:text|mathrm)\{([^{}]*)\}|\\[, ]", lambda m: f" {m[1] or ''}".ljust(len(m[0])), text
    )
    text = re.sub(r"\b[A-Z][A-Za-z]{2,}\b", lambda m: _in_lower_case(m[0]), text)
    text = _COMPOUND.sub(r"\1+", text)  # 1 h 40 min
    found = list(_UNIT.finditer(text))

    def factor(match: re.Match[str]) -> sympy.Rational:
        if match["count"]:
            return sympy.S.One
        name = _name(match["per"] or match["inverse"] or match["time"] or match["squared"] or "s")
        if unit is None and name in allowed:
            return sympy.S.One
        if unit is None:
            raise ReadError(
                "Leave out the unit: the question does not ask for this one.", match.start()
            )
        if (2 if match["squared"] else 1 if match["time"] else -1) != unit.power:
            kind = "a time" if unit.power == 1 else "a rate"
            raise ReadError(
                f"The answer is {kind}, {unit.words}, and this unit does not fit.", match.start()
            )
        return unit.factor(name)

    factors = [factor(match) for match in found]
    if len(set(factors)) == 1 and (len(found) > 1 or not text[found[0].end() :].strip(" $")):
        return _UNIT.sub(lambda m: " " * len(m[0]), text), factors[0]
    return _UNIT.sub(lambda m: "" if factor(m) == 1 else f"*({factor(m)})", text), sympy.S.One
