"""The page's verdict, and its tables of what governs."""

import math
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from betaframe.optimize import ConstraintResult
from betaframe.optimize.result import beta_title
from betaframe.sensitivity.output import Table

from . import exports
from .study import Rating, Study, Working, falls_short, rounded

STEP = 0.1  # of beta, for its price

_POINTS = 4  # design points on the page
_SAME = 1e-9


class Verdict(NamedTuple):
    colour: str
    sentence: str
    reasons: Sequence[str] = ()


def verdict(study: Study) -> Verdict:
    """Green needs a model without warnings."""
    found = _by_constraints(study)
    return found._replace(colour="open") if found.colour == "good" and study.findings else found


def _by_constraints(study: Study) -> Verdict:
    result, sampling = study.result, study.result.sampling
    if result.is_assessment and not result.converged:
        failed = [c.name for c in study.governing if c.active]
        return Verdict("bad", f"The given design FAILS {len(failed)} of its constraints.", failed)
    if not result.converged:
        return Verdict("bad", "Not converged: this design need not be safe.")
    notes = list(sampling.warnings) if sampling else []
    if short := [c for c in result.constraints if falls_short(c)]:
        notes = notes or [f"{c.name}: {c.beta_sampled:.3f} against {c.target:.3f}" for c in short]
        sentence = f"Sampling finds a beta below its target in {len(short)} of the limit states."
        return Verdict("bad", sentence, notes)
    meets = f"The {'given ' * result.is_assessment}design meets every stated constraint"
    if notes:
        return Verdict("open", f"{meets} by FORM, but sampling has warnings.", notes)
    if any(c.beta_sampled is not None for c in result.constraints):
        return Verdict("good", f"{meets}, and sampling confirms the governing betas.")
    if any(c.target is not None for c in result.constraints):
        return Verdict(
            "open", f"{meets} by FORM.", ["The betas have not been checked by sampling."]
        )
    note = "Any probability in the objective or a formula is a first-order estimate."
    return Verdict("good", f"{meets}.", [note] * bool(study.randoms and not sampling))


def headline(study: Study) -> list[str]:
    """The objective, and the constraints that are nearest to their limits."""
    result, geometry, labels = study.result, study.geometry, study.labels
    is_mass = geometry and abs(geometry.mass - result.objective) <= _SAME * abs(result.objective)
    noun, kind = ("Mass", "mass") if is_mass else ("Objective", "")
    found = [f"{noun}: {labels.amount(result.objective, kind)}"]
    plain = [x for x in study.ratings if x.result.target is None and x.utilization is not None]
    if fullest := min(plain, key=lambda x: x.rank, default=None):
        where = "member " * bool(fullest.check) + fullest.result.name
        found.append(f"Greatest utilization: {ratio(fullest.utilization)} ({where})")
    rated = [c for c in result.constraints if c.beta is not None and c.target is not None]
    for target in sorted({c.target or 0.0 for c in rated}, reverse=True)[:3]:
        least = min((c for c in rated if c.target == target), key=lambda c: c.beta or 0.0)
        found.append(f"Least beta with a target of {target:.2f}: {beta(least)} ({least.name})")
    return found


def groups(study: Study, workings: Iterable[Working]) -> Table:
    at_design_values = {x.rating: x.utilization for x in workings if x.point}
    rows = (
        (
            *(group.name, study.drawn.section_names[group.rows[0]], str(x.owner)),
            *(study.label_of(x), x.clause, ratio(x.utilization), ratio(at_design_values.get(x))),
            *(beta(x.result), _target(x.result), _failure(study, x.result)),
        )
        for group, x in study.checks
    )
    check = "clause" if all(x.check for _, x in study.checks) else "limit"
    header = "group", "section", "member", "under", check, study.utilization_title
    return Table((*header, "at design values", "beta", "target", "state"), rows)


def other_limits(study: Study) -> Table:
    """Those on no single member's forces, such as deflections, with the nearest first.

    A code's limit stands only under the combination that governs it. The nearest of each kind
    comes before the rest, so that many drifts do not push the deflections off the page.
    """
    others = (x for x in study.ratings if x.owner not in study.drawn.rows and _matters(x))
    nearest: dict[object, Rating] = {}
    for x in sorted(others, key=lambda x: (_is_bare(x) and not x.result.active, x.rank)):
        nearest.setdefault(x if x.limit is None else (x.limit.basis, x.limit.member, x.clause), x)
    firsts = {x.clause: x for x in reversed(nearest.values())}
    rows = (
        (
            *(x.result.name, study.label_of(x), *_sides(x), ratio(x.utilization)),
            x.result.margin if _is_bare(x) else None,
            *(beta(x.result), _target(x.result), _failure(study, x.result)),
        )
        for x in sorted(nearest.values(), key=lambda x: firsts[x.clause] is not x)
    )
    header = "limit", "under", "demand", "capacity", study.utilization_title, "margin"
    return Table((*header, "beta", "target", "state"), rows)


