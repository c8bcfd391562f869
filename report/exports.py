"""The numbers of a report in full and unrounded, as CSV files. The page shows a part of them."""

import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from betaframe.fem.listing import ORIENTED
from betaframe.fem.parts import ACTIVE, FORCES
from betaframe.optimize.result import beta_title
from betaframe.reliability.variables import RandomVariable
from betaframe.sensitivity import evaluate
from betaframe.sensitivity.output import Cell, Table

from .study import Rating, Study

FRACTILE = 0.05  # of a characteristic value, counted from the unfavourable side


def design(study: Study) -> Table:
    rows = []
    for x in study.designs:
        value = study.design[x.name]
        near = 1e-9 * (abs(value) or 1)
        bound = "lower" if value <= x.lower + near else "upper" if value >= x.upper - near else None
        label = shown if isinstance(shown := x._shown(value), str) else None
        rows.append((x.name, label, value, x.start, x.lower, x.upper, bound))
    return Table(("variable", "section", "value", "start", "lower", "upper", "at bound"), rows)


def random_variables(study: Study) -> Table:
    variables = [x for x in study.randoms if isinstance(x, RandomVariable)]
    moments = evaluate(np.array([(x.mean, x.std) for x in variables]), study.design).tolist()
    sources = {name: text for basis in study.bases for name, text in basis.sources.items()}
    rows = (
        (
            *(x.name, type(x).__name__.lstrip("_") + ", correlated" * x._correlated),
            *(mean, std, std / abs(mean) if mean else None, sources.get(x.name, "the script")),
        )
        for x, (mean, std) in zip(variables, moments, strict=True)
    )
    return Table(("variable", "distribution", "mean", "std", "cov", "source"), rows)


def constraints(study: Study) -> Table:
    beta = beta_title(study.result.method)
    header = "constraint", "active", "target", beta, f"{beta} is a lower bound", "sampled beta"
    more = "sampled from", "sampled to", "margin", "multiplier", "combination"
    rows = (
        (
            *((c := x.result).name, "yes" if c.active else "no", c.target, c.beta),
            *("yes" if c.beta_is_bound else None, c.beta_sampled),
            *(c.beta_interval or (None, None)),
            *(c.margin, c.multiplier, study.label_of(x), x.utilization),
        )
        for x in study.ratings
    )
    return Table((*header, *more, study.utilization_title), rows)


def history(study: Study) -> Table:
    return study.result._tables()["history"]


def members(study: Study) -> Table:
    """The first eight columns are those that this file has always had."""
    geometry, table = study.drawn, study.drawn.listing.members()
    rows = []
    for k, (name, row) in enumerate(zip(geometry.rows, table.rows, strict=True)):
        least, fullest = study.member_betas.get(name), study.member_utilizations.get(name)
        rows.append(
            (
                *row[:6],
                *((least.result.beta, least.result.name) if least else (None, None)),
                *(
                    row[6],
                    study.group_of[name].name,
                    None if math.isnan(mass := geometry.masses[k]) else float(mass),
                ),
                *_utilization(fullest),
                _details(row[7], geometry.orientations[k]) if geometry.dim == 3 else row[7],
            )
        )
    more = "section", "group", "mass", study.utilization_title, "most used constraint", "details"
    return Table((*table.header[:6], "least beta", "constraint", *more), rows)


def _details(listed: Cell, orientation: str | None) -> str | None:
    """With the orientation at the design, where the listing can only say that there is one."""
    kept = (x for x in str(listed or "").split("; ") if x != ORIENTED)
    return "; ".join(filter(None, [orientation, *kept])) or None


def _utilization(rating: Rating | None) -> tuple[float | None, str | None]:
    return (rating.utilization, rating.result.name) if rating else (None, None)


def combinations(study: Study) -> Table:
    """The factors at the means, with those on the cases that stand for sway."""
    cases = list(study.drawn.parts.cases)
    rows = (
        (x.label, x.name, x.order, *map(x.factors.get, cases)) for x in study.combinations.values()
    )
    header = "combination", "name", "analysis", *map(str, cases)
    return Table(header, study.drawn.listing.numbers(rows))


def reactions(study: Study) -> Table:
    nodes, words = study.drawn.parts.supported_nodes(), [FORCES[k] for k in ACTIVE[study.drawn.dim]]
    rows = (
        (combination.label, str(node), *forces)
        for combination, table in study.reactions.items()
        for node, forces in zip(nodes, table.tolist(), strict=True)
    )
    return Table(("combination", "node", *words), rows)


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


def design_points(study: Study) -> Table:
    points = ((name, study.design_point(g)) for name, g in study.limit_states.items())
    rows: list[Any] = [
        (name, point.beta, *row)
        for name, point in points
        if not isinstance(point, str)
        for row in point_rows(study, point)
    ]
    return Table(("limit state", "beta", *POINT_COLUMNS), rows)


OF_RESULT: dict[str, Callable[[Study], Table]] = {
    f"{table.__name__}.csv": table
    for table in (design, random_variables, constraints, design_points, history)
}
# These have other names than the tables that `read_model` reads.
OF_MODEL: dict[str, Callable[[Study], Table]] = {
    "model_nodes.csv": lambda study: study.drawn.listing.nodes(),
    "model_members.csv": members,
    "model_elements.csv": lambda study: study.drawn.listing.elements(),
    "model_supports.csv": lambda study: study.drawn.listing.supports(),
    "model_loads.csv": lambda study: study.drawn.listing.loads(),
    "model_combinations.csv": combinations,
    "model_reactions.csv": reactions,
}


def exports(study: Study) -> dict[str, Table]:
    """By the names of their files."""
    makers = OF_RESULT | (OF_MODEL if study.geometry else {})
    return {name: make(study) for name, make in makers.items()}
