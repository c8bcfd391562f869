"""Screening a large family of limit states on a response surface, with rows for the nearest."""

from __future__ import annotations

import sys
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from betaframe.reliability.first_order import Mode, Point
from betaframe.reliability.response_surface import ResponseSurface
from betaframe.sensitivity import sweeps
from betaframe.sensitivity.arrays import Floats, Ints
from betaframe.sensitivity.tape import Tape

from ..nlp import Multipliers
from ..requirements import Requirement
from .rows import BetaRow, Row, horizon_for

_MANY = 30  # limit states, from which a surface costs less than a look at each
_MOVED = 0.2  # a relative change of the design, after which the slopes of the surface are old
_SEARCHES = 200  # in the end, FORM goes beyond the limit states that are near, up to so many
# In beta:
_NEAR = 0.5  # a mode with less margin than this may get a row
_FAR = 6  # times as much: the worst of a group gets a row all the same
_STEEPEST = (
    30.0  # what doubling a variable is taken to change at most, when choosing what to search
)
_OVERSHOOT = 4.0  # a new mode that falls this far short is worth taking a step again
_EXACT = 1e-6
# What a fit saves for each row. On an exact surface its analyses share one factorization.
_ANALYSES_PER_ROW = {False: 6, True: 32}


class Revision(NamedTuple):
    opened: list[BetaRow]
    closed: list[BetaRow]
    overshot: bool


class Estimate(NamedTuple):
    """On one limit state: the modes that FORM must search, their floors, and the others' beta.

    If that beta misses the target, `worst` is its mode.
    """

    requirement: Requirement
    unresolved: list[BetaRow]
    floors: list[float]
    beta: float
    is_bound: bool
    worst: list[BetaRow]


