"""The responses of a static analysis, each an expression."""

import math
from collections.abc import Mapping, Sequence
from functools import cached_property, partial
from typing import Any

from betaframe.sensitivity.elementary import largest, positive
from betaframe.sensitivity.expression import Expr, Value, as_expr, is_zero
from betaframe.sensitivity.linear import product

from ..arguments import position
from ..assembly import Mesh
from ..elements import STATIONS
from ..material import ModulusField
from ..parts import DOFS, FORCES, Member, Name, Placed, look_up
from ..piecewise import ROUND_OFF, Piecewise, Polynomial, derivative, dot, restricted, value_at
from ..sections import Section, Tube
from .deflection import Line, at_node, field_error, plain_line, whole_turn
from .equilibrium import Equilibrium, NonlinearEquilibrium
from .shell_stresses import ShellStresses
from .slackening import force_columns, slackened
from .spans import TO_POWERS, Span, chord_state
from .stresses import Parts, extremes, largest_stress, stress_at, von_mises


class Static:
    """What `Model.static` returns. All its responses share one factorization.

    `at` runs from 0 at a member's node i to 1 at its node j. Tension and sagging are positive.
    """

    _kind = Equilibrium

    def __init__(self, mesh: Mesh, loads: Mapping[Name, Value] | None) -> None:
        self._mesh, self._parts = mesh, mesh.parts
        self._analysis = self._kind(mesh, slackened(mesh, loads, mesh.large))
        self._supported = {node for node, _ in (*mesh.parts.supports, *mesh.parts.springs)}
        self._sizes: dict[tuple[Section, tuple[str, ...]], list[Value]] = {}  # shared by members
        self._spans: dict[tuple[Name, int], Span] = {}
        self._lines: dict[Name, Line] = {}

    def displacement(self, node: Name, direction: str) -> Expr:
        """In a global direction: "ux", "uy", "uz", or "rx", "ry", "rz" in radians."""
        return as_expr(self._analysis.motion(*self._mesh.named_motion(node, direction)))

    def reaction(self, node: Name, direction: str) -> Expr:
        """What the support or spring exerts on the structure, in global axes: "fx" to "mz"."""
        look_up(self._parts.nodes, node, "node")
        k = self._parts.direction(direction, FORCES, f"The reaction at node {node!r}")
        if node not in self._supported:
            raise ValueError(f"Node {node!r} has no support or spring, and so no reaction.")
        held = [
            self._analysis.residual(self._mesh.dof(node, n))
            if (node, n) in self._parts.supports
            else 0.0
            for n in range(k - k % 3, k - k % 3 + 3)
        ]
        axes = self._parts.support_axes.get(node)
        force = held[k % 3] if axes is None else dot(axes[:, k % 3], held)
        if (node, k) in self._parts.springs:
            force -= self._parts.springs[node, k] * self._analysis.motion(self._mesh.index[node], k)
        return as_expr(force)

    def deflection(self, member: Name, direction: str, at: float = 0.5) -> Expr:
        """How a point of a member moves or turns in a global direction, "ux" to "rz".

        At a released end, this is the member's own motion and not its node's.
        """
        bar, what = self._member(member), f"The deflection of member {member!r}"
        dof = self._parts.direction(direction, DOFS if bar.is_beam else DOFS[:3], what)
        if isinstance(at, Expr):
            raise TypeError(f"{what} needs a plain number for `at`.")
        along = self._mesh.axes(bar)[0, dof - 3] if dof >= 3 and "rx" in bar.release_i else 0.0
        if "rx" in bar.release_j and not is_zero(along):
            raise ValueError(f"{what} has no {direction}: it is free to spin about its own axis.")
        return as_expr(self._deflection(bar, dof, at))

    def axial_force(self, member: Name, at: Value = 0.5) -> Expr:
        bar = self._member(member)
        force = value_at(*self._piece(bar, 0, at))
        return as_expr(largest([force + self._slack(bar), 0.0]) if bar.tension_only else force)

    def moment(self, member: Name, at: Value = 0.5, axis: str = "z") -> Expr:
        """About local z, positive with tension on the −y side; or about y, on the −z side."""
        return as_expr(value_at(*self._piece(self._member(member), self._bending(axis, "zy"), at)))

    def shear(self, member: Name, at: Value = 0.5, axis: str = "y") -> Expr:
        """Along local y or z: the slope dM/dx of the moment that goes with it."""
        bar = self._member(member)
        moment, x = self._piece(bar, self._bending(axis, "yz"), at)
        slope = value_at(derivative(moment), x)
        return as_expr(slope * self._pieces(bar) / self._parts.length(bar))

    def torque(self, member: Name, at: Value = 0.5) -> Expr:
        """Positive where node j turns more than node i about local x."""
        if self._parts.dim == 2:
            raise ValueError(f"Member {member!r} has no torque in a 2D model.")
        return as_expr(value_at(*self._piece(self._member(member), 3, at)))

    def stress(self, member: Name, at: Any = None) -> Expr:
        """|N|/A + |M|/W, and without `at` its largest value along the member.

        In 3D the two bending terms add, as at the corner of a section; a Tube takes their
        resultant. Shear and torsion are not included.

        For a shell, it is the larger von Mises stress of its two faces: at its centre, `at` a place
        as for `result`, or with at="corners" the largest in the whole shell.
        """
        if member in self._parts.elements:
            return as_expr(self._shell_stress(self._parts.elements[member], at))
        bar = self._member(member)
        keys = ("A", "Wz", "Wy")[: self._parts.dim if bar.is_beam else 1]
        if (bar.section, keys) not in self._sizes:
            self._sizes[bar.section, keys] = [bar.section_value(key, "its stress") for key in keys]
        sizes = self._sizes[bar.section, keys]
        if bar.tension_only:
            forces = self._axial_extremes(bar) if at is None else [self.axial_force(member, at)]
            return as_expr(largest([*forces, 0.0]) / sizes[0])
        is_round = len(keys) == 3 and isinstance(bar.section, Tube)

        def scaled(forces: Parts) -> Parts:
            return [[c / size for c in force] for force, size in zip(forces, sizes, strict=True)]

        if at is not None:
            piece, x = self._locate(bar, at)
            parts = [self._diagram(bar, action, piece, x) for action in range(len(sizes))]
            return as_expr(stress_at(scaled(parts), x, is_round))
        stretches = [list(map(scaled, stretch)) for stretch in self._stretches(bar, len(sizes))]
        return as_expr(largest_stress(stretches, self._kinks(bar, stretches), is_round))

    def result(self, element: Name, name: str, at: Name | Sequence[Name] = None) -> Expr:
        """One of the results of a shell or of a user's element, such as "Mx" or "sx_top".

        A shell's are at its centre, `at` one of its nodes, or midway between the nodes of a side.
        """
        placed = look_up(self._parts.elements, element, "shell or user element")
        label = placed.label
        if at is not None:
            results = self._on_edge(placed, at)
            if name not in results:
                raise ValueError(f"Off its centre, {label} has no {name!r}: {', '.join(results)}.")
            return as_expr(results[name])
        ((group, row),) = self._mesh.elements[element]
        names = self._mesh.groups[group].result_names
        if name not in names:
            raise ValueError(
                f"There is no result {name!r} of {label}. It has: {', '.join(names) or 'none'}."
            )
        return self._analysis.result(group, row, names.index(name))

    def yield_margin(self, member: Name, strength: Value) -> Expr:
        """1 − (largest tension N)/(A · strength): a limit state for yield in tension.

        A slack bar counts with the compression that its shortening would give, so this exceeds 1.
        """
        bar = self._member(member)
        capacity = bar.section_value("A") * positive(strength, f"The strength of member {member!r}")
        return as_expr(1 - largest(self._axial_extremes(bar)) / capacity)

    def buckling_margin(self, member: Name, length_factor: Value = 1.0) -> Expr:
        """1 − (largest compression)/(π² E I/(length_factor L)²): a limit state for Euler buckling.

        E, I and L are as realized. In 3D both axes count, unless the section gives only Iz.
        """
        bar = self._member(member)
        if bar.tension_only:
            raise ValueError(
                f"Member {member!r} is tension-only: it goes slack, and does not buckle."
            )
        if isinstance(bar.material.E, ModulusField):
            raise ValueError(f"Member {member!r} has a random field: use model.buckling_factor().")
        what = f"The length factor of member {member!r}"
        length = positive(length_factor, what) * self._parts.length(bar)
        same = self._parts.dim == 2 or bar.section.Iy is None or bar.section.Iy is bar.section.Iz
        inertias = [bar.section_value(key, "its buckling") for key in ("Iz", "Iy")[: 2 - same]]
        usage = largest(-N / inertia for N in self._axial_extremes(bar) for inertia in inertias)
        return as_expr(1 - usage * length**2 / (math.pi**2 * bar.material.modulus))

    def _shell_stress(self, shell: Placed, at: Any) -> Value:
        if shell.material is None:
            raise ValueError(f"For {shell.label}, use result().")
        if isinstance(at, str) and at == "corners" and at not in shell.nodes:
            return largest(self._shell_stress(shell, node) for node in shell.nodes)
        faces = [[f"s{k}_{face}" for k in ("x", "y", "xy")] for face in ("top", "bottom")]
        found = (
            partial(self.result, shell.name) if at is None else self._on_edge(shell, at).__getitem__
        )
        return largest(von_mises(*map(found, face)) for face in faces)

    def _on_edge(self, shell: Placed, at: Any) -> dict[str, Value]:
        if shell.material is None:
            raise ValueError(f"Only a shell has results `at` a node, unlike {shell.label}.")
        return self._shell_stresses.at(shell, at)

    @cached_property
    def _shell_stresses(self) -> ShellStresses:
        return ShellStresses(self._analysis)

    def _axial_extremes(self, member: Member) -> list[Value]:
        """Axial forces, among which are the greatest and the least, with `_slack` added."""
        if member.name in self._mesh.detailed:
            stretches = self._stretches(member, 1)
            forces = [value_at(N, at) for (N,), at in self._kinks(member, stretches)]
            curved = [[N for (N,) in pieces] for pieces in stretches if _terms(pieces) > 2]
            forces += [N for pieces in curved for N in extremes(pieces)]
        else:
            ends = (0.0, 1.0) if member.name in self._analysis.loading.line else (0.5,)
            forces = [value_at(*self._piece(member, 0, at)) for at in ends]
        slack = self._slack(member)
        return [N + slack for N in forces]

    def _slack(self, member: Member) -> Value:
        """The compression, as a negative force, that a slack bar would take if it could; else 0.

        With it, a limit state still has a slope toward where the bar is taut.
        """
        if not member.tension_only:
            return 0.0
        element, columns = self._mesh.elements[member.name][0], force_columns(self._mesh)
        mean = sum(self._analysis.result(*element, k) for k in columns) / len(columns)
        return mean / self._analysis.loading.shares[member.name] - mean

    def _member(self, name: Name) -> Member:
        return look_up(self._parts.members, name, "member")

    def _bending(self, axis: str, axes: str) -> int:
        allowed = list(axes[: self._parts.dim - 1])
        if axis not in allowed:
            raise ValueError(f"In a {self._parts.dim}D model, axis is one of {allowed}: {axis!r}.")
        return 1 + allowed.index(axis)

    def _locate(self, member: Member, at: Value) -> tuple[int, Value]:
        """The piece of the member in which `at` lies, and where in it."""
        at, n = position(at, f"`at` along member {member.name!r}"), self._pieces(member)
        if n > 1 and isinstance(at, Expr):
            raise TypeError(f"Along the divided member {member.name!r}, `at` must be a number.")
        if isinstance(at, Expr):
            return 0, at
        piece = min(int(at * n + ROUND_OFF), n - 1)
        return piece, max(at * n - piece, 0.0)

    def _piece(self, member: Member, action: int, at: Value) -> tuple[Polynomial, Value]:
        piece, x = self._locate(member, at)
        return self._diagram(member, action, piece, x), x

    def _span(self, member: Member, piece: int) -> Span:
        if (member.name, piece) not in self._spans:
            self._spans[member.name, piece] = Span(self._analysis, member, piece)
        return self._spans[member.name, piece]

    def _diagram(self, member: Member, action: int, piece: int, at: Value) -> Polynomial:
        """The polynomial that a section force follows around `at`."""
        if member.name in self._mesh.detailed:
            return self._span(member, piece).forces[action].polynomial(at)
        return self._plain_diagram(member, action, piece)

    def _stretches(self, member: Member, actions: int) -> list[list[Parts]]:
        """The first section forces between point loads or divisions, on each smooth piece."""
        pieces = range(self._pieces(member))
        if member.name not in self._mesh.detailed:
            return [[[self._plain_diagram(member, a, k) for a in range(actions)]] for k in pieces]
        spans = [self._span(member, k) for k in pieces]
        return [
            [
                [restricted(force.polynomial(inside), a, b) for force in span.forces[:actions]]
                for a, b, inside in stretch
            ]
            for span in spans
            for stretch in span.stretches
        ]

    def _kinks(self, member: Member, stretches: list[list[Parts]]) -> list[tuple[Parts, float]]:
        """The ends, and the places between where a force may be largest without a smooth peak."""
        kinks = [(stretches[0][0], 0.0)]
        if member.name in self._mesh.detailed:
            kinks += [(pieces[0], 0.0) for pieces in stretches[1:]]
            if self._span(member, 0).load.jumps:
                kinks += [(pieces[-1], 1.0) for pieces in stretches[:-1] if _terms(pieces) > 1]
        return kinks + [(stretches[-1][-1], 1.0)] * (_terms(stretches[-1]) > 1)

    def _breakpoints(self, member: Member) -> list[Value]:
        """Where the forces may have a kink or a jump, as shares of the length. For the plots."""
        n = self._pieces(member) if member.name in self._mesh.detailed else 0
        return [(k + a) / n for k in range(n) for a in self._span(member, k).breakpoints]

    def _pieces(self, member: Member) -> int:
        """One polynomial covers a member, however it is divided."""
        return 1

    def _plain_diagram(self, member: Member, action: int, piece: int) -> Polynomial:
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

    def _deflection(self, member: Member, dof: int, at: float) -> Value:
        x, name = self._locate(member, at)[1], member.name
        if name in self._mesh.detailed:
            return self._on_line(member, self._span(member, 0).line, dof, x)
        if (value := at_node(self._analysis, member, dof, at)) is not None:
            return value
        if isinstance(member.material.E, ModulusField):
            raise field_error(member, at)
        if name not in self._lines:
            actions = range(2 * self._parts.dim - 2)
            forces = [Piecewise((0.0, self._plain_diagram(member, a, 0))) for a in actions]
            self._lines[name] = plain_line(self._analysis, member, forces)
        return self._on_line(member, self._lines[name], dof, x)

    def _on_line(self, member: Member, line: Line, dof: int, x: Value) -> Value:
        pairs = zip(self._mesh.axes(member)[:, dof % 3], line[dof // 3], strict=True)
        return sum((cosine * local(x) for cosine, local in pairs if not is_zero(cosine)), 0.0)


class NonlinearStatic(Static):
    """Section forces are in the axes of the deflected section. Each element has its polynomials."""

    _kind = NonlinearEquilibrium

    def _pieces(self, member: Member) -> int:
        return member.divisions

    def _plain_diagram(self, member: Member, action: int, piece: int) -> Polynomial:
        element, count = self._mesh.elements[member.name][piece], len(STATIONS)
        values = [self._analysis.result(*element, action * count + k) for k in range(count)]
        if not member.is_beam and action < 4:
            loaded = member.name in self._analysis.loading.line
            return [values[0], values[-1] - values[0]] if loaded else values[:1]
        return product(TO_POWERS, values)

    def _deflection(self, member: Member, dof: int, at: float) -> Value:
        (piece, x), nodes = self._locate(member, at), at * member.divisions
        if isinstance(member.material.E, ModulusField) and abs(nodes - round(nodes)) > 1e-9:
            raise field_error(member, at)
        line = self._span(member, piece).line if member.name in self._mesh.detailed else None
        if dof < 3 and line:
            return self._on_line(member, line, dof, x)
        if member.tension_only:  # slack, it has no stiffness to bear a load along it
            i, j = (self.displacement(node, DOFS[dof]) for node in (member.i, member.j))
            return i + (j - i) * at
        if dof < 3:
            return value_at(self._plain_diagram(member, 4 + dof, piece), x)
        frame, turns = chord_state(self._analysis, *self._mesh.elements[member.name][piece])
        turn = [local(x) for local in line.turns] if line else [value_at(p, x) for p in turns]
        local = whole_turn(frame, turn, self._parts.dim == 2)
        return dot(self._mesh.axes(member)[:, dof - 3], local)


def _terms(pieces: list[Parts]) -> int:
    return max(len(part) for parts in pieces for part in parts)
