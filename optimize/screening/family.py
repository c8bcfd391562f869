"""Constraints on one tape, screened on its linearization, with rows for the nearest modes."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from betaframe.reliability.first_order import CollapseMode, Mode, Outcome, Point
from betaframe.reliability.response_surface import (
    Formulas,
    ModeTable,
    ResponseSurface,
    TabledMode,
    TangentPlanes,
)
from betaframe.sensitivity import Design, sweeps
from betaframe.sensitivity.arrays import Flags, Floats, Ints
from betaframe.sensitivity.tape import Tape

from ..requirements import Requirement
from .rows import BetaRow, MarginRow, Row, horizon_for, naming

_MOVED = 0.08, 0.5  # relative changes of the design, after which the slopes may be and are old
_UNPROBED = 0.75  # the share of its beta that a mode without a floor is taken to have at least


class Candidates(NamedTuple):
    """Modes with their `likely` and their `least` margins in beta, and whether each `is_worst` of
    its constraint."""

    entries: Ints
    groups: Ints
    likely: Floats
    least: Floats
    is_worst: Flags


class Family:
    """x[columns] are the design variables of the tape. With a `collapse`, it has only that mode."""

    def __init__(
        self,
        requirements: Sequence[Requirement],
        tape: Tape,
        place: Mapping[Design, int],
        kind: type[BetaRow],
        collapse: CollapseMode | None = None,
    ) -> None:
        self.requirements, self.tape, self.kind, self.collapse = requirements, tape, kind, collapse
        self.columns = np.array([place[design] for design in tape.graph.designs], int)
        self._indices = [place[r.index] for r in requirements if r.index is not None]
        self._targets = np.array([r.target or 0.0 for r in requirements])
        self.surface: Formulas | None = None
        # Of the last confirmation: its table and design, and each entry's floor less its beta there
        self.confirmed: tuple[ModeTable, Floats, Floats] | None = None

    def targets(self, x: Floats) -> Floats:
        return x[self._indices] if self._indices else self._targets

    def rows(self, k: int, mode: Mode, x: Floats, kind: type[BetaRow] | None = None) -> Row:
        if (requirement := self.requirements[k]).target is None:
            return MarginRow(requirement, mode)
        return (kind or self.kind)(requirement, mode, float(self.targets(x)[k]))

    def all_rows(self, k: int, x: Floats, kind: type[BetaRow] | None = None) -> list[Row]:
        """One for each mode of a constraint."""
        whole = self.tape.only(k)
        row = self.rows(k, Mode(whole, whole, [whole]), x, kind)
        with naming(row.requirement):
            return [*row.split(x[self.columns]), *row.collapses()]

    def screen(self, groups: dict[object, int]) -> None:
        """Constraints whose formulas hold the same design variables, such as the stresses in a
        group of members, are mended by the same change. They get one number in `groups`."""
        tape, graph = self.tape, self.tape.graph
        horizon = horizon_for(max(np.abs(self._targets).max(), 8.0 * bool(self._indices)))
        self.surface = (
            ResponseSurface(tape, horizon, self.kind.is_sparing)
            if graph.standard
            else TangentPlanes(tape)
        )
        ends = graph.span(graph.design_slots, tape.rows[tape.rows[:, 0] > sweeps.OUTPUT])
        first, last = (np.append(self.columns, -1)[end[tape.outputs]].tolist() for end in ends)
        keys: Sequence[object] = self._indices or [
            (graph.standard, *pair) for pair in zip(first, last, strict=True)
        ]
        self.groups = np.array([groups.setdefault(key, len(groups)) for key in keys])
        self._margins = np.zeros(len(self.requirements))  # in beta, and at least, when last seen
        self._fitted, self._spent = np.full(len(self.columns), np.nan), 0

    def candidates(
        self, x: Floats, sizes: Floats, decay: float, within: float, most: int, rows: int
    ) -> Candidates | None:
        """Of the constraints that may have come `within` a margin, if all have lost `decay`.

        Old slopes are renewed once the working `rows` have cost as much as that does.
        """
        surface, design, sizes, targets = (
            self.surface,
            x[self.columns],
            sizes[self.columns],
            self.targets(x),
        )
        self._margins -= decay
        if surface is None or not len(due := np.flatnonzero(self._margins <= within)):
            return None
        drift, self._spent = (
            (np.abs(design - self._fitted) / sizes).max(initial=0),
            self._spent + 3 * rows,
        )
        is_cheap = (
            self._spent >= len(surface.origin) or not surface.is_smooth or self.kind.is_sparing
        )
        if surface.is_fitted and drift < _MOVED[not is_cheap]:
            surface.move(design)
        else:
            surface.fit(design, sizes)
            self._fitted, self._spent = design, 0
        entries, betas, floors = surface.nearest(due, max(targets.max(), 0) + 1, most)
        owners = surface.table.owners[entries]
        floors = np.where(floors > -np.inf, floors, np.minimum(_UNPROBED * betas, betas))
        least, firsts = np.clip(floors - targets[owners], -100, 100), owners.searchsorted(due)
        self._margins[due], is_worst = (
            np.minimum.reduceat(least, firsts),
            np.zeros(len(owners), bool),
        )
        is_worst[firsts] = True
        return Candidates(entries, self.groups[owners], betas - targets[owners], least, is_worst)

    def open(
        self, entries: Sequence[int] | Ints, x: Floats, kind: type[BetaRow] | None = None
    ) -> list[list[Row]]:
        """The rows of each entry. A search starts at its design point on the surface."""
        surface, design = self.surface, x[self.columns]
        assert surface is not None
        rows = [
            self.rows(
                surface.table.owners[entry],
                self.collapse or TabledMode(surface, entry, design),
                x,
                kind,
            )
            for entry in entries
        ]
        if isinstance(surface, ResponseSurface) and surface.has_floors:
            for row, beta, _, u in zip(rows, *surface.points(np.array(entries, int)), strict=True):
                if isinstance(row, BetaRow) and 0 < abs(beta) < row.horizon:
                    row.resume_from(Point(u, 0.0, u / -beta, np.zeros(0)))
        return [list(row.split(design)) if surface.has_early_kinks else [row] for row in rows]

    def evaluate(self, rows: Sequence[Row], design: Floats, tolerance: float) -> None:
        """Bring up to date those of the rows that a batch can."""
        surface = self.surface
        entries = {
            row: mode.entry
            for row in rows
            if isinstance(mode := row.mode, TabledMode) and surface and mode.table is surface.table
        }
        if isinstance(surface, TangentPlanes) and entries:
            found = surface.linearize(
                np.array([*entries.values()]), design, np.empty((len(entries), 0))
            )
            for row, value, whole, gradient, _ in zip(entries, *found, strict=True):
                if whole <= value:
                    row.take(design, value, gradient)
        elif isinstance(surface, ResponseSurface):
            plain = {
                row: entry
                for row, entry in entries.items()
                if type(row) is BetaRow and not row.extrapolate(design, tolerance)
            }
            if plain:
                _search(surface, plain, design, tolerance)


def _search(
    surface: ResponseSurface, entries: Mapping[BetaRow, int], design: Floats, tolerance: float
) -> None:
    """FORM from the last design points. A row that it leaves is lost if its medians fail."""
    u, left = surface.origin[None].repeat(len(entries), 0), {}
    for k, row in enumerate(entries):
        if (start := row.start(design)) is not None:
            u[k] = start
        elif row.outcome is not None and row.outcome.point.beta > row.horizon:
            u[k] = row.outcome.point.u
    enough = np.array([row.enough(design) for row in entries])
    outcomes = surface.refine(np.array([*entries.values()]), design, u, tolerance, enough)[0]
    for row, outcome in zip(entries, outcomes, strict=True):
        if outcome is None:
            left[row] = entries[row]
        else:
            point = outcome.point
            row.settle(design, Outcome(point, point.beta <= row.horizon), tolerance)
    if left:
        origins = np.tile(surface.origin, (len(left), 1))
        found = surface.linearize(np.array([*left.values()]), design, origins)
        for row, u, value, _, by_design, by_u in zip(left, origins, *found, strict=True):
            if value <= 0 < row.target:
                row.settle(design, Outcome(Point(u, value, by_u, by_design), False), 0.0, True)
