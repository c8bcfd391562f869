"""From a model's parts to groups of elements."""

from __future__ import annotations

import functools
import itertools
import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from betaframe.sensitivity import evaluate
from betaframe.sensitivity.arrays import Flags, Floats
from betaframe.sensitivity.elementary import positive
from betaframe.sensitivity.expression import Expr, Value, is_zero

from ..elements import (
    BAR_RESULTS,
    BEAM_RESULTS,
    LOAD,
    NAMES,
    STRAINS,
    Custom,
    Elements,
    Kind,
    Masses,
    Members,
    Springs,
    Traced,
    UserCode,
    detailed_energy,
    detailed_names,
    detailed_results,
    energy_of,
    release_table,
    symbolic_axes,
    upward,
)
from ..material import ModulusField
from ..parts import DOFS, Member, Name, Parts, Placed
from .details import detail_parameters, detailed_members, joint_slips
from .floors import loads_along
from .group import Group
from .links import carrier_groups, linked_groups, links_of

_ALONG = 1e-6  # the sine of an angle too small to tell a member's local y from
_IMPOSSIBLE = (
    "Its length is zero, it has turned exactly upright, or a random field makes its modulus "
    "negative."
)


class _Piece(NamedTuple):
    """One element of a member."""

    member: Name
    nodes: tuple[int, int]
    parameters: list[Value]
    releases: tuple[tuple[str, ...], tuple[str, ...]]


