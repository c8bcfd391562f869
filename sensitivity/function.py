"""Ordinary Python code as a node of the graph."""

import math
from collections.abc import Callable, Sequence
from functools import cached_property
from numbers import Real

import numpy as np

from . import sweeps
from .arrays import Floats
from .errors import CollapseError, DomainError
from .expression import Expr, Value, as_expr
from .graph import Graph
from .operation import Operation, Pullback
from .tape import Tape

_STEP = 6e-6  # the cube root of the machine precision balances a central difference's two errors


class Function(Expr):
    """`fn(*floats) -> float` as an expression of `inputs`: any scalar Python code.

    `gradient(*floats)` returns one derivative for each input; without it, central differences
    are taken. A ValueError or ArithmeticError from `fn` means that it has no value there.
    """

    def __init__(
        self,
        fn: Callable[..., float],
        *inputs: Value,
        gradient: Callable[..., Sequence[float]] | None = None,
    ) -> None:
        if not callable(fn) or not (gradient is None or callable(gradient)):
            raise TypeError("Function(fn, *inputs, gradient=None) takes Python functions.")
        super().__init__(sweeps.OUTPUT, _PythonCall(fn, inputs, gradient), 0)


class _PythonCall(Operation):
    repeatable = False  # the user's code may read state that has changed since

    def __init__(
        self,
        function: Callable[..., float],
        inputs: Sequence[Value],
        gradient: Callable[..., Sequence[float]] | None,
    ) -> None:
        self.label = f"Function {getattr(function, '__name__', repr(function))!r}"
        self.function, self.gradient = function, gradient
        self.args = tuple(as_expr(value, f"An input of {self.label}") for value in inputs)
        self.varying = [index for index, value in enumerate(inputs) if isinstance(value, Expr)]

    def forward(self, inputs: Floats) -> tuple[Floats, Pullback]:
        value = self._value(inputs)
        return np.array([value]), lambda seed: seed[0] * self._slopes(inputs, value)

    def run_batch(self, inputs: Floats, wanted: Floats) -> Floats:
        values = np.full((1, inputs.shape[1]), np.nan)
        for sample in np.flatnonzero(np.isfinite(inputs).all(axis=0)).tolist():
            try:
                values[0, sample] = self._value(inputs[:, sample])
            except DomainError as error:
                values[0, sample] = -np.inf if isinstance(error, CollapseError) else np.nan
        return values

    def _value(self, inputs: Floats) -> float:
        try:
            value = self.function(*inputs.tolist())
        except CollapseError:
            raise
        except (ValueError, ArithmeticError) as error:
            raise DomainError(f"{self.explain(0, inputs)} It raised: {error}") from error
        if isinstance(value, np.ndarray) and value.size == 1:
            value = value.item()
        if not isinstance(value, (float, Real, complex)):
            raise TypeError(f"{self.label} must return one number, not {value!r}.")
        if isinstance(value, complex) or not math.isfinite(value):
            raise DomainError(f"{self.explain(0, inputs)} It returned {value}.")
        return float(value)

    def _slopes(self, inputs: Floats, value: float) -> Floats:
        if self.gradient is not None:
            slopes = np.array(self.gradient(*inputs.tolist()), float).ravel()
            if len(slopes) != len(inputs):
                raise TypeError(
                    f"The gradient of {self.label} must return {len(inputs)} numbers, one for "
                    f"each input, not {len(slopes)}."
                )
            return slopes
        slopes = np.zeros(len(inputs))
        for index in self.varying:
            spread, size = self._scales[index]
            magnitude = abs(inputs[index])
            scale = spread + 1e-2 * magnitude if spread else max(magnitude, 1e-3 * size)
            slopes[index] = self._difference(inputs, value, index, _STEP * scale)
        return slopes

    def _difference(self, inputs: Floats, value: float, index: int, step: float) -> float:
        points = []
        for shift in (-step, step):
            moved = inputs.copy()
            moved[index] += shift
            try:
                points.append((moved[index], self._value(moved)))
            except DomainError:  # at the edge of the domain, one side must do
                points.append((inputs[index], value))
        (low, below), (high, above) = points
        return float((above - below) / (high - low)) if high > low else np.nan

    @cached_property
    def _scales(self) -> list[tuple[float, float]]:
        """Each input's standard deviation and typical size, so that steps follow its units."""
        tape = Tape(Graph(self.args, standard=True))
        try:
            sweep = tape.forward(tape.at(None)[1])
            slots = tape.graph.normal_slots
            return [
                (float(np.linalg.norm(sweep.gradient(slots, index))), abs(size) or 1e3)
                for index, size in enumerate(sweep.outputs)
            ]
        except DomainError:
            return [(0.0, 1.0)] * len(self.args)
