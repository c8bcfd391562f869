"""From an `Element`'s few methods to everything that an analysis needs."""

from collections.abc import Callable
from functools import partial
from typing import Any, Self

import numpy as np

from betaframe.sensitivity.arrays import Flags, Floats

from ..parts import DOFS
from .contract import Elements
from .differences import complex_step, contradicted, difference
from .user_code import UserCode

Function = Callable[[Floats, Floats], Floats]  # of the parameters (n, m) and of u (n, d)

_ROUND_OFF = 1e-8  # a strain, or a share of a force, that counts as none


class Custom(Elements):
    """Unless `large`, an element that gives its force is linearized about u = 0."""

    has_mass = True
    _kept: tuple[bytes, dict[str, tuple[Floats, Floats]]] | None = None  # Jacobians at the last u

    def __init__(
        self,
        parameters: Floats,
        varies: Flags,
        code: UserCode,
        large: bool,
        result_names: tuple[str, ...],
    ) -> None:
        super().__init__(parameters, varies)
        self.code, self.dim = code, code.dim
        self.kind: Any = code.kind
        self.first = code.first  # the column of the first of its own parameters
        self.own = self.first + len(self.kind.parameters)  # and of the first of its loads
        self.names = (*self.kind.parameters, *self.kind.loads)
        self.directions = np.tile([DOFS.index(dof) for dof in self.kind.dofs], self.kind.nodes)
        self.size, self.result_names = len(self.directions), result_names
        self.is_linear = hasattr(self.kind, "stiffness")
        self.superposes = self.kind._superposes
        self.linearized = not (large or self.is_linear)
        self.has_tangent = self.is_linear or hasattr(self.kind, "tangent")

    def at(self, parameters: Floats) -> Self:
        elements = super().at(parameters)
        elements._kept = None
        return elements

    def forces(self, u: Floats) -> tuple[Floats, Floats]:
        return self.resistance(u), self._at(self._results, self.p, u) if self.result_names else u[
            :, :0
        ]

    def resistance(self, u: Floats) -> Floats:
        return np.asarray(self._at(self._force, self.p, u) - self._loads(self.p, u))

    def stiffness(self, u: Floats) -> Floats:
        K = self._tangent(self.p, u * (not self.linearized))
        if not self.kind._trusted:
            skew, size = (np.abs(M).max(axis=(1, 2)) for M in (K - K.swapaxes(1, 2), K))
            if (lopsided := skew > 1e-8 * size).any():
                raise self.code.error(
                    int(lopsided.argmax()), "has a stiffness that is not symmetric"
                )
        return np.ascontiguousarray(K)

    def adjoint(self, u: Floats, on_forces: Floats, on_results: Floats) -> tuple[Floats, Floats]:
        on_p, on_u = np.zeros_like(self.p), np.zeros_like(u)
        if self._kept is None or self._kept[0] != u.tobytes():
            self._kept = u.tobytes(), {}
        exact, kept = not self.linearized, self._kept[1]
        if on_forces.any():
            if "forces" not in kept:
                known = self._supplied(u) if exact else {}
                slopes = self._parameter_columns(partial(self._at, self._force), u, exact, known)
                if self.p[:, self.own :].any() or self.varies[self.own :].any():
                    slopes -= self._parameter_columns(self._loads, u, True)
                kept["forces"] = slopes, self.stiffness(u)
            on_p, on_u = (_times(slopes, on_forces) for slopes in kept["forces"])
        if on_results.any():
            if "results" not in kept:
                results = partial(self._at, self._results)
                by_u = self._motion_columns(results, self.p, u, exact)
                kept["results"] = self._parameter_columns(results, u, exact), by_u
            by_p, by_u = kept["results"]
            on_p, on_u = on_p + _times(by_p, on_results), on_u + _times(by_u, on_results)
        return on_p, on_u

    def curvature(self, u: Floats, a: Floats, b: Floats) -> tuple[Floats, Floats]:
        def pushed(p: Floats, u: Floats) -> Floats:
            if self.has_tangent:
                return _times(self._tangent(p, u), b)
            return self._along(self._force, p, u, b)

        known = self._supplied(b) if self.is_linear else {}
        on_p = _times(self._parameter_columns(pushed, u, self.has_tangent, known), a)
        if self.is_linear:
            return on_p, 0 * u
        return on_p, _times(self._motion_columns(pushed, self.p, u, self.has_tangent), a)

    def geometric(self, u: Floats, motion: Floats) -> Floats:
        """A force alone does not tell stress from geometry, so this is all of dK/du · motion."""
        if self.is_linear:
            return super().geometric(u, motion)
        return np.ascontiguousarray(self._along(self._tangent, self.p, u, motion, self.has_tangent))

    def geometric_adjoint(self, motion: Floats, mode: Floats) -> tuple[Floats, Floats]:
        if self.is_linear:
            return super().geometric_adjoint(motion, mode)

        def pushed(p: Floats, rest: Floats) -> Floats:
            G = self._along(self._tangent, p, rest, motion, self.has_tangent)
            return _times(G, mode)

        rest = np.zeros_like(mode)
        on_p = _times(self._parameter_columns(pushed, rest, False), mode)
        return on_p, self.curvature(rest, mode, mode)[1]

    def mass(self, lumped: bool) -> Floats:
        return np.ascontiguousarray(self._mass(self.p, lumped))

    def mass_adjoint(self, mode: Floats, lumped: bool) -> Floats:
        def inertia(p: Floats, u: Floats) -> Floats:
            return _times(self._mass(p, lumped), u)

        return _times(self._parameter_columns(inertia, mode, True), mode)

    def nonlinearity(self, u: Floats) -> Floats:
        """(n,) the relative error of the linearized force at u.

        A linear analysis neglects the rigid turn of every element, so that is taken out first.
        """
        levers = np.where(self.directions < 3, self._sizes()[:, None], 1.0)
        K, turn = self._tangent(self.p, 0 * u), self._rigid_turn(u)
        resisted, bound = _times(K, turn) * levers, _times(np.abs(K), np.abs(turn)) * levers
        u = u - turn * (np.abs(resisted).max(axis=1) <= _ROUND_OFF * bound.max(axis=1))[:, None]
        true = (self._force(self.p, u) - self._force(self.p, 0 * u)) * levers
        linear = _times(K, u) * levers
        sizes = np.maximum(np.abs(true), np.abs(linear)).max(axis=1)
        noise = _ROUND_OFF * (_times(np.abs(K), levers) * levers).max(axis=1) + 1e-300
        return np.asarray(np.abs(true - linear).max(axis=1) / (sizes + noise))

    def _rigid_turn(self, u: Floats) -> Floats:
        """(n, d) the small rotation about its centre that fits each element's translations."""
        x = np.zeros((len(u), self.kind.nodes, 3))
        x[:, :, : self.dim] = self.p[:, : self.first].reshape(len(u), -1, self.dim)
        node = np.repeat(np.arange(self.kind.nodes), len(self.kind.dofs))
        arms = (x - x.mean(axis=1, keepdims=True))[:, node]
        units = np.eye(6)[self.directions]
        shifts = np.cross(arms, units[:, :3])  # (n, d, 3) for a unit turn about each axis
        return _times(shifts + units[:, 3:], _times(np.linalg.pinv(shifts, _ROUND_OFF), u))

    # What the element says, for real or complex numbers.

    def _force(self, p: Floats, u: Floats) -> Floats:
        if self.is_linear:
            return _times(self._tangent(p, u), u)
        return self.code.call("force", (self.size,), p, u)

    def _tangent(self, p: Floats, u: Floats) -> Floats:
        if self.is_linear:
            return self.code.call("stiffness", (self.size, self.size), p)
        if self.has_tangent:
            return self.code.call("tangent", (self.size, self.size), p, u)
        return self._motion_columns(self._force, p, u, True)

    def _mass(self, p: Floats, lumped: bool) -> Floats:
        """Lumping scales the diagonal to keep the total, and leaves out the rotations."""
        if not hasattr(self.kind, "mass"):
            return np.zeros((len(p), self.size, self.size))
        M = self.code.call("mass", (self.size, self.size), p)
        if not lumped:
            return M
        diagonal = np.zeros_like(M[:, 0])
        for along in (self.directions == axis for axis in range(self.dim)):
            own = M.diagonal(axis1=1, axis2=2) * along
            trace = own.sum(axis=1)
            diagonal += own * (M @ along @ along / np.where(trace == 0, 1, trace))[:, None]
        return np.asarray(diagonal[:, :, None] * np.eye(self.size))

    def _results(self, p: Floats, u: Floats) -> Floats:
        return self.code.named("results", self.result_names, (), p, u)

    def _at(self, f: Function, p: Floats, u: Floats) -> Floats:
        """f as this analysis sees it."""
        return f(p, 0 * u) + self._along(f, p, 0 * u, u) if self.linearized else f(p, u)

    def _loads(self, p: Floats, u: Floats) -> Floats:
        loads = np.zeros(u.shape, p.dtype)
        if hasattr(self.kind, "load"):
            loads += self.code.call("load", (self.size,), p)
        if p[:, -1].any():
            loads -= p[:, -1:] * (self._mass(p, False) @ (self.directions == self.dim - 1))
        return loads

    def _supplied(self, u: Floats) -> dict[int, Floats]:
        """The derivatives that the element gives itself, by column."""
        if not hasattr(self.kind, "derivatives"):
            return {}
        names = tuple(self.code.raw("derivatives", self.p, u)[0])
        if unknown := set(names) - set(self.kind.parameters):
            raise self.code.error(
                0, f"gives a derivative for {unknown.pop()!r}, which is no parameter"
            )
        table = self.code.named("derivatives", names, (self.size,), self.p, u)
        return {self.first + self.names.index(name): table[:, k] for k, name in enumerate(names)}

    # Derivatives.

    def _sizes(self) -> Floats:
        """(n,) a length for each element."""
        x = self.p[:, : self.first].reshape(len(self.p), -1, self.dim)
        sizes = np.ptp(x, axis=1).max(axis=1)
        return np.asarray(np.where(sizes > 0, sizes, 1.0))

    def _along(self, f: Function, p: Floats, u: Floats, du: Floats, exact: bool = True) -> Floats:
        reach = (np.abs(du) / np.where(self.directions < 3, self._sizes()[:, None], 1.0)).max(
            axis=1
        )
        scale = 1 / np.where(reach > 0, reach, 1.0)
        return (complex_step if exact else difference)(lambda h: f(p, u + h[:, None] * du), scale)

    def _slope(
        self, line: Any, scale: Floats, exact: bool, value: Any, what: str, given: Any = None
    ) -> Floats:
        slope: Floats = (
            (complex_step if exact else difference)(line, scale) if given is None else given
        )
        if value is not None and (wrong := contradicted(line, scale, value, slope)).any():
            hint = "abs, np.linalg.norm, float and .real lose the complex step"
            cause = hint if given is None else "the derivative that it gives is wrong"
            raise self.code.error(
                int(wrong.argmax()), f"cannot be differentiated for {what}: {cause}"
            )
        return slope

    def _motion_columns(self, f: Function, p: Floats, u: Floats, exact: bool) -> Floats:
        """∂f/∂u (n, d, outputs)."""
        value, sizes = f(p, u) if exact and not self.kind._trusted else None, self._sizes()

        def column(unit: Floats, direction: int) -> Floats:
            scale = sizes if direction < 3 else np.ones(len(u))
            return self._slope(
                lambda h: f(p, u + h[:, None] * unit), scale, exact, value, "the displacements"
            )

        return np.stack(list(map(column, np.eye(self.size), self.directions)), axis=1)

    def _parameter_columns(self, f: Function, u: Floats, exact: bool, known: Any = None) -> Floats:
        """∂f/∂p (n, m, outputs), for the columns that vary and the loads that act; else zero."""
        p, value = self.p, f(self.p, u)
        names = ["the coordinates"] * self.first + [*map(repr, self.names), "gravity"]
        checked = value if exact and not self.kind._trusted else None

        def column(k: int) -> Floats:
            if not (self.varies[k] or (k >= self.own and p[:, k].any())):
                return np.zeros(value.shape)
            unit, size = np.eye(p.shape[1])[k], np.abs(p[:, k])
            scale = self._sizes() if k < self.first else np.where(size > 0, size, 1.0)
            given = (known or {}).get(k)
            return self._slope(
                lambda h: f(p + h[:, None] * unit, u), scale, exact, checked, names[k], given
            )

        return np.stack([column(k) for k in range(p.shape[1])], axis=1)


def _times(matrices: Floats, vectors: Floats) -> Floats:
    return np.asarray((matrices @ vectors[:, :, None])[:, :, 0])