class Layout:
    """The elements of a model.

    points    coordinates of the model's nodes, and then of the nodes inside divided members
    chains    for each member: its points from i to j
    along     for each case: its point loads and line loads, with those that floors pass on
    links     for each node that follows another, or has an inclined support: how it does
    carriers  for each of those: the group and the row of the element that carries its loads
    detailed  the members that need the elements of `detailed`
    elements  for each member, shell or user's element: the group and the row of its elements

    With `large`, members are the elements of `corotational`. The unknowns inside them belong to
    further points, which have a label but no place.
    """

    def __init__(self, parts: Parts, large: bool = False) -> None:
        if not (parts.members or parts.springs or parts.elements):
            raise ValueError("The model has no members to analyse.")
        self.parts, self.large = parts, large
        self.index = {name: row for row, name in enumerate(parts.nodes)}
        self.labels = [f"node {name!r}" for name in parts.nodes]
        self.points = [parts.point(name) for name in parts.nodes]
        self.along = loads_along(parts, lambda: _nominal(np.array(self.points, object)))
        self.detailed, self._details = detailed_members(parts, self.along)
        self.tension_only = [name for name, bar in parts.members.items() if bar.tension_only]
        self.chains = {name: self._divide(member) for name, member in parts.members.items()}
        self.nominal = _nominal(np.array(self.points, object))
        self.size = float(np.ptp(self.nominal, axis=0).max()) or 1.0

        self.groups: list[Group] = []
        self.elements: dict[Name, list[tuple[int, int]]] = {name: [] for name in parts.members}
        self.up = self._orient()
        self._axes: dict[Name, Any] = {}
        self._add_members()
        self._add_elements()
        self._add_at_nodes(Springs, parts.springs, "spring")
        self._add_at_nodes(Masses, parts.masses if large else {}, "mass")
        self.links = links_of(parts, _nominal)
        self.linked_nodes = {self.index[node]: node for node in self.links}  # by their points
        self.carriers = self._link() if self.links else {}

    def axes(self, member: Member) -> Any:
        """Its local axes (3, 3) by rows, as numbers and expressions."""
        if member.name not in self._axes:
            span, up = self.parts.span(member), self.up[member.name]
            self._axes[member.name] = symbolic_axes(span, up, self.roll(member))
        return self._axes[member.name]

    def roll(self, member: Member) -> Value:
        """In radians. Where `up` is an expression, its turn away from its nominal value counts."""
        roll = member.roll * (math.pi / 180)
        if member.up and self.parts.dim == 3 and any(isinstance(x, Expr) for x in member.up):
            _, y, z = symbolic_axes(self.parts.span(member), self.up[member.name], 0.0)
            up = np.array(member.up, object)
            on_y, on_z = y @ up, z @ up
            roll += 2 * np.arctan(on_z / (np.sqrt(on_y**2 + on_z**2) + on_y))
        return roll

    def _divide(self, member: Member) -> list[int]:
        if member.divisions == 1 or (member.name in self.detailed and not self.large):
            return [self.index[member.i], self.index[member.j]]
        start, span = self.parts.ends(member)[0], self.parts.span(member)
        inner = range(len(self.points), len(self.points) + member.divisions - 1)
        for step in range(1, member.divisions):
            share = step / member.divisions
            self.points.append(tuple(a + share * d for a, d in zip(start, span, strict=True)))
            self.labels.append(f"the point at {share:.3g} of member {member.name!r}")
        return [self.index[member.i], *inner, self.index[member.j]]

    def _orient(self) -> dict[Name, Floats]:
        ends = np.array([(chain[0], chain[-1]) for chain in self.chains.values()], int)
        spans = np.diff(self.nominal[ends.reshape(-1, 2)], axis=1)[:, 0]
        members = list(self.parts.members.values())
        if rows := [row for row, member in enumerate(members) if member.has_offset]:
            spans[rows] = _nominal(np.array([self.parts.span(members[k]) for k in rows], object))
        for row in np.flatnonzero(np.abs(spans).max(axis=1) <= 1e-12 * self.size):
            raise ValueError(f"Member {list(self.chains)[row]!r} has zero length.")
        ups = upward(spans, self.parts.dim)
        if rows := [row for row, member in enumerate(members) if member.up]:
            given = _nominal(np.array([members[row].up for row in rows], object))
            across = np.linalg.norm(np.cross(spans[rows], given), axis=1)
            sizes = np.linalg.norm(given, axis=1)
            for k in np.flatnonzero(across <= _ALONG * sizes * np.linalg.norm(spans[rows], axis=1)):
                raise ValueError(f"`up` of member {members[rows[k]].name!r} must point off it.")
            ups[rows] = given / sizes[:, None]
        distinct: dict[bytes, Floats] = {}  # most members share one of a few
        shared = (distinct.setdefault(up.tobytes(), up) for up in ups)
        return dict(zip(self.chains, shared, strict=True))

    def _weighted_integrals(self) -> dict[Name, Sequence[Sequence[Value]]]:
        users: dict[ModulusField, dict[Name, Sequence[Sequence[Value]]]] = {}
        for name, member in self.parts.members.items():
            if isinstance(member.material.E, ModulusField):
                if member.tension_only:
                    raise ValueError(f"Tension-only member {name!r} cannot have a random field.")
                points = [self.points[row] for row in self.chains[name]]
                users.setdefault(member.material.E, {})[name] = points
        return {name: x for E, members in users.items() for name, x in E.integrals(members).items()}

    def _add_members(self) -> None:
        integrals, dim = self._weighted_integrals(), self.parts.dim
        kinds: dict[Kind, list[_Piece]] = {}
        shared: dict[Any, list[Value]] = {}
        cases = self.parts.cases.values()
        loaded = any(case.line or not is_zero(case.gravity) for case in cases)
        loaded |= any(self.along.values())
        for name, member in self.parts.members.items():
            key = member.material, member.section, member.is_beam
            if key not in shared:
                shared[key] = _rigidities(member, Kind(dim, member.is_beam).actions)
                density = member.material.density  # only a frequency needs it
                shared[key].append(density if self.large and density is not None else 0.0)
            roll, chain = self.roll(member), self.chains[name]
            points, last = [self.points[row] for row in chain], len(chain) - 2
            if member.has_offset:
                points[0], points[-1] = self.parts.ends(member)
            for step, (i, j) in enumerate(itertools.pairwise(chain)):
                varying = integrals[name][step] if name in integrals else [0.0] * 4
                place = *points[step], *points[step + 1], roll
                row = [*place, 0.0, 0.0, 0.0, *shared[key], *varying]
                ends = (
                    member.release_i if step == 0 else (),
                    member.release_j if step == last else (),
                )
                kind = Kind(dim, member.is_beam)
                if name in self.detailed:
                    outer = step == 0, step == last
                    row += detail_parameters(member, dim, outer, self.large)
                    options = joint_slips(member, outer), loaded, False, self.large, True
                    kind = Kind(dim, member.is_beam, *options, self._details)
                elif self.large:
                    kind = Kind(dim, member.is_beam, ends, loaded, name in integrals)
                pieces = kinds.setdefault(kind, [])
                self.elements[name].append((list(kinds).index(kind), len(pieces)))
                pieces.append(_Piece(name, (i, j), row, ends))
        self.groups += [self._group(kind, pieces) for kind, pieces in kinds.items()]

    def _group(self, kind: Kind, pieces: list[_Piece]) -> Group:
        nodes = np.array([piece.nodes for piece in pieces])
        up = np.array([self.up[piece.member] for piece in pieces])
        labels = [f"member {piece.member!r}" for piece in pieces]
        make: Callable[[Floats, Flags], Elements]
        loads, names = slice(LOAD, LOAD + 3), NAMES
        if self.large or kind.is_detailed:
            slots, results = np.array(kind.slots), BEAM_RESULTS if kind.is_beam else BAR_RESULTS
            if kind.is_detailed:
                loads, names = slice(STRAINS, len(pieces[0].parameters)), detailed_names(self.large)
                results = detailed_results(self.large)
            energy = (detailed_energy if kind.is_detailed else energy_of)(kind)
            make = functools.partial(Traced, energy=energy, settings=up)
            for _ in range(slots[:, 0].max() - 1):
                nodes = np.column_stack([nodes, len(self.labels) + np.arange(len(nodes))])
                self.labels += [f"the inside of {label}" for label in labels]
        else:
            slots, results = np.array(kind.end_slots), 3 * kind.actions
            releases = np.array([release_table(*piece.releases) for piece in pieces])
            make = functools.partial(
                Members, dim=kind.dim, up=up, releases=releases[:, : kind.actions].copy()
            )
        parameters = np.array([piece.parameters for piece in pieces], object)
        return Group(make, nodes, slots, parameters, results, labels, loads, names, _IMPOSSIBLE)

    def _add_elements(self) -> None:
        kinds: dict[Any, list[Placed]] = {}
        for placed in self.parts.elements.values():
            element = placed.element
            declared = element.nodes, *map(tuple, (element.dofs, element.parameters, element.loads))
            kind = element if element.vectorized else type(element)
            kinds.setdefault((kind, declared), []).append(placed)
        for batch in kinds.values():
            self.elements |= {x.name: [(len(self.groups), row)] for row, x in enumerate(batch)}
            self.groups.append(self._custom_group(batch))

    def _custom_group(self, batch: list[Placed]) -> Group:
        element, dim = batch[0].element, self.parts.dim
        loads = [*element.loads, "gravity"]
        names = ["coordinates"] * (element.nodes * dim) + [*element.parameters, *loads]
        parameters = np.full((len(batch), len(names)), 0.0, object)
        for row, placed in zip(parameters, batch, strict=True):
            place = [x for node in placed.nodes for x in self.parts.nodes[node]]
            row[: -len(loads)] = place + [placed.parameters[name] for name in element.parameters]
        nodes = np.array([[self.index[node] for node in placed.nodes] for placed in batch])
        slots = np.array([(k, DOFS.index(d)) for k in range(element.nodes) for d in element.dofs])
        labels = [placed.label for placed in batch]
        code = UserCode([placed.element for placed in batch], labels, dim)
        results = code.result_names(_nominal(parameters), len(slots))
        make = functools.partial(Custom, code=code, large=self.large, result_names=results)
        described = (
            labels,
            slice(len(names) - len(loads), len(names)),
            names,
            element._impossible,
            results,
        )
        return Group(make, nodes, slots, parameters, len(results), *described)

    def _add_at_nodes(
        self, kind: type[Elements], values: Mapping[tuple[Name, int], Value], noun: str
    ) -> None:
        for direction in range(6):
            if chosen := {node: value for (node, d), value in values.items() if d == direction}:
                nodes, slots = (
                    np.array([[self.index[node]] for node in chosen]),
                    np.array([[0, direction]]),
                )
                parameters = np.array(list(chosen.values()), object)[:, None]
                labels = [f"the {noun} at node {node!r}" for node in chosen]
                self.groups.append(
                    Group(kind, nodes, slots, parameters, 0, labels, slice(0), [noun])
                )

    def _link(self) -> dict[Name, tuple[int, int]]:
        """Carry the elements on linked nodes over to the unknowns that those follow."""
        links = {self.index[node]: link for node, link in self.links.items()}
        carrying = carrier_groups(self.parts, self.groups, links, self.index, self.labels)
        first = len(self.groups)
        self.groups, places = linked_groups(
            self.groups + carrying, links, self.parts.dim, self.large
        )
        self.elements = {name: [places[x] for x in old] for name, old in self.elements.items()}
        names = list(self.index)
        return {
            names[node]: places[number, row]
            for number, group in enumerate(carrying, first)
            for row, (node,) in enumerate(group.nodes.tolist())
        }


def _nominal(table: Any) -> Floats:
    """Its values at the start design and the means. The plain numbers stay off the tape."""
    values = table.copy()
    varying = [k for k, value in enumerate(table.flat) if isinstance(value, Expr)]
    values.flat[varying] = evaluate(table.flat[varying])
    return np.array(values, float)


def _rigidities(member: Member, actions: int) -> list[Value]:
    """E, and the section constant that it multiplies in each of the four actions."""
    values = [positive(member.material.modulus, f"E of member {member.name!r}")]
    values += [member.section_value(key) for key in ("A", "Iz", "Iy", "J")[:actions]]
    if actions == 4:
        values[4] /= 2 * positive(1 + member.material.nu, f"1 + nu of member {member.name!r}")
    return values + [0.0] * (4 - actions)
