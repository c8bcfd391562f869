"""The responses of a static analysis, each an expression."""

import math
from collections.abc import Mapping

import numpy as np

from betaframe.sensitivity.elementary import largest, positive
from betaframe.sensitivity.expression import Expr, Value, as_expr, as_value
from betaframe.sensitivity.linear import product

from ..assembly import Loading, Mesh
from ..checks import check_buckling_length
from ..elements import STATIONS
from ..material import ModulusField
from ..parts import DOFS, FORCES, Member, Name, look_up
from ..sections import Section, Tube
from .deflection import deflection, field_error
from .equilibrium import Equilibrium, NonlinearEquilibrium
from .stresses import Diagram, largest_stress, stress_at, value_at, von_mises

_TO_POWERS = np.linalg.inv(np.vander(STATIONS, increasing=True))


class Static:
    """What `Model.static` returns. All its responses share one factorization.

    `at` runs from 0 at a member's node i to 1 at its node j. Tension and sagging are positive.
    """

    _kind = Equilibrium

    def __init__(self, mesh: Mesh, loads: Mapping[Name, Value] | None) -> None:
        self._mesh, self._parts = mesh, mesh.parts
        self._analysis = self._kind(mesh, Loading(mesh, loads))
        self._supported = {node for node, _ in (*mesh.parts.supports, *mesh.parts.springs)}
        self._sizes: dict[tuple[Section, tuple[str, ...]], list[Value]] = {}  # shared by members

    def displacement(self, node: Name, direction: str) -> Expr:
        """In a global direction: "ux", "uy", "uz", or "rx", "ry", "rz" in radians."""
        return self._analysis.displacement(self._mesh.named_dof(node, direction))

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
        return as_expr(self._deflection(bar, axis, float(at)))

    def axial_force(self, member: Name, at: Value = 0.5) -> Expr:
        return as_expr(value_at(*self._piece(self._member(member), 0, at)))

    def moment(self, member: Name, at: Value = 0.5, axis: str = "z") -> Expr:
        """About local z, positive with tension on the −y side; or about y, on the −z side."""
        return as_expr(value_at(*self._piece(self._member(member), self._bending(axis, "zy"), at)))

    def shear(self, member: Name, at: Value = 0.5, axis: str = "y") -> Expr:
        """Along local y or z: the slope dM/dx of the moment that goes with it."""
        bar = self._member(member)
        moment, x = self._piece(bar, self._bending(axis, "yz"), at)
        slope = [power * coefficient for power, coefficient in enumerate(moment)][1:] or [0.0]
        return as_expr(value_at(slope, x) * self._pieces(bar) / self._parts.length(bar))

    def torque(self, member: Name, at: Value = 0.5) -> Expr:
        """Positive where node j turns more than node i about local x."""
        if self._parts.dim == 2:
            raise ValueError(f"Member {member!r} has no torque in a 2D model.")
        return as_expr(value_at(*self._piece(self._member(member), 3, at)))

    def stress(self, member: Name, at: Value | None = None) -> Expr:
        """|N|/A + |M|/W, and without `at` its largest value along the member.

        In 3D the two bending terms add, as at the corner of a section; a Tube takes their
        resultant. Shear and torsion are not included. For a shell, it is the larger von Mises
        stress of its two faces, at its centre.
        """
        if member in self._parts.elements:
            if at is not None or self._parts.elements[member].material is None:
                raise ValueError(f"For {self._parts.elements[member].label}, use result().")
            faces = (
                [self.result(member, f"s{k}_{face}") for k in ("x", "y", "xy")]
                for face in ("top", "bottom")
            )
            return as_expr(largest(von_mises(*face) for face in faces))
        bar = self._member(member)
        keys = ("A", "Wz", "Wy")[: self._parts.dim if bar.is_beam else 1]
        if (bar.section, keys) not in self._sizes:
            self._sizes[bar.section, keys] = [bar.section_value(key, "its stress") for key in keys]
        sizes = self._sizes[bar.section, keys]
        is_round = len(keys) == 3 and isinstance(bar.section, Tube)

        def parts(piece: int) -> list[Diagram]:
            return [
                [c / size for c in self._diagram(bar, a, piece)] for a, size in enumerate(sizes)
            ]

        if at is not None:
            piece, x = self._locate(bar, at)
            return as_expr(stress_at(parts(piece), x, is_round))
        pieces = [parts(piece) for piece in range(self._pieces(bar))]
        return as_expr(largest_stress(pieces, is_round))

    def result(self, element: Name, name: str) -> Expr:
        """One of the results of a shell or of a user's element, such as "Mx" or "sx_top"."""
        label = look_up(self._parts.elements, element, "shell or user element").label
        ((group, row),) = self._mesh.elements[element]
        names = self._mesh.groups[group].result_names
        if name not in names:
            raise ValueError(
                f"There is no result {name!r} of {label}. It has: {', '.join(names) or 'none'}."
            )
        return self._analysis.result(group, row, names.index(name))

    def yield_margin(self, member: Name, strength: Value) -> Expr:
        """1 − (largest tension N)/(A · strength): a limit state for yield in tension."""
        bar = self._member(member)
        capacity = bar.section_value("A") * positive(strength, f"The strength of member {member!r}")
        return as_expr(1 - largest(self._end_forces(bar)) / capacity)

    def buckling_margin(self, member: Name, length_factor: Value = 1.0) -> Expr:
        """1 − (largest compression)/(π² E I/(length_factor L)²): a limit state for Euler buckling.

        E, I and L are as realized. In 3D both axes count, unless the section gives only Iz.
        """
        bar = self._member(member)
        if isinstance(bar.material.E, ModulusField):
            raise ValueError(f"Member {member!r} has a random field: use model.buckling_factor().")
        what = f"The length factor of member {member!r}"
        length = positive(length_factor, what) * self._parts.length(bar)
        check_buckling_length(self._mesh, bar, length_factor)
        same = self._parts.dim == 2 or bar.section.Iy is None or bar.section.Iy is bar.section.Iz
        inertias = [bar.section_value(key, "its buckling") for key in ("Iz", "Iy")[: 2 - same]]
        usage = largest(-N / inertia for N in self._end_forces(bar) for inertia in inertias)
        return as_expr(1 - usage * length**2 / (math.pi**2 * bar.material.modulus))

    def _end_forces(self, member: Member) -> list[Value]:
        ends = (0.0, 1.0) if member.name in self._analysis.loading.line else (0.5,)
        return [self.axial_force(member.name, at) for at in ends]

    def _member(self, name: Name) -> Member:
        return look_up(self._parts.members, name, "member")

    def _bending(self, axis: str, axes: str) -> int:
        allowed = list(axes[: self._parts.dim - 1])
        if axis not in allowed:
            raise ValueError(f"In a {self._parts.dim}D model, axis is one of {allowed}: {axis!r}.")
        return 1 + allowed.index(axis)

    def _locate(self, member: Member, at: Value) -> tuple[int, Value]:
        """The piece of the member in which `at` lies, and where in it."""
        at, n = _position(member, at), self._pieces(member)
        if n > 1 and isinstance(at, Expr):
            raise TypeError(f"Along the divided member {member.name!r}, `at` must be a number.")
        piece = 0 if isinstance(at, Expr) else min(int(at * n), n - 1)
        return piece, at * n - piece

    def _piece(self, member: Member, action: int, at: Value) -> tuple[Diagram, Value]:
        piece, x = self._locate(member, at)
        return self._diagram(member, action, piece), x

    def _pieces(self, member: Member) -> int:
        """One polynomial covers a member, however it is divided."""
        return 1

    def _diagram(self, member: Member, action: int, piece: int) -> Diagram:
        """A section force along the member, from its two ends and its line load."""
        if action and not member.is_beam:
            return [0.0, 0.0]
        elements, n = self._mesh.elements[member.name], member.divisions
        start = self._analysis.result(*elements[0], 3 * action)
        loaded = self._analysis.loading.acts_along(member.name, action)
        W: Value = self._analysis.result(*elements[0], 3 * action + 2) if loaded else 0.0
        if action in (0, 3):
            return [start + W, -2 * n * W] if loaded else [start]
        rise = self._analysis.result(*elements[-1], 3 * action + 1) - start
        return [start, rise - n * n * W, n * n * W] if loaded else [start, rise]

    def _deflection(self, member: Member, axis: int, at: float) -> Value:
        value: Value = deflection(self._analysis, member, at)[axis]
        return value


