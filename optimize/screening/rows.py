"""The smooth pieces of the user's constraints: one row of the program for each branch."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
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
    near_origin,
)
from betaframe.sensitivity import ConvergenceError, DomainError
from betaframe.sensitivity.arrays import Floats
from betaframe.sensitivity.branches import branches
from betaframe.sensitivity.operation import count
from betaframe.sensitivity.tape import Tape

from ..requirements import Requirement
from ..task import searches_in

LOOSEST = 3e-4  # tolerance of a search that need not give an exact gradient: beta is good to 1e-7
_INACTIVE = 0.1  # in beta: a mode so far above its target needs only the `_COARSE` tolerance,
_COARSE = 2e-2  # which most meet with one evaluation
_SPARE = 1e-5  # a relative change of the design: more than restoration leaves undone


@dataclass(eq=False)
class Row(ABC):
    """c(design) >= 0, where `design` holds the variables of the tape's graph.

    Outside the working set a row is only screened: it needs a closer look once its tape's value,
    with all random variables at their medians, falls below `threshold`.
    """

    requirement: Requirement
    tape: Tape
    threshold: float = field(default=math.inf, init=False)
    drops: int = field(default=0, init=False)  # how often it has left the working set
    _last: tuple[bytes, float, Floats] | None = field(default=None, init=False)

    def value(self, design: Floats) -> tuple[float, Floats]:
        """c and its gradient."""
        if self._last is None or not self.knows(design):
            with naming(self.requirement):
                self._last = design.tobytes(), *self._evaluate(design)
        return self._last[1:]

    def knows(self, design: Floats) -> bool:
        return self._last is not None and self._last[0] == design.tobytes()

    def forget(self) -> None:
        """Evaluate afresh, even at the same design."""
        self._last = None

    def median(self, design: Floats) -> float:
        return float(median_values(self.tape, design)[0])

    @property
    def is_branch(self) -> bool:
        """Its value is never below that of its requirement's margin."""
        return True

    @property
    def lost(self) -> bool:
        return False

    @cached_property
    def permanent(self) -> bool:
        """Never screened: an equality, or a row that costs as much to screen as to use."""
        return self.requirement.equality or bool(searches_in(self.tape))

    def rough(self, design: Floats) -> tuple[float, Floats]:
        return self.value(design)

    @abstractmethod
    def _evaluate(self, design: Floats) -> tuple[float, Floats]: ...

    def set_threshold(self, design: Floats, sizes: Floats) -> None:
        """Set the threshold afresh, from one linearization."""
        self.threshold = 0.1 * float(np.linalg.norm(self.value(design)[1] * sizes))

    def slack(self, design: Floats, sizes: Floats) -> float:
        """How far from violated: below 0 it is, below 1 it is near, and above 2 it is remote."""
        self.set_threshold(design, sizes)
        return self.value(design)[0] / max(self.threshold, 1e-100)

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
    shrink = 100 / max(abs(c), 100.0)
    return c * shrink, gradient * shrink


def horizon_for(target: float) -> float:
    """Beyond this beta, a mode is known only to be safer."""
    return max(HORIZON, abs(target) + 3)


def median_values(tape: Tape, design: Floats) -> Floats:
    return tape.forward(design, near_origin(len(tape.graph.normals))).outputs


@dataclass(eq=False)
class MarginRow(Row):
    """A branch `tape` of a deterministic margin `whole`."""

    whole: Tape

    def _evaluate(self, design: Floats) -> tuple[float, Floats]:
        count("evaluations")
        sweep = self.tape.forward(design)
        if self.tape is not self.whole:
            # A branch cannot lie below the whole, unless a factor on its kink has changed sign.
            sweep = max(sweep, self.whole.forward(design), key=lambda run: run.outputs[0])
        return float(sweep.outputs[0]), sweep.gradient(self.tape.graph.design_slots)

    def split(self, design: Floats) -> list[Row]:
        tapes = None if self.requirement.equality else branches(self.tape, design)
        if tapes is None or len(tapes) == 1:
            return [self]
        return [MarginRow(self.requirement, tape, self.whole) for tape in tapes]


