"""The numbers of a report as tables, for the page and for CSV files alike."""

import csv
import io
import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from betaframe.optimize import ConstraintResult, Result
from betaframe.reliability.variables import RandomVariable
from betaframe.sensitivity import evaluate
from betaframe.sensitivity.discrete import Discrete

from .plots import Drawing
from .study import Study

Cell: TypeAlias = str | float | None

FRACTILE = 0.05  # of a characteristic value, counted from the unfavourable side
STEP = 0.1  # of beta, for its price


@dataclass(frozen=True)
class Sheet:
    header: Sequence[str]
    rows: Sequence[Sequence[Cell]]

    def csv(self) -> bytes:
        """UTF-8 with the mark that Excel needs. Numbers keep every digit."""
        page = io.StringIO()
        csv.writer(page).writerows(map(_as_text, row) for row in (self.header, *self.rows))
        return page.getvalue().encode("utf-8-sig", "backslashreplace")


def _as_text(cell: Cell) -> Cell:
    """A spreadsheet would run text that starts like a formula."""
    is_formula = isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{cell}" if is_formula else cell


def design_sheet(study: Study) -> Sheet:
    rows = []
    for x in study.designs:
        value = study.result.design[x.name]
        near = 1e-9 * (abs(value) or 1)
        bound = "lower" if value <= x.lower + near else "upper" if value >= x.upper - near else None
        label = x.labels.get(value) if isinstance(x, Discrete) else None
        rows.append((x.name, label, value, x.start, x.lower, x.upper, bound))
    return Sheet(("variable", "section", "value", "start", "lower", "upper", "at bound"), rows)


def random_sheet(study: Study) -> Sheet:
    variables = [x for x in study.randoms if isinstance(x, RandomVariable)]
    moments = evaluate(np.array([(x.mean, x.std) for x in variables]), study.result.design).tolist()
    rows = [
        (x.name, type(x).__name__.lstrip("_"), mean, std, std / abs(mean) if mean else None)
        for x, (mean, std) in zip(variables, moments, strict=True)
    ]
    return Sheet(("variable", "distribution", "mean", "std", "cov"), rows)


def constraint_sheet(constraints: Iterable[ConstraintResult], beta: str) -> Sheet:
    header = ("constraint", "active", "target", beta, f"{beta} is a lower bound")
    more = ("sampled beta", "sampled from", "sampled to", "margin", "multiplier")
    rows = [
        (
            *(c.name, "yes" if c.active else "no", c.target, c.beta),
            *("yes" if c.beta_is_bound else None, c.beta_sampled),
            *(c.beta_interval or (None, None)),
            *(c.margin, c.multiplier),
        )
        for c in constraints
    ]
    return Sheet(header + more, rows)


def history_sheet(result: Result) -> Sheet:
    rows = [
        (k, step.objective, step.violation, step.analyses, *map(step.design.get, result.design))
        for k, step in enumerate(result.history)
    ]
    return Sheet(("iteration", "objective", "violation", "analyses", *result.design), rows)


def member_sheet(study: Study, drawing: Drawing) -> Sheet:
    members, rows = drawing.model.members.values(), []
    lengths = ((drawing.lines[:, 1] - drawing.lines[:, 0]) ** 2).sum(axis=1) ** 0.5
    for m, length, area in zip(members, lengths.tolist(), drawing.areas.tolist(), strict=True):
        least = study.member_betas.get(m.name)
        names = map(str, (m.name, m.i, m.j, "beam" if m.is_beam else "truss"))
        rows.append((*names, length, area, *((least.beta, least.name) if least else (None, None))))
    return Sheet(("member", "i", "j", "type", "length", "area", "least beta", "constraint"), rows)


def node_sheet(drawing: Drawing) -> Sheet:
    pairs = zip(drawing.model.nodes, drawing.points.tolist(), strict=True)
    return Sheet(("node", *"xyz"[: drawing.model.dim]), [(str(n), *point) for n, point in pairs])


POINT_COLUMNS = ("variable", "alpha", "mean", "characteristic", "design point", "partial factor")


def point_rows(study: Study, point: Any) -> Iterator[tuple[Any, ...]]:
    """The variables of a design point, by importance, with the partial factors that it implies.

    A factor is design over characteristic value for what is dangerous when large, as a load is,
    and the inverse for a strength. It is left out where the values differ in sign.
    """
    variables = {x.name: x for x in study.randoms if isinstance(x, RandomVariable)}
    ranked = sorted(point.alpha.items(), key=lambda item: -abs(item[1]))
    ranked = [(name, alpha) for name, alpha in ranked if abs(alpha) > 1e-9]
    known = [x for name, _ in ranked if (x := variables.get(name)) is not None]
    levels = [
        (x.mean, x.quantile(FRACTILE), x.quantile(0.5), x.quantile(1 - FRACTILE)) for x in known
    ]
    table = evaluate(np.array(levels), study.result.design).tolist()
    values = dict(zip((x.name for x in known), table, strict=True))
    for name, alpha in ranked:
        at = point.design_point.get(name)
        if name not in values or at is None:
            yield name, alpha, None, None, at, None
            continue
        mean, low, median, high = values[name]
        is_high = (at > median) == (point.beta > 0)
        typical, factor = high if is_high else low, None
        if min(at * typical, typical * mean) > 0 and not math.isclose(at, median):
            factor = at / typical if is_high == (mean > 0) else typical / at
        yield name, alpha, mean, typical, at, factor


def point_sheet(study: Study) -> Sheet:
    points = ((name, study.design_point(g)) for name, g in study.limit_states.items())
    rows: list[Any] = [
        (name, point.beta, *row)
        for name, point in points
        if not isinstance(point, str)
        for row in point_rows(study, point)
    ]
    return Sheet(("limit state", "beta", *POINT_COLUMNS), rows)