def governing(study: Study) -> Table:
    header = (
        "limit state",
        "target",
        beta_title(study.result.method),
        "sampled beta (95%)",
        "margin",
    )
    rows = (
        (
            *(c.name, _target(c), beta(c), _sampled(c), c.margin if c.target is None else None),
            _failure(study, c) or ("active" if c.active else None),
            STEP * c.multiplier if c.multiplier and c.target is not None else None,
        )
        for c in study.governing
    )
    return Table((*header, "state", f"cost of +{STEP} beta"), rows)


def design(study: Study) -> Table:
    """A section goes by its name, and not by its place in the catalogue."""
    rows = (
        (x.name, x._shown(study.design[x.name]), *x._row()[1:], row[-1])
        for x, row in zip(study.designs, exports.design(study).rows, strict=True)
    )
    finite = ([None if x in (-math.inf, math.inf) else x for x in row] for row in rows)
    return Table(("design variable", "value", "start", "lower", "upper", "at bound"), finite)


def design_points(study: Study) -> list[tuple[str, Any, Table | None]]:
    points: list[tuple[str, Any, Table | None]] = []
    for name, g in list(study.limit_states.items())[:_POINTS]:
        if isinstance(point := study.design_point(g), str):
            points.append((name, point, None))
            continue
        rows = (
            (x, signed(alpha), *values, None if factor is None else f"{factor:.2f}")
            for x, alpha, *values, factor in exports.point_rows(study, point)
        )
        points.append((name, point, Table(exports.POINT_COLUMNS, rows)))
    return points


def price(study: Study) -> float | None:
    """Of raising every target by a step."""
    prices = [c.multiplier for c in study.result.constraints if c.target is not None]
    return STEP * sum(p or 0 for p in prices) if any(p is not None for p in prices) else None


def method(study: Study) -> str:
    """With the work that it took. Without random variables, all methods are the same."""
    result = study.result
    if result.is_assessment:
        return result.method
    name = result.method if study.randoms else "SQP"
    steps = f"{name}, {len(result.history) - 1} iterations"
    steps = f"a discrete search and {name}" if study.is_discrete else steps
    more = f" and {result.confirming_analyses} to confirm" * bool(result.confirming_analyses)
    return f"{steps}, {result.analyses} analyses{more}"


def ratio(utilization: float | None) -> str | None:
    """One that just fails must not read as 1.00."""
    if utilization is None:
        return None
    return f"{utilization:.{4 if 1.00005 < utilization < 1.005 else 2}f}"


def signed(alpha: float) -> str:
    return f"{round(alpha, 3) + 0.0:+.3f}".replace("-", "−")


def beta(c: ConstraintResult) -> str | None:
    return None if c.beta is None else f"{'> ' * c.beta_is_bound}{c.beta:.2f}"


def _matters(x: Rating) -> bool:
    """A code's limit on its own scope is of interest only where it binds."""
    return x.limit is None or x.analysis is not None or x.result.active


def _is_bare(x: Rating) -> bool:
    """Whether it has only its margin to show, as a rule on proportions has."""
    return x.utilization is None and x.result.target is None


def _sides(x: Rating) -> tuple[str | None, str | None]:
    if x.utilization is not None and (over := x.length_over):
        return f"L/{over / x.utilization:.0f}" if x.utilization > 1e-4 else "0", f"L/{over:g}"
    if x.amounts is None or x.limit is not None:
        return None, None
    return rounded(x.amounts[0]), rounded(x.amounts[1])


def _target(c: ConstraintResult) -> str | None:
    return None if c.target is None else f"{c.target:.2f}"


def _failure(study: Study, c: ConstraintResult) -> str | None:
    return (
        "NOT met"
        if study.result.is_assessment and c.active
        else "below target"
        if falls_short(c)
        else None
    )


def _sampled(c: ConstraintResult) -> str | None:
    if c.beta_sampled is None:
        return None
    low, high = c.beta_interval or (c.beta_sampled, c.beta_sampled)
    if low is None or high is None:
        return f"< {c.beta_sampled:.2f}" if low is None else f"> {low:.2f}"
    return f"{c.beta_sampled:.2f}" + f" ({low:.2f} to {high:.2f})" * (low < high)
