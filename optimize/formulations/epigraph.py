"""A problem restated with auxiliary variables, so that each of its functions is smooth.

A beta is the least over several failure modes, and a cost of failure is flat where failure is
certain or remote. So each beta(g) in a formula becomes a variable b, with the constraint
beta(g) >= b. That is an ordinary limit state, whose modes are screened and followed like any
other's. Likewise, an objective that is the greatest of several terms becomes a variable above them.
"""

from collections.abc import Iterator, Mapping
from dataclasses import replace

from betaframe.reliability.first_order import HORIZON
from betaframe.reliability.indices import Beta, Index
from betaframe.reliability.systems import System, series_parts
from betaframe.sensitivity import Design, Expr, evaluate
from betaframe.sensitivity.arrays import Floats
from betaframe.sensitivity.branches import branches
from betaframe.sensitivity.expression import as_expr
from betaframe.sensitivity.substitution import substituted
from betaframe.sensitivity.tape import Tape, tape_of

from ..requirements import Requirement, families
from ..task import Task

_FIRST_INDEX = 4.0  # where each b starts: about as safe as structures are


class Epigraph:
    """`task`, with variables for its betas if `with_indices`.

    objective     the task's, in terms of the indices
    cost          what is minimized: the objective, or its `ceiling`
    designs       the task's own variables, and then the `auxiliary` ones
    requirements  the task's own in their order, and then those that are added
    indices       for the limit state of each variable b, the requirement beta(g) >= b
    probabilities those of these limit states whose beta counts only through their pf
    """

    def __init__(self, task: Task, with_indices: bool) -> None:
        if not tape_of([task.objective]).graph.designs:
            raise ValueError("The objective has no Design variable: there is nothing to gain.")
        self.indices: dict[Expr, Requirement] = {}
        self.probabilities: set[Expr] = set()
        self.objective, self.requirements = task.objective, list(task.requirements)
        if with_indices:
            self._introduce_indices()
        self.cost, self.ceiling = self.objective, None
        tape = tape_of([self.objective])
        if len(branches(tape, tape.at(task.start)[1], sign=-1) or ()) > 1:
            self.cost = self.ceiling = Design("<objective>", evaluate(self.objective, task.start))
            self.requirements.append(Requirement("the objective", self.ceiling - self.objective))
        self.requirements += self.indices.values()
        self.requirements += [part for r in self.requirements if r.is_system for part in _parts(r)]
        self.auxiliary = [
            x for x in (*(r.index for r in self.indices.values()), self.ceiling) if x is not None
        ]
        self.designs = [*task.designs, *self.auxiliary]

    def at_betas(self, x: Floats, betas: Mapping[Expr, float]) -> dict[str, float]:
        """x by name, with each index at the beta of its limit state where that is known."""
        design = {design.name: at for design, at in zip(self.designs, x.tolist(), strict=True)}
        known = ((r.index, betas[g]) for g, r in self.indices.items() if g in betas)
        return {**design, **{index.name: beta for index, beta in known if index is not None}}

    def _introduce_indices(self) -> None:
        own = self.requirements
        if _has_betas(tape_of([self.objective])):
            self.objective = self._with_indices(self.objective, "the objective")
        with_betas = {
            r
            for members, tape in families([r for r in own if r.target is None])
            for k, r in enumerate(members if _has_betas(tape) else ())
            if not r.equality and _has_betas(tape.only(k))
        }
        for k, r in enumerate(own):
            if r in with_betas:
                own[k] = replace(r, margin=self._with_indices(r.margin, repr(r.name)))

    def _with_indices(self, formula: Expr, where: str) -> Expr:
        before = len(self.indices)

        def index(node: Expr) -> Expr:
            if not isinstance(node, Beta):
                return node
            if node.g not in self.indices:
                self.probabilities.add(node.g)
                name = f"probability {len(self.indices) - before + 1} of {where}"
                b = Design(f"<{name}>", _FIRST_INDEX, lower=-HORIZON)
                self.indices[node.g] = Requirement(name, node.g, _FIRST_INDEX, index=b)
            if not node.args[0].saturates:
                self.probabilities.discard(node.g)
            return as_expr(self.indices[node.g].index)

        return substituted(formula, index)


def _has_betas(tape: Tape) -> bool:
    return any(isinstance(call.operation, Index) for call in tape.calls)


def _parts(system: Requirement) -> Iterator[Requirement]:
    """No series system is safer than its parts. Unlike its own beta, theirs guide from anywhere."""
    tape = tape_of(parts := series_parts(system.margin), standard=True)
    for g, is_random in zip(parts, tape.graph.is_random[tape.outputs], strict=True):
        if not is_random:
            yield Requirement(system.name, g, parent=system)
        elif not isinstance(g, System):
            yield replace(system, margin=g, parent=system)
