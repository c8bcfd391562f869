"""What a model holds, as tables of numbers at a design, with random variables at their means."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cache, cached_property
from typing import Any

from betaframe.sensitivity import evaluate
from betaframe.sensitivity.expression import Expr, Value, is_zero
from betaframe.sensitivity.output import Table
from betaframe.sensitivity.variables import Random

from .checks import nodes_under
from .choice import choice_of
from .loads import LineLoad, PointLoad
from .parts import ACTIVE, DOFS, FORCES, LoadCase, Member, Parts
from .piecewise import value_at
from .sections import Box, ISection, Rectangle, Section, Tube

_DIMENSIONS: dict[type, tuple[str, ...]] = {
    ISection: ("height", "width", "web_thickness", "flange_thickness"),
    Box: ("height", "width", "thickness"),
    Tube: ("diameter", "thickness"),
    Rectangle: ("height", "width"),
}
ORIENTED = "given orientation"  # among the details of a member
_TEMPERATURES = ("change", "gradient y", "gradient z")


class Listing:
    def __init__(self, parts: Parts, at: Mapping[str, float] | None = None) -> None:
        self.parts, self.at = parts, at

    def tables(self) -> dict[str, Table]:
        names = "members", "nodes", "elements", "supports", "loads", "combinations"
        return {name: getattr(self, name)() for name in names}

    @cached_property
    def section_names(self) -> dict[Section, str]:
        """That in a catalogue; or else the shape with its dimensions, or the area."""
        sections = list(dict.fromkeys(member.section for member in self.parts.members.values()))
        sizes = self.numbers(map(_sizes, sections))
        return {section: _name(section, *row) for section, row in zip(sections, sizes, strict=True)}

    def nodes(self) -> Table:
        rows = ((str(name), *point) for name, point in self.parts.nodes.items())
        return Table(("node", *"xyz"[: self.parts.dim]), self.numbers(rows))

    def members(self) -> Table:
        names, parts = self.section_names, self.parts
        rows = (
            (
                *map(str, (m.name, m.i, m.j, "beam" if m.is_beam else "truss")),
                *(parts.length(m), m.section.A, names[m.section], _details(m) or None),
            )
            for m in parts.members.values()
        )
        header = "member", "i", "j", "type", "length", "area", "section", "details"
        return Table(header, self.numbers(rows))

    def elements(self) -> Table:
        elements = self.parts.elements.values()
        keys = list(dict.fromkeys(key for x in elements for key in x.parameters))
        rows = (
            (
                *(str(x.name), type(x.element).__name__, ", ".join(map(str, x.nodes))),
                *map(x.parameters.get, keys),
            )
            for x in elements
        )
        return Table(("element", "type", "nodes", *keys), self.numbers(rows))

    def supports(self) -> Table:
        """Each direction is "held", has a spring's stiffness, or is free."""
        parts, active = self.parts, ACTIVE[self.parts.dim]
        rows = (
            (
                str(node),
                *(
                    "held" if (node, k) in parts.supports else parts.springs.get((node, k))
                    for k in active
                ),
                "inclined" if node in parts.support_axes else None,
            )
            for node in parts.supported_nodes()
        )
        return Table(("node", *(DOFS[k] for k in active), "axes"), self.numbers(rows))

    def loads(self) -> Table:
        """`from` and `to` are shares of a member's length."""
        cases = {name: case for name, case in self.parts.cases.items() if not case.sway_of}
        rows = ((str(name), *row) for name, case in cases.items() for row in self._loads(case))
        header = (
            "case",
            "load",
            "on",
            "direction",
            "value",
            "end value",
            "from",
            "to",
            "scatters with",
        )
        randoms = cache(_randoms)
        return Table(
            header, self.numbers((*(*x, None, None, None)[:8], randoms(x[4])) for x in rows)
        )

    def combinations(self) -> Table:
        cases = self.parts.cases
        rows = ((str(name), *map(x.get, cases)) for name, x in self.parts.combinations.items())
        return Table(("combination", *map(str, cases)), self.numbers(rows))

    def numbers(self, rows: Iterable[Sequence[Any]]) -> list[list[Any]]:
        """The rows, with all their expressions evaluated together."""
        table = [list(row) for row in rows]
        varying = [x for row in table for x in row if isinstance(x, Expr)]
        values = iter(evaluate(varying, self.at).tolist())
        return [[next(values) if isinstance(x, Expr) else x for x in row] for row in table]

    def _loads(self, case: LoadCase) -> Iterator[tuple[Any, ...]]:
        if not is_zero(case.gravity):
            yield "self-weight", "everything", "gravity", case.gravity
        for (node, k), value in case.nodal.items():
            yield "nodal moment" if k > 2 else "nodal force", str(node), FORCES[k], value
        for (node, k), value in case.prescribed.items():
            yield "support rotation" if k > 2 else "support movement", str(node), DOFS[k], value
        for (member, k), value in case.line.items():
            yield "line load", str(member), f"q{'xyz'[k]}", value
        yield from map(_along, case.along)
        for floor in case.floors:
            way = floor.spanning
            if isinstance(way, int):
                way = " to ".join(map(str, (floor.corners * 2)[way : way + 2]))
            corners = " ".join(map(str, floor.corners))
            yield (
                "floor load",
                f"[{corners}]",
                f"down, spanning {way or 'two ways'}",
                floor.pressure,
            )
        for (member, k), strain in case.strains.items():
            expansion: Any = self.parts.members[member].material.expansion
            if not is_zero(expansion):
                yield (
                    "temperature",
                    str(member),
                    _TEMPERATURES[k],
                    strain / expansion * (-1 if k else 1),
                )
        for (element, word), value in case.own.items():
            if self.parts.elements[element].material:
                yield "pressure", str(element), "on its top", value
            else:
                yield "element load", str(element), word, value


