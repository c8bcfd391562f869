"""A static analysis at many points at once, with values and gradients.

A small or medium model has a point in each vector lane, through to the factorization. A large one
shares one factorization. Whatever is not plainly regular is left to the analysis of a single point.
"""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from betaframe.sensitivity import DomainError
from betaframe.sensitivity.arrays import Flags, Floats, Ints
from betaframe.sensitivity.batch import all_finite
from betaframe.sensitivity.operation import Pullback

from ..assembly import SMALL_PIVOT, BatchBalance, BatchLayout, Iteration, Loading, Stiffness
from ..solver import LaneFactor
from .newton import carried

_LARGEST = 100_000  # entries of a factor, with which eight of them no longer fit any cache
CHUNK = 64  # points: over so many, BLAS is near its best and Python costs little
_NEAR = 0.003  # a relative change of the stiffness, up to which its old factorization is kept
_PER_UNKNOWN = 20  # multiplications in the elements, about
_IDLE = 1e-7  # a moment on a rotation that nothing resists, against the largest load


class Solved(NamedTuple):
    """The `outputs` (k, points) and the `pullback` hold only where a point `is_solved`."""

    outputs: Floats
    is_solved: Flags
    pullback: Pullback


class LinearBatches:
    """`unloaded` gives the stiffness at rest for one point's inputs, with all its checks."""

    passes = 4  # over the elements and the factor, for one point

    def __init__(
        self, layout: BatchLayout, loading: Loading, unloaded: Callable[[Floats], Stiffness]
    ) -> None:
        self.layout, self.mesh, self.unloaded = layout, layout.mesh, unloaded
        self.stiffening = loading.stiffening
        self.is_large = self.mesh.pattern.offset[-1] > _LARGEST
        self.cost = self.passes * float(
            _PER_UNKNOWN * self.mesh.dofs + self.mesh.pattern.offset[-1]
        )
        # The pivots that count as regular: at first all that are not small, and later those like
        # the ones of a stiffness that has passed the checks.
        self._regular = np.full(self.mesh.free, SMALL_PIVOT), Stiffness.loose
        self._shared: tuple[bytes, LaneFactor] | None = None
        self._reference: tuple[Floats, Stiffness] | None = None

    @property
    def is_slow_for_one(self) -> bool:
        """A single point leaves most lanes idle, and is quicker alone."""
        return not self.is_large

    def solve(self, inputs: Floats, wanted: Ints, keep: bool, tolerance: float) -> Solved:
        """For up to a CHUNK of finite points (n, points). The pullback needs it to `keep` all.

        The `tolerance` is that of `Operation.linearize_batch`.
        """
        balance = BatchBalance(self.layout, self.layout.select(wanted), inputs)
        loads, stiffening = balance.unbalanced(not self.layout.only_nodal), inputs[self.stiffening]
        is_shared = are_equal(stiffening)
        tangent: Iteration | LaneFactor
        if self.is_large:
            stiffness = self._near(inputs, stiffening, is_shared)
            motion = Iteration(balance, stiffness.factor, is_shared, tolerance**2 / 100).solve(
                loads
            )
            tangent = Iteration(balance, stiffness.factor, is_shared, tolerance)
            is_solved, loose = np.ones(balance.count, bool), stiffness.loose
        elif is_shared:
            tangent = self._shared_factor(balance, stiffening[:, 0].tobytes())
            is_regular, loose = self._checked(tangent.pivots, inputs[:, :1])
            motion, is_solved = tangent.solve(loads), is_regular.repeat(balance.count)
        else:
            tangent = balance.factorize(map(balance.assembled, balance.blocks), loads, keep)
            motion, (is_solved, loose) = tangent.motion, self._checked(tangent.pivots, inputs)
        balance.u -= motion
        if not all_finite(balance.u):
            is_solved &= np.isfinite(balance.u[:, : balance.count]).all(axis=0)
        if len(loose):
            largest = np.abs(loads.T * np.where(self.mesh.dof_directions < 3, self.mesh.size, 1.0))
            is_idle = np.abs(balance.unbalanced()[loose]).max(axis=0) <= _IDLE * largest.max(axis=1)
            is_solved &= is_idle[: balance.count]
        outputs = balance.outputs()
        if len(loose):
            outputs[np.isin(wanted, loose)] = np.nan
        return Solved(outputs, is_solved, lambda seeds: balance.pull(tangent, seeds))

    def _shared_factor(self, balance: BatchBalance, key: bytes) -> LaneFactor:
        """Points that differ only in their loads need one block of lanes."""
        if (shared := self._shared) is None or shared[0] != key:
            shared = self._shared = key, balance.factorize([balance.assembled(0)])
        return shared[1]

    def _checked(self, pivots: Floats, inputs: Floats) -> tuple[Flags, Ints]:
        """Which points have a regular stiffness, and the rotations that nothing resists in it."""
        least, loose = self._regular
        if not len(loose) and pivots.min(initial=np.inf) > SMALL_PIVOT:
            return np.ones(inputs.shape[1], bool), loose
        pivots = pivots[:, : inputs.shape[1]]
        is_regular = _exceeds(pivots, least)
        for point in np.flatnonzero(~is_regular).tolist():
            # Once a point has passed, the loose rotations must stay the same.
            is_alike = ((pivots[:, point] == 0) == (least == 0)).all()
            if not is_regular[point] and (is_alike or not is_regular.any()):
                with suppress(DomainError):
                    loose = self.unloaded(inputs[:, point].copy()).loose
                    least = np.clip(pivots[:, point] / 2, 0.0, least if is_alike else SMALL_PIVOT)
                    self._regular, is_regular = (least, loose), _exceeds(pivots, least)
        return is_regular, loose

    def _near(self, inputs: Floats, stiffening: Floats, is_shared: bool) -> Stiffness:
        """The points' own stiffness if they share it, and otherwise one near their median."""
        middle, reference = np.median(stiffening, axis=1), self._reference
        tolerance = _NEAR * np.abs(middle) + np.ptp(stiffening, axis=1) / 4
        if reference is None or is_shared or (np.abs(middle - reference[0]) > tolerance).any():
            typical, reference = inputs[:, 0].copy(), None
            typical[self.stiffening], self._reference = middle, None
            reference = self._reference = middle, self.unloaded(typical)
        return reference[1]


class NonlinearBatches(LinearBatches):
    passes, is_slow_for_one = 100, False

    def solve(self, inputs: Floats, wanted: Ints, keep: bool, tolerance: float) -> Solved:
        balance = BatchBalance(self.layout, self.layout.select(wanted), inputs)
        rest = balance.at(balance.u, 0.0)
        is_regular, _ = self._checked(rest.tangent.pivots, inputs)
        state, u, reached = carried(balance, rest)
        balance.place(u, 1.0)
        outputs, is_solved = balance.outputs(), is_regular & reached[: balance.count]
        return Solved(outputs, is_solved, lambda seeds: balance.pull(state.tangent, seeds))


def are_equal(points: Floats) -> bool:
    """Whether all columns are. As a rule the first and the last tell."""
    is_likely = points[:, 0].tobytes() == points[:, -1].tobytes()
    return is_likely and (points.shape[1] < 3 or bool((points[:, :1] == points).all()))


def _exceeds(pivots: Floats, least: Floats) -> Flags:
    """(points,) whether all `pivots` are above `least` (unknowns,), and zero where that is."""
    is_regular = pivots > least[:, None]
    if not least.all():
        is_regular[least == 0] = pivots[least == 0] == 0
    return np.asarray(is_regular.all(axis=0))
