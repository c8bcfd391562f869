"""Derivatives of code that we cannot see into."""

from collections.abc import Callable

import numpy as np

from betaframe.sensitivity.arrays import Flags, Floats

# A function of a step (n,) along one direction, for each element; it returns (n, ...).
Line = Callable[[Floats], Floats]


def complex_step(line: Line, scale: Floats) -> Floats:
    """Exact to rounding, since nothing is subtracted."""
    return _per(line(1e-20j * scale).imag, 1e-20 * scale)


def difference(line: Line, scale: Floats) -> Floats:
    """For a function that has used up the complex plane itself. Fourth order: about 1e-11."""
    h = 2e-4 * scale
    return _per(8 * (line(h) - line(-h)) - (line(2 * h) - line(-2 * h)), 12 * h)


def contradicted(line: Line, scale: Floats, value: Floats, slope: Floats) -> Flags:
    """(n,) where differences agree with each other, but not with `slope`. A kink is let pass."""

    def quotient(step: float) -> Floats:
        return _per(line(step * scale) - value, step * scale)

    ahead = quotient(1e-7)
    wrong = np.abs(ahead - slope) > 1e-3 * np.abs(ahead)
    wrong &= np.abs(_per(ahead, 1 / scale)) > 1e-6 * np.abs(value)
    for step in (-1e-7, 1.3e-6):
        if wrong.any():
            wrong &= np.abs(quotient(step) - ahead) < 2e-4 * np.abs(ahead)
    return np.asarray(wrong.reshape(len(scale), -1).any(axis=1))


def _per(values: Floats, divisors: Floats) -> Floats:
    return np.asarray((values.T / divisors).T)
