"""The page's tables of the structure: model, loads, combinations, sections and reactions."""

import math
import re
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from betaframe.fem.parts import ACTIVE, FORCES, Member
from betaframe.sensitivity import Expr
from betaframe.sensitivity.arrays import Floats
from betaframe.sensitivity.expression import is_zero
from betaframe.sensitivity.output import Cell, Table, first_few

from .study import Combination, Labels, Rating, Study, rounded, rounded_alike

IN_BALANCE = 1e-5  # of the loads; slack bars and Newton's method leave far less

_COMBINATIONS = 50  # on the page, unless it refers to more
_LISTED = 40  # reactions: of more, each support has its extremes
_SUMMED = 12  # combinations: of more, only those that govern and the worst show their balance
_COLUMNS = 8  # load cases that fit side by side
_PROPERTIES = {
    "A": "area",
    **dict.fromkeys(("Iz", "Iy", "J"), "inertia"),
    **dict.fromkeys(("Wz", "Wy", "Zz", "Zy"), "modulus"),
    "Iw": "warping",
}
_DIMENSIONS = (
    "height",
    "width",
    "diameter",
    "thickness",
    "web_thickness",
    "flange_thickness",
    "radius",
)
_WAYS = {"strong": "strong axis", "weak": "weak axis", "lateral": "lateral-torsional"}
_LOADS = {
    **dict.fromkeys(("nodal force", "point force"), "force"),
    **dict.fromkeys(("nodal moment", "point moment"), "moment"),
    **dict.fromkeys(("floor load", "pressure"), "stress"),
    "line load": "line",
    "support movement": "length",
    "self-weight": "acceleration",
}


def facts(study: Study) -> dict[str, str]:
    geometry, parts, labels = study.drawn, study.drawn.parts, study.labels
    beams, shells = sum(x.is_beam for x in geometry.members), int(geometry.is_shell.sum())
    counts = {
        "nodes": len(parts.nodes),
        "beams": beams,
        "truss bars": len(parts.members) - beams,
        "shells": shells,
        "elements of your own": len(parts.elements) - shells,
        "point masses": len({node for node, _ in parts.masses}),
    }
    sizes = " × ".join(map(rounded, np.ptp(geometry.points, axis=0).tolist()))
    found = {
        f"Model in {parts.dim}D": ", ".join(f"{what}: {n}" for what, n in counts.items() if n),
        "Extent": f"{sizes} {labels['length']}".rstrip() + f", with {'xyz'[parts.dim - 1]} upward",
    }
    for title, sets in (("Diaphragms", parts.diaphragms), ("Rigid bodies", parts.bodies)):
        if sets:
            found[title] = first_few([f"[{first_few([*map(str, x)], 3)}]" for x in sets], 6)
    return found


def with_units(table: Table, labels: Labels, **kinds: str) -> Table:
    return Table([labels.title(x, kinds[x]) if x in kinds else x for x in table.header], table.rows)


def columns(table: Table, *names: str) -> Table:
    kept = [table.header.index(name) for name in names]
    return Table(names, ([row[k] for k in kept] for row in table.rows))


def materials(study: Study) -> Table:
    geometry, title = study.drawn, study.labels.title
    parts: list[Any] = [*geometry.members, *geometry.parts.elements.values()]
    users = [(x.material, str(x.name)) for x in parts]
    distinct = list(dict.fromkeys(material for material, _ in users if material))
    values = geometry.listing.numbers((x.modulus, x.nu, x.density, x.expansion) for x in distinct)
    rows = {
        x: (*row, "a random field" if x.E is not x.modulus else None)
        for x, row in zip(distinct, values, strict=True)
    }
    alike: dict[tuple[Cell, ...], list[str]] = {}
    for material, name in users:
        if material:
            alike.setdefault(rows[material], []).append(name)
    header = (
        "material of",
        title("E", "stress"),
        "nu",
        title("density", "density"),
        "expansion",
        "E is",
    )
    return Table(
        header, (("all" if len(alike) == 1 else first_few(x, 4), *row) for row, x in alike.items())
    )


def details(members: Table) -> Table:
    """The releases, offsets and the like in each group, where its members are too many to list."""
    rows = (row for row in columns(members, "group", "details", "member").rows if row[1])
    return _merged(Table(("group", "details", "in"), rows), 2)


