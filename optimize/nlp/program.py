"""A nonlinear program as the solvers see it: min f(x) with c(x) >= 0 or = 0, within bounds."""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from betaframe.sensitivity import ConvergenceError, DomainError
from betaframe.sensitivity.arrays import Flags, Floats

Multipliers = Mapping[Hashable, float]
NO_VALUE = DomainError, ConvergenceError  # at a trial point, these only reject it


class InfeasibleError(ConvergenceError):
    """No design was found that meets the constraints. `constraints` names those left unmet."""

    def __init__(self, message: str, constraints: Sequence[str] = ()) -> None:
        super().__init__(message)
        self.constraints = tuple(constraints)


@dataclass(eq=False)
class Sample:
    """The objective and the m constraints of the working set at x (n,), with their gradients."""

    x: Floats
    f: float
    gradient: Floats
    rows: Sequence[Any]  # a hashable name for each constraint
    c: Floats  # (m,)
    jacobian: Floats  # (m, n)
    equality: Flags  # (m,)
    lost: bool = False  # some c is so far below zero that it and its gradient are only a hint
    blocks: Sequence[int] = ()  # sizes of square sets of equalities that end both x and the rows
    # (n,) curvature over slope, for variables whose curvature is known; zero for the others
    decay: Floats | None = None
    errors: Floats | float = 0.0  # (m,) about how far each c of a trial may be from exact
    # By its name, a guess at −∇²c (n, n) for a row that bends too sharply for that to be learnt
    curvatures: Mapping[Hashable, Floats] = field(default_factory=dict)

    @cached_property
    def shortfall(self) -> Floats:
        """(m,) by how much each constraint is missed."""
        return np.where(self.equality, np.abs(self.c), np.maximum(-self.c, 0.0))

    def row_norms(self, units: Floats) -> Floats:
        """(m,) the lengths of the gradients, with x in `units` (n,). The Jacobian is not copied."""
        return np.asarray(np.sqrt(np.einsum("ij,ij,j->i", self.jacobian, self.jacobian, units**2)))


class Program(ABC):
    """It may hold more constraints than it shows: its working set changes as the design moves."""

    start: Floats
    lower: Floats
    upper: Floats
    feasible: Sequence[Floats] = ()  # iterates that met all their rows, the latest first
    shrink = 1.0  # the share by which a positive variable may fall in one step
    stationarity = 1e-6  # the Lagrangian's slope at an optimum, against the terms that cancel in it
    accuracy = 0.0  # a share of the objective that is not worth a step, whatever the slopes are
    coarseness = 0.5  # of a trial, over its stride. It falls whenever it has got in the way.
    is_sizing = False  # its positive variables are as a rule the sizes of many members
    steep = False  # the objective holds a cost of failure, which falls by orders of magnitude
    _reach: tuple[Sample | None, Floats] = None, np.zeros(0)

    @abstractmethod
    def sample(self, x: Floats, rough: bool = False) -> Sample:
        """`rough` asks for constraints that are easier to meet, and never `lost`."""

    def trial(self, x: Floats, stride: float) -> Sample:
        """A sample that may have `errors`, if they are small beside a relative step `stride`."""
        return self.sample(x)

    def constraints(self, x: Floats, rough: bool = False) -> Sample:
        """A sample whose objective is of no concern, and need not have a value."""
        return self.sample(x, rough)

    def other_starts(self) -> Sequence[Floats]:
        """Designs elsewhere within the bounds, from which to look for a feasible one."""
        return ()

    def review(self, x: Floats, multipliers: Multipliers) -> bool:
        """Update the working set cheaply at x; True if a violated constraint has joined it."""
        return False

    def confirm(self, x: Floats) -> bool:
        """True if every constraint holds at x; otherwise violated ones join the working set."""
        return True

    @abstractmethod
    def infeasible(self, sample: Sample, unmet: Flags) -> InfeasibleError: ...

    @abstractmethod
    def accept(self, sample: Sample) -> None:
        """Take note of a new iterate."""

    def typical(self) -> Floats:
        """A size (n,) for each variable, in its own units."""
        return self._typical

    @cached_property
    def _typical(self) -> Floats:
        width = self.upper - self.lower
        nearest = np.minimum(np.abs(self.lower), np.abs(self.upper))
        bounded = np.isfinite(width) & (width > 0)
        fallback = np.where(bounded, width / 2, np.where(np.isfinite(nearest), nearest, 0.0))
        size = np.where(self.start != 0, np.abs(self.start), fallback)
        return np.where(size > 0, size, 1.0)

    def sizes(self, x: Floats) -> Floats:
        """The sizes (n,) of the variables at x, which do not vanish where x does."""
        return np.asarray(np.maximum(np.abs(x), 1e-3 * self._at_zero))

    @cached_property
    def _at_zero(self) -> Floats:
        """The typical sizes of the variables that can be zero, and zero for the others."""
        return np.asarray(self.typical() * ((self.lower <= 0) & (self.upper >= 0)))

    def noise_floor(self, sample: Sample, first_slope: float) -> float:
        """A size for the objective once rounding stops all steps. It may have fallen to zero."""
        return abs(sample.f) if self.steep else max(abs(sample.f), first_slope)

    def spans(self, x: Floats) -> Floats:
        """What move limits are shares of (n,): x itself, unless it has to be able to reach zero."""
        return np.asarray(np.maximum(np.abs(x), self._at_zero))

    def step_bounds(self, x: Floats) -> tuple[Floats, Floats]:
        """How far each variable (n,) may move down and up."""
        down, up, most = self.lower - x, self.upper - x, self.shrink * x
        return np.where(self.lower > 0, np.maximum(down, -most), down), up

    def moved(self, x: Floats, d: Floats, unit: Floats) -> Floats:
        """x + d, exactly on a bound where it is within rounding of one."""
        lower, upper, close, x = self.lower, self.upper, 1e-11 * unit, x + d
        return np.where(x < lower + close, lower, np.where(x > upper - close, upper, x))

    def reach(self, sample: Sample) -> Floats:
        """(m,) how much each constraint changes with a relative change of x."""
        if self._reach[0] is not sample:  # each iterate is asked about several times
            self._reach = sample, sample.row_norms(self.sizes(sample.x))
        return self._reach[1]

    def violations(self, sample: Sample) -> Floats:
        """(m,) the relative change of x that would mend each constraint, to first order."""
        shortfall = sample.shortfall
        return np.asarray(shortfall / np.maximum(self.reach(sample), shortfall + 1e-300))
