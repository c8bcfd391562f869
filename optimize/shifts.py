"""The limit states of a task, and the task with a correction added to their betas."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from betaframe.reliability.indices import Beta
from betaframe.reliability.time_variant import Outcrossing
from betaframe.sensitivity import Expr, sweeps
from betaframe.sensitivity.expression import Node
from betaframe.sensitivity.graph import Graph
from betaframe.sensitivity.substitution import substituted

from .requirements import Requirement
from .result import Constraints, Result
from .task import Task

Shifts = Mapping[Expr, float]  # limit state -> what is added to its first-order beta


class Target(NamedTuple):
    """The constraint `name` asks for beta(g) >= beta."""

    name: str
    g: Expr
    beta: float


def targets_of(task: Task) -> list[Target]:
    return [Target(r.name, r.margin, r.target) for r in task.requirements if r.target is not None]


def formulas_of(task: Task) -> list[Requirement]:
    """The constraints that are not a plain limit on one beta or pf."""
    return [r for r in task.requirements if r.target is None]


def nodes_in(roots: Sequence[Expr]) -> list[Node]:
    return [node for node in Graph(roots, standard=False).nodes if isinstance(node, Node)]


def indices_in(roots: Sequence[Expr]) -> list[Beta]:
    """The betas, also those within a pf."""
    return [node for node in nodes_in(roots) if isinstance(node, Beta)]


def shifted(expr: Expr, shifts: Shifts, factors: Shifts | None = None) -> Expr:
    """`expr`, with beta(g) + shifts[g] for each beta(g), and factors[g] on each rate of g."""

    def replacement(node: Expr) -> Expr:
        if factors and node.op == sweeps.OUTPUT and isinstance(node.args[0], Outcrossing):
            return node * factors.get(node.args[0].g, 1.0)
        return node + shifts.get(node.g, 0.0) if isinstance(node, Beta) else node

    return substituted(expr, replacement)


def shifted_task(task: Task, shifts: Shifts, factors: Shifts | None = None) -> Task:
    requirements = [
        replace(r, margin=shifted(r.margin, shifts, factors))
        if r.target is None
        else replace(r, target=r.target - shifts.get(r.margin, 0.0))
        for r in task.requirements
    ]
    objective = shifted(task.objective, shifts, factors)
    return replace(task, objective=objective, requirements=requirements)


def restated(result: Result, task: Task) -> Result:
    """A method's result for the shifted task, with the user's own targets."""
    pairs = zip(task.requirements, result.constraints, strict=True)
    records = (replace(record, target=requirement.target) for requirement, record in pairs)
    return replace(result, constraints=Constraints(records))
