"""The displacement and rotation along a member, by integrating its strain and curvature."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from betaframe.sensitivity.elementary import sqrt
from betaframe.sensitivity.expression import Value

from ..assembly import shear_flexibility
from ..elements import rotation
from ..parts import DOFS, Member
from ..piecewise import Piecewise, derivative, dot, times
from .equilibrium import Equilibrium


class Line(NamedTuple):
    """Along and about a member's local x, y and z."""

    moves: list[Piecewise]
    turns: list[Piecewise]


def strained(
    member: Member,
    dim: int,
    length: Value,
    forces: Sequence[Piecewise],
    strains: Sequence[Value] = (0.0, 0.0, 0.0),
) -> Line:
    """What N, Mz, My and T and the free `strains` do to a member whose end i is clamped."""
    E, none = member.material.modulus, Piecewise()

    def summed(action: int, constant: Value) -> Piecewise:
        return (forces[action] * (1 / (E * constant)) + (*strains, 0.0)[action]).integral() * length

    moves, slopes = [summed(0, member.section_value("A")), none, none], [none] * 3
    for axis in range(1, dim if member.is_beam else 1):
        slopes[axis] = summed(axis, member.section_value(("Iz", "Iy")[axis - 1]))
        sheared = forces[axis].mapped(derivative) * times(shear_flexibility(member, axis), 1 / E)
        moves[axis] = (slopes[axis] * length - sheared).integral()
    twist = none
    if member.is_beam and dim == 3:
        twist = summed(3, member.section_value("J") / (2 * (1 + member.material.nu)))
    return Line(moves, [twist, slopes[2] * -1.0, slopes[1]])


def bowed(
    ends: Sequence[Sequence[Value]],
    twist: Value,
    moves: Sequence[Piecewise],
    turns: Sequence[Piecewise],
    length: Value,
) -> Line:
    """That of `strained`, moved as a rigid body to the `ends` (2, 3) and the `twist` at end i."""
    rises = [j - i - move(1.0) for i, j, move in zip(*ends, moves, strict=True)]
    rigid = twist, -rises[2] / length, rises[1] / length
    return Line(
        [move + Piecewise((0.0, [i, x])) for move, i, x in zip(moves, ends[0], rises, strict=True)],
        [turn + x for turn, x in zip(turns, rigid, strict=True)],
    )


def plain_line(analysis: Equilibrium, member: Member, forces: Sequence[Piecewise]) -> Line:
    """Of a linear member, whose ends follow its nodes except where they are released."""
    mesh, released = analysis.mesh, (member.release_i, member.release_j)
    length, axes = mesh.parts.length(member), mesh.axes(member)
    moves, turns = strained(member, mesh.parts.dim, length, forces)
    nodes = [[analysis.motion(mesh.index[n], k) for k in range(6)] for n in (member.i, member.j)]
    ends = [[dot(axis, node[:3]) for axis in axes] for node in nodes]

    def rigid_turn(axis: int) -> Value:
        end = int(DOFS[3 + axis] in released[0])
        return dot(axes[axis], nodes[end][3:]) - turns[axis](float(end))

    for end, sign in ((0, -1.0), (1, 1.0)):
        for axis in (axis for axis in range(3) if DOFS[axis] in released[end]):
            slope = 0.0 if axis == 0 else rigid_turn(2) if axis == 1 else -rigid_turn(1)
            ends[end][axis] = ends[1 - end][axis] + sign * (moves[axis](1.0) + slope * length)
    return bowed(ends, rigid_turn(0) if mesh.parts.dim == 3 else 0.0, moves, turns, length)


def at_node(analysis: Equilibrium, member: Member, direction: int, at: float) -> Value | None:
    """The motion of the node at `at`, if there is one and the member follows it; else None."""
    chain = analysis.mesh.chains[member.name]
    place = round(at * (len(chain) - 1))
    released = {0: member.release_i, len(chain) - 1: member.release_j}.get(place, ())
    slips = any((DOFS.index(word) < 3) == (direction < 3) for word in released)
    if slips or abs(at * (len(chain) - 1) - place) > 1e-9:
        return None
    return analysis.motion(chain[place], direction)


def whole_turn(frame: Any, turn: Sequence[Value], plane: bool) -> list[Value]:
    """The rotation vector of a section that has the `turn` in the `frame`, up to half a turn."""
    R = frame.T @ rotation(np.array(turn, object), plane)
    gibbs = np.array([R[2, 1] - R[1, 2], R[0, 2] - R[2, 0], R[1, 0] - R[0, 1]]) / (1 + R.trace())
    size = sqrt(dot(gibbs, gibbs) + 1e-30)  # tan θ/2, kept off zero
    return list(gibbs * (2 * np.arctan(size) / size))


def field_error(member: Member, at: float) -> ValueError:
    return ValueError(
        f"Member {member.name!r} has a random field, whose weighted integrals fix its deflection "
        f"only at nodes. Choose `divisions` so that one falls at {at:g}."
    )
