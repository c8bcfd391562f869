"""The responses of a static analysis, each an expression."""

from collections.abc import Mapping

from betaframe.sensitivity.elementary import positive
from betaframe.sensitivity.expression import Expr, Value, as_expr, as_value

from .deflection import deflection
from .equilibrium import Equilibrium
from .loading import Loading
from .mesh import Mesh
from .parts import DOFS, FORCES, Member, Name, look_up
from .sections import Tube
from .stresses import Parabola, largest_stress, stress_at, value_at


class Static:
    """What `Model.static` returns. All its responses share one factorization.

    `at` runs from 0 at a member's node i to 1 at its node j. Tension and sagging are positive.
    """

    def __init__(self, mesh: Mesh, loads: Mapping[Name, Value] | None) -> None:
        self._mesh, self._parts = mesh, mesh.parts
        self._analysis = Equilibrium(mesh, Loading(mesh, loads))
        self._supported = {node for node, _ in (*mesh.parts.supports, *mesh.parts.springs)}

    def displacement(self, node: Name, direction: str) -> Expr:
        """In a global direction: "ux", "uy", "uz", or "rx", "ry", "rz" in radians."""
        look_up(self._parts.nodes, node, "node")
        where = f"The displacement of node {node!r}"
        dof = self._mesh.dof(node, self._parts.direction(direction, DOFS, where))
        if dof < 0:
            raise ValueError(f"Node {node!r} has no rotation {direction}: no beam ends there.")
        return self._analysis.displacement(dof)

    def reaction(self, node: Name, direction: str) -> Expr:
        """What the support or spring exerts on the structure: "fx", "fy", ... "mz"."""
        look_up(self._parts.nodes, node, "node")
        key = node, self._parts.direction(direction, FORCES, f"The reaction at node {node!r}")
        if node not in self._supported:
            raise ValueError(f"Node {node!r} has no support or spring, and so no reaction.")
        dof = self._mesh.dof(*key)
        force = self._analysis.residual(dof) if key in self._parts.supports else 0.0
        if key in self._parts.springs:
            force -= self._parts.springs[key] * self._analysis.displacement(dof)
        return as_expr(force)

    def deflection(self, member: Name, direction: str, at: float = 0.5) -> Expr:
        """The displacement of a point of a member in a global direction: "ux", "uy" or "uz"."""
        bar = self._member(member)
        axis = self._parts.direction(direction, DOFS[:3], f"The deflection of member {member!r}")
        if isinstance(at, Expr):
            raise TypeError(f"The deflection of member {member!r} needs a plain number for `at`.")
        _position(bar, at)
        return as_expr(deflection(self._analysis, bar, float(at))[axis])

    def axial_force(self, member: Name, at: Value = 0.5) -> Expr:
        bar = self._member(member)
        return as_expr(value_at(self._diagram(bar, 0), _position(bar, at)))

    def moment(self, member: Name, at: Value = 0.5, axis: str = "z") -> Expr:
        """About local z, positive with tension on the −y side; or about y, on the −z side."""
        bar = self._member(member)
        return as_expr(value_at(self._diagram(bar, self._bending(axis, "zy")), _position(bar, at)))

    def shear(self, member: Name, at: Value = 0.5, axis: str = "y") -> Expr:
        """Along local y or z: the slope dM/dx of the moment that goes with it."""
        bar = self._member(member)
        _, slope, curve = self._diagram(bar, self._bending(axis, "yz"))
        return as_expr((slope + 2 * curve * _position(bar, at)) / self._parts.length(bar))

    def torque(self, member: Name) -> Expr:
        """Positive where node j turns more than node i about local x."""
        if self._parts.dim == 2:
            raise ValueError(f"Member {member!r} has no torque in a 2D model.")
        return as_expr(self._diagram(self._member(member), 3)[0])

    def stress(self, member: Name, at: Value | None = None) -> Expr:
        """|N|/A + |M|/W, and without `at` its largest value along the member.

        In 3D the two bending terms add, as at the corner of a section; a Tube takes their
        resultant. Shear and torsion are not included.
        """
        bar = self._member(member)
        keys = ("A", "Wz", "Wy")[: self._parts.dim if bar.is_beam else 1]
        parts = []
        for action, key in enumerate(keys):
            size, (c0, c1, c2) = bar.section_value(key, "its stress"), self._diagram(bar, action)
            parts.append((c0 / size, c1 / size, c2 / size))
        is_round = len(parts) == 3 and isinstance(bar.section, Tube)
        if at is None:
            return as_expr(largest_stress(parts, is_round, member in self._analysis.loading.line))
        return as_expr(stress_at(parts, _position(bar, at), is_round))

    def _member(self, name: Name) -> Member:
        return look_up(self._parts.members, name, "member")

    def _bending(self, axis: str, axes: str) -> int:
        allowed = list(axes[: self._parts.dim - 1])
        if axis not in allowed:
            raise ValueError(f"In a {self._parts.dim}D model, axis is one of {allowed}: {axis!r}.")
        return 1 + allowed.index(axis)

    def _diagram(self, member: Member, action: int) -> Parabola:
        """One section force along the whole member, from its two ends and its line load."""
        if action and not member.is_beam:
            return 0.0, 0.0, 0.0
        (group, first), n = self._mesh.elements[member.name], member.divisions
        start = self._analysis.result(group, first, 3 * action)
        loaded = member.name in self._analysis.loading.line
        W: Value = self._analysis.result(group, first, 3 * action + 2) if loaded else 0.0
        if action in (0, 3):
            return start + W, -2 * n * W, 0.0
        end = self._analysis.result(group, first + n - 1, 3 * action + 1)
        return start, end - start - n * n * W, n * n * W


def _position(member: Member, at: Value) -> Value:
    what = f"`at` along member {member.name!r}"
    at = as_value(at, what)
    if isinstance(at, Expr):
        return at + 0 * positive(at * (1 - at) + 1e-12, f"{what} must lie in 0..1: at (1 - at)")
    if not 0 <= at <= 1:
        raise ValueError(f"{what} runs from 0 to 1, not to {at:g}.")
    return at
