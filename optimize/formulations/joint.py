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
from .joint_points import Measure, Opened, Site
from .nested import NestedProgram


class Outdated(Exception):
    """The formulation no longer fits the problem: set it up again at `design`."""

    def __init__(self, design: Floats) -> None:
        self.design = design


class JointProgram(Program):
    """`nested` at `design`, with a site for each design point in its working set or its costs.

    A mode with no design point within reach, or with one on a corner, keeps its nested search.
    If `curved`, the Hessians of the limit states are taken at every sample.
    """

    def __init__(self, nested: NestedProgram, design: Floats, curved: bool) -> None:
        self.nested, self.design, self.curved = nested, design, curved
        self.rows = list(nested.set.working)
        self.start, self.steep = design, nested.steep
        self.sites: list[Site] = []
        self.site_of: dict[BetaRow, Site] = {}
        for row in self.rows:
            if isinstance(row, BetaRow):
                columns = nested.set.columns[row.requirement]
                row.value(design[columns])
                if point := _smooth_design_point(row):
                    self.site_of[row] = self._site(row.requirement.margin, row.mode, point, columns)

        tapes = [nested.cost, *(row.tape for row in self.rows)]
        self.measures = []
        for node in {node: None for tape in tapes for node in searches_in(tape)}:
            columns = np.array([nested.designs.index(x) for x in node.tape.graph.designs], int)
            try:
                found = design_points(node.tape, design[columns])
            except RemoteError:
                continue
            if all(len(mode.faces) == 1 for mode, _ in found):
                sites = [self._site(node.g, mode, point, columns) for mode, point in found]
                self.measures.append(Measure(node, sites, columns))
        self.cost = Opened(nested.cost, nested.cost_columns, self.measures)
        self.opened = {
            row: Opened(row.tape, nested.set.columns[row.requirement], self.measures)
            for row in self.rows
            if searches_in(row.tape)
        }

        far = np.full(len(self.start) - len(design), np.inf)
        self.lower, self.upper = np.append(nested.lower, -far), np.append(nested.upper, far)
        self.blocks = [len(site.own) for site in self.sites]
        self.names: list[Hashable] = [*self.rows, *range(len(far))]
        self.equality = np.array(
            [row.requirement.equality for row in self.rows] + [True] * len(far)
        )
        for site in self.sites:
            site.move(self.start)

    def _site(self, g: Expr, mode: Mode, point: Point, columns: Ints) -> Site:
        """A constraint and a cost that have one design point share it."""
        new = Site(g, mode, point, columns, len(self.start))
        for site in self.sites:
            sibling = site.mode.whole is mode.whole and site.mode.branch is not mode.branch
            alike = site.g is g and site.leaves == new.leaves and not sibling
            if alike and np.abs(site.start - new.start).max() < 1e-5:
                return site
        self.sites.append(new)
        self.start = np.append(self.start, new.start)
        return new

    def sample(self, x: Floats, rough: bool = False) -> Sample:
        for site in self.sites:
            site.move(x)
            if self.curved:
                site.differentiate(x)
        states = {site: site.state(len(x)) for site in self.sites}
        known = {measure: measure.outputs(x, states) for measure in self.measures}
        c, jacobian = np.empty(len(self.rows)), np.zeros((len(self.rows), len(x)))
        for k, row in enumerate(self.rows):
            if isinstance(row, BetaRow) and row in self.site_of:
                state = states[self.site_of[row]]
                c[k], jacobian[k] = state.beta - row.target, state.gradient
            elif row in self.opened:
                c[k], jacobian[k] = self.opened[row].value(x, known)
            else:
                columns = self.nested.set.columns[row.requirement]
                c[k], jacobian[k, columns] = row.value(x[columns])
        return Sample(
            x,
            *self.cost.value(x, known),
            self.names,
            np.concatenate([c, *(state.conditions for state in states.values())]),
            np.vstack([jacobian, *(state.jacobian for state in states.values())]),
            self.equality.astype(bool),
            any(row.lost for row in self.rows),
            self.blocks,
        )

    def review(self, x: Floats, multipliers: Multipliers) -> bool:
        design, working = x[: len(self.design)], self.nested.set.working
        if self.nested.set.review(design, self.nested.sizes(design)):
            raise Outdated(self.design)  # the step ran into a constraint that it did not know of
        if (
            len(working) > len(self.rows)
            or any(site.has_turned for site in self.sites)
            or any(self._changes_level(row) for row in self.rows if isinstance(row, BetaRow))
        ):
            raise Outdated(design)
        return False

    def _changes_level(self, row: BetaRow) -> bool:
        if row in self.site_of:
            return abs(self.site_of[row].point.beta) > row.horizon + 2
        return _smooth_design_point(row) is not None

    def confirm(self, x: Floats) -> bool:
        return True  # only the nested program can, and the caller asks it

    def infeasible(self, sample: Sample, unmet: Flags) -> InfeasibleError:
        raise ConvergenceError("The SQP cannot meet the conditions of the one-level problem.")

    def accept(self, sample: Sample) -> None:
        self.design = sample.x[: len(self.design)]
        self.nested.accept(self.outer(sample))

    def outer(self, sample: Sample) -> Sample:
        """The user's part of a sample. The design points follow the design, to first order."""
        n, m = len(self.design), len(self.rows)
        follow = np.eye(len(sample.x), n)
        for site in self.sites:
            follow[np.ix_(site.own, site.columns)] = np.outer(
                site.point.alpha[site.live], site.point.beta_gradient
            )
        c, jacobian = sample.c[:m], sample.jacobian[:m] @ follow
        gradient = sample.gradient @ follow
        return Sample(sample.x[:n], sample.f, gradient, self.rows, c, jacobian, sample.equality[:m])

    def hand_back(self) -> None:
        """Let the nested searches go on from where the design points stand now."""
        for row, site in self.site_of.items():
            row.resume_from(site.point)

    def typical(self) -> Floats:
        return np.append(self.nested.typical(), np.full(sum(self.blocks), 10.0))

    def sizes(self, x: Floats) -> Floats:
        return np.append(self.nested.sizes(x[: len(self.design)]), np.ones(sum(self.blocks)))


def _smooth_design_point(row: BetaRow) -> Point | None:
    found = row.outcome is not None and row.outcome.found and len(row.mode.faces) == 1
    return row.outcome.point if found and row.outcome is not None else None
