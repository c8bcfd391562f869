"""From an `Element`'s few methods to everything that an analysis needs."""

from collections.abc import Callable
from typing import Any

import numpy as np

from betaframe.sensitivity.arrays import Flags, Floats

from ..parts import DOFS
from .contract import Elements
from .steps import complex_step, contradicted, difference
from .user_code import UserCode

Function = Callable[[Floats, Floats], Floats]  # of the parameters (n, m) and of u (n, d)


class Custom(Elements):
    """Unless `large`, an element that gives its force is linearized about u = 0."""

    has_mass = True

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
        self.linearized = not (large or self.is_linear)
        self.has_tangent = self.is_linear or hasattr(self.kind, "tangent")

    def forces(self, u: Floats) -> tuple[Floats, Floats]:
        values = self._outputs(self.p, u)
        return values[:, : self.size] - self._loads(self.p, u), values[:, self.size :].copy()

    def resistance(self, u: Floats) -> Floats:
        return np.asarray(self._outputs(self.p, u, with_results=False) - self._loads(self.p, u))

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
        with_results = bool(on_results.any())
        seeds = np.hstack([on_forces, on_results]) if with_results else on_forces
        if not seeds.any():
            return np.zeros_like(self.p), np.zeros_like(u)

        def outputs(p: Floats, u: Floats) -> Floats:
            return self._outputs(p, u, with_results)

        known = {} if with_results or self.linearized else self._supplied(u)
        on_p = self._by_parameters(outputs, u, seeds, not self.linearized, known)
        if self.p[:, self.own :].any() or self.varies[self.own :].any():
            on_p -= self._by_parameters(self._loads, u, on_forces, True)
        if with_results:
            return on_p, self._by_motion(outputs, u, seeds, not self.linearized)
        return on_p, _times(self.stiffness(u), on_forces)

    def curvature(self, u: Floats, a: Floats, b: Floats) -> tuple[Floats, Floats]:
        def pushed(p: Floats, u: Floats) -> Floats:
            if self.has_tangent:
                return _times(self._tangent(p, u), b)
            return self._along(self._force, p, u, b)

        known = self._supplied(b) if self.is_linear else {}
        on_p = self._by_parameters(pushed, u, a, self.has_tangent, known)
        return on_p, 0 * u if self.is_linear else self._by_motion(pushed, u, a, self.has_tangent)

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
        return self._by_parameters(pushed, rest, mode, False), self.curvature(rest, mode, mode)[1]

    def mass(self, lumped: bool) -> Floats:
        return np.ascontiguousarray(self._mass(self.p, lumped))

    def mass_adjoint(self, mode: Floats, lumped: bool) -> Floats:
        def inertia(p: Floats, u: Floats) -> Floats:
            return _times(self._mass(p, lumped), u)

        return self._by_parameters(inertia, mode, mode, True)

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
        return np.stack(self._motion_columns(self._force, p, u, True), axis=2)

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

    def _outputs(self, p: Floats, u: Floats, with_results: bool = True) -> Floats:
        def own(p: Floats, u: Floats) -> Floats:
            if not (with_results and self.result_names):
                return self._force(p, u)
            return np.hstack(
                [self._force(p, u), self.code.named("results", self.result_names, (), p, u)]
            )

        return own(p, 0 * u) + self._along(own, p, 0 * u, u) if self.linearized else own(p, u)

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

    def _motion_columns(self, f: Function, p: Floats, u: Floats, exact: bool) -> list[Floats]:
        value, sizes = f(p, u) if exact and not self.kind._trusted else None, self._sizes()
        return [
            self._slope(
                lambda h, unit=unit: f(p, u + h[:, None] * unit),
                sizes if direction < 3 else np.ones(len(u)),
                exact,
                value,
                "the displacements",
            )
            for unit, direction in zip(np.eye(self.size), self.directions, strict=True)
        ]

    def _by_motion(self, f: Function, u: Floats, seeds: Floats, exact: bool) -> Floats:
        columns = self._motion_columns(f, self.p, u, exact)
        return np.column_stack([(column * seeds).sum(axis=1) for column in columns])

    def _by_parameters(
        self, f: Function, u: Floats, seeds: Floats, exact: bool, known: Any = None
    ) -> Floats:
        """Σ seeds · ∂f/∂p (n, m), for the columns that vary, and for the loads that act."""
        on_p, own = np.zeros_like(self.p), self.own
        value = f(self.p, u) if exact and not self.kind._trusted else None
        acting = np.append(np.zeros(own, bool), self.p[:, own:].any(axis=0))
        for column in np.flatnonzero(self.varies | acting).tolist():
            unit, size = np.eye(self.p.shape[1])[column], np.abs(self.p[:, column])
            scale = self._sizes() if column < self.first else np.where(size > 0, size, 1.0)
            what = (
                "the coordinates"
                if column < self.first
                else repr((*self.names, "gravity")[column - self.first])
            )
            line = lambda h, unit=unit: f(self.p + h[:, None] * unit, u)  # noqa: E731
            slope = self._slope(line, scale, exact, value, what, (known or {}).get(column))
            on_p[:, column] = (slope * seeds).sum(axis=1)
        return on_p


def _times(matrices: Floats, vectors: Floats) -> Floats:
    return np.asarray((matrices @ vectors[:, :, None])[:, :, 0])
