"""Expressions: the nodes of the graph, and the arithmetic that builds them."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any, NoReturn, TypeAlias

import numpy as np

from . import sweeps

_NUMBER = (float, int, Real)  # the first two are far quicker to test for
_NO_VALUE = (
    "An expression has no single value, so it cannot be used in {}. Use evaluate(expr) for a "
    "number, np.sqrt, np.minimum and the like in formulas, or Function(fn, *inputs) to wrap "
    "ordinary Python code."
)


class Node:
    """Anything in the graph: it has an instruction and arguments."""

    __slots__ = ()
    op: int
    args: tuple[Any, ...]


class Expr(Node):
    """A number that depends on design and random variables."""

    __slots__ = ("args", "cache", "op")
    cache: dict[Any, Any]  # tapes made from this expression; unset until there is one

    def __init__(self, op: int, *args: Any) -> None:
        self.op = op
        self.args = args

    def _binary(self, op: int, other: Any, reflected: bool = False) -> Expr:
        if not isinstance(other, Expr):
            if not isinstance(other, _NUMBER):
                return NotImplemented  # type: ignore[no-any-return]
            other = as_value(other, "A number in an expression")
            if other == _NEUTRAL.get((op, reflected)):
                return self
        return Expr(op, other, self) if reflected else Expr(op, self, other)

    def __add__(self, other: Value) -> Expr:
        return self._binary(sweeps.ADD, other)

    def __radd__(self, other: Value) -> Expr:
        return self._binary(sweeps.ADD, other, True)

    def __sub__(self, other: Value) -> Expr:
        return self._binary(sweeps.SUBTRACT, other)

    def __rsub__(self, other: Value) -> Expr:
        return self._binary(sweeps.SUBTRACT, other, True)

    def __mul__(self, other: Value) -> Expr:
        return self._binary(sweeps.MULTIPLY, other)

    def __rmul__(self, other: Value) -> Expr:
        return self._binary(sweeps.MULTIPLY, other, True)

    def __truediv__(self, other: Value) -> Expr:
        return self._binary(sweeps.DIVIDE, other)

    def __rtruediv__(self, other: Value) -> Expr:
        return self._binary(sweeps.DIVIDE, other, True)

    def __pow__(self, other: Value) -> Expr:
        if isinstance(other, int | float) and other in (2, 3):  # far quicker, and on vectors
            return self * self if other == 2 else self * self * self
        return self._binary(sweeps.POWER, other)

    def __rpow__(self, other: Value) -> Expr:
        return self._binary(sweeps.POWER, other, True)

    def __neg__(self) -> Expr:
        return Expr(sweeps.NEGATE, self)

    def __pos__(self) -> Expr:
        return self

    def __abs__(self) -> Expr:
        return Expr(sweeps.ABS, self)

    def __le__(self, other: Value) -> Constraint:
        return Constraint(larger=as_value(other, "A limit"), smaller=self)

    def __ge__(self, other: Value) -> Constraint:
        return Constraint(larger=self, smaller=as_value(other, "A limit"))

    def equals(self, other: Value) -> Constraint:
        """The constraint that this expression equals `other`."""
        return Constraint(self, as_value(other, "A limit"), equality=True)

    def __lt__(self, other: object) -> NoReturn:
        raise TypeError("Constraints take <= or >=. " + _NO_VALUE.format("<, >, min() or max()"))

    __gt__ = __lt__

    def __eq__(self, other: object) -> bool:
        if isinstance(other, Real):
            raise TypeError("Write a.equals(b) for a constraint. " + _NO_VALUE.format("=="))
        return self is other

    __hash__ = object.__hash__

    def __bool__(self) -> NoReturn:
        raise TypeError(_NO_VALUE.format("`if`, `and` or `or`"))

    def __float__(self) -> NoReturn:
        raise TypeError(_NO_VALUE.format("float() or the math module"))

    def __repr__(self) -> str:
        return "<expression: evaluate(...) gives its value>"

    def __array_ufunc__(self, ufunc: Any, method: str, *inputs: Any, **options: Any) -> Any:
        function = _UFUNCS.get(ufunc.__name__)
        if function is None or method != "__call__" or options:
            raise TypeError(_NO_VALUE.format(f"np.{ufunc.__name__}"))
        boxed = [np.asarray(_boxed(item) if isinstance(item, Expr) else item) for item in inputs]
        return np.frompyfunc(function, len(inputs), 1)(*boxed)


Value: TypeAlias = Expr | float

# (op, the number stands on the left) -> the number that changes nothing
_NEUTRAL = {
    (sweeps.ADD, False): 0.0,
    (sweeps.ADD, True): 0.0,
    (sweeps.SUBTRACT, False): 0.0,
    (sweeps.MULTIPLY, False): 1.0,
    (sweeps.MULTIPLY, True): 1.0,
    (sweeps.DIVIDE, False): 1.0,
    (sweeps.POWER, False): 1.0,
}


@dataclass(frozen=True, eq=False)
class Constraint:
    """larger >= smaller, or their equality. Made by <=, >= and .equals()."""

    larger: Value
    smaller: Value
    equality: bool = False

    @property
    def _review(self) -> Callable[[Mapping[str, float]], object] | None:
        """Called with a final design, to warn if the constraint does not apply there."""
        return None

    def __bool__(self) -> NoReturn:
        raise TypeError(
            "Write a <= x <= b as two constraints. " + _NO_VALUE.format("`if`, np.min or np.max")
        )


def as_value(value: Any, what: str) -> Value:
    """`value` as an expression or a finite float; the error otherwise starts with `what`."""
    if isinstance(value, Expr):
        return value
    if not isinstance(value, _NUMBER):
        raise TypeError(f"{what} must be a number or an expression, not {value!r}.")
    if not math.isfinite(value):
        raise ValueError(f"{what} must be finite, not {value}.")
    return float(value)


def as_expr(value: Any, what: str = "The argument") -> Expr:
    """`value` as an expression, even if it is a plain number."""
    return value if isinstance(value, Expr) else Expr(sweeps.FIRST, as_value(value, what))


def is_zero(value: Value) -> bool:
    """Whether `value` is the plain number 0, so that terms with it can be left out."""
    return not isinstance(value, Expr) and value == 0


def apply(op: int, *args: Value) -> Value:
    """One instruction on `args`: a float at once if they are all numbers."""
    if type(args[0]) is type(args[-1]) is Expr and len(args) <= 2:  # the common case, quickly
        return Expr(op, *args)
    values = [as_value(arg, "A number in an expression") for arg in args]
    numbers = [value for value in values if not isinstance(value, Expr)]
    if len(numbers) < len(values):
        return Expr(op, *values)
    return sweeps.value_of(np.int32(op), numbers[0], numbers[-1])  # type: ignore[arg-type]


def hypot(a: Value, b: Value) -> Value:
    """√(a² + b²), as the largest of four quarter circles so that each side is a failure mode."""
    halves = (apply(sweeps.SECTOR, apply(sweeps.ABS, p), q) for p, q in ((a, b), (b, a)))
    return apply(sweeps.MAXIMUM, *halves)


def _boxed(expr: Expr) -> Any:
    box = np.empty((), object)
    box[()] = expr
    return box


def _instruction(op: int) -> Callable[..., Value]:
    return lambda *args: apply(op, *args)


_UFUNCS: dict[str, Callable[..., Any]] = {
    "add": operator.add,
    "subtract": operator.sub,
    "multiply": operator.mul,
    "divide": operator.truediv,
    "power": operator.pow,
    "negative": operator.neg,
    "positive": operator.pos,
    "absolute": abs,
    "fabs": abs,
    "less_equal": operator.le,
    "greater_equal": operator.ge,
    "less": operator.lt,
    "greater": operator.gt,
    "square": lambda a: a * a,
    "radians": lambda a: a * (math.pi / 180),
    "log10": lambda a: apply(sweeps.LOG, a) / math.log(10),
    "hypot": hypot,
    "minimum": _instruction(sweeps.MINIMUM),
    "maximum": _instruction(sweeps.MAXIMUM),
    "sqrt": _instruction(sweeps.SQRT),
    "exp": _instruction(sweeps.EXP),
    "expm1": _instruction(sweeps.EXPM1),
    "log": _instruction(sweeps.LOG),
    "log1p": _instruction(sweeps.LOG1P),
    "sin": _instruction(sweeps.SIN),
    "cos": _instruction(sweeps.COS),
    "tan": _instruction(sweeps.TAN),
    "arctan": _instruction(sweeps.ARCTAN),
    "tanh": _instruction(sweeps.TANH),
}


def _method(function: Callable[..., Any]) -> Callable[..., Any]:
    return lambda *operands: function(*operands)


# On an array of objects, np.sqrt and its kind call the method of their own name. A __getattr__
# could serve them too, but would slow down every other attribute.
for _name, _function in _UFUNCS.items():
    setattr(Expr, _name, _method(_function))
