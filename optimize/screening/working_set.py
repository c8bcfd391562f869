"""Screening many constraints down to those that matter near the present design."""

from collections import Counter
from collections.abc import Hashable, Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from betaframe.reliability.first_order import check_is_random, collapse_modes
from betaframe.sensitivity import Design
from betaframe.sensitivity.arrays import Floats
from betaframe.sensitivity.output import ProgressLine
from betaframe.sensitivity.tape import Tape
from betaframe.sensitivity.workers import WorkerPool

from ..nlp import Multipliers
from ..requirements import Requirement, families
from ..task import searches_in
from .confirmation import TOO_MUCH, Confirmation, Least, inspect
from .family import Candidates, Family
from .rows import ERROR, LOOSEST, BetaRow, Row, TargetRow
from .system_row import SystemRow

_FEW = 3  # so few modes are not worth screening
_PLENTY = 24  # rows, beyond which each group has only its worst
_DROPS = 3  # of one row, so that it cannot come and go for ever
_PATIENCE = 0.1  # seconds of searching in one iteration, from which workers are worth starting
# A relative change of the design that is not worth a review. It grows while they find nothing new.
_SHORT = 4e-3, 0.15
# In beta, or for a deterministic constraint in tenths of the design:
_NEAR = 0.5  # a mode with less margin than this may get a row
_FAR = 6  # times as much: the worst of a group gets a row all the same
_STEEPEST = 30.0  # what doubling a variable is taken to change at most
_OVERSHOOT = 4.0  # a new mode that falls this far short is worth taking a step again
_RIVALS = 0.01  # after a short step, modes this close to the worst may well be the true worst
_TWINS = 1e-6  # margins that differ by less are one, as by symmetry
_SAME = 1e-5  # betas that differ by less belong to one design point
_MISSED = -1e-7

Key = tuple[Family, int]  # an entry of its table


