"""The limit states of a task, and the task with a correction added to their betas."""

import copy
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from scipy.special import ndtri

from betaframe.reliability.indices import Beta, SystemBeta, SystemPf
from betaframe.sensitivity import Expr
from betaframe.sensitivity.expression import Node
from betaframe.sensitivity.graph import Graph

from .requirements import Requirement
from .result import Constraints, Result
from .task import Task

Shifts = Mapping[Expr, float]  # limit state -> what is added to its first-order beta


@dataclass(frozen=True)
class Target:
    """The constraint `name` asks for beta(g) >= beta."""

    name: str
    g: Expr
    beta: float


@dataclass(frozen=True, eq=False)
class SystemRequirement(Requirement):
    """To a method, a plain margin: a `target` would be met mode by mode, which is not enough."""

    goal: Target | None = None


def as_system_requirement(requirement: Requirement, larger: Any, smaller: Any) -> Requirement:
    """`requirement`, restated if larger >= smaller is a limit on the beta or pf of a system."""
    if isinstance(larger, SystemBeta) and isinstance(smaller, float):
        goal = Target(requirement.name, larger.g, smaller)
    elif isinstance(smaller, SystemPf) and isinstance(larger, float):
        if not 0 < larger < 1:
            raise ValueError(f"{requirement.name!r} needs 0 < pf < 1, not {larger:g}.")
        goal = Target(requirement.name, smaller.g, float(-ndtri(larger)))
    else:
        return requirement
    return SystemRequirement(goal.name, SystemBeta(goal.g) - goal.beta, goal=goal)  # type: ignore[arg-type]


def target_of(requirement: Requirement) -> Target | None:
    if isinstance(requirement, SystemRequirement):
        return requirement.goal
    if requirement.target is None:
        return None
    return Target(requirement.name, requirement.margin, requirement.target)


def formulas_of(task: Task) -> list[Requirement]:
    """The constraints that are not a plain limit on one beta or pf."""
    return [r for r in task.requirements if target_of(r) is None]


def nodes_in(roots: Sequence[Expr]) -> list[Node]:
    return [node for node in Graph(roots, standard=False).nodes if isinstance(node, Node)]


def indices_in(roots: Sequence[Expr]) -> list[Beta | SystemBeta]:
    """The betas, also those within a pf."""
    return [node for node in nodes_in(roots) if isinstance(node, Beta | SystemBeta)]


def shifted(roots: Sequence[Expr], shifts: Shifts) -> list[Expr]:
    """Copies of `roots`, with beta(g) + shifts[g] for each beta(g). They share all else."""
    new: dict[int, Any] = {}
    for node in nodes_in(roots):
        if isinstance(node, Beta | SystemBeta):
            new[id(node)] = node + shifts.get(node.g, 0.0)
        elif any(id(arg) in new for arg in node.args):
            twin: Any = copy.copy(node)
            new[id(node)] = twin
            twin.args = tuple(new.get(id(arg), arg) for arg in node.args)
            if isinstance(twin, Expr):
                twin.cache = {}
    return [new.get(id(root), root) for root in roots]


def shifted_task(task: Task, shifts: Shifts) -> Task:
    plain = [r for r in task.requirements if r.target is None]
    objective, *margins = shifted([task.objective, *(r.margin for r in plain)], shifts)
    margin_of = dict(zip(plain, margins, strict=True))
    requirements = [
        replace(r, margin=margin_of[r])
        if r.target is None
        else replace(r, target=r.target - shifts.get(r.margin, 0.0))
        for r in task.requirements
    ]
    return replace(task, objective=objective, requirements=requirements)


def restated(result: Result, task: Task, shifts: Shifts) -> Result:
    """A method's result for the shifted task, with the user's targets and the systems' betas."""
    records = []
    for requirement, record in zip(task.requirements, result.constraints, strict=True):
        if (target := target_of(requirement)) is not None:
            record = replace(record, target=target.beta)
            if isinstance(requirement, SystemRequirement) and record.margin is not None:
                beta = record.margin + target.beta - shifts.get(target.g, 0.0)
                record = replace(record, beta=beta)
        records.append(record)
    return replace(result, constraints=Constraints(records))