def _randoms(value: Value) -> str | None:
    return ", ".join(x.name for x in nodes_under([value]) if isinstance(x, Random)) or None


def _along(load: PointLoad | LineLoad) -> tuple[Any, ...]:
    member, axes = str(load.member), "" if load.axes == "global" else f", {load.axes}"
    if isinstance(load, PointLoad):
        kind = "point moment" if load.direction > 2 else "point force"
        return kind, member, FORCES[load.direction] + axes, load.size, None, load.at
    start, end, *_ = *load.intensity.terms, 1.0, 1.0
    line = load.intensity.terms.get(start, [0.0])
    last = value_at(line, end) if len(line) > 1 else None
    between = (start, end) if len(load.intensity.terms) > 1 or not is_zero(start) else ()
    return (
        "line load",
        member,
        f"q{'xyz'[load.direction]}{axes}",
        value_at(line, start),
        last,
        *between,
    )


def _details(member: Member) -> str:
    ends = {"i": (member.release_i, member.springs_i), "j": (member.release_j, member.springs_j)}
    found = [
        f"{kind} {' '.join(directions)} at {end}"
        for end, joints in ends.items()
        for kind, directions in zip(("free in", "spring in"), joints, strict=True)
        if directions
    ]
    applies = {
        "rigid offsets": member.has_offset,
        ORIENTED: member.up is not None or not is_zero(member.roll),
        "shear deformation": member.shear,
        "tension only": member.tension_only,
    }
    return "; ".join([*found, *(what for what, is_so in applies.items() if is_so)])


def _sizes(section: Section) -> list[Any]:
    """Its place in a catalogue, and its dimensions."""
    choice, keys = choice_of(section), _DIMENSIONS.get(type(section), ("A",))
    return [choice and choice.place, *(getattr(section, key, None) for key in keys)]


def _name(section: Section, place: float | None, *sizes: float | None) -> str:
    choice = choice_of(section)
    if name := choice.place.labels.get(place or 0) if choice else vars(section).get("_name"):
        return str(name)
    text = "×".join("?" if size is None else f"{size:.4g}" for size in sizes)
    if type(section) not in _DIMENSIONS:
        return f"A = {text}"
    return f"{type(section).__name__.removesuffix('Section')} {text}"
