"""Typed functions of a value that is a number or an expression, for the packages above."""

import functools
from collections.abc import Iterable
from typing import Any

from . import sweeps
from .errors import DomainError
from .expression import Expr, Value, apply, as_value


def magnitude(a: Value) -> Value:
    return apply(sweeps.ABS, a)


def sqrt(a: Value) -> Value:
    return apply(sweeps.SQRT, a)


def exp(a: Value) -> Value:
    return apply(sweeps.EXP, a)


def expm1(a: Value) -> Value:
    return apply(sweeps.EXPM1, a)


def log1p(a: Value) -> Value:
    return apply(sweeps.LOG1P, a)


def sin(a: Value) -> Value:
    return apply(sweeps.SIN, a)


def cos(a: Value) -> Value:
    return apply(sweeps.COS, a)


def phi(u: Value) -> Value:
    """The standard normal distribution function Φ(u)."""
    return apply(sweeps.PHI, u)


def gumbel(u: Value) -> Value:
    """The standard Gumbel variate −log(−log Φ(u)), accurate for every u."""
    return apply(sweeps.GUMBEL, u)


def peak(a: Value, b: Value) -> Value:
    """The largest value of a x + b x² on 0 ≤ x ≤ 1."""
    return apply(sweeps.PEAK, a, b)


def largest(values: Iterable[Value]) -> Value:
    return functools.reduce(functools.partial(apply, sweeps.MAXIMUM), values)


class Positive(Expr):
    """Its argument where that is positive; elsewhere the model has no value."""

    __slots__ = ("what",)

    def __init__(self, value: Expr, what: str) -> None:
        super().__init__(sweeps.POSITIVE, value)
        self.what = what


def positive(value: Any, what: str) -> Value:
    """`value`, checked to be positive: a number at once, an expression whenever it is evaluated."""
    checked = as_value(value, what)
    if isinstance(checked, Expr):
        return Positive(checked, what)
    if checked <= 0:
        raise DomainError(f"{what} must be positive, not {checked:g}.")
    return checked
