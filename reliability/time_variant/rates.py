"""Time-variant reliability: load processes, and how often they make a limit state fail."""

from betaframe.sensitivity import Expr, sweeps
from betaframe.sensitivity.elementary import expm1, positive
from betaframe.sensitivity.expression import Value, as_expr

from ..first_order import as_limit_state
from .crossings import Outcrossing


class Rare(Expr):
    """A rate or a probability: positive, and spread over many orders of magnitude."""

    def __init__(self, value: Value) -> None:
        super().__init__(sweeps.FIRST, as_expr(value))


def outcrossing_rate(g: Value, *, jumps: str = "exact") -> Expr:
    """The mean number of crossings into g <= 0 in a unit of time, to first order.

        ν = Σ λᵢ [Φ(−β) − Φ₂(−β, −β; 1 − αᵢ²)] + ω₀ φ(β)/√(2π)

    The sum is over the rectangular waves; with `jumps="bound"` it is Σ λᵢ Φ(−β). ω₀ is the
    deviation of d(α · u)/dt. The rates of the branches of an `abs`, `minimum` or stress are added.
    """
    return Rare(_outcrossing(g, jumps).output(0))


def pf_over(g: Value, period: Value, *, estimate: str = "bound", jumps: str = "exact") -> Expr:
    """The probability that g <= 0 at some time within `period`.

    The "bound" is Φ(−β) + ν period, and the "poisson" estimate is 1 − exp(−ν period).
    """
    if estimate not in ("bound", "poisson"):
        raise ValueError(f"estimate= takes 'bound' or 'poisson', not {estimate!r}.")
    node = _outcrossing(g, jumps)
    crossings = node.output(0) * positive(period, "The period")
    return Rare(node.output(1) + crossings if estimate == "bound" else -expm1(-crossings))


def _outcrossing(g: Value, jumps: str) -> Outcrossing:
    if jumps not in ("exact", "bound"):
        raise ValueError(f"jumps= takes 'exact' or 'bound', not {jumps!r}.")
    return Outcrossing(as_limit_state(g), exact=jumps == "exact")
