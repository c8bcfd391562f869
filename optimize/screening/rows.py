"""The smooth pieces of the user's constraints: one row of the program for each branch."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np

from betaframe.reliability.first_order import (
    HORIZON,
    TOLERANCE,
    CollapseMode,
    Mode,
    Outcome,
    Point,
    collapse_modes,
    modes_of,
)
from betaframe.sensitivity import ConvergenceError, DomainError
from betaframe.sensitivity.arrays import Floats
from betaframe.sensitivity.branches import branches
from betaframe.sensitivity.operation import count
from betaframe.sensitivity.tape import Tape

from ..requirements import Requirement

LOOSEST = 3e-4  # tolerance of a search that need not give an exact gradient: beta is good to 1e-7
_COARSE = 2e-2  # and the loosest for one that goes alone
ERROR = 1e-6  # of a beta that is reported
_INACTIVE = 0.05  # in beta: a mode so far above its target needs no more than that
_PER_STEP = 0.3  # the error of beta, over the square of the step that its search has left
_BINDING = 1e-4  # in beta: a mode so near its target is searched at every design
_NEARBY, _CURVED = 0.05, 2.0  # over such a relative step, a gradient changes as that of 1/x³
_TURN = 0.25  # of alpha in one step, beyond which it is no guide to the next
_SPARE = 1e-5  # a relative change of the design: more than restoration leaves undone


@dataclass(eq=False)
class Row:
    """c(design) >= 0, where `design` holds the variables of the graph of its mode."""

    requirement: Requirement
    mode: Mode
    used: float = field(default=0.0, init=False)  # the tolerance, if a finer one could change c
    error: float = field(default=0.0, init=False)  # by how much, about
    per_beta: float = field(default=1.0, init=False)  # c for each unit of its constraint's margin
    _last: tuple[bytes, float, Floats] | None = field(default=None, init=False)

    @property
    def tape(self) -> Tape:
        return self.mode.branch

    def value(self, design: Floats, tolerance: float = TOLERANCE) -> tuple[float, Floats]:
        """c and its gradient. A search for them may stop at the `tolerance`."""
        if not self.knows(design):
            self.used = self.error = 0.0
            with naming(self.requirement):
                self.take(design, *self._evaluate(design, tolerance))
        assert self._last is not None
        return self._last[1:]

    def take(self, design: Floats, c: float, gradient: Floats) -> None:
        self._last = design.tobytes(), float(c), gradient

    def excess(self, design: Floats) -> float:
        """The margin of its constraint, as far as this row knows it."""
        return self.value(design)[0] / self.per_beta

    def knows(self, design: Floats) -> bool:
        return self._last is not None and self._last[0] == design.tobytes()

    def forget(self) -> None:
        """Evaluate afresh, even at the same design."""
        self._last = None

    @property
    def lost(self) -> bool:
        return False

    def rough(self, design: Floats) -> tuple[float, Floats]:
        return self.value(design)

    def _evaluate(self, design: Floats, tolerance: float) -> tuple[float, Floats]:
        raise NotImplementedError

    def collapses(self) -> Sequence[Row]:
        """A row for each analysis in which the structure can collapse by chance."""
        return []

    def split(self, design: Floats) -> Sequence[Row]:
        """This row, or one for each branch if it has kinks that matter at this design."""
        return [self]


@contextmanager
def naming(requirement: Requirement) -> Iterator[None]:
    """An error that leaves the block says which constraint it arose in."""
    try:
        yield
    except (DomainError, ConvergenceError) as error:
        if not str(error).startswith("Constraint "):
            error.args = (f"Constraint {requirement.name!r}: {error}",)
        raise


def bounded(c: float, gradient: Floats) -> tuple[float, Floats]:
    """Beyond the horizon beta is extrapolated, and may be huge: keep only its direction."""
    if not math.isfinite(c):
        return math.copysign(100.0, c), np.zeros(len(gradient))
    return (c, gradient) if abs(c) <= 100 else (math.copysign(100.0, c), gradient * 100 / abs(c))


def horizon_for(target: float) -> float:
    """Beyond this beta, a mode is known only to be safer."""
    return max(HORIZON, abs(target) + 3)


@dataclass(eq=False)
class MarginRow(Row):
    """A branch of a deterministic margin."""

    def _evaluate(self, design: Floats, tolerance: float) -> tuple[float, Floats]:
        count("evaluations")
        sweep, whole = self.tape.forward(design), self.mode.whole
        if self.tape is not whole:
            # A branch cannot lie below the whole, unless a factor on its kink has changed sign.
            sweep = max(sweep, whole.forward(design), key=lambda run: run.outputs[0])
        return float(sweep.outputs[0]), sweep.gradient(whole.graph.design_slots)

    def split(self, design: Floats) -> list[Row]:
        tapes = None if self.requirement.equality else branches(self.tape, design)
        if tapes is None or len(tapes) == 1:
            return [self]
        return [MarginRow(self.requirement, Mode(self.mode.whole, x, [x])) for x in tapes]


@dataclass(eq=False)
class TargetRow(Row):
    """A beta less its target.

    Where the medians fail, that says all that a positive target needs to know. The row is then
    `lost`, with no search: a design point on that side is hard to find, and often there is none.
    """

    target: float
    outcome: Outcome | None = None
    _origin: tuple[bytes, Point] | None = field(default=None, init=False)

    @property
    def horizon(self) -> float:
        return horizon_for(self.target)

    @property
    def lost(self) -> bool:
        if self.outcome is None or self.outcome.found:
            return False
        return self.outcome.point.value <= 0 and self.outcome.point.beta < self.horizon

    @property
    def knows_beta(self) -> bool:
        return self.outcome is not None and self.outcome.found

    def origin(self, design: Floats) -> Point:
        if self._origin is None or self._origin[0] != design.tobytes():
            with naming(self.requirement):
                self._origin = design.tobytes(), self.mode.at_origin(design)
        return self._origin[1]

    def is_lost_at(self, design: Floats) -> bool:
        return self.target > 0 and self.origin(design).value <= 0

    def rough(self, design: Floats) -> tuple[float, Floats]:
        """The margin at the medians, which is zero where beta is, less a little to spare."""
        origin = self.origin(design)
        return origin.value - _SPARE * np.linalg.norm(origin.by_design * design), origin.by_design

    def betas(self, design: Floats) -> list[float]:
        """Beta itself, if it can be found: for a message."""
        point, found = self.mode.search(design, self.horizon)
        return [point.beta] * found

    def aim_at(self, target: float) -> None:
        """Take another target, and keep what is known of beta."""
        if self.outcome is not None and not self.outcome.found and target != self.target:
            self.forget()  # how far the search goes depends on the target
        if self._last is not None:
            self._last = self._last[0], self._last[1] + self.target - target, self._last[2]
        self.target = target


@dataclass(eq=False)
class BetaRow(TargetRow):
    """For one failure mode, by FORM from its last design point."""

    is_sparing: ClassVar[bool] = False  # screening must make do with one analysis
    _settled: bytes = field(default=b"", init=False)  # the design that it was last wanted at
    _searched: Floats | None = field(default=None, init=False)  # and that of its `outcome`
    _own_error: float = field(default=0.0, init=False)  # there
    # What takes a change of the design to its share of the last one, and alpha's turn in that
    _secant: tuple[Floats, Floats] | None = field(default=None, init=False)

    def search(self, design: Floats, horizon: float) -> tuple[Outcome, float]:
        """A search from the origin, and the horizon that it managed."""
        if self.is_lost_at(design):
            return Outcome(self.origin(design), False), horizon
        least = max(self.target, 0) + 0.25
        try:
            with naming(self.requirement):
                return self.mode.search(design, horizon, self.origin(design)), horizon
        except (DomainError, ConvergenceError):
            if horizon <= least:
                raise
        return self.search(design, least)  # trouble beyond the target does not matter

    def resume_from(self, point: Point | None) -> None:
        """Start the next search at a point that was found in another way, or else at the origin."""
        self.outcome, self._searched = None if point is None else Outcome(point, True), None
        self._secant = None
        self.forget()

    def start(self, design: Floats) -> Floats | None:
        """Where the last design point should be now, if there is one."""
        if self.outcome is None or not self.outcome.found:
            return None
        point = self.outcome.point
        if self._searched is None:
            return point.beta * point.alpha
        change, alpha = design - self._searched, point.alpha
        if self._secant is not None:
            alpha = (
                alpha + min(max(float(self._secant[0].dot(change)), -2.0), 2.0) * self._secant[1]
            )
            alpha /= math.sqrt(alpha.dot(alpha))
        shift = float(point.by_design.dot(change)) / point.slope
        return (point.beta + min(max(shift, -1.0), 1.0)) * alpha

    def extrapolate(self, design: Floats, tolerance: float) -> bool:
        """Follow the last gradient, unless that can err by half of the margin that is left."""
        is_doubted = self._settled == design.tobytes() and self.error > ERROR
        if self.outcome is None or self._searched is None or is_doubted or tolerance <= TOLERANCE:
            return False
        point, found = self.outcome
        if not found or point.is_on_ridge or point.beta < self.target + _BINDING:
            return False
        gradient, change = point.beta_gradient, design - self._searched
        beta, moved = point.beta + float(gradient.dot(change)), np.abs(change)
        stride = float((moved / (np.abs(self._searched) + 1e-300)).max())
        error = self._own_error + _CURVED * stride * float(np.abs(gradient).dot(moved))
        if stride > _NEARBY or beta - self.target < 2 * error:
            return False
        self.used, self.error = tolerance, error
        self._take_beta(design, beta, gradient)
        return True

    def enough(self, design: Floats) -> float:
        """A beta above which a search may stop early, unless it has done so here before."""
        return self.horizon if self._settled == design.tobytes() else self.target + _INACTIVE

    def settle(
        self, design: Floats, outcome: Outcome, used: float, at_origin: bool = False
    ) -> None:
        """Take the end of a search with the tolerance `used`."""
        self._learn_secant(design, outcome)
        self.outcome, self._searched, point = outcome, design, outcome.point
        is_inexact = used > 0 and outcome.found and not point.is_on_ridge
        # An analysis may use some of the tolerance too.
        self.error = self._own_error = (
            _PER_STEP * (point.step**2 + used**2 / 10) if is_inexact else 0.0
        )
        self.used = used * is_inexact
        self._origin = (design.tobytes(), point) if at_origin else self._origin
        self._take_beta(design, point.beta, point.beta_gradient)

    def _learn_secant(self, design: Floats, outcome: Outcome) -> None:
        if self._searched is None or self.outcome is None or self._settled == design.tobytes():
            return
        turn, self._secant = outcome.point.alpha - self.outcome.point.alpha, None
        if self.outcome.found and outcome.found and turn.dot(turn) < _TURN**2:
            sizes = np.abs(design) + np.abs(self._searched) + 1e-100
            step = (design - self._searched) / sizes
            self._secant = step / (sizes * (step.dot(step) + 1e-100)), turn

    def _take_beta(self, design: Floats, beta: float, gradient: Floats) -> None:
        self._settled, (c, gradient) = design.tobytes(), bounded(beta - self.target, gradient)
        # Where a bounded variable can only just fail, beta is so steep that any margin looks nil.
        if c > 1 and (steepness := np.abs(gradient).dot(np.abs(design)) * _SPARE / c) > 1:
            gradient = gradient / steepness
        self.take(design, c, gradient)

    def _evaluate(self, design: Floats, tolerance: float) -> tuple[float, Floats]:
        u, point, used = self.start(design), None, min(tolerance, _COARSE)
        if u is not None and self.outcome is not None:
            last = self.outcome.point
            radii = float(u @ last.alpha), abs(self.target)
            if radii[0] > self.target + 2 * _INACTIVE:
                point = self.mode.follow(design, self.horizon, last, radii, _COARSE)
            if point is None or point.beta < self.enough(design):
                point = self.mode.follow(design, self.horizon, last, radii, used)
        if point is None or (point.beta < 0 and self.is_lost_at(design)):
            self.settle(design, self.search(design, self.horizon)[0], 0.0)
        else:
            self.settle(design, Outcome(point, True), used)
        return self.value(design)

    def split(self, design: Floats) -> list[BetaRow]:
        if isinstance(self.mode, CollapseMode):
            return [self]
        modes = modes_of(self.tape, design, self.mode.whole)
        if len(modes) == 1 and len(modes[0].faces) == len(self.mode.faces):
            return [self]
        return [type(self)(self.requirement, mode, self.target) for mode in modes]

    def collapses(self) -> list[BetaRow]:
        return [type(self)(self.requirement, x, self.target) for x in collapse_modes(self.tape)]
