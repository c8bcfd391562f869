"""Piecewise polynomials on 0 ≤ ξ ≤ 1 whose coefficients and breakpoints may be expressions.

They are sums of Macaulay's brackets, so breakpoints need no order and may pass one another.
Nothing here makes a kink that FORM or the optimizer would split into failure modes.
"""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterable, Sequence
from typing import TypeAlias

from betaframe.sensitivity import sweeps
from betaframe.sensitivity.elementary import peak
from betaframe.sensitivity.expression import Expr, Value, apply, is_zero

# The coefficients of 1, ξ, ξ², ... up to the last that can differ from zero.
Polynomial: TypeAlias = Sequence[Value]

ROUND_OFF = 1e-12  # positions that are closer than this are the same


def times(a: Value, b: Value) -> Value:
    """a b, and the plain number 0 if either is."""
    return 0.0 if is_zero(a) or is_zero(b) else a * b


def dot(a: Iterable[Value], b: Iterable[Value]) -> Value:
    return sum(map(times, a, b), 0.0)


def step(x: Value) -> Value:
    """1 from x = 0 on, and 0 before."""
    return apply(sweeps.STEP, x) if isinstance(x, Expr) else float(x >= 0)


def greater(a: Value, b: Value) -> Value:
    """In a tie it moves with a."""
    return a + peak(b - a, 0.0) if isinstance(a, Expr) or isinstance(b, Expr) else max(a, b)


def lesser(a: Value, b: Value) -> Value:
    """In a tie it moves with a."""
    return a - peak(a - b, 0.0) if isinstance(a, Expr) or isinstance(b, Expr) else min(a, b)


def in_order(values: Iterable[Value]) -> list[Value]:
    """Rising, whatever values the expressions among them take."""
    values = list(values)
    ordered: list[Value] = [*sorted(x for x in values if not isinstance(x, Expr))]
    for value in (x for x in values if isinstance(x, Expr)):
        carried: Value = value
        for k, other in enumerate(ordered):
            ordered[k], carried = lesser(other, carried), greater(carried, other)
        ordered.append(carried)
    return ordered


def value_at(polynomial: Polynomial, at: Value) -> Value:
    if is_zero(at):
        return polynomial[0]
    total = polynomial[-1]
    for coefficient in polynomial[-2::-1]:
        total = times(total, at) + coefficient
    return total


def added(a: Polynomial, b: Polynomial) -> list[Value]:
    total = [x + y for x, y in itertools.zip_longest(a, b, fillvalue=0.0)]
    while len(total) > 1 and is_zero(total[-1]):
        total.pop()
    return total


def multiplied(a: Polynomial, b: Polynomial) -> list[Value]:
    total: list[Value] = [0.0] * (len(a) + len(b) - 1)
    for (m, x), (n, y) in itertools.product(enumerate(a), enumerate(b)):
        total[m + n] += times(x, y)
    return total


def derivative(polynomial: Polynomial) -> list[Value]:
    return [power * c for power, c in enumerate(polynomial) if power] or [0.0]


def restricted(polynomial: Polynomial, start: Value, end: Value) -> Polynomial:
    """In a coordinate that runs from 0 at `start` to 1 at `end`."""
    total, line = polynomial[-1:], (start, end - start)
    for coefficient in polynomial[-2::-1]:
        total = added(multiplied(total, line), [coefficient])
    return total


class Piecewise:
    """The sum of terms (a, p), each of which is p(ξ) from ξ = a on, and zero before."""

    def __init__(self, *terms: tuple[Value, Polynomial]) -> None:
        self.terms: dict[Value, list[Value]] = {}
        for given, polynomial in terms:
            start = given if isinstance(given, Expr) else _snapped(given)
            if not all(map(is_zero, polynomial)) and (isinstance(start, Expr) or start <= 1):
                self.terms[start] = added(self.terms.get(start, []), polynomial)

    def __add__(self, other: Piecewise | Value) -> Piecewise:
        more = other.terms.items() if isinstance(other, Piecewise) else [(0.0, [other])]
        return Piecewise(*self.terms.items(), *more)

    def __sub__(self, other: Piecewise | Value) -> Piecewise:
        return self + other * -1.0

    def __mul__(self, factor: Value | Polynomial) -> Piecewise:
        polynomial = factor if isinstance(factor, Sequence) else [factor]
        return self.mapped(lambda p: multiplied(p, polynomial))

    def __call__(self, at: Value) -> Value:
        return value_at(self.polynomial(at), at)

    def polynomial(self, at: Value) -> Polynomial:
        """The one that holds at `at`; at a breakpoint, the one beyond it.

        A breakpoint that can move counts as lying inside, also when it has reached ξ = 0.
        """
        total: list[Value] = [0.0]
        reach = -ROUND_OFF if is_zero(at) else at + ROUND_OFF
        for start, polynomial in self.terms.items():
            if not is_zero(start):
                reached = step(reach - start)
                polynomial = [times(reached, c) for c in polynomial]
            total = added(total, polynomial)
        return total

    def mapped(self, linear: Callable[[Polynomial], Polynomial]) -> Piecewise:
        return Piecewise(*((start, linear(p)) for start, p in self.terms.items()))

    def integral(self) -> Piecewise:
        """From 0 to ξ."""
        terms = []
        for start, polynomial in self.terms.items():
            raised = [times(c, 1 / power) for power, c in enumerate(polynomial, 1)]
            lower = start * step(start + ROUND_OFF)
            terms.append((start, [-times(value_at(raised, lower), lower), *raised]))
        return Piecewise(*terms)

    def off_chord(self) -> Piecewise:
        """Less the straight line that makes it end at 0, for one that starts at 0."""
        return self + Piecewise((0.0, [0.0, -self(1.0)]))

    def mirrored(self) -> Piecewise:
        """As seen from ξ = 1."""
        turned = [(a, restricted(p, 1.0, 0.0)) for a, p in self.terms.items()]
        ended = [(1 - a, multiplied(p, [-1.0])) for a, p in turned if not is_zero(a)]
        return Piecewise(*((0.0, p) for _, p in turned), *ended)

    def before_end(self) -> Piecewise:
        """Without the terms that start at ξ = 1 or beyond."""
        return Piecewise(
            *((a, multiplied(p, [step(1 - ROUND_OFF - a)])) for a, p in self.terms.items())
        )


def parts_of(wholes: Sequence[Piecewise], start: Value, end: Value) -> list[Piecewise]:
    """In a coordinate that runs from 0 at `start` to 1 at `end`. Shared breakpoints stay shared."""
    starts = (a for whole in wholes for a in whole.terms)
    moved = {a: 0.0 if is_zero(a) else (a - start) / (end - start) for a in starts}
    return [
        Piecewise(*((moved[a], restricted(p, start, end)) for a, p in whole.terms.items()))
        for whole in wholes
    ]


def _snapped(start: float) -> float:
    return 0.0 if start < ROUND_OFF else 1.0 if abs(start - 1) < ROUND_OFF else round(start, 15)


def combined(weights: Iterable[Value | Polynomial], parts: Iterable[Piecewise]) -> Piecewise:
    return sum((part * weight for weight, part in zip(weights, parts, strict=False)), Piecewise())
