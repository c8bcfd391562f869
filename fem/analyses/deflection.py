"""The displacement of a point inside a member, by integrating its strain and curvature."""

import math
from typing import Any

import numpy as np

from betaframe.sensitivity.expression import Value

from ..elements import symbolic_axes
from ..material import ModulusField
from ..parts import DOFS, Member
from .equilibrium import Equilibrium


def deflection(analysis: Equilibrium, member: Member, at: float) -> Any:
    """(ux, uy, uz) as an object array, at 0 ≤ `at` ≤ 1 along the member."""
    mesh, n = analysis.mesh, member.divisions
    step = min(int(at * n), n - 1)
    x = at * n - step
    released = member.release_i if step == 0 else (), member.release_j if step == n - 1 else ()
    numbers = mesh.numbers[mesh.chains[member.name][step : step + 2]].tolist()
    ends = np.array([[analysis.displacement(d) if d >= 0 else 0.0 for d in end] for end in numbers])
    end = round(x)
    if abs(x - end) < 1e-9 and set(released[end]).isdisjoint(DOFS[:3]):
        return ends[end, :3]
    if isinstance(member.material.E, ModulusField):
        raise field_error(member, at)

    roll = member.roll * (math.pi / 180)
    axes = symbolic_axes(mesh.parts.span(member), mesh.up[member.name], roll)
    moves, length = ends[:, :3] @ axes.T, mesh.parts.length(member) / n
    group, row = mesh.elements[member.name][step]

    def strains(action: int, key: str) -> list[Value]:
        """(q1, q2, W) times L/EA or L/EI."""
        flexibility = length / (member.material.modulus * member.section_value(key))
        return [flexibility * analysis.result(group, row, 3 * action + k) for k in range(3)]

    N, _, W = strains(0, "A")
    start = moves[1, 0] - N if "ux" in released[0] else moves[0, 0]
    local = [start + N * x + W * (x - x * x), *(moves[0, 1:] * (1 - x) + moves[1, 1:] * x)]
    for action in range(1, mesh.parts.dim if member.is_beam else 1):
        Mi, Mj, W = strains(action, ("Iz", "Iy")[action - 1])
        slides = [DOFS[action] in words for words in released]
        if any(slides):  # the chord follows from the other end and from a slope
            end = int(DOFS[6 - action] in released[0])
            turn = ends[end, 3:] @ (axes[2] if action == 1 else -axes[1])
            bend = Mi / 3 + Mj / 6 - W / 12 if end == 0 else W / 12 - Mi / 6 - Mj / 3
            held = int(slides[0])
            local[action] = moves[held, action] + (turn + bend) * length * (x - held)
        shape = Mi * (2 - x) / 6 + Mj * (1 + x) / 6 - W * (1 + x - x * x) / 12
        local[action] -= length * x * (1 - x) * shape
    return np.array(local) @ axes


def field_error(member: Member, at: float) -> ValueError:
    return ValueError(
        f"Member {member.name!r} has a random field, whose weighted integrals fix its deflection "
        f"only at nodes. Choose `divisions` so that one falls at {at:g}."
    )
