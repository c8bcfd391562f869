"""The one-level program: the design and its design points are the unknowns together.

min f(p, u₁ … uₛ)  with the user's constraints, gₖ(uₖ, p) = 0 and uₖ ∥ ∇gₖ
"""

from collections.abc import Hashable

import numpy as np

from betaframe.reliability.first_order import Mode, Point, RemoteError, design_points
from betaframe.sensitivity import ConvergenceError, Expr
from betaframe.sensitivity.arrays import Flags, Floats, Ints

from ..nlp import InfeasibleError, Multipliers, Program, Sample
from ..screening import BetaRow
from ..task import searches_in
from .joint_points import JointPoint, Measure, Opened
from .nested import NestedProgram


class Outdated(Exception):
    """The formulation no longer fits the problem: set it up again at `design`."""

    def __init__(self, design: Floats) -> None:
        self.design = design


class JointProgram(Program):
    """`nested` at `design`, with the design points of its working set and costs as unknowns.

    A mode with no design point within reach, or with one on a corner, keeps its nested search.
    If `curved`, the Hessians of the limit states are taken at every sample. Only the nested
    program can confirm an optimum, and the caller asks it.
    """

    def __init__(self, nested: NestedProgram, design: Floats, curved: bool) -> None:
        self.nested, self.design, self.curved = nested, design, curved
        self.rows = list(nested.working_set.working)
        self.start, self.steep = design, nested.steep
        self.unknowns: list[JointPoint] = []
        self.unknown_of: dict[BetaRow, JointPoint] = {}
        for row in self.rows:
            if isinstance(row, BetaRow):
                columns = nested.working_set.columns[row.requirement]
                row.value(design[columns])
                if point := _smooth_design_point(row):
                    g = row.requirement.margin
                    self.unknown_of[row] = self._unknown(g, row.mode, point, columns)

        tapes = [nested.cost, *(row.tape for row in self.rows)]
        self.measures = []
        for node in {node: None for tape in tapes for node in searches_in(tape)}:
            columns = np.array([nested.designs.index(x) for x in node.tape.graph.designs], int)
            try:
                found = design_points(node.tape, design[columns])
            except RemoteError:
                continue
            if all(len(mode.faces) == 1 for mode, _ in found):
                unknowns = [self._unknown(node.g, mode, point, columns) for mode, point in found]
                self.measures.append(Measure(node, unknowns, columns))
        self.cost = Opened(nested.cost, nested.cost_columns, self.measures)
        self.opened = {
            row: Opened(row.tape, nested.working_set.columns[row.requirement], self.measures)
            for row in self.rows
            if searches_in(row.tape)
        }

        far = np.full(len(self.start) - len(design), np.inf)
        self.lower, self.upper = np.append(nested.lower, -far), np.append(nested.upper, far)
        self.blocks = [len(unknown.own) for unknown in self.unknowns]
        self.names: list[Hashable] = [*self.rows, *range(len(far))]
        self.equality = np.array(
            [row.requirement.equality for row in self.rows] + [True] * len(far)
        )
        for unknown in self.unknowns:
            unknown.move(self.start)

    def _unknown(self, g: Expr, mode: Mode, point: Point, columns: Ints) -> JointPoint:
        """A constraint and a cost that have one design point share it."""
        new = JointPoint(g, mode, point, columns, len(self.start))
        for unknown in self.unknowns:
            sibling = unknown.mode.whole is mode.whole and unknown.mode.branch is not mode.branch
            alike = unknown.g is g and unknown.leaves == new.leaves and not sibling
            if alike and np.abs(unknown.start - new.start).max() < 1e-5:
                return unknown
        self.unknowns.append(new)
        self.start = np.append(self.start, new.start)
        return new

    def sample(self, x: Floats, rough: bool = False) -> Sample:
        for unknown in self.unknowns:
            unknown.move(x)
            if self.curved:
                unknown.differentiate(x)
        states = {unknown: unknown.state(len(x)) for unknown in self.unknowns}
        known = {measure: measure.outputs(x, states) for measure in self.measures}
        c, jacobian = np.empty(len(self.rows)), np.zeros((len(self.names), len(x)))
        for k, row in enumerate(self.rows):
            if isinstance(row, BetaRow) and row in self.unknown_of:
                state = states[self.unknown_of[row]]
                c[k], jacobian[k] = state.beta - row.target, state.gradient
            elif row in self.opened:
                c[k], jacobian[k] = self.opened[row].value(x, known)
            else:
                columns = self.nested.working_set.columns[row.requirement]
                c[k], jacobian[k, columns] = row.value(x[columns])
        for unknown, state in states.items():
            rows = len(self.rows) - len(self.design) + unknown.own
            jacobian[np.ix_(rows, unknown.inputs)] = state.jacobian
        return Sample(
            x,
            *self.cost.value(x, known),
            self.names,
            np.concatenate([c, *(state.conditions for state in states.values())]),
            jacobian,
            self.equality.astype(bool),
            any(row.lost for row in self.rows),
            self.blocks,
        )

    def review(self, x: Floats, multipliers: Multipliers) -> bool:
        design, working = x[: len(self.design)], self.nested.working_set.working
        if self.nested.working_set.review(design, self.nested.sizes(design)):
            raise Outdated(self.design)  # the step ran into a constraint that it did not know of
        if (
            len(working) > len(self.rows)
            or any(unknown.has_turned for unknown in self.unknowns)
            or any(self._changes_level(row) for row in self.rows if isinstance(row, BetaRow))
        ):
            raise Outdated(design)
        return False

    def _changes_level(self, row: BetaRow) -> bool:
        if row in self.unknown_of:
            return abs(self.unknown_of[row].point.beta) > row.horizon + 2
        return _smooth_design_point(row) is not None

    def infeasible(self, sample: Sample, unmet: Flags) -> InfeasibleError:
        raise ConvergenceError("The SQP cannot meet the conditions of the one-level problem.")

    def accept(self, sample: Sample) -> None:
        self.design = sample.x[: len(self.design)]
        self.nested.accept(self.outer(sample))

    def outer(self, sample: Sample) -> Sample:
        """The user's part of a sample. The design points follow the design, to first order."""
        n, m = len(self.design), len(self.rows)
        follow = np.eye(len(sample.x), n)
        for unknown in self.unknowns:
            follow[np.ix_(unknown.own, unknown.columns)] = np.outer(
                unknown.point.alpha[unknown.live], unknown.point.beta_gradient
            )
        c, jacobian = sample.c[:m], sample.jacobian[:m] @ follow
        gradient = sample.gradient @ follow
        return Sample(sample.x[:n], sample.f, gradient, self.rows, c, jacobian, sample.equality[:m])

    def hand_back(self) -> None:
        """Let the nested searches go on from where the design points stand now."""
        for row, unknown in self.unknown_of.items():
            row.resume_from(unknown.point)

    def typical(self) -> Floats:
        return np.append(self.nested.typical(), np.full(sum(self.blocks), 10.0))

    def sizes(self, x: Floats) -> Floats:
        return np.append(self.nested.sizes(x[: len(self.design)]), np.ones(sum(self.blocks)))


def _smooth_design_point(row: BetaRow) -> Point | None:
    found = row.outcome is not None and row.outcome.found and len(row.mode.faces) == 1
    return row.outcome.point if found and row.outcome is not None else None
