"""What a verdict does not cover."""

from collections.abc import Iterator

import numpy as np

from betaframe.codes.serviceability import columns
from betaframe.fem.analyses import Vibration
from betaframe.fem.checks import some
from betaframe.fem.parts import Name

from .study import Study

_SIDEWAYS = 1e-3  # of the greatest load: less is the rounding of a file's numbers
_SLENDER = 200  # L/i: the most that the user note to E2 of AISC 360 recommends in compression


def not_checked(study: Study) -> list[str]:
    """What the codes say that they leave out, and what no limit is seen to cover."""
    stated = (item for basis in study.bases for item in basis.not_checked)
    items = dict.fromkeys([*stated, *_of_structure(study), *_of_reliability(study)])
    return [f"{item[0].upper()}{item[1:]}." for item in items]


def _of_structure(study: Study) -> Iterator[str]:
    if (geometry := study.geometry) is None or not study.analyses:
        yield "anything but the problem's own formulas: it analyses no structure"
        return
    parts, ratings = geometry.parts, study.ratings
    by_code = {x.owner for x in ratings if x.check}
    others = [name for name in parts.members if name not in by_code]
    limited = {name for x in ratings if not x.limits_motion for name in x.members}
    unlimited = [name for name in (*others, *parts.elements) if name not in limited]
    if unlimited and not by_code:  # or else the code names them
        yield f"the strength of {_these(unlimited, len(parts.members) + len(parts.elements))}"
    held = {name for x in ratings if x.buckling is not None for name in x.members}
    struts = _compressed(study)
    if slender := [name for name in struts if study.slenderness.get(name, 0) > _SLENDER]:
        slender.sort(key=lambda name: -study.slenderness[name])
        yield (
            f"a limit on slenderness: L/i is above {_SLENDER}, and up to "
            f"{study.slenderness[slender[0]]:.0f}, under compression in {_by_group(study, slender)}"
        )
    compressed = [name for name in struts if name not in by_code and name not in held]
    kinds = [type(x.analysis) for x in study.eigenvalues]
    has_critical_load = any(kind is not Vibration for kind in kinds)
    if compressed:
        beyond = ", beyond the critical load of the whole" * has_critical_load
        names = _these(compressed, len(parts.members))
        yield f"buckling under compression in {names}{beyond}, unless your own formulas cover it"
    if held - by_code:
        yield "imperfections and yielding in buckling: the limits on it are Euler's"
    if not by_code:
        if any(member.is_beam for member in geometry.members):
            yield "lateral-torsional and local buckling, and the stresses of shear and torsion"
        if geometry.is_shell.any() and not has_critical_load:
            yield "buckling of the shells"
        yield "connections, fatigue, fire and earthquake"
        if not (
            has_critical_load or any(x.static._mesh.large for x in study.combinations.values())
        ):
            yield "second-order effects, and the stability of the whole"
        if geometry.dim == 2:
            yield "anything out of the structure's plane, which must be braced"
    yield from _of_motion(study, Vibration in kinds)
    if by_code and (ways := _unloaded_ways(study)):
        yield f"wind or other loads toward {' and '.join(ways)}: they act only the opposite way"
    yield "foundations, and whether the loads are all that can act"
    if failed := [x.label for x in study.combinations.values() if x not in study.reactions]:
        yield f"the forces under {', '.join(failed)}, whose analysis has no answer at the means"
    if any(x.analysis and x.analysis not in study.combinations for x in ratings):
        yield "the problem's other models: their limits count, but only the first is shown"


def _unloaded_ways(study: Study) -> list[str]:
    """A brace that wind only ever pulls comes out far too slender for wind from the other side."""
    geometry, sums = study.drawn, []
    for combination in study.for_strength:
        cases, factors = combination.static._parts.cases, combination.factors
        pairs = zip(factors, geometry.numbers(list(factors.values())), strict=True)
        sums += [
            x * study.loads_in(combination, case).resultant
            for case, x in pairs
            if not cases[case].sway_of
        ]
    table = np.reshape(sums, (-1, geometry.dim))
    least = _SIDEWAYS * np.abs(table).max(initial=0)
    return [
        f"{word}{axis}"
        for axis, loads in zip("xy", table.T[:-1], strict=False)
        for word, sign in (("+", 1), ("−", -1))
        if (sign * loads < -least).any() and not (sign * loads > least).any()
    ]


def _of_motion(study: Study, has_vibration: bool) -> Iterator[str]:
    """A limit of the user's own may be on any displacement."""
    motions = (x for x in study.ratings if x.limits_motion)
    limited = {None if x.limit is None else x.clause.split()[0] for x in motions}
    if not limited:
        yield "deflections" + " and vibration" * (not has_vibration)
        return
    if limited == {"drift"}:
        yield "the deflection of beams"
    if "deflection" in limited and None not in limited and (free := _free_to_sag(study)):
        yield f"the deflection of {_by_group(study, free)}"
    if limited == {"deflection"} and columns(study.drawn.model):
        yield "the drift of columns"
    if not has_vibration:
        yield "vibration"


def _free_to_sag(study: Study) -> list[Name]:
    """The beams that are no columns, and in no span of a limit on deflection."""
    spans = {
        str(x.limit.member)
        for x in study.ratings
        if x.limit is not None and x.clause == "deflection"
    }
    limited = spans | {name for span in spans for name in span.split(" + ")}
    upright = {member.name for member in columns(study.drawn.model)}
    beams = (x.name for x in study.drawn.members if x.is_beam and x.name not in upright)
    return [name for name in beams if str(name) not in limited]


def _of_reliability(study: Study) -> Iterator[str]:
    rated = [c for c in study.result.constraints if c.target is not None]
    if rated and not (study.result.sampling and study.result.sampling.evaluations):
        yield "the betas by sampling: a first-order estimate can be too optimistic"
    if study.randoms and any(x.members and x.result.target is None for x in study.ratings):
        yield "the scatter in limits that have no target beta: they hold at the means"


def _compressed(study: Study) -> list[Name]:
    """Without a static analysis, any member may be."""
    members = study.drawn.members
    if not (members and study.for_strength):
        return [member.name for member in members]
    forces = study.forces
    rows = dict.fromkeys(forces.rows[(forces.values["N"] < 0).any(axis=0)].tolist())
    return [members[row].name for row in rows if not members[row].tension_only]


def _by_group(study: Study, names: list[Name]) -> str:
    """Whole groups go by their own names, so that none is lost among many members."""
    rows = {study.drawn.rows[name] for name in names}
    whole = [x for x in study.groups if len(x.rows) > 1 and rows.issuperset(x.rows)]
    rest = [name for name in names if study.group_of[name] not in whole]
    kinds: dict[str, list[Name]] = {"group": [x.name for x in whole], "member": rest}
    return ", and of ".join(f"{kind} {some(x)}" for kind, x in kinds.items() if x)


def _these(names: list[Name], total: int) -> str:
    return "any member or element" if len(names) == total > 1 else some(names)