class NonlinearStatic(Static):
    """Section forces are in the axes of the deflected section. Each element has its polynomials."""

    _kind = NonlinearEquilibrium

    def _pieces(self, member: Member) -> int:
        return member.divisions

    def _diagram(self, member: Member, action: int, piece: int) -> Diagram:
        element, count = self._mesh.elements[member.name][piece], len(STATIONS)
        values = [self._analysis.result(*element, action * count + k) for k in range(count)]
        if not member.is_beam and action < 4:
            loaded = member.name in self._analysis.loading.line
            return [values[0], values[-1] - values[0]] if loaded else values[:1]
        return product(_TO_POWERS, values)

    def _deflection(self, member: Member, axis: int, at: float) -> Value:
        nodes = at * member.divisions
        if isinstance(member.material.E, ModulusField) and abs(nodes - round(nodes)) > 1e-9:
            raise field_error(member, at)
        return value_at(*self._piece(member, 4 + axis, at))


def _position(member: Member, at: Value) -> Value:
    what = f"`at` along member {member.name!r}"
    at = as_value(at, what)
    if isinstance(at, Expr):
        return at + 0 * positive(at * (1 - at) + 1e-12, f"{what} must lie in 0..1: at (1 - at)")
    if not 0 <= at <= 1:
        raise ValueError(f"{what} runs from 0 to 1, not to {at:g}.")
    return at