def supports(table: Table) -> Table:
    return _merged(table, 0)


def loads(table: Table, labels: Labels) -> Table:
    """Loads that differ only in where they act share a row."""
    rows = []
    for case, kind, on, direction, value, end, start, stop, randoms in table.rows:
        size = " to ".join(rounded(float(x)) for x in (value, end) if x is not None)
        where = " to ".join(f"{x:.3g}" for x in (start, stop) if x is not None)
        amount = f"{size} {labels[_LOADS.get(str(kind), '')]}".rstrip()
        rows.append((case, kind, direction, amount, where or None, randoms, on))
    return _merged(
        Table(("case", "load", "direction", "value", "at", "scatters with", "on"), rows), 6
    )


def resultants(study: Study) -> Table:
    cases = [(x, loads) for x, loads in study.cases.items() if not loads.cases[0].sway_of]
    sums = rounded_alike(np.array([loads.resultant for _, loads in cases]))
    kinds = {case: kind for basis in study.bases for case, kind in basis.kinds.items()}
    rows = ((str(x), kinds.get(x), *row) for (x, _), row in zip(cases, sums, strict=True))
    return Table(("load case", "kind of action", *_sums(study, "")), rows)


def combinations(study: Study, citing: Iterable[Table]) -> tuple[Table, int]:
    """The table, and how many of its rows to show: all that govern, or that other tables cite.

    It has a column for each case, if these are few and their factors are plain numbers.
    """
    listed, governs = list(study.combinations.values()), _governed(study)
    cells = " ".join(str(x) for table in citing for row in table.rows[:_LISTED] for x in row)
    labels = set(re.findall(r"C\d+", cells))
    cited = [x for x in listed if x in governs or x.label in labels]
    shown = set(list(dict.fromkeys([*cited, *listed]))[: max(_COMBINATIONS, len(cited))])
    listed.sort(key=lambda x: x not in shown)
    cases = [name for name, case in study.drawn.parts.cases.items() if not case.sway_of]
    factors: list[list[Any]] = [[x.factors.get(case) for case in cases] for x in listed]
    is_plain = not any(isinstance(x, Expr) for row in factors for x in row)
    if is_plain and len(cases) <= _COLUMNS:
        header = [*map(str, cases)]
    else:
        header, factors = ["factor × load case"], [[x.terms()] for x in listed]
    rows = (
        (
            *(x.label, None if x.name == x.terms() else x.name, *row, x.lean(study.drawn)),
            first_few(governs.get(x, []), 2) or None,
        )
        for x, row in zip(listed, factors, strict=True)
    )
    return Table(("", "name", *header, "sway", "governs"), rows), len(shown)


def _governed(study: Study) -> dict[Combination, list[str]]:
    """The groups that each combination governs, and a code's kinds of limit on motion."""
    found: dict[Combination, list[str]] = {}
    for group, rating in study.checks:
        found.setdefault(study.combinations[rating.analysis], []).append(group.name)
    motions: dict[str, Rating] = {}
    for rating in sorted((x for x in study.ratings if x.limits_motion), key=lambda x: x.rank):
        if rating.limit is not None and rating.analysis in study.combinations:
            motions.setdefault(rating.clause, rating)
    for clause, rating in motions.items():
        found.setdefault(study.combinations[rating.analysis], []).append(clause)
    return found


def analysis(study: Study) -> list[str]:
    """The kinds of analysis, each with the combinations that it is for."""
    kinds: dict[str, list[int]] = {}
    labels = [x.label for x in study.combinations.values()]
    scales = study.drawn.numbers([x.scale for x in study.combinations.values()])
    for k, (combination, scale) in enumerate(
        zip(study.combinations.values(), scales.tolist(), strict=True)
    ):
        stiffness = f", with {scale:.3g} times the stiffness" * (abs(scale - 1) > 1e-9)
        kinds.setdefault(f"{combination.order}, elastic{stiffness}", []).append(k)
    found = [
        f"{kind.capitalize()}: {'every combination' if len(kinds) == 1 else _runs(labels, rows)}."
        for kind, rows in kinds.items()
    ]
    uses: dict[str, set[Any]] = {}
    for x in (x for x in study.ratings if x.limit is not None and x.analysis is not None):
        uses.setdefault("strength" if x.check else x.clause.split()[0], set()).add(x.analysis)
    for use, used in uses.items() if len(uses) > 1 else ():
        if rows := [k for k, x in enumerate(study.combinations) if x in used]:
            found.append(f"For {use}: {_runs(labels, rows)}.")
    if any(member.tension_only for member in study.drawn.members):
        found.append("Tension-only bars go slack in place of taking compression.")
    return found