@dataclass(eq=False)
class TargetRow(Row):
    """A beta less its target.

    Where the medians fail, that says all that a positive target needs to know. The row is then
    `lost`, with no search: a design point on that side is hard to find, and often there is none.
    """

    mode: Mode
    target: float
    outcome: Outcome | None = None
    per_beta: float = field(default=1.0, init=False)  # dc/dβ, if a subclass shows another c
    _origin: tuple[bytes, Point] | None = field(default=None, init=False)

    @property
    def horizon(self) -> float:
        return horizon_for(self.target)

    @property
    def lost(self) -> bool:
        return self.outcome is not None and not self.outcome.found and self.outcome.point.value <= 0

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

    def excess(self, design: Floats) -> float:
        """beta − target, as far as this row knows it."""
        return self.value(design)[0] / self.per_beta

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
        self.threshold *= (max(target, 0) + 0.5) / (max(self.target, 0) + 0.5)
        self.target = target


@dataclass(eq=False)
class BetaRow(TargetRow):
    """For one failure mode, by FORM from its last design point."""

    uses_surface: ClassVar[bool] = True  # a large family is screened on a response surface
    _is_coarse: bool = field(default=False, init=False)

    @property
    def is_branch(self) -> bool:
        return not isinstance(self.mode, CollapseMode)

    def median(self, design: Floats) -> float:
        return super().median(design) if self.is_branch else self.origin(design).value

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
        self.outcome = None if point is None else Outcome(point, True)
        self.forget()

    def follow(self, design: Floats, tolerance: float, shift: float = 0.0) -> Point | None:
        """From the last design point, if there is one, with its beta expected to `shift`."""
        if self.outcome is None or not self.outcome.found:
            return None
        radii = self.outcome.point.beta + shift, abs(self.target)
        return self.mode.follow(design, self.horizon, self.outcome.point, radii, tolerance)

    def sharpen(self) -> None:
        """Have the next value good enough to report."""
        if self._is_coarse:
            self.forget()

    def _evaluate(self, design: Floats) -> tuple[float, Floats]:
        tolerance, shift, followed = TOLERANCE, 0.0, None
        if self._last is not None and self.outcome is not None:
            # Beta errs by the square of the tolerance, and its gradient by the tolerance itself.
            # Either stays far below what the step changes.
            step = design - np.frombuffer(self._last[0])
            stride = np.abs(step / np.maximum(np.abs(design), 1e-300)).max(initial=0)
            tolerance = min(max(TOLERANCE, 0.01 * stride), LOOSEST)
            shift = min(max(float(self.outcome.point.beta_gradient @ step), -1.0), 1.0)
            if self._last[1] + shift > _INACTIVE:
                followed = self.follow(design, _COARSE, shift)
        self._is_coarse = followed is not None and followed.beta > self.target + _INACTIVE / 2
        if not self._is_coarse:
            followed = self.follow(design, tolerance, shift)
        if followed and followed.beta < 0 and self.is_lost_at(design):
            followed = None
        self.outcome = Outcome(followed, True) if followed else self.search(design, self.horizon)[0]
        point = self.outcome.point
        return bounded(point.beta - self.target, point.beta_gradient)

    def set_threshold(self, design: Floats, sizes: Floats) -> None:
        self.threshold = 1.5 * (max(self.target, 0) + 0.5) * self.origin(design).slope

    def slack(self, design: Floats, sizes: Floats) -> float:
        c = self.excess(design)
        if c > 0.5 and c + self.target > 0:  # taking beta as proportional to the median margin
            self.threshold = self.median(design) * (max(self.target, 0) + 0.5) / (c + self.target)
        return c

    def split(self, design: Floats) -> list[BetaRow]:
        modes = modes_of(self.tape, design, self.mode.whole) if self.is_branch else [self.mode]
        if len(modes) == 1 and len(modes[0].faces) == len(self.mode.faces):
            return [self]
        return [self._for(mode) for mode in modes]

    def collapses(self) -> list[BetaRow]:
        return [self._for(mode) for mode in collapse_modes(self.tape)]

    def _for(self, mode: Mode) -> BetaRow:
        return type(self)(self.requirement, mode.branch, mode, self.target)