class WorkingSet:
    """The `working` rows, which the optimizer sees, and the `families` of all the constraints.

    Equalities, formulas that hold a search, and very few modes in all have rows throughout.
    """

    def __init__(
        self,
        requirements: Sequence[Requirement],
        designs: Sequence[Design],
        start: Floats,
        kind: type[BetaRow] = BetaRow,
    ) -> None:
        place = {design: index for index, design in enumerate(designs)}
        self.requirements, self.pool = requirements, WorkerPool(None, [])
        self.indices = {r: place[r.index] for r in requirements if r.index is not None}
        self.systems = [SystemRow.of(r) for r in requirements if r.is_system]
        self.families: list[Family] = []
        self.working: list[Row] = []
        screened = []
        for members, tape, is_screened in _by_screening(requirements):
            self.families.append(family := Family(members, tape, place, kind))
            screened += [family] * is_screened
            self.working += [] if is_screened else self._all_rows([family], start)
        few = sum(len(family.requirements) for family in screened) <= _FEW
        self.screening = not few or len(rows := self._all_rows(screened, start)) > _FEW
        self.working += [] if self.screening else rows
        self.working += [system for system in self.systems if system.permanent]
        self._family = {r: family for family in self.families for r in family.requirements}
        self.columns = {r: family.columns for r, family in self._family.items()}
        for row in self.systems:
            self.columns[row.requirement] = np.array(
                [place[x] for x in row.tape.graph.designs], int
            )
        self.graphs = [x.tape.graph for x in self.families] + [x.tape.graph for x in self.systems]
        self._screened, groups = screened if self.screening else [], dict[object, int]()
        self._screened += [x for family in self._screened for x in _collapses(family, place)]
        for family in self._screened:
            family.screen(groups)
        self.is_crowded = sum(len(family.requirements) for family in self._screened) > _PLENTY
        work = sum((f.tape.cost or 0.0) * len(f.requirements) for f in self._screened)
        self.is_large = work > TOO_MUCH
        self._keys: dict[Row, Key] = {}
        self._drops: Counter[Key] = Counter()
        self._missed: set[Row] = set()  # each follows a design point that a new search would miss
        self._reviewed, self._short = np.full(len(start), np.inf), _SHORT[0]
        self.betas: dict[Requirement, Least] = {}

    def design(self, row: Row, x: Floats) -> Floats:
        return np.asarray(x[self.columns[row.requirement]])

    def margins(self, x: Floats) -> dict[Requirement, float]:
        """Those of the deterministic constraints."""
        plain = (family for family in self.families if not family.tape.graph.standard)
        runs = ((f.requirements, f.tape.forward(x[f.columns]).outputs.tolist()) for f in plain)
        return {r: value for run in runs for r, value in zip(*run, strict=True)}

    def curvatures(self, size: int) -> dict[Hashable, Floats]:
        """Those (size, size) of the systems, where they were last evaluated."""
        known = dict[Hashable, Floats]()
        for row in self.systems:
            if row.curvature is not None and row in self.working:
                known[row], columns = np.zeros((size, size)), self.columns[row.requirement]
                known[row][np.ix_(columns, columns)] = row.curvature
        return known

    def evaluate(self, x: Floats, tolerance: float) -> None:
        """Bring the working rows up to date at x, and to within the `tolerance`."""
        for row in (row for row in self.working if row.used > tolerance):
            row.forget()
        self._update(x, tolerance)

    def _update(self, x: Floats, tolerance: float) -> None:
        """Those that have no value at x: in batches, or shared out by the pool."""
        by_family: dict[Family | None, list[Row]] = {}
        for row in self.working:
            by_family.setdefault(self._family.get(row.requirement), []).append(row)
            column = self.indices.get(row.requirement)
            if column is not None and isinstance(row, TargetRow) and row.target != x[column]:
                row.aim_at(float(x[column]))
        jobs = []
        for family, rows in by_family.items():
            if family is not None:  # a system is too large to send
                design = x[family.columns]
                family.evaluate([row for row in rows if not row.knows(design)], design, tolerance)
                jobs += [(row, design, tolerance) for row in rows if not row.knows(design)]
        for job, state in zip(jobs, self.pool.map(_evaluated, jobs, _PATIENCE), strict=True):
            vars(job[0]).update(state)

    def review(self, x: Floats, sizes: Floats, multipliers: Multipliers | None = None) -> bool:
        """Admit the modes that are near at x. True if the step to x ran far into one of them.

        Otherwise, given the `multipliers`, drop those that are idle.
        """
        if (stride := float(np.abs((x - self._reviewed) / sizes).max())) < self._short:
            return False
        near, self._reviewed = _NEAR * min(1.0, 10 * stride), x
        most = 2 if near == _NEAR and self.is_crowded else 8  # after a short step, few are due
        found = self._candidates(x, sizes, _STEEPEST * stride, _FAR * near, most)
        priced = {row for row in self._keys if multipliers is None or multipliers.get(row)}
        wanted = _wanted(found, near, Counter(_group(self._keys[row]) for row in priced))
        known = set(self._keys.values())
        least = min([0.0, *(wanted[key] for key in known if key in wanted)])
        overshot = any(x < least - _OVERSHOOT for key, x in wanted.items() if key not in known)
        least_idle = 2 * _RIVALS * (near < _NEAR)  # a rival would only come back
        is_full = len(wanted.keys() | known) > _PLENTY
        for row, key in list(self._keys.items()) if is_full and not overshot else []:
            is_idle = row not in priced and key not in wanted and self._drops[key] < _DROPS
            if is_idle and row.excess(self.design(row, x)) > least_idle:
                self._drops[key] += 1
                del self._keys[row]
                self.working.remove(row)
        self._open(new := [key for key in wanted if key not in known], x)
        self._short = _SHORT[0] if new else min(4 * self._short, _SHORT[1])
        return overshot

    def renew(self, x: Floats, sizes: Floats) -> None:
        """Review at x as if for the first time. A full set drops the idle rows not wanted there."""
        self._reviewed = np.full(len(x), np.inf)
        self.review(x, sizes, {})

    def confirm(self, x: Floats, sizes: Floats) -> bool:
        """Check every mode at x afresh. Violated ones are admitted."""
        before = list(self.working)
        self.working = [new for row in before for new in self._split(row, x)]
        self._update(x, LOOSEST)
        loose = [r for r in self.working if r.error > max(ERROR, r.excess(self.design(r, x)))]
        for row in loose:
            row.forget()
        if self.working != before or loose:
            return False
        plain = [family for family in self._screened if not family.tape.graph.standard]
        found = {family: family.candidates(x, sizes, np.inf, 0.0, 1, 0) for family in plain}
        missed = _wanted({f: c for f, c in found.items() if c}, _MISSED / _FAR, Counter())
        self._open(missed.keys() - self._keys.values(), x)
        with ProgressLine() as progress:
            for family in self.families if self.working == before else ():
                if family.tape.graph.standard:
                    self._confirm_modes(family, x, progress)
            return self.working == before and self._confirm_systems(x, progress)

    def _candidates(
        self, x: Floats, sizes: Floats, decay: float, within: float, most: int
    ) -> dict[Family, Candidates]:
        rows = Counter(family for family, _ in self._keys.values())
        found = ((f, f.candidates(x, sizes, decay, within, most, rows[f])) for f in self._screened)
        return {family: candidates for family, candidates in found if candidates}

    def _open(self, keys: Iterable[Key], x: Floats, kind: type[BetaRow] | None = None) -> None:
        entries: dict[Family, list[int]] = {}
        for family, entry in keys:
            entries.setdefault(family, []).append(entry)
        for family in (family for family in self._screened if family in entries):
            own = sorted(entries[family])
            for entry, rows in zip(own, family.open(own, x, kind), strict=True):
                self.working += rows
                self._keys |= dict.fromkeys(rows, (family, entry))

    def _split(self, row: Row, x: Floats) -> Sequence[Row]:
        """A row that is not screened may have kinks that did not matter at the start."""
        return [row] if row in self._keys or row in self._missed else row.split(self.design(row, x))

    def _confirm_systems(self, x: Floats, progress: ProgressLine) -> bool:
        confirmed = True
        for row in self.systems:
            progress.show(f"Confirming the system {row.requirement.name!r}")
            self.betas[row.requirement], holds = row.confirm(self.design(row, x))
            self.working += [row] * (row.permanent and row not in self.working)
            confirmed &= holds
        return confirmed

    def _confirm_modes(self, family: Family, x: Floats, progress: ProgressLine) -> None:
        progress.show(f"Confirming {len(family.requirements):,} limit states")
        total = sum(len(f.requirements) for f in self.families if f.tape.graph.standard)
        followed = {
            entry: row.outcome.point.u
            for row, (own, entry) in self._keys.items()
            if own is family and isinstance(row, BetaRow) and row.outcome and row.outcome.found
        }
        least, entries, left = inspect(family, x, len(family.requirements) / total, followed)
        design = x[family.columns]
        needed, index = family.targets(x) - _SAME, {r: k for k, r in enumerate(family.requirements)}
        for row in self.working:
            if isinstance(row, BetaRow) and (k := index.get(row.requirement)) is not None:
                if row.error > ERROR:  # an idle row counts only if it follows another design point
                    if least[k][0] < row.excess(design) + row.target + 2 * row.error:
                        continue
                    row.forget()
                beta = row.excess(design) + row.target
                needed[k] = min(needed[k], beta - _SAME)
                least[k] = min(least[k], (beta, False)) if row.knows_beta else least[k]
        missed = [
            (family, entry)
            for entry, (beta, _), limit in zip(entries, least, needed, strict=True)
            if entry >= 0 and beta < limit
        ]
        self._open(missed, x, BetaRow)
        checks = [Confirmation(rows, design, least[k], needed[k]) for k, rows in left.items()]
        outcomes = self.pool.map(Confirmation.run, checks, _PATIENCE)
        for done, (k, (lowest, rows)) in enumerate(zip(left, outcomes, strict=True), 1):
            least[k], self.working = lowest, self.working + rows
            self._missed.update(rows)
            if done < len(left):
                progress.show(f"Confirming: {done:,} of {len(left):,} limit states")
        self.betas.update(zip(family.requirements, least, strict=True))

    @staticmethod
    def _all_rows(some: Iterable[Family], x: Floats) -> list[Row]:
        return [row for f in some for k in range(len(f.requirements)) for row in f.all_rows(k, x)]


