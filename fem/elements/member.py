"""Linear truss bars and beams, plane or in space.

One element serves all four: a bar has the first action of `flexibility`, a plane beam two and a
space beam four. With the compatibility matrix B,

    v = B u,    q = k v + s W,    forces = Bᵀ q − load L / 2 at each end.
"""

from typing import Any, Self

import numpy as np

from betaframe.sensitivity.arrays import Flags, Floats
from betaframe.sensitivity.compiled import helper, in_place
from betaframe.sensitivity.formula import derivatives

from ..vectors import cross, dot, plus, scaled, take
from .axes import axes_adjoint, local_axes, symbolic_axes
from .compatibility import (
    AT_REST,
    ZERO,
    Ends,
    Frame,
    Shape,
    deformations,
    frame_of,
    read_ends,
    size_of,
    with_forces,
    write_ends,
)
from .contract import Elements, Tracing
from .flexibility import (
    END,
    FIELD,
    LOAD,
    MODULUS,
    ROLL,
    SECTION,
    START,
    basic_stiffness,
    field_adjoint,
    traced_flexibility,
)
from .kinds import Kind


class Members(Elements):
    """The parameters are those of `flexibility`, and the results (q1, q2, W) for each action.

    up        (n, 3) from `axes.upward`
    releases  (n, actions, 5) from `releases.release_table`
    """

    superposes = True

    def __init__(
        self, parameters: Floats, varies: Flags, dim: int, up: Floats, releases: Floats
    ) -> None:
        super().__init__(parameters, varies)
        self.shape = tuple(range(dim)), tuple(range(releases.shape[1]))
        self.up, self.releases, self.size = up, releases, 2 * (dim + releases.shape[1] - 1)
        self.moves, self.field_varies = bool(varies[:LOAD].any()), bool(varies[FIELD:].any())
        self.axes, self.length = local_axes(parameters, up)
        self.basic = self._basic()

    def at(self, parameters: Floats) -> Self:
        members = super().at(parameters)
        if self.moves:
            members.axes, members.length = local_axes(parameters, self.up)
        if self.field_varies:
            members.basic = members._basic()
        return members

    def _basic(self) -> Floats:
        basic_stiffness(self.p, self.releases, basic := np.empty(self.releases.shape))
        return basic

    def under(self, parameters: Floats) -> Self:
        return super().at(parameters)

    def forces(self, u: Floats) -> tuple[Floats, Floats]:
        forces, results = np.empty(u.shape), np.empty((len(u), 3 * len(self.shape[1])))
        _forces(self.shape, self.p, self.axes, self.length, self.basic, u, forces, results)
        return forces, results

    def stiffness(self, u: Floats) -> Floats:
        K = np.empty((len(self.up), self.size, self.size))
        _stiffness(self.shape, self.p, self.axes, self.length, self.basic, K.reshape(-1, self.size))
        return K

    def adjoint(self, u: Floats, on_forces: Floats, on_results: Floats) -> tuple[Floats, Floats]:
        members = self.shape, self.p, self.axes, self.length
        on_p, on_u, on_q = np.zeros(self.p.shape), np.zeros(u.shape), np.zeros(on_results.shape)
        _adjoint(*members, self.basic, u, on_forces, on_results, on_p, on_u, on_q)
        if self.field_varies or self.moves:
            q = self.forces(u)[1]
            if self.field_varies:
                field_adjoint(self.p, self.length, q, on_q, on_p)
            if self.moves:
                _geometry_adjoint(*members, self.up, u, on_forces, on_u, q, on_q, on_p)
        return on_p, on_u

    def tracing(self) -> Tracing:
        ranks, others = self.releases[:, :, :1], self.releases[:, :, 1:]
        releases = np.concatenate([ranks == 2, ranks != 1, others], axis=2)
        return Tracing(_traced, np.hstack([self.up, releases.reshape(len(ranks), -1)]))


