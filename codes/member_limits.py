"""Every check of every member under every combination, as constraints."""

import gc
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import cache, partial
from typing import Any

from betaframe.fem import Model
from betaframe.fem.checks import some
from betaframe.fem.parts import Name
from betaframe.sensitivity.expression import Value

from .actions import Actions, Combinations, checked_combinations
from .checker import CheckedMember, Checker, DesignForces
from .limit import Basis, Limit, limit
from .members import is_random
from .provisions import Provisions
from .review import At, Review, at_start, sway_findings, torsion_findings
from .selection import by_member, selected
from .sway import Sway

_STEEPEST = 0.05  # a lean beyond this is a slip, such as 200 for 1/200


@contextmanager
def _without_collection() -> Iterator[None]:
    """The expressions all stay in use, and searching them for garbage would double the time."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


@_without_collection()
def member_limits(
    code: Provisions,
    model: Model,
    actions: Actions | Combinations,
    fy: Any,
    lengths: Any,
    beta: float | None,
    nonlinear: bool,
    sway: bool | float,
    years: float,
    names: Iterable[Name] | None,
) -> dict[str, Limit]:
    """See `Code.limits`."""
    loads = checked_combinations(model, actions, "ultimate", None if beta is None else years)
    scatter = actions if isinstance(actions, Actions) and beta is not None else None
    checker = Checker(code, scatter)
    leaning = Sway(model)
    angle = _angle(code, sway, leaning.height, nonlinear)
    analysed = leaning.model if angle else model
    members = _members(checker, analysed, names, fy, lengths, nonlinear, scatter is not None)
    design_loads = scatter._counterparts() if scatter else loads
    design = cache(lambda name: analysed.static(design_loads[name]))

    def findings(at: At) -> list[str]:
        found = torsion_findings(map(design, loads) if model.dim == 3 else (), members, at)
        return found if nonlinear else found + sway_findings(leaning, design_loads.values(), at)

    review = Review(analysed._meshed(large=nonlinear).parts, findings)
    title = _title(code, actions, scatter)
    omitted = _not_checked(code, model, members, angle, nonlinear)
    kinds = actions._kinds if isinstance(actions, Actions) else {}
    basis = Basis(title, omitted, scatter.sources if scatter else {}, review, kinds)
    # A structure with k times the stiffness has k times the forces that its loads over k give.
    stiffness: Value = code._stiffness * _modulus_factor(checker, members) if nonlinear else 1.0
    limits = [
        limit((x.member.name, what, None), ratio, None, basis)
        for x in members
        for what, ratio in x.scope.items()
    ]
    for name, factors in loads.items():
        forces = DesignForces(partial(design, name) if scatter else None)
        for end, leant in (leaning.leaning(factors, angle) if angle else {"": factors}).items():
            static = analysed.static({k: x / stiffness for k, x in leant.items()}, nonlinear)
            for member in members:
                check = member.check(static, stiffness, forces)
                limits += [
                    limit((member.member.name, clause, f"{name}{end}"), ratio, beta, basis, check)
                    for clause, ratio in check._signed.items()
                ]
    at_start(review)
    return {x.name: x for x in limits}


def _members(
    checker: Checker,
    model: Model,
    names: Iterable[Name] | None,
    fy: Any,
    lengths: Any,
    nonlinear: bool,
    may_be_random: bool,
) -> list[CheckedMember]:
    strengths, lengths = by_member(model, fy, "fy"), by_member(model, lengths, "lengths")
    if not (chosen := selected(model, names)):
        raise ValueError("There is no member to check.")
    if lacking := [name for name in chosen if name not in strengths]:
        raise ValueError(f"`fy` has nothing for member {some(lacking)}, nor for its group.")
    if not may_be_random and any(map(is_random, set(strengths.values()))):
        raise ValueError(
            "Partial factors need the nominal fy, and a random one stands for its mean."
        )
    mesh = model._meshed(large=nonlinear)
    return [
        checker.member(mesh, model.members[name], strengths[name], lengths.get(name))
        for name in chosen
    ]


def _angle(code: Provisions, sway: bool | float, height: float, nonlinear: bool) -> float:
    if sway is True:
        return code._sway(height, nonlinear) if height else 0.0
    if not isinstance(sway, int | float) or not 0 <= sway <= _STEEPEST:
        raise ValueError(f"`sway` is True, False, or an angle such as 1/200, not {sway!r}.")
    return float(sway)


def _modulus_factor(checker: Checker, members: list[CheckedMember]) -> Value:
    """One for the whole structure, unless the user has made a modulus random."""
    factors = {checker.modulus_factor(x.member.material.modulus) for x in members}
    return factors.pop() if len(factors) == 1 else 1.0


def _title(code: Provisions, actions: Actions | Combinations, scatter: Actions | None) -> str:
    if scatter:
        return f"{code.name}, with the probabilistic models {scatter.models.name}"
    if isinstance(actions, Actions):
        return f"{code.name}, with the combinations of {actions.standard.name}"
    return f"{code.name}, with the combinations as given"


def _not_checked(
    code: Provisions, model: Model, members: list[CheckedMember], angle: float, nonlinear: bool
) -> tuple[str, ...]:
    checked = {x.member.name for x in members}
    others = [name for name in (*model.members, *model.elements) if name not in checked]
    applies = {
        f"the members and elements {some(others)}": bool(others),
        "axial force in beams within a diaphragm, which takes it": bool(model._parts.diaphragms),
        "sway imperfections": not angle,
        "the sway of the loads on shells and on your own elements": bool(angle and model.elements),
        code._first_order: not nonlinear,
        "stability of the whole out of its plane, beyond the lengths given": model.dim == 2,
    }
    has_bars = not all(x.member.is_beam for x in members)
    always = (what for what in code.not_checked if has_bars or what != code._of_bars)
    return (*always, *(what for what, is_so in applies.items() if is_so))