def _by_screening(
    requirements: Sequence[Requirement],
) -> Iterator[tuple[list[Requirement], Tape, bool]]:
    """The families, with the constraints that cannot be screened set apart."""
    for members, tape in families(requirements):
        graph, searches = tape.graph, searches_in(tape)
        for k in np.flatnonzero(~graph.is_random[tape.outputs] & graph.standard).tolist():
            check_is_random(tape.only(k), f"The limit state of {members[k].name!r}")
        is_apart = tape.depends_on([c.slot for c in tape.calls if c.operation in searches])
        is_apart = (is_apart & (not graph.standard)) | [r.equality for r in members]
        for is_screened in (False, True):
            if len(some := np.flatnonzero(is_apart != is_screened)):
                own = tape if len(some) == len(members) else Tape(graph, tape.outputs[some])
                yield [members[k] for k in some], own, is_screened


def _collapses(family: Family, place: dict[Design, int]) -> Iterator[Family]:
    """A family for the collapse of each analysis, which is a mode of all that depend on it."""
    graph = family.tape.graph
    for mode in collapse_modes(family.tape):
        slots = [
            slot for slot, margin in graph.collapses.items() if margin == mode.whole.outputs[0]
        ]
        members = [
            family.requirements[k] for k in np.flatnonzero(family.tape.depends_on(slots)).tolist()
        ]
        tape = Tape(graph, mode.whole.outputs.repeat(len(members)))
        yield Family(members, tape, place, family.kind, mode)


