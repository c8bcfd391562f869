"""A constraint that knows where in a code it comes from."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from betaframe.fem.parts import Name
from betaframe.reliability import beta as reliability_index
from betaframe.sensitivity import Constraint
from betaframe.sensitivity.expression import Value, as_expr, as_value

from .members import Check


@dataclass(frozen=True, eq=False)
class Basis:
    """What the limits of one call share.

    title        the code, the standard for loads, and the probabilistic models
    not_checked  what remains for the engineer
    sources      {random variable: the source of its model}
    review       finds, and warns of, what the checks wrongly take for granted at a design
    kinds        {load case: its kind of action}
    """

    title: str
    not_checked: tuple[str, ...] = ()
    sources: Mapping[str, str] = field(default_factory=dict)
    review: Callable[[Mapping[str, float] | None], list[str]] = field(
        default=lambda at: [], repr=False
    )
    kinds: Mapping[Name, str] = field(default_factory=dict)


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Limit(Constraint):
    """`ratio` ≤ 1, or a target for the beta of 1 − `ratio`, which is then its `margin`.

    `check` has the other clauses and the quantities behind them, and `basis` has `title`,
    `not_checked`, `sources` and `review(design)`.
    """

    member: Name
    clause: str
    combination: Name | None
    ratio: Value
    margin: Value
    check: Check | None
    basis: Basis

    @property
    def name(self) -> str:
        parts = self.member, self.clause, self.combination
        return ", ".join(str(part) for part in parts if part is not None)

    @property
    def _review(self) -> Callable[[Mapping[str, float]], object]:
        return self.basis.review

    def __repr__(self) -> str:
        return f"Limit({self.name!r})"


def limit(
    where: tuple[Name, str, Name | None],
    ratio: Value,
    beta: float | None,
    basis: Basis,
    check: Check | None = None,
) -> Limit:
    """`where` is the member, the clause and the combination."""
    margin, (member, clause, combination) = as_expr(1 - ratio), where
    sides = (1.0, as_expr(ratio))
    return Limit(
        *(
            sides
            if beta is None
            else (reliability_index(margin), as_value(beta, "The target beta"))
        ),
        member=member,
        clause=clause,
        combination=combination,
        ratio=ratio,
        margin=margin,
        check=check,
        basis=basis,
    )
