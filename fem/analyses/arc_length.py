"""Following the path of equilibrium by arc length, in steps that do not leap an instability."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from betaframe.sensitivity import DomainError
from betaframe.sensitivity.arrays import Floats

from ..assembly import Balance, State

_MOST_STEPS = 3000
_LANCZOS = 6
_ROUND_OFF = 1e-11  # of the largest load: what is left of loads that cancel


@dataclass(slots=True)
class Point:
    """A point of equilibrium at the distance `s` along the path, and the unit tangent there.

    `state` is the last iterate, one small correction short of u and the factor. The tangent
    belongs to it: for stiff members, mixing the two would give large false stresses.
    """

    state: State
    u: Floats
    factor: float
    s: float
    du: Floats
    dfactor: float
    unstable: int  # negative eigenvalues of the tangent stiffness
    mode: Floats | None = None  # at a stable point: what is likely to buckle first
    bend: tuple[Floats, float] | None = None  # d²u/ds² and d²λ/ds², once they are needed
    reach: float | None = None  # and likewise the longest step from here


class Tracer:
    """Lengths along the path count translations, rotations times an element's length, and λ
    times the displacement that a unit of it causes at the start.

    `turn` is the angle through which the tangent should swing in one step.
    """

    def __init__(self, balance: Balance, u: Floats, turn: float = 0.7) -> None:
        self.balance, self.mesh, self.turn = balance, balance.mesh, turn
        self._steps = itertools.count()
        self.weights = self.mesh.levers**2
        state = balance.at(u, 0.0)
        rate = self._rate(state)
        loads = np.abs(state.load / self.mesh.levers)
        if loads[: self.mesh.free].max(initial=0) <= _ROUND_OFF * loads.max():
            rate = balance.motion  # the supports take it all, as the heat of a clamped beam
        self.moves = bool(rate.any())
        self.unit = self.norm(rate) or self.mesh.size
        self.start = self._point(state, 0.0, rate, None)

    def norm(self, du: Floats, dfactor: float = 0.0) -> float:
        return math.sqrt(
            self.dot(du, dfactor, du, dfactor) if dfactor else du @ (self.weights * du)
        )

    def dot(self, du: Floats, dfactor: float, other: Floats, other_factor: float) -> float:
        return float(du @ (self.weights * other)) + self.unit**2 * dfactor * other_factor

    def walk(self, up_to: float = math.inf) -> Iterator[tuple[Point, Point]]:
        """Steps (from, to) along the path. One that reaches the factor `up_to` lands on it."""
        here, length = self.start, math.inf
        while (steps := next(self._steps)) < _MOST_STEPS:
            length = min(length, self._reach(here))
            while (there := self._attempt(here, length, up_to)) is None:
                length = min(length, self._left(here, up_to)) / 2.5
                if length < 1e-11 * max(here.s, 1e-6 * self.unit):
                    raise DomainError(
                        f"The path cannot be followed past load factor {here.factor:.6g}."
                    )
            yield here, there
            swing = math.acos(min(1.0, self.dot(here.du, here.dfactor, there.du, there.dfactor)))
            here, length = there, length * min(3.0, max(0.5, self.turn / (swing + 1e-9)))
        raise DomainError(f"The path is at load factor {here.factor:.6g} after {steps} steps.")

    def step(self, here: Point, length: float, exactly: float | None = None) -> Point | None:
        """The point `length` further on, or the one at the factor `exactly`; None if unsure."""
        u, factor = here.u + length * here.du, here.factor + length * here.dfactor
        bend = self._bend(here)
        if self.norm(*bend) * length < 2:  # a parabola spares stiff members a false stretch
            u, factor = u + length**2 / 2 * bend[0], factor + length**2 / 2 * bend[1]
        drift, tolerance = 0.0, 0.07 * self.turn**2 if exactly is None else 1e-11
        factor, previous = factor if exactly is None else exactly, math.inf
        increment = length * here.dfactor if exactly is None else 1e-8 * exactly
        for _ in range(14):
            state = self.balance.at(u, factor)
            rate, du = self._rate(state), state.tangent.solve(-state.residual)
            dfactor = 0.0
            if exactly is None:  # back to the plane square to the tangent
                across = self.dot(here.du, here.dfactor, rate, 1.0)
                dfactor = -self.dot(here.du, 0.0, du, 0.0) / across if across else math.nan
                du += dfactor * rate
            size = self.norm(du, dfactor)
            drift += size
            if not drift < 2 * length:
                return None
            u, factor = state.u + du, factor + dfactor
            scale = length if exactly is None else here.s + length
            at_noise = previous / 2 <= size <= 1e-7 * (here.s + length) + 1e-9 * self.mesh.size
            if at_noise or (size <= tolerance * scale and self._is_balanced(state, increment)):
                there = self._point(state, here.s + length, rate, here)
                there.u, there.factor = u, factor
                if not self._accepted(here, there):
                    return None
                # Next to a singular point, even a small correction may cross it.
                if (
                    at_noise
                    or exactly is not None
                    or there.unstable
                    or self._reach(there) > 10 * size
                ):
                    return there
            previous = size
        return None

    def out_of_range(self, state: State) -> str | None:
        """What has left the range in which the elements are accurate, if anything has."""
        if self.mesh.largest_turn(state.u) < 0.05:
            return None
        for group, batch in zip(self.mesh.groups, state.elements, strict=True):
            distortion = batch.distortion(group.local(state.u))
            if distortion.max() > 1:
                return (
                    f"{group.labels[int(distortion.argmax())]} is strained by half, has turned "
                    "almost fully round in space, or is bent too far for its `divisions`"
                )
        if np.abs(state.u[self.mesh.dof_directions < 3]).max() > 3 * self.mesh.size:
            return "a node has moved three times the size of the structure"
        return None

    def _left(self, here: Point, up_to: float) -> float:
        return (up_to - here.factor) / here.dfactor if here.dfactor > 0 else math.inf

    def _attempt(self, here: Point, length: float, up_to: float) -> Point | None:
        if length >= (left := self._left(here, up_to)):
            return self.step(here, left, up_to)
        there = self.step(here, length)
        return None if there is None or there.factor > up_to else there

    def _bend(self, here: Point) -> tuple[Floats, float]:
        """From K d²u − load d²λ = −dK du, where the change of the load is left out."""
        if here.bend is None:
            forces = self.balance.stiffness_slopes(here.state, here.du, here.du).by_u
            across = here.state.tangent.solve(-forces)
            along = self.dot(here.du, 0.0, across, 0.0)
            here.bend = across - along * here.du, -along * here.dfactor
        return here.bend

    def _rate(self, state: State) -> Floats:
        """du/dλ along the path."""
        return state.tangent.solve(state.load) + self.balance.motion

    def _point(self, state: State, s: float, rate: Floats, before: Point | None) -> Point:
        onward = before is None or self.dot(before.du, before.dfactor, rate, 1.0) > 0
        dfactor = (1 if onward else -1) / self.norm(rate, 1.0)
        unstable = state.tangent.negative_pivots
        return Point(
            state,
            state.u,
            state.factor,
            s,
            rate * dfactor,
            dfactor,
            unstable,
            before.mode if before else None,
        )

    def _is_balanced(self, state: State, increment: float) -> bool:
        """Stiff members carry large forces from tiny errors of position, so look at forces too."""
        free, levers = self.mesh.free, self.mesh.levers
        allowed = 0.05 * abs(increment) * np.abs(state.load / levers).max()
        loose = self.balance.unloaded.factor.pivots == 0
        return bool(np.abs(state.residual / levers)[:free][~loose].max(initial=0) <= allowed)

    def _accepted(self, here: Point, there: Point) -> bool:
        """Refuse a step that may have left the path, or passed over a short unstable stretch."""
        chord = there.u - here.u, there.factor - here.factor
        length, least = self.norm(*chord), math.cos(1.6 * self.turn)
        if self.dot(here.du, here.dfactor, there.du, there.dfactor) < least:
            return False
        if min(self.dot(*chord, end.du, end.dfactor) for end in (here, there)) < least * length:
            return False
        if here.unstable or there.unstable or here.dfactor <= 0:
            return True
        # On a stable stretch λ rises. Its mean slope must not be far below those at the ends.
        return 0 < 0.5 * min(here.dfactor, there.dfactor) <= chord[1] / length

    def _reach(self, here: Point) -> float:
        if here.reach is None:
            here.reach = self._longest(here)
        return here.reach

    def _longest(self, here: Point) -> float:
        """The longest step: no element turns far, and none goes far past a loss of stability."""
        turning = max(self.mesh.largest_turn(here.du), 1e-300)
        reach = min(min(self.turn / 2, 0.2) / turning, 1e6 * max(here.s, self.unit))
        reach = min(reach, 0.8 * self.turn / (self.norm(*self._bend(here)) + 1e-300))
        if here.unstable or not self.mesh.free:
            return reach
        here.mode, softening = self._softening(here)
        if softening * reach < 0.7:
            return reach
        # Stop short from afar, and overshoot from near, to have a close bracket.
        return min(reach, (1.3 if softening * here.s > 1.5 else 0.7) / softening)

    def _softening(self, here: Point) -> tuple[Floats, float]:
        """The mode that loses stiffness fastest, and the share that it loses for each length.

        Lanczos' method finds the buckling mode for the stresses that the step will add. The
        change of geometry can soften it faster than they do, so its true rate is taken too.
        """
        balance, mesh, state = self.balance, self.mesh, here.state
        rates = zip(mesh.groups, balance.elements(here.dfactor, with_held=False), strict=True)
        geometric = [e.geometric(g.local(state.u), g.local(here.du)) for g, e in rates]
        forces = mesh.times(geometric, state.tangent.solve(mesh.noise(1)[0] / mesh.levers))
        if not forces[: mesh.free].any():
            return np.zeros(mesh.dofs), 0.0
        if here.mode is not None and here.mode.any():
            known = mesh.times(state.matrices, here.mode)
            forces *= 0.3 / math.sqrt(abs(forces @ state.tangent.solve(forces)))
            forces += known / math.sqrt(abs(known @ here.mode))
        basis, duals, images = np.zeros((3, _LANCZOS, mesh.dofs))  # v, K v and −G v
        for k in range(min(_LANCZOS, mesh.free)):
            shares = basis @ forces
            forces = forces - shares @ duals
            vector = state.tangent.solve(forces)
            if not (energy := vector @ forces) > 1e-12 * (shares @ shares):
                break
            basis[k], duals[k] = vector / math.sqrt(energy), forces / math.sqrt(energy)
            forces = images[k] = -mesh.times(geometric, basis[k])
        values, vectors = np.linalg.eigh(basis @ images.T)
        best, fastest = vectors[:, -1] @ basis, values[-1]
        candidates = [vectors[:, -1]]
        if (
            here.mode is not None
            and (old := duals @ here.mode) @ old > 1.5 * (old @ vectors[:, -1]) ** 2
        ):
            candidates.append(old / math.sqrt(old @ old))
        for mode in np.array(candidates) @ basis:
            slopes = balance.stiffness_slopes(state, mode, mode)
            rate = (
                slopes.by_u[: mesh.free] @ here.du[: mesh.free] + slopes.by_factor() * here.dfactor
            )
            # In a shallow arch it is 3 times theirs. Far more is a stiff member that merely turns.
            if (loss := min(-rate, 10 * values[-1])) > fastest:
                best, fastest = mode, loss
        return best, max(float(fastest), 0.0)
