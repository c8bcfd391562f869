"""The final check of a limit state: a new search for each of its modes."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from betaframe.reliability.first_order import Mode, Outcome, hidden_design_point
from betaframe.sensitivity.arrays import Floats

from .rows import LOOSEST, BetaRow


class Confirmation(NamedTuple):
    """`least` is (beta, it is only a bound) as known so far. A beta below `needed` is a miss.

    Rows with `floors` under their betas come from a response surface, and start at its points.
    """

    rows: Sequence[BetaRow]
    floors: Sequence[float]
    design: Floats
    least: tuple[float, bool]
    needed: float

    def run(self) -> tuple[tuple[float, bool], list[BetaRow]]:
        """The least beta, and a new row for each miss: an old one follows another design point."""
        least, found = self.least, list[tuple[float, Mode, Outcome]]()
        for floor, row in self._ranked():
            if found and floor >= least[0]:
                break
            # Once one beta is known, another matters only if it is less.
            horizon = max(least[0], row.target, 1.0)
            if self.floors and (point := row.follow(self.design, LOOSEST)):
                outcome = Outcome(point, True)
            else:
                outcome, horizon = row.search(self.design, horizon)
            beta = outcome.point.beta
            beta = beta if outcome.found else math.copysign(horizon, beta)
            found.append((beta, row.mode, outcome))
            least = min(least, (beta, not outcome.found))
        whole, nearest = self.rows[0].mode.whole, min(found, key=lambda item: item[0])[2].point
        if point := hidden_design_point(whole, self.design, least[0], nearest.alpha):
            found.append((point.beta, Mode(whole, whole, [whole]), Outcome(point, True)))
            least = point.beta, False
        return least, [
            BetaRow(row.requirement, mode.branch, mode, row.target, outcome)
            for beta, mode, outcome in found
            if beta < self.needed
        ]

    def _ranked(self) -> list[tuple[float, BetaRow]]:
        if self.floors:
            return sorted(zip(self.floors, self.rows, strict=True), key=lambda pair: pair[0])
        modes = {row.tape: row for row in self.rows}.values()
        return [(-math.inf, row) for row in sorted(modes, key=lambda x: x.origin(self.design).beta)]
