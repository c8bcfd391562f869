"""The programs that analyse elements at many points at once, all derived from their `Tracing`."""

from collections.abc import Callable
from functools import cache, cached_property
from typing import Any

import numpy as np

from betaframe.sensitivity.formula import Formula, derivatives, linearized
from betaframe.sensitivity.formula_batch import BatchProgram

# What a column of the parameters or settings holds: 0 or 1 throughout, or other numbers, or some
# that differ from point to point.
ZERO, ONE, FIXED, VARYING = range(4)
NODE_SHARE = 1e-6  # of a node's diagonal terms, in the size that each of its pivots is judged by


class ElementPrograms:
    """For the `columns` of the parameters and then of the `settings`. `loads` grow with a factor.

    All programs read the varying parameters, the factor, u, the adjoints of the forces and those
    of the results, in this order. `kinds` are equal for unknowns of one node and one unit. With
    `first_order`, the forces and results are linearized in the factor and u.
    """

    def __init__(
        self,
        forces: Callable[[Any, Any, Any], tuple[Any, Any]],
        columns: tuple[int, ...],
        settings: int,
        loads: range,
        kinds: tuple[int, ...],
        first_order: bool,
    ) -> None:
        formula, holds, self._kinds = Formula(), np.array(columns), np.array(kinds)
        values = formula.inputs(len(columns))
        self._fixed, self._p = values[holds == FIXED], values[holds == VARYING]
        values[holds == ZERO], values[holds == ONE] = 0.0, 1.0
        factor, self._u, self._on_forces = (formula.inputs(n) for n in (1, len(kinds), len(kinds)))
        values[loads] *= factor
        own = len(values) - settings
        self._forces, self._results = forces(values[:own], values[own:], self._u)
        if first_order:
            inputs = np.concatenate([self._fixed, self._p, factor, self._u])
            is_small = np.arange(len(inputs)) >= len(self._fixed) + len(self._p)
            both = linearized([*self._forces, *self._results], inputs, is_small)
            self._forces, self._results = np.split(both, [len(kinds)])
        self._on_results = formula.inputs(len(self._results))
        self._varying = [*self._p, *factor, *self._u, *self._on_forces, *self._on_results]
        self._of_results: dict[tuple[int, ...], tuple[BatchProgram, BatchProgram]] = {}

    @cached_property
    def forces(self) -> BatchProgram:
        return self._program(self._forces)

    @cached_property
    def stiffness(self) -> BatchProgram:
        """The matrix (d, d), and the size (d,) against which each unknown's pivot is judged."""
        K = np.empty((len(self._u),) * 2, object)
        for row, force in enumerate(self._forces):
            K[row, row:] = K[row:, row] = derivatives(force, self._u)[row:]
        totals = [K.diagonal()[self._kinds == kind].sum() * NODE_SHARE for kind in self._kinds]
        return self._program([*K.flat, *(K.diagonal() + np.array(totals, object))])

    @cached_property
    def adjoint(self) -> BatchProgram:
        """Of the forces: by the varying parameters, and by u."""
        return self._slopes(self._on_forces @ self._forces, self._u)

    @cached_property
    def parameter_adjoint(self) -> BatchProgram:
        return self._slopes(self._on_forces @ self._forces, ())

    def results(self, wanted: tuple[int, ...]) -> tuple[BatchProgram, BatchProgram]:
        """Some of the results, and their adjoint."""
        if wanted not in self._of_results:
            results, seeds = self._results[list(wanted)], self._on_results[list(wanted)]
            self._of_results[wanted] = (
                self._program(results),
                self._slopes(seeds @ results, self._u),
            )
        return self._of_results[wanted]

    def _slopes(self, total: Any, others: Any) -> BatchProgram:
        return self._program(derivatives(total, [*self._p, *others]))

    def _program(self, outputs: Any) -> BatchProgram:
        return BatchProgram(self._varying, self._fixed, outputs)


element_programs = cache(ElementPrograms)
