"""A system to first order: every failure mode becomes the tangent plane at its design point."""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping, Sequence
from functools import partial

import numpy as np

from betaframe.sensitivity import ConvergenceError
from betaframe.sensitivity.arrays import Floats
from betaframe.sensitivity.tape import Tape

from ..first_order import (
    HORIZON,
    HORIZONS,
    Mode,
    Outcome,
    Point,
    RemoteError,
    alpha_pullback,
    modes_of,
)
from .multinormal import POINTS, ditlevsen_bounds, union_beta
from .system import System

CutSet = frozenset[int]  # the modes whose joint failure is the system's


class SystemModes:
    """The `modes` and `cuts` of a system. `tape` begins with one output for each component."""

    def __init__(self, system: System, tape: Tape, design: Floats) -> None:
        self.modes: list[Mode] = []
        self._numbers: dict[Tape, int] = {}
        own = {
            component: list(map(self._add, modes_of(tape.only(index), design)))
            for index, component in enumerate(system.components)
        }
        self.cuts = system.cut_sets(own)

    def search(self, design: Floats) -> Planes:
        """Every mode, from the origin."""
        starts = [mode.at_origin(design) for mode in self.modes]
        fails = any(all(starts[k].value <= 0 for k in cut) for cut in self.cuts)
        bound = -HORIZON if fails else HORIZON
        for horizon in HORIZONS:
            try:
                outcomes = self._outcomes(design, starts, horizon)
            except ConvergenceError:
                if horizon == HORIZON:
                    raise
                break
            planes = Planes.of(self.modes, self.cuts, design, outcomes)
            if planes is not None and abs(planes.beta) < horizon - 2:
                return planes
            if planes is not None:
                bound = planes.beta
        raise RemoteError(
            "As far as FORM can tell, the system never fails or always fails, so it has no beta.",
            beta=bound,
        )

    def _add(self, mode: Mode) -> CutSet:
        """A mode that is the greatest of several faces is their parallel system."""
        faces = [mode] if len(mode.faces) == 1 else [Mode(f, f, [f]) for f in mode.faces]
        for face in faces:  # the components on one analysis share its collapse
            if self._numbers.setdefault(face.branch, len(self.modes)) == len(self.modes):
                self.modes.append(face)
        return frozenset(self._numbers[face.branch] for face in faces)

    def _outcomes(self, design: Floats, starts: list[Point], horizon: float) -> dict[int, Outcome]:
        outcomes: dict[int, Outcome] = {}
        alone, least = {min(cut) for cut in self.cuts if len(cut) == 1}, math.inf
        for k in sorted(range(len(starts)), key=lambda k: starts[k].beta):
            try:
                outcomes[k] = self.modes[k].search(design, horizon, starts[k])
            except ConvergenceError:  # trouble far beyond a mode that fails alone does not matter
                if (nearer := max(least, 1) + 1.5) >= horizon:
                    raise
                outcomes[k] = self.modes[k].search(design, nearer, starts[k])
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
        total = np.zeros(len(self.design))
        for (k, point), turns in zip(self.points.items(), self._by_alphas, strict=True):
            total += self.by_betas[k] * point.beta_gradient
            size = np.linalg.norm(turns - (turns @ point.alpha) * point.alpha)
            if len(total) and size > 1e-9:
                total += alpha_pullback(partial(self.modes[k].linearize, self.design), point, turns)
        return total

    def bounds(self) -> tuple[float, float]:
        return ditlevsen_bounds(*self._planes)
