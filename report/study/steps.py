"""A check as a chain of formulas, each of which is tried against the number that was used."""

import math
import re
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from .labels import rounded

_FUNCTIONS = {"sqrt": math.sqrt, "min": min, "max": max, "π": math.pi, "__builtins__": {}}
_SYMBOL = re.compile(r"(?<![\w.])(?!sqrt\b|min\b|max\b|π)[A-Za-zα-ωΦ][A-Za-z0-9_α-ω]*")
_SIGNS = {"**2": "²", "**": "^", "*": " · ", " - ": " − ", "sqrt": "√"}


class Step(NamedTuple):
    """With a `value` it is what the check used, and otherwise its `formula` gives it.

    A formula is Python, in the symbols of other steps. `kind` is that of its unit.
    """

    meaning: str
    kind: str = ""
    value: float | None = None
    formula: str = ""


class Line(NamedTuple):
    """`formula` has text and symbols in turn, and `numbers` is the same with their values."""

    symbol: str
    meaning: str
    kind: str
    value: float
    formula: list[str]
    numbers: str


def in_segment(q: Mapping[str, float]) -> str:
    """The meaning of the moment that governs between lateral restraints."""
    start, end = q.get("segment start", 0.0), q["segment end"]
    return "greatest moment" + f" from {start:.2f} to {end:.2f} of the length" * (end - start < 1)


def from_diagram(
    q: Mapping[str, float], key: str, symbol: str, source: str, formula: str
) -> dict[str, Step]:
    """C1 or Cb, whose `formula` has the moments M_A, M_B and M_C between the restraints."""
    if "given C1" in q or not q.get("M segment") or "M lateral 0" not in q:
        return {symbol: Step(unread(q, "C1"), "", q.get(key))}
    places = {"A": "a quarter", "B": "half", "C": "three quarters"}
    return {symbol: Step(source, "", q.get(key), formula)} | {
        f"M_{x}": Step(f"at {at} of the unbraced length", "moment", abs(q[f"M lateral {k}"]))
        for k, (x, at) in enumerate(places.items(), 1)
    }


def unread(q: Mapping[str, float], option: str) -> str:
    """The meaning of a factor that is not read from a moment diagram."""
    return "as given" if f"given {option}" in q else "as for a uniform moment"


def worked(steps: Mapping[str, Step], goals: Iterable[str], tolerance: float = 1e-6) -> list[Line]:
    """The lines that lead to the goals, each after those that it needs.

    A formula that does not give its step's value is left out, and the value stands alone: the
    check has then taken a branch that is not written here.
    """

    def lines_of(symbol: str) -> dict[str, Line]:
        meaning, kind, value, formula = steps[symbol]
        needed: dict[str, Line] = {}
        for name in _SYMBOL.findall(formula):
            needed |= lines_of(name)
        if formula:
            values = {name: line.value for name, line in needed.items()}
            found = eval(formula, dict(_FUNCTIONS), values)  # our own text, and never a user's
            if value is None or math.isclose(found, value, rel_tol=tolerance, abs_tol=1e-9):
                text = _written(formula)
                parts = re.split(f"({_SYMBOL.pattern})", text)
                numbers = _SYMBOL.sub(lambda name: _operand(values[name[0]]), formula)
                value = found if value is None else value
                return needed | {
                    symbol: Line(symbol, meaning, kind, value, parts, _written(numbers))
                }
        assert value is not None
        return {symbol: Line(symbol, meaning, kind, value, [], "")}

    lines: dict[str, Line] = {}
    for goal in goals:
        lines |= lines_of(goal)
    return list(lines.values())


def _written(formula: str) -> str:
    for sign, written in _SIGNS.items():
        formula = formula.replace(sign, written)
    return formula


def _operand(value: float) -> str:
    text = rounded(value)
    return f"({text})" if value < 0 or "×" in text else text
