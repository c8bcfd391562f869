"""TANA2, the two-point adaptive nonlinear approximation (Grandhi and Wang 1998, eqs. 2 to 4)."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import exprel

from .arrays import Flags, Floats
from .errors import DomainError

_LARGEST_EXPONENT = 6.0


class Known(NamedTuple):
    """m functions at one point."""

    x: Floats  # (n,)
    values: Floats  # (m,)
    gradients: Floats  # (m, n)


@dataclass(frozen=True)
class Tana2:
    """g̃ = g₂ + Σ aᵢ yᵢ + ½ ε Σ yᵢ² for each of m functions, where yᵢ = (zᵢ^pᵢ − 1)/pᵢ.

    z = (x − pole)/(x₂ − pole), which is 1 at the current point x₂. The paper's y is x^p; this
    one does not depend on the units of x, and tends to ln z as p goes through zero.
    """

    current: Known
    pole: Floats  # (n,)
    exponents: Floats  # (m, n)
    epsilon: Floats  # (m,)

    @classmethod
    def fit(
        cls, previous: Known, current: Known, lowest: Floats, margins: Flags | bool = False
    ) -> Tana2:
        """For use at x >= `lowest` (n,). It has the values of both points and the current gradient.

        It has the previous gradient too, as far as exponents up to ±6 can give it. A variable that
        did not move, or whose derivative vanishes or changes sign, gets the exponent 1. A
        function with no previous gradient at all is approximated from the current point alone.

        Functions that are `margins` (m,) to be kept positive give up this fit where it would bend
        upward and so promise too much. What a variable adds to them then goes as −1/x.
        """
        low = np.minimum(lowest, np.minimum(previous.x, current.x))
        span = np.maximum(previous.x, current.x) - low
        pole = np.where(low > 0, 0.0, low - np.where(span > 0, span, 1.0))
        size = current.x - pole
        log_z = np.log((previous.x - pole) / size)
        a, b = current.gradients * size, previous.gradients * size
        free = (np.sign(a) * np.sign(b) > 0) & (np.abs(log_z) > 1e-7)
        cautious = np.broadcast_to(margins, len(a))
        usual = np.where(cautious[:, None] & (a > 0), -1.0, 1.0)
        with np.errstate(all="ignore"):
            exponents = np.where(free, 1 + np.log(b / a) / log_z, usual)  # eq. (3) with ε = 0
        free &= np.abs(exponents) < _LARGEST_EXPONENT
        exponents = np.clip(exponents, -_LARGEST_EXPONENT, _LARGEST_EXPONENT)

        rise = previous.values - current.values
        exponents = _refined(exponents, free, log_z, a, b, rise)
        upward = cautious[:, None] & (np.sign(a) * (exponents - 1) > 1e-6)
        exponents = np.where(upward, usual, exponents)
        y = _intervening(log_z, exponents)
        misfit, spread = rise - (a * y).sum(axis=1), (y * y).sum(axis=1) / 2
        # A misfit within rounding, or over a tiny step, says nothing of a curvature.
        telling = (np.abs(misfit) > 1e-12 * np.abs(current.values)) & (spread > 1e-12)
        telling &= b.any(axis=1) & ~(cautious & (misfit > 0))
        return cls(current, pole, exponents, np.where(telling, misfit / (spread + 1e-300), 0.0))

    def __call__(self, x: Floats) -> Known:
        if (x <= self.pole).any():
            raise DomainError("The approximation has no value so far from its points.")
        size = self.current.x - self.pole
        log_z, a = np.log((x - self.pole) / size), self.current.gradients * size
        y, epsilon = _intervening(log_z, self.exponents), self.epsilon[:, None]
        values = self.current.values + ((a + epsilon / 2 * y) * y).sum(axis=1)
        return Known(x, values, (a + epsilon * y) * np.exp((self.exponents - 1) * log_z) / size)


def _intervening(log_z: Floats, p: Floats) -> Floats:
    return np.asarray(log_z * exprel(p * log_z))


def _refined(
    start: Floats, free: Flags, log_z: Floats, a: Floats, b: Floats, rise: Floats
) -> Floats:
    """The exponents that solve eqs. (3) and (4) together, by Newton's method; or else `start`.

    Each of eqs. (3) holds one exponent and ε, so the exponents are eliminated one by one.
    """
    p, epsilon = start, np.zeros((len(a), 1))
    with np.errstate(all="ignore"):
        for _ in range(12):
            y, power = _intervening(log_z, p), np.exp((p - 1) * log_z)
            by_y, t = a + epsilon * y, p * log_z
            y_by_p = log_z**2 * np.where(np.abs(t) > 1e-6, (np.exp(t) - exprel(t)) / t, 0.5)
            pivot = power * (log_z * by_y + epsilon * y_by_p)
            slip = np.where(free, (power * by_y - b) / pivot, 0.0)
            lean = np.where(free, power * y / pivot, 0.0)
            misfit = ((a + epsilon / 2 * y) * y - by_y * y_by_p * slip).sum(axis=1) - rise
            change = (-misfit / (y * y / 2 - by_y * y_by_p * lean).sum(axis=1))[:, None]
            step = -slip - lean * change
            p, epsilon = p + step, epsilon + change
        solved = ((np.abs(step) < 1e-6) & (np.abs(p) <= _LARGEST_EXPONENT)).all(axis=1)
    return np.where(solved[:, None], p, start)
