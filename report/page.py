"""The report as one HTML page that needs no other file."""

import base64
import math
import platform
from collections.abc import Sequence
from datetime import UTC, datetime
from importlib import metadata, resources
from typing import Any

from betaframe.optimize import ConstraintResult, Result
from betaframe.optimize.result import any_failures, beta_title
from betaframe.sensitivity.discrete import Discrete

from .plots import Picture
from .sheets import (
    FRACTILE,
    POINT_COLUMNS,
    STEP,
    Cell,
    Sheet,
    design_sheet,
    point_rows,
    random_sheet,
)
from .study import Study, falls_short

_POINTS = 6  # design points on the page
_LIBRARIES = ("betaframe", "numpy", "scipy", "numba", "matplotlib")


def page(study: Study, pictures: Sequence[Picture], title: str, seed: int | None) -> str:
    import jinja2

    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters |= {"cell": _cell, "base64": lambda png: base64.b64encode(png).decode()}
    template = resources.files(__package__).joinpath("page.html").read_text("utf-8")
    result = study.result
    prices = [c.multiplier for c in result.constraints if c.target is not None]
    return environment.from_string(template).render(
        title=title,
        result=result,
        conclusion=_conclusion(result),
        findings=study.findings,
        sampling=result.sampling,
        relaxed=result.continuous_objective,
        is_discrete=any(isinstance(x, Discrete) for x in study.designs),
        inputs=_inputs(study),
        randoms=_used(random_sheet(study)),
        design=_used(_named_sections(study)),
        governing=_used(_governing(study.governing, beta_title(result.method))),
        any_failure=Sheet(
            ("event", "sampled beta (95%)", "pf"),
            any_failures(result.sampling) if result.sampling else [],
        ),
        points=_points(study),
        price=STEP * sum(p or 0 for p in prices) if any(p is not None for p in prices) else None,
        step=STEP,
        fractile=FRACTILE,
        pictures=pictures,
        versions={name: _version(name) for name in _LIBRARIES}
        | {"Python": platform.python_version()},
        written=f"{datetime.now(UTC):%Y-%m-%d %H:%M} UTC",
        seed=seed,
    )


def _conclusion(result: Result) -> tuple[str, str, list[str]]:
    """Its colour, its sentence, and the reasons."""
    if not result.converged:
        return "bad", "Not converged: this design need not be safe.", []
    sampling = result.sampling
    notes = list(sampling.warnings) if sampling else []
    short = [c for c in result.constraints if falls_short(c)]
    if short:
        notes = notes or [f"{c.name}: {c.beta_sampled:.3f} against {c.target:.3f}" for c in short]
        return (
            "bad",
            f"Sampling finds a beta below its target in {len(short)} of the limit states.",
            notes,
        )
    if notes:
        return (
            "open",
            "The design meets every constraint by FORM, but sampling has warnings.",
            notes,
        )
    if any(c.beta_sampled is not None for c in result.constraints):
        return (
            "good",
            "The design meets every constraint, and sampling confirms the governing betas.",
            [],
        )
    if any(c.target is not None for c in result.constraints):
        note = "The betas have not been checked by sampling."
        return "open", "The design meets every constraint by FORM.", [note]
    note = "Any probability in the objective or a formula is a first-order estimate."
    return "good", "The design meets every constraint.", [] if sampling else [note]


def _inputs(study: Study) -> dict[str, object]:
    constraints, inputs = study.result.constraints, dict[str, object]()
    if (model := study.model) is not None:
        beams = sum(member.is_beam for member in model.members.values())
        counts = {
            "nodes": len(model.nodes),
            "beams": beams,
            "truss bars": len(model.members) - beams,
        }
        counts["shells and other elements"] = len(model.elements)
        inputs[f"Model in {model.dim}D"] = ", ".join(f"{k}: {n}" for k, n in counts.items() if n)
        inputs["Load cases"] = ", ".join(map(str, model._parts.cases)) or "none"
    targets = [c.target for c in constraints if c.target is not None]
    inputs["Design variables"] = len(study.designs)
    inputs["Random variables"] = len(study.randoms)
    inputs["Constraints on a beta"] = len(targets)
    inputs["Other constraints"] = len(constraints) - len(targets)
    return inputs


def _named_sections(study: Study) -> Sheet:
    """A section goes by its name, and not by its place in the catalogue."""
    sheet, rows = design_sheet(study), []
    for x, (name, label, *numbers, bound) in zip(study.designs, sheet.rows, strict=True):
        labels = getattr(x, "labels", {}) if label else {}
        rows.append((name, *(labels.get(number, number) for number in numbers), bound))
    return Sheet([title for title in sheet.header if title != "section"], rows)


def _governing(constraints: Sequence[ConstraintResult], beta: str) -> Sheet:
    header = "limit state", "target", beta, "sampled beta (95%)", "margin", "state"
    rows = [
        (
            c.name,
            None if c.target is None else f"{c.target:.3f}",
            None if c.beta is None else f"{'> ' * c.beta_is_bound}{c.beta:.3f}",
            _sampled(c),
            c.margin if c.target is None else None,
            "below target" if falls_short(c) else "active" if c.active else None,
            f"{STEP * c.multiplier:+.4g}" if c.multiplier and c.target is not None else None,
        )
        for c in constraints
    ]
    return Sheet((*header, f"cost of +{STEP} beta"), rows)


def _sampled(c: ConstraintResult) -> str | None:
    if c.beta_sampled is None:
        return None
    low, high = c.beta_interval or (c.beta_sampled, c.beta_sampled)
    if low is None or high is None:
        return f"< {c.beta_sampled:.3f}" if low is None else f"> {low:.3f}"
    return f"{c.beta_sampled:.3f}" + f" ({low:.3f} to {high:.3f})" * (low < high)


def _points(study: Study) -> list[tuple[str, Any, Sheet | None]]:
    points: list[tuple[str, Any, Sheet | None]] = []
    for name, g in list(study.limit_states.items())[:_POINTS]:
        point = study.design_point(g)
        if isinstance(point, str):
            points.append((name, point, None))
            continue
        rows = [
            (x, f"{alpha:+.3f}", *values, None if factor is None else f"{factor:.2f}")
            for x, alpha, *values, factor in point_rows(study, point)
        ]
        points.append((name, point, _used(Sheet(POINT_COLUMNS, rows))))
    return points


def _used(sheet: Sheet) -> Sheet:
    """Without its empty columns."""
    used = [k for k in range(len(sheet.header)) if any(_cell(row[k]) for row in sheet.rows)]
    return Sheet([sheet.header[k] for k in used], [[row[k] for k in used] for row in sheet.rows])


def _cell(value: Cell) -> str:
    if isinstance(value, str):
        return value
    return (
        ""
        if value is None or math.isinf(value)
        else f"{value:.{6 if 1e5 <= abs(value) < 1e6 else 5}g}"
    )


def _version(name: str) -> str:
    try:
        return metadata.version(name)
    except metadata.PackageNotFoundError:
        return "not installed as a package"
