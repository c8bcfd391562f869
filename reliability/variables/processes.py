"""Stationary load processes.

At any one time a process is a random variable. What it adds is how its coordinate u of standard
normal space moves in time, and that is recorded on the coordinate itself.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from betaframe.sensitivity import Expr
from betaframe.sensitivity.elementary import positive
from betaframe.sensitivity.expression import Value
from betaframe.sensitivity.variables import StandardNormal

from .distributions import Normal, RandomVariable
from .spectra import PiersonMoskowitz, from_autocorrelation, from_spectrum


class Jumping(StandardNormal):
    """A coordinate that is drawn afresh `rate` times in a unit of time."""

    def __init__(self, name: str, rate: Value) -> None:
        super().__init__(name)
        self.rate = rate


class Smooth(StandardNormal):
    """A coordinate of a Gaussian process z = Σ mixing[leaf] · leaf, whose ż has deviation omega."""

    def __init__(self, name: str, omega: Value) -> None:
        super().__init__(name)
        self.omega = omega
        self.mixing: dict[Smooth, float] = {self: 1.0}


class RectangularWave(RandomVariable):
    """A load that jumps `rate` times in a unit of time, to an independent value of `amplitude`.

    It takes the name of `amplitude`, and stands in its place.
    """

    def __init__(self, amplitude: RandomVariable, rate: Value) -> None:
        if not isinstance(amplitude, RandomVariable):
            raise TypeError(
                "The amplitude of a RectangularWave is a random variable, such as "
                f"Gumbel('snow', mean=1, cov=0.3), not {amplitude!r}."
            )
        if amplitude._correlated or isinstance(amplitude, RectangularWave | GaussianProcess):
            raise ValueError(
                f"{amplitude.name!r} is correlated or a process already. The amplitudes of a "
                "RectangularWave are independent, though its parameters may be random variables."
            )
        super().__init__(amplitude.name)
        self._amplitude = x = amplitude
        self._rate = positive(rate, f"The jump rate of {self.name!r}")
        self._define(x.mean, x.std, x._location, x._scale, x._shape)

    def _leaf(self) -> StandardNormal:
        return Jumping(self.name, self._rate)

    def _reduced(self, u: Value) -> Value:
        return self._amplitude._reduced(u)


class GaussianProcess(Normal):
    """A differentiable Gaussian process. One of three arguments says how fast it moves.

    autocorrelation  ρ(lag), twice differentiable; it may return an expression
    spectrum         one-sided G(ω), or PiersonMoskowitz; it also gives `std`, if that is left out
    cycle_rate       upcrossings of the mean in a unit of time, ω₀/2π
    """

    def __init__(
        self,
        name: str,
        mean: Value,
        std: Value | None = None,
        cov: Value | None = None,
        *,
        autocorrelation: Callable[[float], Value] | None = None,
        spectrum: PiersonMoskowitz | Callable[[float], float] | None = None,
        cycle_rate: Value | None = None,
    ) -> None:
        if sum(given is not None for given in (autocorrelation, spectrum, cycle_rate)) != 1:
            raise TypeError(f"Give {name!r} one of autocorrelation=, spectrum= and cycle_rate=.")
        if autocorrelation is not None:
            self._omega = from_autocorrelation(autocorrelation, name)
        elif spectrum is not None:
            own_std, self._omega = from_spectrum(spectrum, name)
            std = own_std if std is None and cov is None else std
        else:
            self._omega = 2 * math.pi * positive(cycle_rate, f"The cycle rate of {name!r}")
        super().__init__(name, mean, std, cov)

    def _leaf(self) -> Smooth:
        return Smooth(self.name, self._omega)


def joint_leaves(variables: Sequence[RandomVariable], matrix: Any) -> Sequence[StandardNormal]:
    """New coordinates for variables that the symmetric root of `matrix` (n, n) will mix."""
    if not any(isinstance(x, RectangularWave | GaussianProcess) for x in variables):
        return [x._leaf() for x in variables]
    leaves = [x._leaf() for x in variables if isinstance(x, GaussianProcess)]
    names = [x.name for x in variables]
    if len(leaves) < len(variables):
        raise ValueError(
            f"{names} cannot be correlated: among processes only Gaussian ones can, and only with "
            "each other. To link others, let their parameters depend on one random variable."
        )
    if any(isinstance(entry, Expr) for entry in matrix.flat):
        raise TypeError(f"The correlations of the processes {names} must be plain numbers.")
    eigenvalues, basis = np.linalg.eigh(matrix.astype(float))
    if eigenvalues[0] < 1e-9:
        raise ValueError(
            f"The correlation matrix of the processes {names} must be positive definite. "
            "For loads that move as one, use multiples of one process."
        )
    for leaf, row in zip(leaves, (basis * np.sqrt(eigenvalues)) @ basis.T, strict=True):
        leaf.mixing = dict(zip(leaves, row.tolist(), strict=True))
    return leaves
