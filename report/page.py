"""The report as one HTML page that needs no other file."""

import math
import platform
from collections.abc import Mapping, Sequence
from datetime import UTC, datetime
from functools import cache
from importlib import metadata
from typing import Any

from betaframe.optimize.result import any_failures
from betaframe.sensitivity.output import Table

from . import exports, outcome, schedules
from .plots import Picture
from .sketches import sketches
from .study import Study, Working, not_checked, rounded_alike, working
from .templating import rendered

_WORKED = 20  # groups with a worked check, the most critical first
_LIBRARIES = ("betaframe", "numpy", "scipy", "numba", "matplotlib")


def page(
    study: Study,
    pictures: Sequence[Picture],
    tables: Mapping[str, Table],
    title: str,
    seed: int | None,
) -> bytes:
    """`tables` are those that are written beside it."""
    result, verdict = study.result, outcome.verdict(study)
    structure = _of_structure(study, tables) if study.geometry else None
    if structure and not structure["is_in_balance"]:
        reasons = [*verdict.reasons, "The reactions do NOT balance the loads."]
        verdict = outcome.Verdict("bad", verdict.sentence, reasons)
    return rendered(
        "page.html",
        title=title,
        study=study,
        result=result,
        labels=study.labels,
        verdict=verdict,
        headline=outcome.headline(study),
        bases=list(dict.fromkeys(x.title for x in study.bases if x.not_checked)),
        not_checked=not_checked(study),
        pictures=pictures,
        structure=structure,
        randoms=tables["random_variables.csv"],
        design=outcome.design(study),
        governing=outcome.governing(study),
        has_targets=any(c.target is not None for c in result.constraints),
        any_failure=Table(
            ("event", "sampled beta (95%)", "pf"),
            any_failures(result.sampling) if result.sampling else [],
        ),
        points=outcome.design_points(study),
        price=outcome.price(study),
        method=outcome.method(study),
        step=outcome.STEP,
        tau=math.tau,
        fractile=exports.FRACTILE,
        versions=_versions(),
        written=f"{datetime.now(UTC):%Y-%m-%d %H:%M} UTC",
        seed=seed,
    )


def _of_structure(study: Study, tables: Mapping[str, Table]) -> dict[str, Any]:
    labels, workings = study.labels, [working(study, *x) for x in study.checks[:_WORKED]]
    balance, error = schedules.balance(study) if study.reactions else (None, 0.0)
    is_summed = not any(x.material is None for x in study.drawn.parts.elements.values())
    members = ("member", "i", "j", "type", "length", "section", "group", "details")
    lengths = dict.fromkeys(("x", "y", "z", "length", "thickness"), "length")
    reactions = schedules.reactions(study) if study.reactions else None
    groups, others = outcome.groups(study, workings), outcome.other_limits(study)
    citing = (x for x in (reactions, balance, groups, others) if x is not None)
    combinations, most = schedules.combinations(study, citing)
    return {
        "facts": schedules.facts(study),
        "materials": schedules.materials(study),
        "nodes": schedules.with_units(tables["model_nodes.csv"], labels, **lengths),
        "members": schedules.with_units(
            schedules.columns(tables["model_members.csv"], *members), labels, **lengths
        ),
        "details": schedules.details(tables["model_members.csv"]),
        "elements": schedules.with_units(tables["model_elements.csv"], labels, **lengths),
        "supports": schedules.supports(tables["model_supports.csv"]),
        "loads": schedules.loads(tables["model_loads.csv"], labels),
        "resultants": schedules.resultants(study),
        "combinations": combinations,
        "most_combinations": most,
        "analysis": schedules.analysis(study),
        "sections": schedules.sections(study),
        "properties": schedules.properties(study),
        "reactions": reactions,
        "balance": balance,
        "imbalance": error,
        "is_in_balance": error <= schedules.IN_BALANCE or not is_summed,
        "is_summed": is_summed,
        "lengths": schedules.buckling_lengths(study),
        "has_beams": any(x.is_beam for x in study.drawn.members),
        "groups": groups,
        "others": others,
        "workings": [_shown(study, x) for x in workings],
    }


def _shown(study: Study, found: Working) -> dict[str, Any]:
    geometry, rating, point = study.drawn, found.rating, found.point
    combination, row = study.combinations[rating.analysis], geometry.rows[rating.owner]
    alpha = {} if point is None else point.alpha
    ranked = sorted(found.values, key=lambda name: -abs(alpha.get(name, 0.0)))
    rows = ((x, outcome.signed(alpha.get(x, 0.0)), found.values[x]) for x in ranked)
    return {
        **vars(found),
        "section": geometry.section_names[row],
        "member": geometry.members[row],
        "ends": [", ".join(rounded_alike(x)) for x in geometry.points[geometry.bars[row]]],
        "length": float(geometry.lengths[row]),
        "combination": combination,
        "factors": combination.terms(study.design | found.values),
        "values": Table(("variable", "alpha", "design value"), rows),
        "unnamed": sum(x * x for name, x in alpha.items() if name not in found.values),
        "utilization": outcome.ratio(found.utilization),
        "clauses": {clause: outcome.ratio(x) for clause, x in found.clauses.items()},
        "sketches": sketches(study, found),
    }


@cache
def _versions() -> dict[str, str]:
    return {name: _version(name) for name in _LIBRARIES} | {"Python": platform.python_version()}


def _version(name: str) -> str:
    try:
        return metadata.version(name)
    except metadata.PackageNotFoundError:
        return "not installed as a package"
