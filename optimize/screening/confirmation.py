"""The final check: every failure mode on a new surface, and FORM where that leaves doubt."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from betaframe.reliability.first_order import (
    HORIZON,
    Mode,
    Outcome,
    collapse_modes,
    hidden_design_point,
)
from betaframe.reliability.response_surface import ResponseSurface
from betaframe.sensitivity.arrays import Floats, Ints

from .family import Family
from .rows import LOOSEST, BetaRow, horizon_for

# The limit states whose floors are _NEAR their targets get their betas in full, unless one analysis
# of each takes TOO_MUCH. FORM then goes on to so many _SEARCHES: the most, if they take _WORK.
_NEAR, _SEARCHES = 0.25, (40, 200)
TOO_MUCH, _WORK = 3e9, 2e7  # multiplications
_SLIGHT = 0.3  # the part of a design point that changes a stiffness, if a search can do without it
# The surface's error changes by so many gaps for each relative change of the design. On random
# frames it reaches 3 in first order, and 12 in second order.
_DRIFT = 30.0
_EXACT = 1e-6
_CLOSE = 1e-4  # the tolerance of a point on the surface
_TWINS = 4  # two modes share their errors if their points are less than 1/4 of beta apart
_CLEAR = 0.8  # of the beta of a collapse, toward which responses grow faster than probes can tell

Least = tuple[float, bool]  # a beta, and whether it is only a lower bound


class Inspection(NamedTuple):
    """Of a family: for each limit state the least beta so far, and the entry that has it or −1;
    and the modes that are left to a search of their own."""

    least: list[Least]
    entries: list[int]
    left: dict[int, list[BetaRow]]


def inspect(family: Family, x: Floats, share: float, followed: Mapping[int, Floats]) -> Inspection:
    """For a family with this `share` of all limit states, and the design points of its rows."""
    surface, design, targets = family.surface, x[family.columns], family.targets(x)
    count, horizons = len(targets), np.array([horizon_for(target) for target in targets.tolist()])
    limit = math.inf
    if isinstance(surface, ResponseSurface) and surface.has_floors:
        for mode in collapse_modes(family.tape):
            row = BetaRow(family.requirements[0], mode, float(targets.max()))
            (point, found), horizon = row.search(design, HORIZON / _CLEAR)
            limit = min(
                limit, _CLEAR * (point.beta if found else math.copysign(horizon, point.beta))
            )
        if limit > np.minimum(targets, HORIZON).max() + _NEAR:
            horizons = np.minimum(horizons, min(limit, surface.horizon))
            return _on_surface(family, surface, x, horizons, share, followed)
    left = {k: family.all_rows(k, x, BetaRow) for k in range(count)}
    return Inspection([(horizon, True) for horizon in horizons.tolist()], [-1] * count, left)  # type: ignore[arg-type]


def _on_surface(
    family: Family,
    surface: ResponseSurface,
    x: Floats,
    horizons: Floats,
    share: float,
    followed: Mapping[int, Floats],
) -> Inspection:
    """Where the surface is exact, so is its beta. Elsewhere FORM searches the mode that is nearest
    on it, and then any other whose floor is below that. The floors stand for the rest."""
    design, targets = x[family.columns], family.targets(x)
    surface.fit(design, is_final=True)
    surface.split_anew()
    modes, betas, floors = surface.ranked(np.flatnonzero(surface.table.is_mode), surface.horizon)
    owners = surface.table.owners[modes]
    firsts = owners.searchsorted(np.arange(len(targets)))
    with np.errstate(invalid="ignore"):
        gaps = np.nan_to_num(betas - floors, nan=np.inf)
    is_bound, is_left = gaps > _EXACT, np.zeros(len(modes), bool)
    floors = np.fmax(floors, _recalled(family, design, modes, betas, gaps))
    values = np.where(is_bound, floors, betas)
    margins = np.minimum.reduceat(np.where(is_bound, values, np.inf), firsts) - targets
    cost = family.tape.cost or 1.0
    is_dear = cost * np.count_nonzero(margins < _NEAR) > share * TOO_MUCH
    searches = int(share * np.clip(_WORK / cost, *_SEARCHES))
    farthest = np.sort(margins)[searches] if len(margins) > searches else np.inf
    reach = np.minimum(horizons, targets + max(farthest, 0.0 if is_dear else _NEAR))

    def search(due: Ints, u: Floats, enough: Floats) -> Floats:
        starts = surface.unstiffened(u, _SLIGHT * is_dear)
        for k, entry in enumerate(modes[due].tolist()):
            if entry in followed and _apart(followed[entry], u[k]) < 1:
                starts[k] = followed[entry]
        outcomes, lows, deficits = surface.refine(modes[due], design, starts, LOOSEST, enough)
        for k, low, outcome in zip(due.tolist(), lows.tolist(), outcomes, strict=True):
            if outcome is None and values[k] > targets[owners[k]] + _NEAR:
                continue  # its floor is enough
            is_left[k], is_bound[k] = outcome is None, outcome is not None and not outcome.found
            values[k] = low if is_bound[k] else outcome.point.beta if outcome else np.inf
        return deficits

    leaders = firsts[is_bound[firsts] & (values[firsts] < reach)]
    points, deficits = np.zeros((len(targets), len(surface.origin))), np.zeros(len(targets))
    points[owners[leaders]] = u = surface.points(modes[leaders], _CLOSE)[2]
    enough = reach if is_dear else horizons
    deficits[owners[leaders]] = search(leaders, u, enough[owners[leaders]])
    known = np.minimum(reach, np.minimum.reduceat(np.where(is_bound, np.inf, values), firsts))
    rivals = np.setdiff1d(np.flatnonzero(is_bound & (values < known[owners])), leaders)
    u, own = surface.points(modes[rivals], _CLOSE)[2], owners[rivals]
    # A mode whose point is next to its leader's has nearly the same error.
    apart = _apart(points[own], u)
    is_twin = (apart < 1) & ~is_left[firsts[own]] & (gaps[rivals] < 1)
    twins, own, apart = rivals[is_twin], own[is_twin], apart[is_twin]
    lead = betas[twins] - betas[firsts[own]] - 2 * apart * gaps[twins] - deficits[own]
    shared = values[firsts[own]] + np.where(lead > -_EXACT / 10, 0.0, lead)
    values[twins] = np.maximum(values[twins], shared)
    is_due = values[rivals] < known[owners[rivals]]
    search(rivals[is_due], u[is_due], known[owners[rivals[is_due]]])
    offsets = np.full(len(surface.table.owners), np.nan)
    with np.errstate(invalid="ignore"):
        offsets[modes] = np.where(is_left, np.nan, values - betas)
    family.confirmed = surface.table, design, offsets

    best, left = np.lexsort((is_bound, values, owners))[firsts], dict[int, list[BetaRow]]()
    for k, rows in zip(
        owners[is_left].tolist(), family.open(modes[is_left], x, BetaRow), strict=True
    ):
        left.setdefault(k, []).extend(rows)  # type: ignore[arg-type]
    is_bound = is_bound[best] | (values[best] >= horizons)
    least = zip(np.minimum(values[best], horizons).tolist(), is_bound.tolist(), strict=True)
    return Inspection(list(least), np.where(is_bound, -1, modes[best]).tolist(), left)


def _apart(point: Floats, u: Floats) -> Floats:
    """Less than 1 if the modes with these design points (..., n) are twins."""
    distance = np.linalg.norm(u - point, axis=-1)
    return np.asarray(_TWINS * distance / (np.linalg.norm(u, axis=-1) + 1e-100))


def _recalled(family: Family, design: Floats, modes: Ints, betas: Floats, gaps: Floats) -> Floats:
    """Floors from an earlier confirmation nearby, where the surface erred alike; or else NaN."""
    assert family.surface is not None
    if family.confirmed is None or family.confirmed[0] is not family.surface.table:
        return np.full(len(modes), np.nan)
    _, before, offsets = family.confirmed
    stride = (np.abs(design - before) / (np.abs(before) + 1e-300)).max(initial=0)
    with np.errstate(invalid="ignore", over="ignore"):
        return np.asarray(betas + offsets[modes] - _DRIFT * stride * gaps)


class Confirmation(NamedTuple):
    """A new search for each of the `rows` of one limit state. A beta below `needed` is a miss."""

    rows: Sequence[BetaRow]
    design: Floats
    least: Least
    needed: float

    def run(self) -> tuple[Least, list[BetaRow]]:
        """The least beta, and a new row for each miss: an old one follows another design point."""
        least, found = self.least, list[tuple[float, Mode, Outcome]]()
        for row in sorted(self.rows, key=lambda row: row.origin(self.design).beta):
            # Once one beta is known, another matters only if it is less.
            outcome, horizon = row.search(self.design, max(least[0], row.target, 1.0))
            beta = outcome.point.beta
            beta = beta if outcome.found else math.copysign(horizon, beta)
            found.append((beta, row.mode, outcome))
            least = min(least, (beta, not outcome.found))
        whole, nearest = self.rows[0].mode.whole, min(found, key=lambda item: item[0])[2].point
        if point := hidden_design_point(whole, self.design, least[0], nearest.alpha):
            found.append((point.beta, Mode(whole, whole, [whole]), Outcome(point, True)))
            least = point.beta, False
        return least, [
            BetaRow(row.requirement, mode, row.target, outcome)
            for beta, mode, outcome in found
            if beta < self.needed
        ]
