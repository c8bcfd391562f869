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
from betaframe.sensitivity.workers import Team

from ..nlp import Multipliers
from ..requirements import Requirement, families
from .confirmation import Trial
from .rows import BetaRow, MarginRow, Row, TargetRow, median_values, naming
from .surface_screen import Verdict, Watch
from .system_row import SystemRow

_FEW = 3  # so few rows are not worth screening
_PATIENCE = 0.1  # seconds of searching in one iteration, from which workers are worth starting
_SAME = 1e-5  # betas that differ by less belong to one design point


class WorkingSet:
    """The `rows` of each requirement, and the `working` ones, which the optimizer sees.

    Requirements come in families that share a tape, so one forward sweep watches a whole family.
    In `families`, every mode has a row with an alarm. A large one has a `Watch` instead, and
    rows only while they are working.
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
        self.team = Team(None, [])
        self.families: list[tuple[Sequence[Requirement], Tape]] = []
        self.watches: list[tuple[Watch, Ints]] = []
        self.rows: dict[Requirement, list[Row]] = {}
        self.columns: dict[Requirement, Ints] = {}  # where its tape's design variables are in x
        for system in self.systems:
            self.rows[system.requirement] = [system]
            self.columns[system.requirement] = np.array(
                [place[x] for x in system.tape.graph.designs], int
            )
        for requirements, tape in by_tape:
            columns = np.array([place[design] for design in tape.graph.designs], int)
            self.columns |= dict.fromkeys(requirements, columns)
            is_certain = ~tape.graph.is_random[tape.outputs] & tape.graph.standard
            for k in np.flatnonzero(is_certain).tolist():
                check_is_random(tape.only(k), f"The limit state of {requirements[k].name!r}")
            if (
                kind.is_watched
                and requirements[0].index is None
                and (watch := Watch.over(requirements, tape, kind))
            ):
                self.watches.append((watch, columns))
                self.rows |= {requirement: [] for requirement in requirements}
                continue
            self.families.append((requirements, tape))
            for index, requirement in enumerate(requirements):
                row = _row(requirement, tape.only(index), kind)
                with naming(requirement):
                    self.rows[requirement] = list(row.split(start[columns]))
                self.rows[requirement] += row.collapses() if isinstance(row, BetaRow) else []
        self.screening = bool(self.watches) or len(self._alarmed()) > _FEW
        self.working = [row for row in self._alarmed() if row.permanent or not self.screening]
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
        """Bring the working rows up to date at x. The team shares out their searches."""
        self.aim(x)
        for watch, columns in self.watches:
            watch.aim(x[columns], self.working)
        pairs = [(row, self.design(row, x)) for row in self.working]
        pairs = [(row, design) for row, design in pairs if not row.knows(design)]
        pairs = [pair for pair in pairs if not isinstance(pair[0], SystemRow)]  # too large to send
        for (row, _), state in zip(pairs, self.team.map(_evaluated, pairs, _PATIENCE), strict=True):
            vars(row).update(state)

    def survey(self, x: Floats, sizes: Floats) -> None:
        """Set the alarms of the rows outside, from their linearizations at x."""
        working = set(self.working)
        for row in (row for row in self._alarmed() if row not in working):
            row.survey(self.design(row, x), self.design(row, sizes))

    def review(self, x: Floats, sizes: Floats, multipliers: Multipliers | None = None) -> bool:
        """Admit the rows that are near at x. True if the step to x ran into one of them.

        Otherwise, given the `multipliers`, drop those that are remote.
        """
        if not self.screening:
            return False
        self.aim(x)
        violated = self._admit(x, sizes)
        for watch, columns in self.watches:
            prices = None if violated else multipliers
            opened, closed, surprised = watch.revise(
                x[columns], sizes[columns], self.working, prices
            )
            for idle in closed:
                self.rows[idle.requirement].remove(idle)
                self.working.remove(idle)
            self.add(opened)
            violated |= surprised
        if not violated and multipliers is not None:
            alarmed = set(self._alarmed())
            for row in [row for row in self.working if row in alarmed]:
                free = not (multipliers.get(row) or row.permanent) and row.drops < 2
                if free and row.room(self.design(row, x), self.design(row, sizes)) > 2:
                    row.drops += 1  # limited, so that a row cannot come and go for ever
                    self.working.remove(row)
        return violated

    def confirm(self, x: Floats, sizes: Floats) -> bool:
        """Check every mode at x with a new search. Violated ones are admitted."""
        self.aim(x)
        requirements = [requirement for family, _ in self.families for requirement in family]
        for r in requirements:
            self.rows[r] = [new for row in self.rows[r] for new in row.split(x[self.columns[r]])]
        self.working = [row for row in self.working if row in self.rows[row.requirement]]
        self.survey(x, sizes)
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
        working, verdicts, done = set(self.working), self._verdicts(x), 0
        total = sum(r.target is not None for r in self.rows) - len(self.systems)
        while some := list(itertools.islice(verdicts, 256)):  # their tapes take memory
            trials = [self._trial(verdict, x, working) for verdict in some]
            trials = [trial for trial in trials if trial.rows]
            done += len(some) - len(trials)
            for trial, (least, new) in zip(
                trials, self.team.map(Trial.run, trials, _PATIENCE), strict=True
            ):
                self.betas[trial.rows[0].requirement] = least
                self.add(new)
                progress.show(f"Confirming: {(done := done + 1):,} of {total:,} limit states")
        return len(self.working) == len(working)

    def _alarmed(self) -> list[Row]:
        return [row for family, _ in self.families for r in family for row in self.rows[r]]

    def _admit(self, x: Floats, sizes: Floats) -> bool:
        """Admit rows whose alarm goes off at x and that are near. True if one is violated."""
        working, suspects = set(self.working), []
        for requirements, tape in self.families:
            if all(
                row in working for requirement in requirements for row in self.rows[requirement]
            ):
                continue
            design = x[self.columns[requirements[0]]]
            for requirement, least in zip(requirements, median_values(tape, design), strict=True):
                for row in self.rows[requirement]:
                    watched = (least <= row.alarm or not row.is_branch) and row not in working
                    if watched and (median := row.median(design)) <= row.alarm:
                        suspects.append((median / max(row.alarm, 1e-100), row))
        suspects.sort(key=lambda pair: pair[0])
        violated = 0
        for _, row in suspects:
            room = row.room(self.design(row, x), self.design(row, sizes))
            if room < 1:
                self.working.append(row)
            violated += room < -1e-7
            if violated > 2 * len(x) + 8:  # mending the worst will mend most of the others
                break
        return violated > 0

    def _verdicts(self, x: Floats) -> Iterator[Verdict]:
        for requirement in (requirement for family, _ in self.families for requirement in family):
            if modes := [row for row in self.rows[requirement] if isinstance(row, BetaRow)]:
                yield Verdict(requirement, modes, [], modes[0].horizon, True, [])
        for watch, columns in self.watches:
            yield from watch.inspect(x[columns])

    def _trial(self, verdict: Verdict, x: Floats, working: set[Row]) -> Trial:
        """Take in the verdict and what the working rows know. The searches are left to do."""
        requirement, design = verdict.requirement, x[self.columns[verdict.requirement]]
        least = verdict.beta, verdict.is_bound
        column = self.indices.get(requirement)
        needed = target = (requirement.target or 0.0) if column is None else float(x[column])
        for row in self.rows[requirement]:
            if row in working and isinstance(row, BetaRow):
                row.sharpen()
                beta = row.excess(design) + target
                needed = min(needed, beta)
                least = min(least, (beta, False)) if row.outcome and row.outcome.found else least
        if verdict.beta < needed - _SAME:
            self.add(verdict.worst)
        self.betas[requirement] = least
        return Trial(verdict.doubtful, verdict.floors, design, least, needed - _SAME)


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
