"""The subproblem of sequential approximate optimization: TANA2 within move limits."""

from dataclasses import replace
from typing import Self

import numpy as np

from betaframe.sensitivity import ConvergenceError
from betaframe.sensitivity.arrays import Flags, Floats
from betaframe.sensitivity.tana import Known, Tana2

from ..nlp import InfeasibleError, Multipliers, Program, Sample, minimize


class Approximation(Program):
    """The objective and rows of `here`, fitted to `before` too, within `reach` (n,) of here."""

    def __init__(self, exact: Program, before: Sample | None, here: Sample, reach: Floats) -> None:
        self.exact, self.here, self.start = exact, here, here.x
        self.lower = np.maximum(exact.lower, here.x - reach)
        self.upper = np.minimum(exact.upper, here.x + reach)
        self.latest = here
        current = Known(
            here.x, np.append(here.f, here.c), np.vstack([here.gradient, here.jacobian])
        )
        # A row that `before` lacks gets no previous gradient.
        values, gradients = current.values.copy(), np.zeros_like(current.gradients)
        if before is not None:
            values[0], gradients[0] = before.f, before.gradient
            place = {row: k for k, row in enumerate(before.rows)}
            for k, row in enumerate(here.rows, 1):
                if row in place:
                    values[k], gradients[k] = before.c[place[row]], before.jacobian[place[row]]
        previous = Known((before or here).x, values, gradients)
        self.fitted = Tana2.fit(previous, current, self.lower, np.append(False, ~here.equality))

    def straightened(self) -> Self:
        """Without ε, the one term whose curvature has no bound."""
        self.fitted = replace(self.fitted, epsilon=np.zeros_like(self.fitted.epsilon))
        return self

    def solve(self) -> tuple[Sample, Multipliers | None]:
        """The optimum and its multipliers; or, with None, as near to one as it could get."""
        try:
            return minimize(self)
        except ConvergenceError:
            return self.latest, None

    def sample(self, x: Floats, rough: bool = False) -> Sample:
        _, values, gradients = self.fitted(x)
        rows, equality = self.here.rows, self.here.equality
        return Sample(x, float(values[0]), gradients[0], rows, values[1:], gradients[1:], equality)

    def infeasible(self, sample: Sample, unmet: Flags) -> InfeasibleError:
        self.latest = sample
        return InfeasibleError("The constraints cannot be met within the move limits.")

    def accept(self, sample: Sample) -> None:
        self.latest = sample

    def typical(self) -> Floats:
        return self.exact.typical()

    def sizes(self, x: Floats) -> Floats:
        return self.exact.sizes(x)
