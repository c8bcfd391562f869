"""What each constraint limits: which member, under which loads, and how fully it is used."""

import bisect
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from betaframe.codes import Check, Limit
from betaframe.fem.analyses import Equilibrium, EulerMargin
from betaframe.fem.assembly import Mesh
from betaframe.fem.parts import Name
from betaframe.optimize import ConstraintResult
from betaframe.optimize.requirements import Requirement, families
from betaframe.sensitivity import Expr, evaluate, sweeps
from betaframe.sensitivity.expression import Node, Value
from betaframe.sensitivity.operation import Operation


@dataclass(eq=False)
class Rating:
    """One constraint.

    owner        the one member or element whose forces it limits, if it limits nothing else
    sides        its demand and its capacity, if its margin is their difference
    amounts      their values, with random variables at their means
    """

    result: ConstraintResult
    margin: Expr
    limit: Limit | None
    sides: tuple[Value, Value] | None
    analysis: Equilibrium | None = None
    owner: Name | None = None
    members: set[Name] = field(default_factory=set)  # all whose forces it uses
    limits_motion: bool = False
    buckling: EulerMargin | None = None
    amounts: tuple[float, float] | None = None

    @property
    def utilization(self) -> float | None:
        demand, capacity = self.amounts or (0.0, 0.0)
        return max(demand / capacity, 0.0) if capacity > 0 else None

    @property
    def check(self) -> Check | None:
        return None if self.limit is None else self.limit.check

    @property
    def clause(self) -> str:
        return self.result.name if self.limit is None else self.limit.clause

    @property
    def length_over(self) -> float | None:
        """The 300 of a code's limit of L/300 on a deflection or a drift."""
        ratio = self.limit.ratio if self.limit is not None and self.limits_motion else None
        factors = ratio.args if isinstance(ratio, Expr) and ratio.op == sweeps.MULTIPLY else ()
        return next((x for x in factors if isinstance(x, float)), None)

    @property
    def rank(self) -> tuple[float, float]:
        """The one that governs is the least, among those with a target or among those without."""
        spare = self.result.margin if self.result.target is not None else None
        return round(spare or 0.0, 6), -round(self.utilization or 0.0, 9)


def ratings_of(
    requirements: Sequence[Requirement],
    constraints: Mapping[str, Any],
    results: Sequence[ConstraintResult],
) -> list[Rating]:
    found, owners = [], dict[Mesh, _Owners]()
    for r, result in zip(requirements, results, strict=True):
        limit = x if isinstance(x := constraints[r.name], Limit) else None
        rating = Rating(result, r.margin, limit, _sides(r) if limit is None else (limit.ratio, 1.0))
        found.append(rating)
        if limit is not None and limit.check:
            rating.analysis, rating.owner = limit.check._origin[1]._analysis, limit.member
            rating.members = {limit.member}
            continue
        outputs: dict[Equilibrium, set[int]] = {}
        for node in _responses(r.margin):
            if isinstance(node, EulerMargin):
                rating.buckling = node
            else:
                outputs.setdefault(node.args[0], set()).add(node.args[1])
        for analysis, used in outputs.items():
            if analysis.mesh not in owners:
                owners[analysis.mesh] = _Owners(analysis.mesh)
            members, moves = owners[analysis.mesh].of(analysis, used)
            rating.analysis = rating.analysis or analysis
            rating.members |= members if limit is None else set()
            rating.limits_motion |= moves or limit is not None
        if len(rating.members) == 1 and not rating.limits_motion:
            (rating.owner,) = rating.members
    return found


def rate(ratings: Sequence[Rating], at: Mapping[str, float]) -> None:
    """Fill in the amounts that they lack, all from one tape."""
    sided = [(rating, rating.sides) for rating in ratings if rating.sides and not rating.amounts]
    values = evaluate([side for _, sides in sided for side in sides], at).reshape(-1, 2).tolist()
    for (rating, _), (demand, capacity) in zip(sided, values, strict=True):
        rating.amounts = demand, capacity


def rate_by_margins(
    ratings: Sequence[Rating], requirements: Sequence[Requirement], at: Mapping[str, float]
) -> None:
    """A code's ratio is 1 less its margin, and the search has left the tapes of the margins."""
    by_name = {
        x.result.name: x
        for x in ratings
        if x.limit is not None and x.limit.ratio in {*x.margin.args}
    }
    for members, tape in families([r for r in requirements if r.target is None]):
        if any(r.name in by_name for r in members):
            for r, margin in zip(members, tape.sweep_at(at).outputs.tolist(), strict=True):
                if r.name in by_name:
                    by_name[r.name].amounts = 1 - margin, 1.0


def _sides(r: Requirement) -> tuple[Value, Value] | None:
    if r.margin.op != sweeps.SUBTRACT or r.equality or r.limit is not None:
        return None
    capacity, demand = r.margin.args
    return demand, capacity


def _responses(root: Expr) -> Iterator[Expr]:
    """The outputs of static analyses under an expression, and its margins against buckling."""
    stack: list[Any] = [root]
    seen = set()
    while stack:
        if not isinstance(node := stack.pop(), Node) or id(node) in seen:
            continue
        seen.add(id(node))
        is_output = node.op == sweeps.OUTPUT and isinstance(node.args[0], Equilibrium)
        if isinstance(node, Expr) and (is_output or isinstance(node, EulerMargin)):
            yield node
        if isinstance(node, Operation):
            stack += [node.g] if hasattr(node, "g") else () if hasattr(node, "mesh") else node.args
        elif not is_output:
            stack += node.args


class _Owners:
    def __init__(self, mesh: Mesh) -> None:
        self._mesh = mesh
        self._by_element = {e: name for name, elements in mesh.elements.items() for e in elements}
        self._shells: dict[int, set[Name]] = {}
        for shell in (x for x in mesh.parts.elements.values() if x.material):
            for node in shell.nodes:
                self._shells.setdefault(mesh.index[node], set()).add(shell.name)

    def of(self, analysis: Equilibrium, outputs: set[int]) -> tuple[set[Name], bool]:
        """Those whose forces are among the outputs, and whether a motion is."""
        mesh, owners = self._mesh, set[Name]()
        for output in outputs:
            if (group := bisect.bisect(analysis.bounds, output) - 1) >= 0:
                row = (output - analysis.bounds[group]) // mesh.groups[group].results
                owners.add(self._by_element.get((group, row)))  # None carries a linked node
        points = {int(mesh.dof_points[output]) for output in outputs if output < mesh.dofs}
        if len(points) > 2:  # the stress at a shell's corner comes from the motion of its nodes
            shells = set.intersection(*(self._shells.get(point, set()) for point in points))
            if len(shells) == 1:
                return owners - {None} | shells, None in owners
        return owners - {None}, bool(points) or None in owners
