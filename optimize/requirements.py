"""Reading the user's constraints."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
from scipy.special import ndtri

from betaframe.reliability.indices import Beta, Pf
from betaframe.reliability.systems import System
from betaframe.reliability.time_variant import Rare
from betaframe.sensitivity import Constraint, Design, Expr, sweeps
from betaframe.sensitivity.expression import Node, Value, apply, as_expr
from betaframe.sensitivity.operation import Operation
from betaframe.sensitivity.tape import Tape, tape_of

from .result import ConstraintResult

_UNDER: WeakKeyDictionary[Operation, Operation | None] = WeakKeyDictionary()


@dataclass(frozen=True, eq=False)
class Requirement:
    """beta(margin) >= target; or, with no target, margin >= 0 or margin = 0.

    Under a `limit`, a rate or a sum of probabilities x has the margin ln(limit/x), which is far
    nearer to linear than limit − x. With an `index`, the target is that variable, from `target` on.
    A requirement that follows from another has that as its `parent`.
    """

    name: str
    margin: Expr
    target: float | None = None
    equality: bool = False
    limit: float | None = None
    index: Design | None = None
    parent: Requirement | None = None

    @cached_property
    def analysis(self) -> Operation | None:
        return _first_analysis([self.margin])

    @cached_property
    def is_system(self) -> bool:
        """Its target is not met by meeting it with each failure mode."""
        return self.target is not None and isinstance(self.margin, System)

    def record(
        self,
        active: bool,
        beta: float | None,
        is_bound: bool,
        margin: float | None,
        price: float | None = None,
    ) -> ConstraintResult:
        """Its line in a result, where a margin ln(limit/x) is limit − x again."""
        if self.limit is not None:
            margin, price = (
                margin and -self.limit * math.expm1(-margin),
                price and price / self.limit,
            )
        return ConstraintResult(self.name, active, beta, self.target, None, is_bound, margin, price)


def named(subject_to: Any) -> dict[str, Any]:
    if isinstance(subject_to, Mapping):
        pairs = [(str(name), constraint) for name, constraint in subject_to.items()]
    else:
        items = subject_to if isinstance(subject_to, Iterable) else [subject_to]
        pairs = [(f"constraint {k}", constraint) for k, constraint in enumerate(items, 1)]
    if len(dict(pairs)) < len(pairs):
        names = [name for name, _ in pairs]
        raise ValueError(f"Two constraints are named {max(names, key=names.count)!r}.")
    return dict(pairs)


def requirements_of(subject_to: Any) -> list[Requirement]:
    return [_requirement(name, constraint) for name, constraint in named(subject_to).items()]


def families(requirements: Sequence[Requirement]) -> list[tuple[list[Requirement], Tape]]:
    """Those on one analysis, with fixed targets, variable ones or none. Systems have no family."""
    kinds: dict[tuple[Any, ...], list[Requirement]] = {}
    for r in (r for r in requirements if not r.is_system):
        kinds.setdefault((r.target is None, r.index is None, r.analysis), []).append(r)
    return [
        (members, tape_of([r.margin for r in members], standard=not is_plain))
        for (is_plain, *_), members in sorted(kinds.items(), key=lambda item: item[0][0])
    ]


def _first_analysis(roots: Sequence[Any]) -> Operation | None:
    """A costly operation under `roots` that has no other under it."""
    queue = [x for x in roots if isinstance(x, Node)]
    seen = set(queue)
    for node in queue:
        if node.op == sweeps.CALL and isinstance(node, Operation) and not node.vectorized:
            if node not in _UNDER:
                _UNDER[node] = _first_analysis(node.args)
            return _UNDER[node] or node
        for x in node.args:
            if isinstance(x, Node) and x not in seen:
                seen.add(x)
                queue.append(x)
    return None


def _target_beta(name: str, pf: float) -> float:
    if not 0 < pf < 1:
        raise ValueError(f"{name!r} needs a probability above 0 and below 1: {pf:g}.")
    return float(-ndtri(pf))


def _requirement(name: str, constraint: Any) -> Requirement:
    if isinstance(constraint, bool | np.bool_):
        raise TypeError(
            f"{name!r} is just {constraint}: it compares plain numbers, or uses == where "
            "a.equals(b) is needed."
        )
    if not isinstance(constraint, Constraint):
        raise TypeError(f"{name!r} must be a comparison, as in beta(g) >= 3 or stress <= limit.")
    larger, smaller = constraint.larger, constraint.smaller
    if not constraint.equality:
        if isinstance(larger, Beta) and not isinstance(smaller, Expr):
            return Requirement(name, larger.g, smaller)
        if isinstance(smaller, Pf) and not isinstance(larger, Expr):
            return Requirement(name, smaller.g, _target_beta(name, larger))
        if _is_rare(smaller) and not isinstance(larger, Expr):
            if larger <= 0:
                raise ValueError(f"{name!r} needs a rate or probability above 0, not {larger:g}.")
            margin = -apply(sweeps.LOG, smaller / larger + 1e-200)  # x can underflow
            return Requirement(name, as_expr(margin), limit=larger)
    return Requirement(name, as_expr(larger - smaller), equality=constraint.equality)


def _is_rare(value: Value) -> bool:
    """Whether sums, products and quotients build it from rates, pf and positive numbers."""
    terms = [value]
    while terms:
        term = terms.pop()
        if not isinstance(term, Expr):
            return False
        if isinstance(term, Rare):
            continue
        if term.op not in (sweeps.ADD, sweeps.MULTIPLY, sweeps.DIVIDE):
            return False
        terms += [x for x in term.args if isinstance(x, Expr) or x <= 0]
    return True