def _runs(labels: Sequence[str], rows: Sequence[int]) -> str:
    """As in "C1 to C18, C20"."""
    runs = np.split(rows, np.flatnonzero(np.diff(rows) > 1) + 1)
    return first_few([labels[x[0]] + f" to {labels[x[-1]]}" * (len(x) > 1) for x in runs])


def buckling_lengths(study: Study) -> Table:
    """What a code's checks take for granted, from the least to the greatest in each group."""
    geometry, held, rows = study.drawn, study.held, []
    values = [[x.length, *(getattr(x.restraints, way) for way in _WAYS)] for x in held.values()]
    lengths = dict(zip(held, geometry.listing.numbers(values), strict=True))
    for group in study.groups:
        if own := [name for k in group.rows if (name := geometry.members[k].name) in held]:
            *texts, lateral = (_range(x) for x in zip(*map(lengths.get, own), strict=True))
            beams = [held[name] for name in own if held[name].member.is_beam]
            places = dict.fromkeys(
                ", ".join(f"{x.start:.3g}" for x in beam.restraints.segments[1:]) for beam in beams
            )
            stays = first_few([f"[{x}]" for x in places], 3) if len(places) > 1 else "".join(places)
            slenderness = f"{max(study.slenderness[name] for name in own):.0f}"
            rows.append(
                (group.name, *texts, lateral if beams else None, stays or None, slenderness)
            )
    titles = (study.labels.title(x, "length") for x in ("length", *_WAYS.values()))
    return Table(("group", *titles, "restraints at", "greatest L/i"), rows)


def _range(values: Sequence[Any]) -> str:
    return " to ".join(dict.fromkeys(rounded(pick(values)) for pick in (min, max)))


def sections(study: Study) -> Table:
    """The schedule, with its total."""
    geometry, title = study.drawn, study.labels.title
    steels = {x.owner: x.check._origin[0].steel.grade for x in study.ratings if x.check}

    def row(name: str, section: Cell, grade: Cell, rows: Sequence[int]) -> tuple[Cell, ...]:
        mass = float(geometry.masses[rows].sum())
        return (
            name,
            section,
            grade,
            len(rows),
            float(geometry.lengths[rows].sum()),
            None if math.isnan(mass) else mass,
        )

    rows = []
    for group in study.groups:
        grades = dict.fromkeys(steels.get(geometry.members[k].name) for k in group.rows)
        section = geometry.section_names[group.rows[0]]
        rows.append(row(group.name, section, ", ".join(filter(None, grades)) or None, group.rows))
    total = [row("all members", None, None, list(geometry.rows.values()))] * (len(rows) > 1)
    header = (
        "group",
        "section",
        "steel",
        "members",
        title("length", "length"),
        title("mass", "mass"),
    )
    return Table(header, rows + total if len(rows) < _LISTED else total + rows)


def properties(study: Study) -> list[Table]:
    """Two tables: the dimensions of each section, and its constants."""
    geometry, labels = study.drawn, study.labels
    firsts = [group.rows[0] for group in study.groups]
    named: dict[str, Member] = {geometry.section_names[k]: geometry.members[k] for k in firsts}
    tables = []
    for kinds in (dict.fromkeys(_DIMENSIONS, "length"), _PROPERTIES):
        rows = (
            (name, *(_unless_zero(getattr(x.section, key, None)) for key in kinds))
            for name, x in named.items()
        )
        header = (labels.title(key.replace("_", " "), kind) for key, kind in kinds.items())
        tables.append(Table(("section", *header), geometry.listing.numbers(rows)).filled())
    return [table for table in tables if len(table.header) > 1]


def _unless_zero(value: Any) -> Any:
    return None if value is None or is_zero(value) else value


