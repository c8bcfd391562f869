"""A system's beta as a row of the program: followed on the modes that matter, confirmed on all."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

import numpy as np

from betaframe.reliability.first_order import (
    HORIZON,
    TOLERANCE,
    Mode,
    Outcome,
    Point,
    RemoteError,
    check_is_random,
)
from betaframe.reliability.response_surface import search_together
from betaframe.reliability.systems import CutSet, Planes, System, SystemModes, series, series_parts
from betaframe.sensitivity.arrays import Floats
from betaframe.sensitivity.tape import Tape, tape_of

from ..requirements import Requirement
from .rows import TargetRow, bounded, naming

_FEW = 12  # so many cut sets are not worth choosing among
_NEAR = 1.0  # in beta: a cut set within this of the system is followed
_SHARE = 1e-4  # and so is one on which the system's beta depends by more than this
_SAME = 2e-5  # in beta
_SAMPLES = 1 << 15  # of the integration, for all cut sets together


@dataclass(eq=False)
class SystemRow(TargetRow):
    """The beta of the cut sets that are followed, plus the `shift` to that of the whole system.

    A series of plain limit states has rows for its parts. It joins them only once `confirm` finds
    that they are not enough, and so from a design that is nearly right.
    """

    system: System = field(kw_only=True)
    components: Tape = field(kw_only=True)
    shift: float = field(default=0.0, init=False)
    curvature: Floats | None = field(default=None, init=False)  # a guess at −∇²c where it last was
    _modes: SystemModes | None = field(default=None, init=False)
    _cuts: list[CutSet] = field(default_factory=list, init=False)
    _outcomes: dict[int, Outcome] = field(default_factory=dict, init=False)

    @classmethod
    def of(cls, requirement: Requirement) -> SystemRow:
        parts = series_parts(requirement.margin)
        tape = tape_of(parts, standard=True)
        check_is_random(tape, f"The limit state of {requirement.name!r}")
        # A part that is not random has a plain constraint.
        random = tape.graph.is_random[tape.outputs]
        system = series(g for g, by_chance in zip(parts, random, strict=True) if by_chance)
        assert isinstance(system, System) and requirement.target is not None
        tape = tape_of([system, *system.components], standard=True)
        whole, components = tape.only(0), Tape(tape.graph, tape.outputs[1:])
        mode = Mode(whole, whole, [whole])
        return cls(requirement, mode, requirement.target, system=system, components=components)

    @property
    def permanent(self) -> bool:
        return bool(self._cuts) or any(isinstance(g, System) for g in self.system.parts)

    @property
    def knows_beta(self) -> bool:
        return self.outcome is None

    def confirm(self, design: Floats) -> tuple[tuple[float, bool], bool]:
        """The whole system's (beta, it is only a bound), and whether this row stands for it."""
        with naming(self.requirement):
            before = self.excess(design) if self.permanent else math.inf
            beta, planes = self._search(design)
            excess = beta - self.target
            holds = abs(excess - before) < _SAME or (excess > -_SAME and before > _SAME)
            if not holds:
                self._follow(design, planes)
        return (beta, planes is None), holds

    def betas(self, design: Floats) -> list[float]:
        beta, planes = self._search(design)
        return [beta] * (planes is not None)

    def _search(self, design: Floats) -> tuple[float, Planes | None]:
        modes, earlier = SystemModes(self.system, self.components, design), self._modes
        self._modes = modes
        if earlier is None or [x.sides for x in earlier.modes] != [x.sides for x in modes.modes]:
            self._cuts, self._outcomes = [], {}
        try:
            planes = modes.search(design)
        except RemoteError as remote:
            return remote.beta, None
        return planes.beta, planes

    def _follow(self, design: Floats, planes: Planes | None) -> None:
        """Add the cut sets that matter now. None is dropped, so the rounds come to an end."""
        assert self._modes is not None
        cuts = self._modes.cuts
        if planes is not None and len(cuts) > _FEW:
            cuts = [cut for cut in planes.cuts if _matters(cut, planes)] or list(planes.cuts)
        self._cuts, self.shift = list(dict.fromkeys([*self._cuts, *cuts])), 0.0
        self.forget()
        if planes is not None:
            self._outcomes = {k: Outcome(point, True) for k, point in planes.points.items()}
            self.shift = planes.beta - self._beta(design)[0]

    def _evaluate(self, design: Floats, tolerance: float) -> tuple[float, Floats]:
        self.curvature = None
        if self.is_lost_at(design):
            self.outcome = Outcome(point := self.origin(design), False)
            return bounded(point.beta - self.target, point.beta_gradient)
        if not self._cuts:
            self._follow(design, self._search(design)[1])
        beta, gradient = self._beta(design)
        return bounded(beta + self.shift - self.target, gradient)

    def _beta(self, design: Floats) -> tuple[float, Floats]:
        assert self._modes is not None
        modes, self.outcome = self._modes.modes, None
        followed = sorted(frozenset[int]().union(*self._cuts))
        earlier = {k: x.point for k in followed if (x := self._outcomes.get(k)) and x.found}
        starts = [point.beta * point.alpha for point in earlier.values()]
        ends = search_together([modes[k] for k in earlier], design, starts, HORIZON, TOLERANCE)
        batch = dict(zip(earlier, ends, strict=True))
        self._outcomes = outcomes = {
            k: batch.get(k) or self._outcome(modes[k], design, earlier.get(k)) for k in followed
        }
        samples = 1 << (max(_SAMPLES // len(self._cuts), 512).bit_length() - 1)
        planes = Planes.of(modes, self._cuts, design, outcomes, samples)
        if planes is not None:
            self.curvature = planes.curvature()
            return planes.beta, planes.gradient()
        # It is safe or failed for sure: the safest mode of the least safe cut set tells how far.
        safest = [max((outcomes[k] for k in cut), key=lambda o: o.point.beta) for cut in self._cuts]
        point, found = self.outcome = min(safest, key=lambda outcome: outcome.point.beta)
        return (self.horizon, np.zeros(len(design))) if found else (point.beta, point.beta_gradient)

    def _outcome(self, mode: Mode, design: Floats, earlier: Point | None) -> Outcome:
        point = earlier and mode.follow(design, self.horizon, earlier, [earlier.beta], TOLERANCE)
        return Outcome(point, True) if point else mode.search(design, self.horizon)


def _matters(cut: CutSet, planes: Planes) -> bool:
    found = cut & planes.points.keys()
    is_near = max(planes.points[k].beta for k in found) < planes.beta + _NEAR
    return is_near or max(abs(planes.by_betas[k]) for k in found) > _SHARE
