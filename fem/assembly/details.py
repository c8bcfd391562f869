"""Which members need the elements of `detailed`, and the parameters that those add."""

from collections.abc import Mapping, Sequence

from betaframe.sensitivity.expression import Value

from ..elements import load_powers
from ..loads import LineLoad, PointLoad
from ..material import ModulusField
from ..parts import DOFS, Member, Name, Parts


def detailed_members(
    parts: Parts, along: Mapping[Name, Sequence[PointLoad | LineLoad]]
) -> tuple[dict[Name, str], frozenset[str]]:
    """Each such member with one reason for it, and the `Kind.details` that any of them has."""
    reasons, details = {}, set()
    for name, member in parts.members.items():
        if member.springs_i or member.springs_j:
            reasons[name] = "a joint spring"
        if member.has_offset:
            reasons[name] = "an offset"
            details.add("offsets")
        if member.shear:
            reasons[name] = "shear deformation"
            details.add("shear")
    for case, loads in along.items():
        reasons |= {member: "a temperature" for member, _ in parts.cases[case].strains}
        for load in loads:
            if isinstance(load, PointLoad) or not load.is_uniform:
                reasons[load.member] = "a load that is not uniform over its length"
            if load.direction >= 3:
                details.add("moments")
    for name, reason in reasons.items():
        if isinstance(parts.members[name].material.E, ModulusField):
            raise ValueError(
                f"Member {name!r} has a random field, whose weighted integrals do not cover "
                f"{reason}. Give it a random modulus in place of the field."
            )
    return reasons, frozenset(details)


def joint_slips(
    member: Member, outer: tuple[bool, bool]
) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """The directions that give at each end of an element; `outer` tells the member's own ends."""
    i, j = {*member.release_i, *member.springs_i}, {*member.release_j, *member.springs_j}
    return (
        tuple(word for word in DOFS if outer[0] and word in i),
        tuple(word for word in DOFS if outer[1] and word in j),
    )


def detail_parameters(
    member: Member, dim: int, outer: tuple[bool, bool], large: bool
) -> list[Value]:
    """The columns that `detailed` adds for one element, with zeros for the loads."""
    row: list[Value] = []
    for offset, is_outer in zip((member.offset_i, member.offset_j), outer, strict=True):
        row += offset if offset and is_outer else [0.0] * 3
    for springs in (member.springs_i, member.springs_j):
        row += [springs.get(word, 0.0) for word in DOFS]
    row += [shear_flexibility(member, axis) if axis < dim else 0.0 for axis in (1, 2)]
    return row + [0.0] * (3 + 6 * load_powers(large))


def shear_flexibility(member: Member, axis: int) -> Value:
    """E/(G As) along local y (1) or z (2), and 0 for a beam that does not deform in shear."""
    if not member.shear:
        return 0.0
    area = member.section_value(("Ay", "Az")[axis - 1], "its shear deformation")
    return 2 * (1 + member.material.nu) / area