def reactions(study: Study) -> Table:
    """Each of them; or, if they are many, the greatest and least at each support.

    Of many supports, those with the greatest and least of all come first.
    """
    geometry, labels = study.drawn, [x.label for x in study.reactions]
    nodes, active = [str(x) for x in geometry.parts.supported_nodes()], ACTIVE[geometry.dim]
    titles = [study.labels.title(FORCES[k], "moment" if k > 2 else "force") for k in active]
    values = np.reshape(list(study.reactions.values()), (len(labels), len(nodes), len(active)))
    levers = np.where(np.array(active) > 2, geometry.size, 1.0)
    values = np.where(
        np.abs(values / levers) > 1e-7 * np.abs(values / levers).max(initial=0), values, 0
    )
    acting, loaded = (
        np.flatnonzero(values.any(axis=(0, 1))),
        np.flatnonzero(values.any(axis=(0, 2))),
    )
    if len(loaded) * min(len(labels), 2) > _LISTED:  # the page cuts the table short
        peaks = values.max(axis=0).argmax(axis=0)[acting], values.min(axis=0).argmin(axis=0)[acting]
        loaded = loaded[np.argsort(~np.isin(loaded, peaks), kind="stable")]
    texts, header = np.empty(values.shape, object), [titles[k] for k in acting]
    for k in acting:
        texts[..., k] = rounded_alike(values[..., k])
    if len(labels) * len(loaded) <= _LISTED or len(labels) == 1:
        rows = ((x, nodes[n], *texts[c, n, acting]) for c, x in enumerate(labels) for n in loaded)
        return Table(("combination", "support", *header), rows)

    def extremes(node: int) -> Iterator[tuple[Cell, ...]]:
        for word, found in (
            ("greatest", values[:, node].argmax(axis=0)),
            ("least", values[:, node].argmin(axis=0)),
        ):
            yield (
                nodes[node],
                word,
                *(
                    f"{texts[found[k], node, k]} ({labels[found[k]]})"
                    if values[:, node, k].any()
                    else None
                    for k in acting
                ),
            )

    return Table(
        ("support", "", *header), (row for node in loaded.tolist() for row in extremes(node))
    )


def balance(study: Study) -> tuple[Table, float]:
    """The loads beside the reactions, and their largest difference as a share of the loads."""
    sums = np.array([_load_and_reaction(study, x) for x in study.reactions])
    sizes = [np.abs(table[:, : study.drawn.dim]).sum() for table in study.reactions.values()]
    scale = max(*sizes, np.abs(sums).max(), _moment_as_force(study))
    errors = np.abs(sums.sum(axis=1)).max(axis=1) / (scale or 1.0)
    texts = rounded_alike(sums.reshape(len(sums), -1))
    rows = [(x.label, *row) for x, row in zip(study.reactions, texts, strict=True)]
    if len(rows) > _SUMMED:
        shown = {*_governed(study), list(study.reactions)[errors.argmax()]}
        rows = [row for x, row in zip(study.reactions, rows, strict=True) if x in shown]
    return Table(("", *_sums(study, "loads "), *_sums(study, "reactions ")), rows), float(
        errors.max()
    )


def _moment_as_force(study: Study) -> float:
    """Under moments or temperature alone, all forces may be round-off."""
    moments = (table[:, study.drawn.dim :] for table in study.reactions.values())
    return float(max(np.abs(x).max(initial=0) for x in moments)) / study.drawn.size


def _load_and_reaction(study: Study, combination: Combination) -> Floats:
    geometry, factors = study.drawn, combination.factors
    pairs = zip(factors, geometry.numbers(list(factors.values())), strict=True)
    load = sum(
        (x * study.loads_in(combination, case).resultant for case, x in pairs),
        np.zeros(geometry.dim),
    )
    return np.array([load, study.reactions[combination][:, : geometry.dim].sum(axis=0)])


def _sums(study: Study, of: str) -> list[str]:
    return [study.labels.title(f"{of}Σ{FORCES[k]}", "force") for k in range(study.drawn.dim)]


def _merged(table: Table, column: int) -> Table:
    """Rows that differ only in this column become one."""
    alike: dict[tuple[Cell, ...], list[str]] = {}
    for row in table.rows:
        alike.setdefault((*row[:column], None, *row[column + 1 :]), []).append(str(row[column]))
    rows = (
        (*row[:column], first_few(names, 6), *row[column + 1 :]) for row, names in alike.items()
    )
    return Table(table.header, rows)
