"""A system to first order: every failure mode becomes the tangent plane at its design point."""

import math
from functools import partial

import numpy as np

from betaframe.sensitivity import ConvergenceError, Expr
from betaframe.sensitivity.arrays import Floats
from betaframe.sensitivity.tape import Tape

from .drift import alpha_pullback
from .modes import Mode, modes_of
from .multinormal import ditlevsen_bounds, union_beta
from .points import Point
from .search import Outcome
from .systems import System


class Planes:
    """`system` at one design. `tape` has one output for each of its components.

    beta   the system's
    betas  by component, the least of its modes'; beyond the horizon, by extrapolation
    """

    def __init__(self, system: System, tape: Tape, design: Floats) -> None:
        self.design = design
        self._own: dict[Expr, list[frozenset[int]]] = {}
        self.modes: list[Mode] = []
        for index, component in enumerate(system.components):
            self._own[component] = list(map(self._add, modes_of(tape.only(index), design)))
        cuts, starts = system.cut_sets(self._own), [mode.at_origin(design) for mode in self.modes]
        for horizon in (8.0, 40.0, 1e3, 1e6):
            if self._estimate(cuts, starts, horizon) and abs(self.beta) < horizon - 2:
                return
        raise ConvergenceError(
            "As far as FORM can tell, the system never fails or always fails, so it has no beta."
        )

    @property
    def leading(self) -> tuple[Mode, Point]:
        """The mode on which beta depends most, and its design point."""
        return self._found[int(np.argmax(self._by_betas))]

    def gradient(self) -> Floats:
        """dβ/d design. The planes turn as well as move, and that changes their correlations."""
        total = np.zeros(len(self.design))
        for (mode, point), moves, turns in zip(
            self._found, self._by_betas, self._by_alphas, strict=True
        ):
            total += moves * point.beta_gradient
            size = np.linalg.norm(turns - (turns @ point.alpha) * point.alpha)
            if len(total) and size > 1e-9:
                total += alpha_pullback(partial(mode.linearize, self.design), point, turns)
        return total

    def bounds(self) -> tuple[float, float]:
        return ditlevsen_bounds(*self._planes)

    def _add(self, mode: Mode) -> frozenset[int]:
        """A mode that is the greatest of several faces is their parallel system."""
        faces = [mode] if len(mode.faces) == 1 else [Mode(f, f, [f]) for f in mode.faces]
        self.modes += faces
        return frozenset(range(len(self.modes) - len(faces), len(self.modes)))

    def _estimate(self, cuts: list[frozenset[int]], starts: list[Point], horizon: float) -> bool:
        """Beyond the horizon a mode is safe or failed for sure. False if then the system is."""
        outcomes: dict[int, Outcome] = {}
        alone, least = {min(cut) for cut in cuts if len(cut) == 1}, math.inf
        for k in sorted(range(len(starts)), key=lambda k: starts[k].beta):
            try:
                outcomes[k] = self.modes[k].search(self.design, horizon, starts[k])
            except ConvergenceError:  # trouble far beyond a mode that fails alone does not matter
                if (nearer := max(least, 1) + 1.5) >= horizon:
                    raise
                outcomes[k] = self.modes[k].search(self.design, nearer, starts[k])
            if outcomes[k].found and k in alone:
                least = min(least, outcomes[k].point.beta)
        self.betas = {
            g: min(outcomes[k].point.beta for cut in own for k in cut)
            for g, own in self._own.items()
        }
        found = [k for k in sorted(outcomes) if outcomes[k].found]
        safe = {
            k for k, outcome in outcomes.items() if not outcome.found and outcome.point.value > 0
        }
        live = [np.flatnonzero([k in cut for k in found]) for cut in cuts if not cut & safe]
        if not live or not all(map(len, live)):
            return False
        self._found = [(self.modes[k], outcomes[k].point) for k in found]
        betas = np.array([point.beta for _, point in self._found])
        self._planes = betas, np.array([point.alpha for _, point in self._found]), live
        self.beta, self._by_betas, self._by_alphas = union_beta(*self._planes)
        return bool(self.beta < 100 * (1 + np.abs(betas).max()))  # or else the planes never meet
