"""Life-cycle costs to minimize: −Z = construction + discounted damage − discounted benefit.

These are the objectives of Streicher and Rackwitz (Table 1) and Kuschel and Rackwitz (2000).
Below, C is `construction`, H `damage`, γ the continuous `discount` rate and b the `benefit` in a
unit of time. Every argument may be an expression. For a separable series system, give a list of
rates or probabilities, and one damage for all modes or a list with one for each.
"""

from collections.abc import Iterable
from typing import TypeAlias

from betaframe.sensitivity import DomainError, Expr
from betaframe.sensitivity.elementary import expm1, positive
from betaframe.sensitivity.expression import Value, as_value, is_zero

__all__ = ["one_mission", "poisson_disturbances", "poisson_failures", "renewal", "time_invariant"]

Modes: TypeAlias = Value | Iterable[Value]
_TINY = 1e-300  # lets a check for a positive number pass zero, to which a rate can underflow


def time_invariant(
    construction: Value,
    *,
    pf: Modes,
    damage: Modes,
    benefit: Value = 0.0,
    discount: Value | None = None,
) -> Value:
    """It fails on completion or never, and is rebuilt until it stands.

    C + Σ (C + H) Pf/(1 − Pf) − b/γ. Only a benefit needs a discount rate.
    """
    if discount is None and not is_zero(benefit):
        raise TypeError("A benefit needs a discount rate: give discount=.")
    odds = [
        (p / positive(1 - p, "1 - pf, the chance that the structure stands,"), H)
        for p, H in _modes(pf, damage, "A failure probability")
    ]
    return _rebuilt(construction, odds, 0.0 if discount is None else benefit / _rate(discount))


def one_mission(
    construction: Value,
    *,
    rate: Modes,
    damage: Modes,
    discount: Value,
    benefit: Value = 0.0,
    life: Value | None = None,
) -> Value:
    """It is given up at its first failure, or at the end of its service `life` T if it has one.

    C + (Σ ν H − b) (1 − exp(−(γ + Σ ν) T))/(γ + Σ ν). With a life, γ may be zero.
    """
    modes = _modes(rate, damage, "A failure rate")
    decay = sum(nu for nu, _ in modes)
    if life is None:
        duration = 1 / (decay + _rate(discount))
    else:
        decay += _not_negative(discount, "The discount rate") + 1e-100
        duration = -expm1(-decay * positive(life, "The service life")) / decay
    return construction + (sum(nu * H for nu, H in modes) - benefit) * duration


def renewal(
    construction: Value, *, mean_time: Modes, damage: Modes, discount: Value, benefit: Value = 0.0
) -> Value:
    """It is rebuilt after each failure, and they come at intervals of any law with `mean_time`.

    C + Σ (C + H)/(γ E[T]) − b/γ, which holds asymptotically.
    """
    what, gamma = "A mean time between failures", _rate(discount)
    modes = [(1 / (gamma * positive(T, what)), H) for T, H in _modes(mean_time, damage, what)]
    return _rebuilt(construction, modes, benefit / gamma)


def poisson_failures(
    construction: Value, *, rate: Modes, damage: Modes, discount: Value, benefit: Value = 0.0
) -> Value:
    """It is rebuilt after each failure, and they come as a Poisson process with `rate`.

    C + Σ (C + H) ν/γ − b/γ
    """
    gamma = _rate(discount)
    modes = [(nu / gamma, H) for nu, H in _modes(rate, damage, "A failure rate")]
    return _rebuilt(construction, modes, benefit / gamma)


def poisson_disturbances(
    construction: Value,
    *,
    rate: Value,
    pf: Modes,
    damage: Modes,
    discount: Value,
    benefit: Value = 0.0,
) -> Value:
    """Events such as earthquakes come at `rate` λ, and in each it fails with probability `pf`.

    C + Σ (C + H) λ Pf/(γ + λ Pf) − b/γ
    """
    gamma, events = _rate(discount), _not_negative(rate, "The rate of disturbances")
    what = "A failure probability"
    modes = [(events * p / (gamma + events * p), H) for p, H in _modes(pf, damage, what, most=1.0)]
    return _rebuilt(construction, modes, benefit / gamma)


def _rebuilt(construction: Value, modes: list[tuple[Value, Value]], income: Value) -> Value:
    """`modes` holds the discounted number of failures of each, and its damage."""
    return construction + sum((construction + H) * failures for failures, H in modes) - income


def _modes(
    measures: Modes, damage: Modes, what: str, most: float = float("inf")
) -> list[tuple[Value, Value]]:
    given = list(measures) if isinstance(measures, Iterable) else [measures]
    damages = list(damage) if isinstance(damage, Iterable) else [damage] * len(given)
    if len(damages) != len(given) or not given:
        raise ValueError(
            f"There are {len(given)} failure modes and {len(damages)} damages. Give one or more "
            "modes, with one damage for all or one for each."
        )
    if any(isinstance(x, float | int) and x > most for x in given):
        raise DomainError(f"{what} cannot exceed {most:g}.")
    return [
        (_not_negative(measure, what), _not_negative(H, "A damage"))
        for measure, H in zip(given, damages, strict=True)
    ]


def _rate(discount: Value) -> Value:
    return positive(discount, "Over an unlimited time, the discount rate")


def _not_negative(value: Value, what: str) -> Value:
    checked = as_value(value, what)
    if isinstance(checked, Expr):
        return positive(checked + _TINY, what)
    if checked < 0:
        raise DomainError(f"{what} must not be negative: {checked:g}.")
    return checked
