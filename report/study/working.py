"""The check that governs a group, worked with its numbers."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from betaframe.codes import AISC360, EN1993, Check
from betaframe.codes.members import MemberForces, Segment
from betaframe.fem import Tube
from betaframe.fem.parts import Member
from betaframe.reliability.first_order import FormResult
from betaframe.sensitivity import ConvergenceError, DomainError, Expr
from betaframe.sensitivity.expression import Value

from . import aisc360, en1993
from .forces import SectionForces, section_forces
from .geometry import Geometry
from .groups import Group
from .ratings import Rating
from .steps import Line, Step, worked
from .study import Study

_CODES = {EN1993: en1993.steps, AISC360: aisc360.steps}
_FORCES = "tension", "compression", "M", "V"  # the first words of such quantities
_ROUND_OFF = 1e-10  # of the squash load: a smaller force or moment is shown as 0
_BETWEEN_STATIONS = 2e-3  # by so much may the peak of a moment lie above those at the stations


@dataclass
class Working:
    """With a target beta it is worked at the `values` that this gives the random variables.

    `forces` are the member's own there, and `clauses` all its ratios. An `obstacle` says why
    there are no `lines`.
    """

    group: Group
    rating: Rating
    lines: list[Line] = field(default_factory=list)
    forces: SectionForces | None = None
    point: FormResult | None = None
    values: dict[str, float] = field(default_factory=dict)
    clauses: dict[str, float] = field(default_factory=dict)
    obstacle: str | None = None

    @property
    def utilization(self) -> float | None:
        return self.lines[-1].value if self.lines and self.lines[-1].symbol == "u" else None


def working(study: Study, group: Group, rating: Rating) -> Working:
    found, geometry = Working(group, rating), study.drawn
    if (target := rating.result.target) is not None:
        if isinstance(point := study.design_point(rating.margin), str):
            found.obstacle = f"FORM finds no design point. {point}"
            return found
        found.point, found.values = point, study.design_values(point, target)
        geometry = geometry.moved(study.design | found.values)
    assert rating.analysis is not None
    combination, row = study.combinations[rating.analysis], geometry.rows[rating.owner]
    try:
        scales = geometry.numbers([combination.scale])
        found.forces = section_forces(geometry, [combination.static], scales, [row])
        if rating.check:
            found.lines = _by_code(geometry, rating, rating.check)
            found.clauses = _numbers(geometry, rating.check.ratios)
        else:
            found.lines = _by_formula(geometry, rating, geometry.members[row], found.forces)
    except (ConvergenceError, DomainError) as error:
        found.obstacle = f"The check has no value at these loads. {error}"
    return found


def _by_code(geometry: Geometry, rating: Rating, check: Check) -> list[Line]:
    checked, limit = check._origin[0], rating.limit
    assert limit is not None
    steel, given, section = checked.steel, checked.restraints.given, checked.member.section
    segments = checked.restraints.segments
    values: dict[str, Any] = {
        **vars(section),
        **check.quantities,
        **{f"given {key}": x for key, x in vars(given).items()},
        **{f"factor {kind}": x for kind, x in (steel.model_factors or {}).items()},
        **{"steel fy": steel.fy, "steel E": steel.E, "steel G": steel.G, "ratio": limit.ratio},
        "lever": 0.0 if given.C2 is None else given.C2 * given.load_height,
        **{f"segment {k}": x.length for k, x in enumerate(segments)},
    }
    if isinstance(checked.code, EN1993):
        options = checked.code._options
        values |= {"gamma M0": options.gamma_M0, "gamma M1": options.gamma_M1}
        values["is general"] = float(options.is_general)
    q = _numbers(geometry, values)
    k = int(np.argmin([abs(x.start - q.get("segment start", 0)) for x in segments]))
    q |= {"segment length": q[f"segment {k}"], "segment end": segments[k].end}
    q |= _numbers(geometry, _diagrams(check, segments[k]))
    least = _ROUND_OFF * q["A"] * q["steel fy"]
    q |= {key: 0.0 for key, x in q.items() if key.split()[0] in _FORCES and abs(x) < least}
    for code, steps in _CODES.items():
        if isinstance(checked.code, code):
            return worked(*steps(limit.clause, q, section))
    # A code of the user's own has its quantities by name, and no formulas.
    named = [Line("", name, "", q[name], [], "") for name in check.quantities]
    return [*named, Line("u", f"utilization by {limit.clause}", "", q["ratio"], [], "")]


def _diagrams(check: Check, segment: Segment) -> dict[str, Value]:
    """The moments from which C1 and Cm are read: at the ends and quarter points, 0 to 4."""
    checked, static, scale = check._origin
    forces, held = MemberForces(static, checked.member, checked.length, scale), checked.restraints
    whole = Segment(0.0, 1.0, checked.length, True)
    ways = (
        ("lateral", 0, segment, segment.is_whole),
        ("strong", 0, whole, held.strong_is_whole),
        ("weak", 1, whole, held.weak_is_whole),
    )
    return {
        f"M {way} {k}": forces.at(forces.axes[axis], part.start + k / 4 * (part.end - part.start))
        for way, axis, part, is_read in ways
        if is_read and axis < len(forces.axes)
        for k in range(5)
    }


def _by_formula(
    geometry: Geometry, rating: Rating, member: Member, forces: SectionForces
) -> list[Line]:
    """A limit of the user's own. Its demand is explained if it is a stress, or Euler's ratio."""
    if rating.sides is None:
        margin = float(geometry.numbers([rating.margin])[0])
        return worked({"g": Step("margin, which fails below 0", "", margin)}, ["g"])
    values = {
        **vars(member.section),
        **dict(zip(("demand", "capacity"), rating.sides, strict=True)),
    }
    if rating.buckling is not None:
        values |= {"E": member.material.modulus, "L": rating.buckling.length}
    q = _numbers(geometry, values)
    N, M, My = (forces.values[name][0] for name in ("N", "M", "My"))
    steps = {
        "A": Step("area", "area", q.get("A")),
        "S": Step("demand", "", q["demand"]),
        "R": Step("capacity", "", q["capacity"]),
        "u": Step("utilization", formula="S/R" if q["capacity"] else "S - R"),
    }
    if rating.buckling is rating.margin:
        inertias = [q[key] for key in ("Iz", "Iy")[: geometry.dim - 1] if key in q]
        steps |= {
            "N": Step("greatest compression", "force", -float(N.min())),
            "E": Step("modulus of elasticity", "stress", q["E"]),
            "I": Step("second moment", "inertia", min(inertias)),
            "L_cr": Step("buckling length", "length", q["L"]),
            "N_cr": Step("Euler's load", "force", None, "π**2*E*I/L_cr**2"),
            "u": Step("utilization", "", q["demand"], "N/N_cr"),
        }
    elif all(key in q for key in ("Wz", "Wy")[: (geometry.dim - 1) * member.is_beam]):
        is_round = isinstance(member.section, Tube) and geometry.dim == 3
        bending = np.abs([M / q.get("Wz", 1), My / q.get("Wy", 1)])
        stresses = np.abs(N) / q["A"] + (np.hypot(*bending) if is_round else bending.sum(axis=0))
        k = int(np.abs(stresses - q["demand"]).argmin())
        terms = (
            ["sqrt(M_z**2 + M_y**2)/W_z"]
            if is_round
            else ["M_z/W_z", "M_y/W_y"][: geometry.dim - 1]
        )
        if np.isclose(stresses[k], q["demand"], rtol=_BETWEEN_STATIONS, atol=0):
            where = f"at {forces.along[k]:.2f} of the length"
            steps |= {
                "N": Step(f"axial force {where}", "force", abs(float(N[k]))),
                "M_z": Step("moment there, about local z", "moment", abs(float(M[k]))),
                "M_y": Step("moment there, about local y", "moment", abs(float(My[k]))),
                "W_z": Step("elastic modulus", "modulus", q.get("Wz")),
                "W_y": Step("elastic modulus", "modulus", q.get("Wy")),
                "S": Step(
                    "stress", "stress", q["demand"], " + ".join(["N/A", *terms * member.is_beam])
                ),
                "R": Step("its limit", "stress", q["capacity"]),
            }
    return worked(steps, ["u"], 2 * _BETWEEN_STATIONS)


def _numbers(geometry: Geometry, values: Mapping[str, Any]) -> dict[str, float]:
    known: dict[str, Value] = {k: x for k, x in values.items() if isinstance(x, Expr | float | int)}
    return dict(zip(known, geometry.numbers(list(known.values())).tolist(), strict=True))
