"""A system to first order: every failure mode becomes the tangent plane at its design point."""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping, Sequence

import numpy as np

from betaframe.sensitivity import ConvergenceError
from betaframe.sensitivity.arrays import Floats, Ints
from betaframe.sensitivity.tape import Tape

from ..first_order import (
    HORIZON,
    HORIZONS,
    TOLERANCE,
    Mode,
    Outcome,
    Point,
    RemoteError,
    alpha_pullback,
)
from ..response_surface import estimated, linearize_together, modes_by_output, search_together
from .multinormal import POINTS, ditlevsen_bounds, series_curvature, union_beta
from .system import System

CutSet = frozenset[int]  # the modes whose joint failure is the system's


class SystemModes:
    """The `modes` and `cuts` of a system. `tape` begins with one output for each component."""

    def __init__(self, system: System, tape: Tape, design: Floats) -> None:
        self.modes: list[Mode] = []
        self._numbers: dict[Mode, int] = {}
        count = len(system.components)
        parts = (
            tape
            if len(tape.outputs) == count
            else Tape(tape.graph, tape.outputs[:count], tape.rewrites, tape.held)
        )
        pairs = zip(system.components, modes_by_output(parts, design), strict=True)
        own = {component: list(map(self._add, modes)) for component, modes in pairs}
        self.cuts = system.cut_sets(own)

    def search(self, design: Floats) -> Planes:
        """Every mode, at the design that they were found at."""
        bound = math.nan
        for horizon in HORIZONS:
            try:
                outcomes = self._outcomes(design, horizon)
            except ConvergenceError:
                if horizon == HORIZON:
                    raise
                break
            planes = Planes.of(self.modes, self.cuts, design, outcomes)
            if planes is not None and abs(planes.beta) < horizon - 2:
                return planes
            if planes is not None:
                bound = planes.beta
        if math.isnan(bound):
            fails = [mode.at_origin(design).value <= 0 for mode in self.modes]
            bound = -HORIZON if any(all(fails[k] for k in cut) for cut in self.cuts) else HORIZON
        raise RemoteError(
            "As far as FORM can tell, the system never fails or always fails, so it has no beta.",
            beta=bound,
        )

    def _add(self, mode: Mode) -> CutSet:
        """A mode that is the greatest of several faces is their parallel system."""
        faces = [mode] if mode.is_smooth else [Mode(f, f, [f]) for f in mode.faces]
        for face in faces:  # the components on one analysis share its collapse
            if self._numbers.setdefault(face, len(self.modes)) == len(self.modes):
                self.modes.append(face)
        return frozenset(self._numbers[face] for face in faces)

    def _outcomes(self, design: Floats, horizon: float) -> dict[int, Outcome]:
        guesses = estimated(self.modes) if horizon == HORIZON else {}
        near = [k for k, (floor, _) in guesses.items() if floor < horizon]
        some, starts = [self.modes[k] for k in near], [guesses[k][1] for k in near]
        found = zip(near, search_together(some, design, starts, horizon, TOLERANCE), strict=True)
        outcomes = {k: outcome for k, outcome in found if outcome}
        for k, (floor, u) in guesses.items():
            if floor >= horizon:
                outcomes[k] = Outcome(Point(u, 1.0, 0 * u, 0 * design), False)
        origins = {k: x.at_origin(design) for k, x in enumerate(self.modes) if k not in outcomes}
        alone, least = {min(cut) for cut in self.cuts if len(cut) == 1}, math.inf
        least = min([least, *(x.point.beta for k, x in outcomes.items() if x.found and k in alone)])
        for k in sorted(origins, key=lambda k: origins[k].beta):
            try:
                outcomes[k] = self.modes[k].search(design, horizon, origins[k])
            except ConvergenceError:  # trouble far beyond a mode that fails alone does not matter
                if (nearer := max(least, 1) + 1.5) >= horizon:
                    raise
                outcomes[k] = self.modes[k].search(design, nearer, origins[k])
            if outcomes[k].found and k in alone:
                least = min(least, outcomes[k].point.beta)
        return outcomes


class Planes:
    """A system's `beta` at one design, from the design `points` of its modes, by their numbers."""

    def __init__(
        self,
        modes: Sequence[Mode],
        cuts: Collection[CutSet],
        design: Floats,
        points: Mapping[int, Point],
        samples: int,
    ) -> None:
        self.modes, self.cuts, self.design, self.points = modes, cuts, design, points
        place = {k: index for index, k in enumerate(points)}
        self._planes = (
            np.array([point.beta for point in points.values()]),
            np.array([point.alpha for point in points.values()]),
            [np.array(sorted(place[k] for k in cut if k in place)) for cut in cuts],
        )
        self.beta, by_betas, self._by_alphas = union_beta(*self._planes, samples)
        self.by_betas = dict(zip(points, by_betas.tolist(), strict=True))

    @classmethod
    def of(
        cls,
        modes: Sequence[Mode],
        cuts: Collection[CutSet],
        design: Floats,
        outcomes: Mapping[int, Outcome],
        samples: int = POINTS,
    ) -> Planes | None:
        """Beyond the horizon a mode is safe or failed for sure. None if then the system is."""
        points = {k: outcomes[k].point for k in sorted(outcomes) if outcomes[k].found}
        safe = {k for k, (point, found) in outcomes.items() if not found and point.value > 0}
        live = [cut for cut in cuts if not cut & safe]
        if not live or any(cut.isdisjoint(points) for cut in live):
            return None
        planes = cls(modes, live, design, points, samples)
        never_meet = planes.beta > 100 * (1 + max(abs(point.beta) for point in points.values()))
        return None if never_meet or math.isnan(planes.beta) else planes

    @property
    def leading(self) -> tuple[Mode, Point]:
        """The mode on which beta depends most, and its design point."""
        k = max(self.by_betas, key=self.by_betas.__getitem__)
        return self.modes[k], self.points[k]

    def gradient(self) -> Floats:
        """dβ/d design. The planes turn as well as move, and that changes their correlations."""
        points, modes = list(self.points.values()), [self.modes[k] for k in self.points]
        total = np.array([*self.by_betas.values()]) @ [point.beta_gradient for point in points]
        alphas, turns = self._planes[1], self._by_alphas
        sizes = np.linalg.norm(turns - (turns * alphas).sum(axis=1)[:, None] * alphas, axis=1)

        def linearize(some: Ints, u: Floats) -> list[Point]:
            return linearize_together([modes[k] for k in some], self.design, u)

        seeds = turns * (sizes > 1e-9)[:, None]
        return np.asarray(total + alpha_pullback(linearize, points, seeds) if len(total) else total)

    def curvature(self) -> Floats | None:
        """A guess at −∇²β (designs, designs), from the modes that fail the system alone."""
        betas, alphas, cuts = self._planes
        if len(alone := [cut[0] for cut in cuts if len(cut) == 1]) < 2:
            return None
        slopes = np.array([point.beta_gradient for point in self.points.values()])[alone]
        by_betas = series_curvature(betas[alone], alphas[alone], self.beta)
        return np.asarray(slopes.T @ by_betas @ slopes)

    def bounds(self) -> tuple[float, float]:
        return ditlevsen_bounds(*self._planes)