class SurfaceScreen:
    """Limit states whose formulas hold the same design variables, such as the stresses in a group
    of members, are mended by the same change. So only the worst few of each group get a row."""

    def __init__(
        self, requirements: Sequence[Requirement], surface: ResponseSurface, kind: type[BetaRow]
    ) -> None:
        self.requirements, self.surface, self.kind = requirements, surface, kind
        self.index = {requirement: index for index, requirement in enumerate(requirements)}
        self.targets = np.array([r.target for r in requirements], float)
        tape = surface.tape
        formulas = tape.rows[tape.rows[:, 0] > sweeps.OUTPUT]
        spans = np.array(tape.graph.span(tape.graph.design_slots, formulas))[:, tape.outputs]
        self.groups = np.unique(spans, axis=1, return_inverse=True)[1].ravel().tolist()
        self._drops: Counter[tuple[int, str]] = Counter()
        self._fitted = self._seen = np.full(len(tape.graph.designs), np.nan)
        self._revised = np.full(len(self._fitted), np.inf)
        self._margins = np.zeros(len(requirements))  # in beta, and at least, when last revised
        self._is_exact, self._spent = False, len(surface.origin)

    @classmethod
    def over(
        cls, requirements: Sequence[Requirement], tape: Tape, kind: type[BetaRow]
    ) -> SurfaceScreen | None:
        """None if the family is small, or has modes that a response surface may not show."""
        is_large = len(requirements) >= max(_MANY, len(tape.graph.normals) / 8)
        has_fixed_targets = tape.graph.standard and requirements[0].index is None
        if not (is_large and has_fixed_targets and kind.uses_surface):
            return None
        surface = ResponseSurface(tape, max(horizon_for(r.target or 0) for r in requirements))
        return cls(requirements, surface, kind) if surface.can_see_all_modes else None

    def aim(self, design: Floats, working: Sequence[Row]) -> None:
        """Start each row's search at its design point on the surface, if that saves analyses."""
        rows = self._own(working)
        if self._is_worth_a_fit(rows) and (due := [row for row in rows if not row.knows(design)]):
            self._fit(design)
            self._aim(due, _EXACT)

    def revise(
        self, design: Floats, sizes: Floats, working: Sequence[Row], prices: Multipliers | None
    ) -> Revision:
        """Open rows for the worst modes. With `prices`, close those that are idle."""
        rows, stride = self._own(working), float(np.abs((design - self._revised) / sizes).max())
        near = _NEAR * min(1.0, max(10 * stride, 0.01))
        self._revised, self._margins = design, self._margins - _STEEPEST * stride
        self._follow(design, sizes, rows)
        likely, which = self._search(near)
        known = {row: _key(self.index[row.requirement], row.tape.rewrites) for row in rows}
        priced = {row for row in rows if prices is None or prices.get(row)}
        binding = Counter(self.groups[known[row][0]] for row in priced)
        worst = {k for by in (self._margins, likely) for k in self._worst(by, near, binding)}
        wanted = {_key(k, self.surface.table.sides(which[k])): which[k] for k in worst}
        new = sorted(wanted.keys() - known.values())
        least = min([0.0, *(likely[index] for index, _ in known.values())])
        overshot = any(likely[index] < least - _OVERSHOOT for index, _ in new)
        closed = []
        for row, key in {} if overshot else known.items():
            # The drops are limited, so that a row cannot come and go for ever.
            is_idle = row not in priced and key not in wanted and self._drops[key] < 3
            if is_idle and row.excess(design) > -_EXACT:
                self._drops[key] += 1
                closed.append(row)
        opened = [row for key in new for row in self._open(wanted[key], design, self.kind)]
        self._aim(opened, np.inf)
        return Revision(opened, closed, overshot)

    def inspect(self, design: Floats) -> Iterator[Estimate]:
        """Every mode of every limit state, on a new surface.

        Where the surface is exact, so is its beta. Elsewhere FORM must search the modes that are
        nearest, and the floor stands for each of the others.
        """
        self._fit(design)
        surface = self.surface
        del surface.table
        everything = np.arange(len(self.targets))
        betas, which, floors = surface.nearest_modes(everything, surface.horizon, sys.maxsize)
        with np.errstate(invalid="ignore"):
            is_rough = ~(betas - floors < _EXACT)
        ranked = np.sort((floors - self.targets)[is_rough])
        limit = max(0.25, ranked[_SEARCHES] if len(ranked) > _SEARCHES else np.inf)
        worst = set(self._worst(np.where(is_rough, np.inf, betas - self.targets), 0.0, Counter()))
        for k, (requirement, target) in enumerate(zip(self.index, self.targets, strict=True)):
            horizon, unresolved, missed = horizon_for(target), dict[BetaRow, float](), []
            least, reach = floors[k] if is_rough[k] else betas[k], min(horizon, target + limit)
            if is_rough[k] and least < reach:
                modes = np.array(surface.table.modes(k))
                lows = surface.search(modes, surface.horizon)[1]
                least = lows[lows >= reach].min(initial=horizon)
                for mode, low in zip(modes[lows < reach], lows[lows < reach], strict=True):
                    unresolved |= dict.fromkeys(self._open(mode, design, BetaRow), float(low))
            elif k in worst and least < target:
                missed = self._open(which[k], design, BetaRow)
            self._aim([*unresolved, *missed], np.inf)
            is_bound = bool(is_rough[k] or least >= horizon)
            beta, bounds = float(min(least, horizon)), [*unresolved.values()]
            yield Estimate(requirement, [*unresolved], bounds, beta, is_bound, missed)

    def _follow(self, design: Floats, sizes: Floats, rows: Sequence[BetaRow]) -> None:
        """Move the surface. Old slopes are renewed once the rows have cost as much as a fit."""
        self._spent += 3 * len(rows)
        is_old = not (np.abs(design - self._fitted) <= _MOVED * sizes).all()
        if self._is_worth_a_fit(rows) or (is_old and self._spent >= len(self.surface.origin)):
            self._fit(design)
        elif (design != self._seen).any():
            self.surface.move(design)
            self._seen = design

    def _search(self, near: float) -> tuple[Floats, Ints]:
        """Renew the margins that may be near. Returns those likeliest to be true, and their modes.

        The others are infinite. Rows go by both, but an overshoot only by the likely margins.
        """
        due = np.flatnonzero(self._margins <= _FAR * near)
        likely, which = np.full(len(self.targets), np.inf), np.zeros(len(self.targets), int)
        most = 2 if near == _NEAR else 8  # modes of each: after a short step, few are due
        reach = max(self.targets.max(), 0) + 1
        betas, which[due], floors = self.surface.nearest_modes(due, reach, most)
        likely[due] = betas - self.targets[due]
        lows = np.where(floors > 0, floors, betas)
        self._margins[due] = np.clip(lows - self.targets[due], -100, 100)
        if (finite := (betas > 0) & (betas < np.inf)).any():
            self._is_exact = bool(np.median(betas[finite] - floors[finite]) < _EXACT)
        return likely, which

    def _own(self, working: Sequence[Row]) -> list[BetaRow]:
        return [x for x in working if isinstance(x, BetaRow) and x.requirement in self.index]

    def _is_worth_a_fit(self, rows: Sequence[BetaRow]) -> bool:
        """At every design: if it costs little beside the rows, or is exact and so spares them."""
        return _ANALYSES_PER_ROW[self._is_exact] * len(rows) > len(self.surface.origin)

    def _fit(self, design: Floats) -> None:
        if (design != self._fitted).any() or (design != self._seen).any():
            self.surface.fit(design)
            self._fitted, self._seen, self._spent = design, design, 0

    def _open(self, entry: int, design: Floats, kind: type[BetaRow]) -> list[BetaRow]:
        index, sides = self.surface.table.owners[entry], self.surface.table.sides(entry)
        whole = self.surface.tape.only(index)
        branch = Tape(whole.graph, whole.outputs, sides) if sides else whole
        mode, target = Mode(whole, branch, [branch]), float(self.targets[index])
        return kind(self.requirements[index], branch, mode, target).split(design)

    def _aim(self, rows: Sequence[BetaRow], error: float) -> None:
        """Resume from design points on the surface, where beta is within `error` of its floor."""
        if not rows:
            return
        table = self.surface.table
        entries = {
            row: entry
            for row in rows
            for entry in table.modes(self.index[row.requirement])
            if table.sides(entry) == row.tape.rewrites
        }
        modes = np.array(list(entries.values()), int)
        found = self.surface.search(modes, self.surface.horizon, points=True)
        for row, beta, floor, u in zip(entries, *found, strict=True):
            if 0 < abs(beta) < row.horizon and beta - floor < error:
                row.resume_from(Point(u, 0.0, u / -beta, np.zeros(0)))

    def _worst(self, margins: Floats, near: float, priced: Counter[int]) -> list[int]:
        """In each group: the worst if it is not far, and a few more than bind if they are `near`.

        Twins, as by symmetry, count once.
        """
        chosen: dict[int, list[int]] = {}
        within = np.flatnonzero(margins < _FAR * near)
        for index in within[np.argsort(margins[within])].tolist():
            group = chosen.setdefault(self.groups[index], [])
            has_place = len(group) <= 1.5 * priced[self.groups[index]]
            if not group or (has_place and margins[group[-1]] + _EXACT < margins[index] < near):
                group.append(index)
        return [index for group in chosen.values() for index in group]


def _key(index: int, sides: Mapping[int, int]) -> tuple[int, str]:
    return index, str(sorted(sides.items()))
