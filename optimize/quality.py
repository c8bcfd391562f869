"""The cost of quality and of failure, after Doliński and Stocki (2000)."""

from collections.abc import Iterable

from betaframe.reliability import pf
from betaframe.sensitivity import Design, Expr
from betaframe.sensitivity.expression import Value, as_expr, as_value


def quality_cost(std: Design, at_best: Value, exponent: float = 4) -> Expr:
    """What it costs to keep a scatter down to `std`: at_best · ((upper − std)/(upper − lower))ⁿ.

    It is nothing at the variable's upper bound, and `at_best` at its lower one. This is the shape
    of both θ and κ in eq. (3.6), whose initial cost is

        Σ volume · (1 + quality_cost(std of fy, share)) + quality_cost(std of the joints, price).
    """
    if not isinstance(std, Design) or not 0 < std.upper - std.lower < float("inf"):
        raise ValueError(f"quality_cost needs a Design variable with two bounds, not {std!r}.")
    if not exponent >= 1:
        raise ValueError(f"quality_cost needs an exponent of 1 or more, not {exponent!r}.")
    share = (std.upper - std) / (std.upper - std.lower)
    return as_expr(as_value(at_best, "The cost of the best quality") * share**exponent)


def expected_failure_cost(modes: Iterable[tuple[Value, Value]]) -> Expr:
    """Σ cost · Φ(−beta(g)) over pairs (g, cost of that failure): the sum in eq. (3.5)."""
    return as_expr(sum(as_value(cost, "A cost of failure") * pf(g) for g, cost in modes))
