"""Screening many constraints down to those that matter near the present design."""

import itertools
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from betaframe.reliability.first_order import Mode, check_is_random
from betaframe.sensitivity import Design
from betaframe.sensitivity.arrays import Floats, Ints
from betaframe.sensitivity.output import ProgressLine
from betaframe.sensitivity.tape import Tape
from betaframe.sensitivity.workers import WorkerPool

from ..nlp import Multipliers
from ..requirements import Requirement, families
from .confirmation import Confirmation
from .rows import BetaRow, MarginRow, Row, TargetRow, median_values, naming
from .surface_screen import Estimate, SurfaceScreen
from .system_row import SystemRow

_FEW = 3  # so few rows are not worth screening
_DROPS = 2  # of one row, so that it cannot come and go for ever
_AT_ONCE = 256  # limit states in a confirmation, since their tapes take memory
_PATIENCE = 0.1  # seconds of searching in one iteration, from which workers are worth starting
_SAME = 1e-5  # betas that differ by less belong to one design point


class WorkingSet:
    """The `rows` of each requirement, and the `working` ones, which the optimizer sees.

    Requirements come in families that share a tape, so one forward sweep screens a whole family.
    In `families`, every mode has a row with a threshold. A large family has a `SurfaceScreen`
    instead, and rows only while they are working.
    """

    def __init__(
        self,
        requirements: Sequence[Requirement],
        designs: Sequence[Design],
        start: Floats,
        kind: type[BetaRow] = BetaRow,
    ) -> None:
        place = {design: index for index, design in enumerate(designs)}
        by_tape = families(requirements)
        self.systems = [SystemRow.of(r) for r in requirements if r.is_system]
        self.graphs = [tape.graph for _, tape in by_tape] + [x.tape.graph for x in self.systems]
        self.indices = {r: place[r.index] for r in requirements if r.index is not None}
        self.pool = WorkerPool(None, [])
        self.families: list[tuple[Sequence[Requirement], Tape]] = []
        self.screens: list[tuple[SurfaceScreen, Ints]] = []
        self.rows: dict[Requirement, list[Row]] = {}
        self.columns: dict[Requirement, Ints] = {}  # where its tape's design variables are in x
        for system in self.systems:
            columns = np.array([place[design] for design in system.tape.graph.designs], int)
            self.rows[system.requirement], self.columns[system.requirement] = [system], columns
        for requirements, tape in by_tape:
            columns = np.array([place[design] for design in tape.graph.designs], int)
            self.columns |= dict.fromkeys(requirements, columns)
            is_certain = ~tape.graph.is_random[tape.outputs] & tape.graph.standard
            for k in np.flatnonzero(is_certain).tolist():
                check_is_random(tape.only(k), f"The limit state of {requirements[k].name!r}")
            if screen := SurfaceScreen.over(requirements, tape, kind):
                self.screens.append((screen, columns))
                self.rows |= {requirement: [] for requirement in requirements}
                continue
            self.families.append((requirements, tape))
            for index, requirement in enumerate(requirements):
                row = _row(requirement, tape.only(index), kind)
                with naming(requirement):
                    self.rows[requirement] = list(row.split(start[columns]))
                self.rows[requirement] += row.collapses() if isinstance(row, BetaRow) else []
        self.screening = bool(self.screens) or len(self._screened()) > _FEW
        self.working = [row for row in self._screened() if row.permanent or not self.screening]
        self.working += [system for system in self.systems if system.permanent]
        self.betas: dict[Requirement, tuple[float, bool]] = {}  # (beta, it is only a lower bound)

    def design(self, row: Row, x: Floats) -> Floats:
        return x[self.columns[row.requirement]]

    def add(self, rows: Iterable[Row]) -> None:
        """New rows, which are working."""
        for row in rows:
            self.rows[row.requirement].append(row)
            self.working.append(row)

    def aim(self, x: Floats) -> None:
        """Bring the targets that are variables to their values in x."""
        for requirement, column in self.indices.items():
            for row in self.rows[requirement]:
                if isinstance(row, TargetRow) and row.target != x[column]:
                    row.aim_at(float(x[column]))

    def evaluate(self, x: Floats) -> None:
        """Bring the working rows up to date at x. The pool shares out their searches."""
        self.aim(x)
        for screen, columns in self.screens:
            screen.aim(x[columns], self.working)
        pairs = [(row, self.design(row, x)) for row in self.working]
        pairs = [(row, design) for row, design in pairs if not row.knows(design)]
        pairs = [pair for pair in pairs if not isinstance(pair[0], SystemRow)]  # too large to send
        for (row, _), state in zip(pairs, self.pool.map(_evaluated, pairs, _PATIENCE), strict=True):
            vars(row).update(state)

    def set_thresholds(self, x: Floats, sizes: Floats) -> None:
        """Set the thresholds of the rows outside, from their linearizations at x."""
        working = set(self.working)
        for row in (row for row in self._screened() if row not in working):
            row.set_threshold(self.design(row, x), self.design(row, sizes))

    def review(self, x: Floats, sizes: Floats, multipliers: Multipliers | None = None) -> bool:
        """Admit the rows that are near at x. True if the step to x ran into one of them.

        Otherwise, given the `multipliers`, drop those that are remote.
        """
        if not self.screening:
            return False
        self.aim(x)
        violated = self._admit(x, sizes)
        for screen, columns in self.screens:
            design, prices = x[columns], None if violated else multipliers
            opened, closed, overshot = screen.revise(design, sizes[columns], self.working, prices)
            for idle in closed:
                self.rows[idle.requirement].remove(idle)
                self.working.remove(idle)
            self.add(opened)
            violated |= overshot
        if not violated and multipliers is not None:
            by_threshold = set(self._screened())
            for row in [row for row in self.working if row in by_threshold]:
                free = not (multipliers.get(row) or row.permanent) and row.drops < _DROPS
                if free and row.slack(self.design(row, x), self.design(row, sizes)) > 2:
                    row.drops += 1
                    self.working.remove(row)
        return violated

    def confirm(self, x: Floats, sizes: Floats) -> bool:
        """Check every mode at x with a new search. Violated ones are admitted."""
        self.aim(x)
        requirements = [requirement for family, _ in self.families for requirement in family]
        for r in requirements:
            self.rows[r] = [new for row in self.rows[r] for new in row.split(x[self.columns[r]])]
        self.working = [row for row in self.working if row in self.rows[row.requirement]]
        self.set_thresholds(x, sizes)
        if self._admit(x, sizes):
            return False
        with ProgressLine() as progress:
            return self._confirm_systems(x, progress) and self._confirm_modes(x, progress)

    def _confirm_systems(self, x: Floats, progress: ProgressLine) -> bool:
        confirmed = True
        for row in self.systems:
            progress.show(f"Confirming the system {row.requirement.name!r}")
            self.betas[row.requirement], holds = row.confirm(self.design(row, x))
            self.working += [row] * (row.permanent and row not in self.working)
            confirmed &= holds
        return confirmed

    def _confirm_modes(self, x: Floats, progress: ProgressLine) -> bool:
        working, estimates, done = set(self.working), self._estimates(x), 0
        total = sum(r.target is not None for r in self.rows) - len(self.systems)
        while some := list(itertools.islice(estimates, _AT_ONCE)):
            checks = [self._confirmation(estimate, x, working) for estimate in some]
            checks = [check for check in checks if check.rows]
            done += len(some) - len(checks)
            outcomes = self.pool.map(Confirmation.run, checks, _PATIENCE)
            for check, (least, new) in zip(checks, outcomes, strict=True):
                self.betas[check.rows[0].requirement] = least
                self.add(new)
                if (done := done + 1) < total:
                    progress.show(f"Confirming: {done:,} of {total:,} limit states")
        return len(self.working) == len(working)

    def _screened(self) -> list[Row]:
        return [row for family, _ in self.families for r in family for row in self.rows[r]]

    def _admit(self, x: Floats, sizes: Floats) -> bool:
        """Admit rows that are below their threshold at x, and near. True if one is violated."""
        working, suspects = set(self.working), []
        for requirements, tape in self.families:
            if all(row in working for r in requirements for row in self.rows[r]):
                continue
            design = x[self.columns[requirements[0]]]
            for requirement, least in zip(requirements, median_values(tape, design), strict=True):
                for row in self.rows[requirement]:
                    is_due = (least <= row.threshold or not row.is_branch) and row not in working
                    if is_due and (median := row.median(design)) <= row.threshold:
                        suspects.append((median / max(row.threshold, 1e-100), row))
        suspects.sort(key=lambda pair: pair[0])
        violated = 0
        for _, row in suspects:
            slack = row.slack(self.design(row, x), self.design(row, sizes))
            if slack < 1:
                self.working.append(row)
            violated += slack < -1e-7
            if violated > 2 * len(x) + 8:  # mending the worst will mend most of the others
                break
        return violated > 0

    def _estimates(self, x: Floats) -> Iterator[Estimate]:
        for requirement in (r for family, _ in self.families for r in family):
            if modes := [row for row in self.rows[requirement] if isinstance(row, BetaRow)]:
                yield Estimate(requirement, modes, [], modes[0].horizon, True, [])
        for screen, columns in self.screens:
            yield from screen.inspect(x[columns])

    def _confirmation(self, estimate: Estimate, x: Floats, working: set[Row]) -> Confirmation:
        """Take in the estimate and what the working rows know. The searches are left to do."""
        requirement, design = estimate.requirement, x[self.columns[estimate.requirement]]
        least = estimate.beta, estimate.is_bound
        column = self.indices.get(requirement)
        needed = target = (requirement.target or 0.0) if column is None else float(x[column])
        for row in self.rows[requirement]:
            if row in working and isinstance(row, BetaRow):
                row.sharpen()
                beta = row.excess(design) + target
                needed = min(needed, beta)
                least = min(least, (beta, False)) if row.outcome and row.outcome.found else least
        if estimate.beta < needed - _SAME:
            self.add(estimate.worst)
        self.betas[requirement] = least
        return Confirmation(estimate.unresolved, estimate.floors, design, least, needed - _SAME)


def _evaluated(pair: tuple[Row, Floats]) -> dict[str, Any]:
    """What evaluating a row changes in it."""
    row, design = pair
    before = vars(row).copy()
    row.value(design)
    return {name: value for name, value in vars(row).items() if value is not before.get(name, row)}


def _row(requirement: Requirement, tape: Tape, kind: type[BetaRow]) -> Row:
    if requirement.target is None:
        return MarginRow(requirement, tape, tape)
    return kind(requirement, tape, Mode(tape, tape, [tape]), requirement.target)