def _traced(p: Any, settings: Any, u: Any) -> tuple[Any, Any]:
    """`basic_stiffness` and `_forces` on terms. An action's rank is given as two flags."""
    span, load, releases = p[END : END + 3] - p[START : START + 3], p[LOAD : LOAD + 3], settings[3:]
    L, axes, releases = (
        np.sqrt(span @ span),
        symbolic_axes(span, settings[:3], p[ROLL]),
        releases.reshape(-1, 6),
    )
    kind = Kind(len(u) // 2 - len(releases) + 1, len(releases) > 1)
    moves = np.full((2, 6), 0.0, object)
    moves[tuple(np.transpose(kind.end_slots))] = u
    (i, j), shift = moves[:, 3:] @ axes.T, moves[1, :3] - moves[0, :3]
    stretch, (y, z) = axes[0] @ shift, (axes[1:] / L) @ shift
    strains = [(stretch, 0.0), (y - i[2], j[2] - y), (z + i[1], -j[1] - z), (j[0] - i[0], 0.0)]
    weights = [axes[0] * L / 2, *(axes[1:] * (L * L / 2)), np.zeros(3)]
    results, forces = [], derivatives((moves[0, :3] + moves[1, :3]) @ load * (-L / 2), u)
    for action, (is_whole, is_other, *released) in enumerate(releases):
        F, inverse, G = traced_flexibility(action, p[FIELD:])
        free, loaded = np.array(released, object).reshape(2, 2)
        k = inverse * is_whole + np.outer(free, free) / (free @ F @ free + is_other)
        v, W = np.array(strains[action], object), load @ weights[action]
        q = (k / L) @ v * (p[MODULUS] * p[SECTION + action]) + (loaded - k @ (G + F @ loaded)) * W
        results += [*q, W]
        forces = forces + q @ np.array([derivatives(strain, u) for strain in v])
    return forces, np.array(results, object)


@in_place
def _stiffness(
    shape: Shape, p: Floats, axes: Floats, length: Floats, basic: Floats, K: Floats
) -> None:
    """Fill K (n d, d) with Bᵀ k B. A row has the forces of a unit motion."""
    dim, turns, half = len(shape[0]), len(shape[1]) - 1, size_of(shape) // 2
    for e in range(len(axes)):
        frame, i, j = frame_of(axes, length, e), 2 * half * e, 2 * half * e + half
        x, y, z, per_length = frame
        for c in range(dim):  # a shift of one end is the opposite of one of the other
            ends = _resisted(frame, p, basic, e, 0, x[c], 0.0, AT_REST)
            for a in range(1, min(turns + 1, 3)):
                chord = (y[c] if a == 1 else z[c]) * per_length
                ends = _resisted(frame, p, basic, e, a, chord, -chord, ends)
            write_ends(shape, K, j + c, ends)
            for column in range(2 * half):
                K[i + c, column] = -K[j + c, column]
        for c in range(3 - turns, 3):
            at_i = at_j = AT_REST
            for a in range(1, turns + 1):
                turn = z[c] if a == 1 else -y[c] if a == 2 else x[c]
                at_i = _resisted(frame, p, basic, e, a, -turn, 0.0, at_i)
                v1, v2 = (turn, 0.0) if a == 3 else (0.0, turn)
                at_j = _resisted(frame, p, basic, e, a, v1, v2, at_j)
            write_ends(shape, K, i + half - 3 + c, at_i)
            write_ends(shape, K, j + half - 3 + c, at_j)


@helper
def _resisted(
    frame: Frame, p: Floats, basic: Floats, e: int, a: int, v1: float, v2: float, ends: Ends
) -> Ends:
    """The forces at the `ends`, plus those of the deformations v of action a."""
    q1, q2 = _times_k(basic, e, a, v1, v2)
    rigidity = p[e, MODULUS] * frame[3] * p[e, SECTION + a]
    return with_forces(frame, a, rigidity * q1, rigidity * q2, ends)


@helper
def _times_k(basic: Floats, e: int, a: int, v1: float, v2: float) -> tuple[float, float]:
    k11, k12, k22 = basic[e, a, 0], basic[e, a, 1], basic[e, a, 2]
    return k11 * v1 + k12 * v2, k12 * v1 + k22 * v2


@helper
def _lever(length: float, action: int) -> float:
    """W for a unit line load along the local axis of the same number as the action."""
    return length / 2 if action == 0 else length * length / 2 if action < 3 else 0.0


@in_place
def _forces(
    shape: Shape,
    p: Floats,
    axes: Floats,
    length: Floats,
    basic: Floats,
    u: Floats,
    forces: Floats,
    results: Floats,
) -> None:
    for e in range(len(u)):
        frame, motion, load = frame_of(axes, length, e), read_ends(shape, u, e), take(p, e, LOAD)
        half = scaled(-length[e] / 2, load)
        ends = half, ZERO, half, ZERO
        for a in range(len(shape[1])):
            v1, v2 = deformations(frame, a, motion)
            W = _lever(length[e], a) * dot(load, take(axes, e, 3 * (a % 3)))
            rigidity = p[e, MODULUS] * frame[3] * p[e, SECTION + a]
            q1, q2 = _times_k(basic, e, a, rigidity * v1, rigidity * v2)
            q1, q2 = q1 + basic[e, a, 3] * W, q2 + basic[e, a, 4] * W
            results[e, 3 * a], results[e, 3 * a + 1], results[e, 3 * a + 2] = q1, q2, W
            ends = with_forces(frame, a, q1, q2, ends)
        write_ends(shape, forces, e, ends)


@helper
def _all_zero(table: Floats, row: int) -> bool:
    column = 0
    while column < table.shape[1] and table[row, column] == 0:
        column += 1
    return bool(column == table.shape[1])


@in_place
def _adjoint(
    shape: Shape,
    p: Floats,
    axes: Floats,
    length: Floats,
    basic: Floats,
    u: Floats,
    on_forces: Floats,
    on_results: Floats,
    on_p: Floats,
    on_u: Floats,
    on_q: Floats,
) -> None:
    """on_p for the rigidities and loads, on_u, and the adjoints (n, 3 actions) of (v1, v2, W)."""
    for e in range(len(u)):
        if _all_zero(on_forces, e) and _all_zero(on_results, e):  # a response has few members
            continue
        frame, motion = frame_of(axes, length, e), read_ends(shape, u, e)
        on_ends = read_ends(shape, on_forces, e)
        works, on_motion = 0.0, AT_REST
        on_load = scaled(-length[e] / 2, plus(on_ends[0], 1.0, on_ends[2]))
        for a in range(len(shape[1])):
            v1, v2 = deformations(frame, a, motion)
            on_q1, on_q2 = deformations(frame, a, on_ends)
            on_q1, on_q2 = on_q1 + on_results[e, 3 * a], on_q2 + on_results[e, 3 * a + 1]
            on_v1, on_v2 = _times_k(basic, e, a, on_q1 * frame[3], on_q2 * frame[3])
            work = on_v1 * v1 + on_v2 * v2  # the derivative by the rigidity, which s is free of
            works += work * p[e, SECTION + a]
            on_p[e, SECTION + a], rigidity = work * p[e, MODULUS], p[e, MODULUS] * p[e, SECTION + a]
            on_v1, on_v2 = rigidity * on_v1, rigidity * on_v2
            on_W = basic[e, a, 3] * on_q1 + basic[e, a, 4] * on_q2 + on_results[e, 3 * a + 2]
            on_q[e, 3 * a], on_q[e, 3 * a + 1], on_q[e, 3 * a + 2] = on_v1, on_v2, on_W
            on_motion = with_forces(frame, a, on_v1, on_v2, on_motion)
            on_load = plus(on_load, on_W * _lever(length[e], a), take(axes, e, 3 * (a % 3)))
        write_ends(shape, on_u, e, on_motion)
        on_p[e, MODULUS] = works
        on_p[e, LOAD], on_p[e, LOAD + 1], on_p[e, LOAD + 2] = on_load


@in_place
def _geometry_adjoint(
    shape: Shape,
    p: Floats,
    axes: Floats,
    length: Floats,
    up: Floats,
    u: Floats,
    on_forces: Floats,
    on_u: Floats,
    q: Floats,
    on_q: Floats,
    on_p: Floats,
) -> None:
    """Complete on_p for the coordinates and the roll."""
    for e in range(len(u)):
        frame, L, load = frame_of(axes, length, e), length[e], take(p, e, LOAD)
        x, on_ends, forces = frame[0], read_ends(shape, on_forces, e), AT_REST
        on_halves = scaled(-0.5, plus(on_ends[0], 1.0, on_ends[2]))
        on_length = dot(on_halves, load) - on_p[e, MODULUS] * p[e, MODULUS] / L  # k goes as E/L
        for a in range(len(shape[1])):
            q1, q2, W = take(q, e, 3 * a)
            on_length += on_q[e, 3 * a + 2] * W * (1 if a == 0 else 2) / L
            forces = with_forces(frame, a, q1, q2, forces)
        # Spinning the axes is the same as spinning every global vector the other way.
        on_spin = cross(plus(take(on_p, e, LOAD), -L, on_halves), load)
        pairs = (read_ends(shape, on_u, e), read_ends(shape, u, e)), (forces, on_ends)
        for force, motion in pairs:  # (Bᵀ on_v, u) and (Bᵀ q, on_forces)
            for k in range(4):
                on_spin = plus(on_spin, 1.0, cross(force[k], motion[k]))
            shear = plus(force[2], -dot(force[2], x), x)  # the part of B that goes as 1/L
            on_length -= dot(shear, plus(motion[2], -1.0, motion[0])) / L
        axes_adjoint(x, take(up, e, 0), L, on_spin, on_length, e, on_p)
