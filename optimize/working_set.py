"""Screening many constraints down to those that matter near the present design."""

from collections.abc import Sequence

import numpy as np

from betaframe.reliability.first_order import check_is_random
from betaframe.reliability.modes import Mode
from betaframe.reliability.rivals import rival
from betaframe.reliability.search import Outcome
from betaframe.sensitivity import Design
from betaframe.sensitivity.arrays import Floats, Ints
from betaframe.sensitivity.tape import Tape

from .program import Multipliers
from .requirements import Requirement
from .rows import BetaRow, MarginRow, Row, median_values

_FEW = 3  # so few rows are not worth screening
_SAME = 1e-5  # betas that differ by less belong to one design point


class WorkingSet:
    """All `rows` by requirement, and the `working` ones, which the optimizer sees.

    Requirements come in families that share a tape, so one forward sweep watches a whole family.
    """

    def __init__(
        self,
        families: Sequence[tuple[Sequence[Requirement], Tape]],
        designs: Sequence[Design],
        start: Floats,
        kind: type[BetaRow] = BetaRow,
    ) -> None:
        place = {design: index for index, design in enumerate(designs)}
        self.families = families
        self.rows: dict[Requirement, list[Row]] = {}
        self.columns: dict[Requirement, Ints] = {}  # where its tape's design variables are in x
        for requirements, tape in families:
            columns = np.array([place[design] for design in tape.graph.designs], int)
            for index, requirement in enumerate(requirements):
                self.columns[requirement] = columns
                row = _row(requirement, tape.only(index), kind)
                self.rows[requirement] = row.split(start[columns])
        everything = [row for rows in self.rows.values() for row in rows]
        self.screening = len(everything) > _FEW
        self.working = [row for row in everything if row.permanent or not self.screening]
        self.betas: dict[Requirement, tuple[float, bool]] = {}  # (beta, it is only a lower bound)

    def design(self, row: Row, x: Floats) -> Floats:
        return x[self.columns[row.requirement]]

    def survey(self, x: Floats, sizes: Floats) -> bool:
        """Linearize every row at x, and admit those that are near. True if one is violated."""
        for row in self._outside():
            row.survey(self.design(row, x), self.design(row, sizes))
        return self.admit(x, sizes)

    def review(self, x: Floats, sizes: Floats, multipliers: Multipliers) -> bool:
        """Admit rows whose alarm goes off at x, and drop remote ones. True if one is violated."""
        if not self.screening:
            return False
        if violated := self.admit(x, sizes):
            return violated
        for row in list(self.working):
            free = not (multipliers.get(row) or row.permanent) and row.drops < 2
            if free and row.room(self.design(row, x), self.design(row, sizes)) > 2:
                row.drops += 1  # limited, so that a row cannot come and go for ever
                self.working.remove(row)
        return False

    def confirm(self, x: Floats, sizes: Floats) -> bool:
        """Check every row at x with a search from the origin. Violated ones are admitted."""
        for requirement, rows in self.rows.items():
            self.rows[requirement] = [new for row in rows for new in row.split(self.design(row, x))]
        self.working = [row for row in self.working if row in self.rows[row.requirement]]
        if self.survey(x, sizes):
            return False
        before = len(self.working)
        for requirement, rows in self.rows.items():
            if modes := [row for row in rows if isinstance(row, BetaRow)]:
                self.betas[requirement] = self._least_beta(modes, x[self.columns[requirement]])
        return len(self.working) == before

    def _outside(self) -> list[Row]:
        working = set(self.working)
        return [row for rows in self.rows.values() for row in rows if row not in working]

    def admit(self, x: Floats, sizes: Floats) -> bool:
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
                    watched = least <= row.alarm and row not in working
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

    def _least_beta(self, rows: list[BetaRow], design: Floats) -> tuple[float, bool]:
        working = [row for row in rows if row in self.working]
        followed = [row.excess(design) + row.target for row in working]
        least, is_bound = rows[0].horizon, True
        for row, beta in zip(working, followed, strict=True):
            if beta < least and row.outcome is not None and row.outcome.found:
                least, is_bound = beta, False
        modes, found = {row.tape: row for row in rows}.values(), []
        for row in sorted(modes, key=lambda row: row.origin(design).beta):
            # Once one beta is known, another matters only if it is less.
            outcome, horizon = row.search(design, max(least, row.target, 1.0))
            beta = outcome.point.beta
            beta = beta if outcome.found else float(np.copysign(horizon, beta))
            found.append((beta, row, outcome))
            if beta < least:
                least, is_bound = beta, not outcome.found
        whole, target = rows[0].mode.whole, rows[0].target
        if point := rival(whole, design, least, min(found, key=lambda x: x[0])[2].point.alpha):
            row = BetaRow(rows[0].requirement, whole, Mode(whole, whole, [whole]), target)
            found.append((point.beta, row, Outcome(point, True)))
            least, is_bound = point.beta, False
        for beta, row, outcome in found:
            if beta < min([target, *followed]) - _SAME:
                # A new row, since this one may be following another design point of the mode.
                added = BetaRow(row.requirement, row.tape, row.mode, target, outcome)
                self.rows[row.requirement].append(added)
                self.working.append(added)
        return least, is_bound


def _row(requirement: Requirement, tape: Tape, kind: type[BetaRow]) -> Row:
    if requirement.target is None:
        return MarginRow(requirement, tape, tape)
    check_is_random(tape, f"The limit state of {requirement.name!r}")
    return kind(requirement, tape, Mode(tape, tape, [tape]), requirement.target)