def _group(key: Key) -> int:
    family, entry = key
    assert family.surface is not None
    return int(family.groups[family.surface.table.owners[entry]])


def _wanted(found: dict[Family, Candidates], near: float, priced: Counter[int]) -> dict[Key, float]:
    """With their likely margins. In each group: the worst if it is not far, and a few more than
    bind if they are `near`. While there is room, all others that are near too."""
    ranked = sorted(
        (likely, is_worst, least, group, number, entry)
        for number, modes in enumerate(found.values())
        for entry, group, likely, least, is_worst in zip(
            *(column[modes.least < _FAR * near].tolist() for column in modes), strict=True
        )
    )
    chosen: dict[int, list[float]] = {}
    wanted, rivals, spare, order, latest = {}, {}, {}, list(found), dict[int, float]()
    for likely, is_worst, least, group, number, entry in ranked:
        margins, key = chosen.setdefault(group, []), (order[number], entry)
        if margins and not (least < near and likely > latest[group] + _TWINS):
            continue
        latest[group] = likely
        if is_worst and len(margins) <= 1.5 * priced[group]:
            wanted[key] = likely
            margins.append(likely)
        elif margins and near < _NEAR and likely < margins[0] + _RIVALS:
            rivals[key] = likely
        elif least < near:
            spare[key] = likely
    wanted |= dict(list(rivals.items())[:_PLENTY])
    return wanted | dict(list(spare.items())[: max(_PLENTY - len(wanted), 0)])


def _evaluated(job: tuple[Row, Floats, float]) -> dict[str, Any]:
    """What evaluating a row changes in it."""
    row, design, tolerance = job
    before = vars(row).copy()
    row.value(design, tolerance)
    return {name: value for name, value in vars(row).items() if value is not before.get(name, row)}
