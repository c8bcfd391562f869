"""Deterministic constraints, screened as limit states whose variables are those of the design."""

import numpy as np

from betaframe.sensitivity import sweeps
from betaframe.sensitivity.arrays import Floats, Ints
from betaframe.sensitivity.branches import kinks
from betaframe.sensitivity.tape import Tape

from .formulas import Formulas, Nearest
from .search import Fit

UNIT = 0.1  # of a design variable's size: what u = 1 stands for
_SHORT = 1e-6  # times that: the step of the differences


class TangentPlanes(Formulas):
    """A mode's beta is its margin, over what a change of the design by one UNIT can take of it."""

    def __init__(self, tape: Tape) -> None:
        graph = tape.graph
        outputs = tape.rows[tape.rows[:, 0] == sweeps.OUTPUT, 1]
        inner = graph.span(np.append(outputs, kinks(tape, None)[:, 1]))[1] >= 0
        inner[graph.code[:, 0] <= sweeps.OUTPUT] = False
        varies = graph.span(graph.design_slots)[1] >= 0
        super().__init__(tape, inner, varies, graph.design_slots)
        self.origin = np.zeros(len(graph.designs))

    def fit(self, design: Floats, sizes: Floats, is_final: bool = False) -> None:
        is_top = design >= [x.upper for x in self.tape.graph.designs]
        short = np.where(is_top, -_SHORT, _SHORT)
        leaves, steps = self.tape.graph.design_slots, short * UNIT * sizes
        values = self._differentiate(design, leaves, design, steps, short)
        self._set_direct(UNIT * sizes)
        no_errors, no_shapes = (
            (np.zeros((len(self._slopes), 2)), np.zeros(0, np.intp)),
            self._slopes[:0],
        )
        self._fit = Fit(self._line, values, self.origin, no_shapes, self._slopes, *no_errors)

    def nearest(self, indices: Ints, reach: float, most: int) -> Nearest:
        modes, betas = self._likeliest(indices, reach, most)
        return Nearest(modes, betas, betas)
