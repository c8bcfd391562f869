"""Design points as unknowns of the optimizer, and the expressions that depend on them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from betaframe.reliability.first_order import Mode, Point
from betaframe.reliability.indices import NestedForm
from betaframe.reliability.time_variant import Outcrossing
from betaframe.sensitivity import DomainError, Expr, sweeps
from betaframe.sensitivity.arrays import Floats, Ints
from betaframe.sensitivity.tape import Tape

_STEP = 1e-5  # of a forward difference of gradients, in standard deviations


class JointPoint:
    """The design point of one failure mode of g, as k entries of x.

    columns  where the design variables of its graph are in x
    own      where its coordinates are in x: those that the mode depends on, `leaves`
    """

    def __init__(self, g: Expr, mode: Mode, point: Point, columns: Ints, first: int) -> None:
        graph = mode.whole.graph
        self.g, self.mode, self.columns = g, mode, columns
        self.live = np.flatnonzero(mode.branch.uses(graph.normal_slots))
        self.leaves = [graph.normals[index] for index in self.live]
        self.own = first + np.arange(len(self.live))
        self.inputs = np.append(columns, self.own)  # the entries of x that it depends on
        self.start, self.point, self.slope = point.u[self.live], point, point.slope
        self._at: bytes | None = None
        # Of the k conditions u ∥ ∇g, the others imply the one along which alpha is largest.
        self.dropped = int(np.argmax(np.abs(point.alpha[self.live])))
        self.hessian = np.zeros((len(self.live), len(columns) + len(self.live)))

    def move(self, x: Floats) -> None:
        """Linearize g at x, for `point`. The first x is where the point was found."""
        u = np.zeros(len(self.point.u))
        u[self.live] = x[self.own]
        at = x[self.columns].tobytes() + u.tobytes()
        if self._at not in (None, at):
            point = self.mode.linearize(x[self.columns], u)
            if not point.slope:
                raise DomainError("The limit state has no slope here.")
            self.point = point
        self._at = at

    def differentiate(self, x: Floats) -> None:
        """Set `hessian` (k, designs + k) to ∂∇g/∂(design, u) / |∇g|, by k more evaluations."""
        point = self.point
        for row, index in enumerate(self.live):
            u = point.u.copy()
            u[index] += _STEP
            moved = self.mode.linearize(x[self.columns], u)
            change = np.append(
                moved.by_design - point.by_design, (moved.by_u - point.by_u)[self.live]
            )
            self.hessian[row] = change / (_STEP * point.slope)

    @property
    def has_turned(self) -> bool:
        """Whether alpha has moved so far that the dropped condition may matter."""
        alpha = np.abs(self.point.alpha[self.live])
        return bool(alpha[self.dropped] < 0.3 * alpha.max())

    def state(self, size: int) -> "State":
        """At the last `move`, with the gradient of beta by x (size,).

        The paper's u |∇g| + ∇g |u| = 0 is divided by |∇g|, and |u| is written α · u, which keeps
        the sign of a negative beta.
        """
        point, designs = self.point, len(self.columns)
        u, alpha = point.u[self.live], point.alpha[self.live]
        by_u = np.eye(len(u), designs + len(u), designs)
        by_alpha = np.outer(alpha, alpha @ self.hessian) - self.hessian
        beta, by_beta = float(alpha @ u), alpha @ by_u + u @ by_alpha
        by_aside = by_u - np.outer(alpha, by_beta) - beta * by_alpha
        by_g = np.append(point.by_design, point.by_u[self.live]) / self.slope
        kept = np.arange(len(u)) != self.dropped
        gradient = np.zeros(size)
        gradient[self.inputs] = by_beta
        conditions = np.append(point.value / self.slope, (u - beta * alpha)[kept])
        return State(beta, gradient, conditions, np.vstack([by_g, by_aside[kept]]))


@dataclass(frozen=True)
class State:
    """An unknown point's beta with its gradient by x, and its k Kuhn-Tucker conditions.

    Their `jacobian` (k, designs + k) is by the point's `inputs` alone.
    """

    beta: float
    gradient: Floats
    conditions: Floats
    jacobian: Floats


class Measure:
    """A node for beta or for an outcrossing rate, computed from `unknowns` and not by a search."""

    def __init__(
        self, node: NestedForm | Outcrossing, unknowns: Sequence[JointPoint], columns: Ints
    ) -> None:
        self.node, self.unknowns, self.columns = node, unknowns, columns
        normals = node.tape.graph.normals
        self.places = [[normals.index(leaf) for leaf in unknown.leaves] for unknown in unknowns]

    def outputs(self, x: Floats, states: dict[JointPoint, State]) -> tuple[Floats, Floats]:
        """The node's outputs (m,) and their gradients (m, n)."""
        if isinstance(self.node, NestedForm):
            least = min((states[x] for x in self.unknowns), key=lambda state: state.beta)
            return np.array([least.beta]), least.gradient[None]
        values, slopes = np.zeros(2), np.zeros((2, len(x)))
        for unknown, place in zip(self.unknowns, self.places, strict=True):
            state, u = states[unknown], np.zeros(len(self.node.tape.graph.normals))
            u[place] = x[unknown.own]
            radius = float(np.linalg.norm(u))
            alpha = u / radius
            terms = self.node.terms(x[self.columns], state.beta, alpha, u)
            values += terms.values
            slopes += np.outer(terms.by_beta, state.gradient)
            turn = (terms.by_alpha - (terms.by_alpha @ alpha) * alpha) / radius
            slopes[0, unknown.own] += (turn + terms.by_u)[place]
            slopes[0, self.columns] += terms.by_design
        return values, slopes


class Opened:
    """A tape with one output, whose searches are replaced by `measures`."""

    def __init__(self, tape: Tape, columns: Ints, measures: Sequence[Measure]) -> None:
        by_node: dict[object, Measure] = {measure.node: measure for measure in measures}
        self.calls = [(c, by_node[c.operation]) for c in tape.calls if c.operation in by_node]
        cut = {int(slot): sweeps.LEAF for call, _ in self.calls for slot in call.outputs}
        self.tape, self.columns = Tape(tape.graph, tape.outputs, {**tape.rewrites, **cut}), columns
        self.cut = np.fromiter(cut, int)

    def value(self, x: Floats, known: dict[Measure, tuple[Floats, Floats]]) -> tuple[float, Floats]:
        """The output and its gradient by x, given each measure's `outputs`."""
        values = [y for call, measure in self.calls for y in known[measure][0][call.wanted]]
        tape = self.tape.holding(self.cut, np.array(values))
        sweep, gradient = tape.forward(x[self.columns]), np.zeros(len(x))
        gradient[self.columns] = sweep.gradient(self.tape.graph.design_slots)
        adjoints = sweep.reverse() if self.calls else gradient
        for call, measure in self.calls:
            gradient += adjoints[call.outputs] @ known[measure][1][call.wanted]
        return float(sweep.outputs[0]), gradient
