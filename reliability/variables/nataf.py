"""Correlated variables by the Nataf model: x_i = T_i(z_i), where the z are jointly normal."""

import copy
import itertools
import math
from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np
from numpy.polynomial import hermite_e, polynomial

from betaframe.sensitivity import DomainError
from betaframe.sensitivity.arrays import Floats
from betaframe.sensitivity.expression import Expr, Value, as_value, is_zero
from betaframe.sensitivity.graph import check_names
from betaframe.sensitivity.linear import root_product
from betaframe.sensitivity.operation import Operation, Pullback

from .distributions import Normal, RandomVariable
from .processes import joint_leaves

_POINTS = 64


def correlated(variables: Sequence[RandomVariable], matrix: Any) -> list[RandomVariable]:
    """New variables with the same names and marginals, and the given linear correlations.

    The arguments stay independent; since they share their names with the new variables, an
    expression can hold only one kind. Gaussian processes become a vector process, whose
    derivatives have the same correlations.
    """
    variables = list(variables)
    entries = _checked(variables, matrix)
    leaves = joint_leaves(variables, entries)
    reduced = cache(lambda i: [variables[i]._reduced(z) for z in _quadrature()[0].tolist()])
    for i, j in itertools.combinations(range(len(variables)), 2):
        pair = variables[i], variables[j]
        if not is_zero(entries[i, j]) and not all(isinstance(x, Normal) for x in pair):
            solve = _NormalCorrelation(pair, reduced(i), reduced(j), entries[i, j])
            entries[i, j] = entries[j, i] = solve.outputs(1)[0]
    names = [variable.name for variable in variables]
    what = f"The correlation matrix of {names}, taken to normal space,"
    joint = root_product(list(entries.flat), leaves, what)
    linked = [copy.copy(variable) for variable in variables]
    for variable, z in zip(linked, joint, strict=True):
        variable.cache, variable._correlated = {}, True
        variable.realization = variable._transform(z)
    return linked


def _checked(variables: list[RandomVariable], matrix: Any) -> Any:
    for variable in variables:
        if not isinstance(variable, RandomVariable):
            raise TypeError(f"correlated takes random variables, not {variable!r}.")
        if variable._correlated:
            raise ValueError(f"{variable.name!r} is correlated already: give all in one matrix.")
        if not isinstance(variable.std, Expr) and not math.isfinite(variable.std):
            raise ValueError(f"{variable.name!r} has no finite variance, and so no correlation.")
    check_names(variables)
    size, entries = len(variables), np.array(matrix, object)
    if len(set(variables)) < size or not size:
        raise ValueError("correlated takes one or more variables, each once.")
    if entries.shape != (size, size):
        raise ValueError(f"{size} variables need a {size} x {size} matrix, not {entries.shape}.")
    entries.flat[:] = [as_value(entry, "A correlation") for entry in entries.flat]
    for i, j in itertools.combinations_with_replacement(range(size), 2):
        entry, mirror = entries[i, j], 1.0 if i == j else entries[j, i]
        what = f"The correlation of {variables[i].name!r} and {variables[j].name!r}"
        numbers = isinstance(entry, float) and isinstance(mirror, float)
        if not (abs(entry - mirror) < 1e-9 if numbers else entry is mirror):
            raise ValueError(f"{what}: the matrix must be symmetric, with ones on its diagonal.")
        if numbers and abs(entry) > 1 + 1e-9:
            raise ValueError(f"{what} must lie between -1 and 1, not at {entry:g}.")
    return entries


@cache
def _quadrature() -> tuple[Floats, Floats]:
    """Gauss-Hermite points, and the matrix from values there to coefficients of He_k/√k!, k ≥ 1."""
    points, weights = hermite_e.hermegauss(_POINTS)
    norms = np.sqrt([float(math.factorial(k)) for k in range(_POINTS)])
    projection = (hermite_e.hermevander(points, _POINTS - 1) / norms).T * weights / weights.sum()
    return points, projection[1:]


class _NormalCorrelation(Operation):
    """The correlation r of two normal variables that gives T1(z1) and T2(z2) the correlation ρ.

    By Mehler's formula ρ = Σ a_k b_k rᵏ, where a and b are the unit vectors of the two
    transforms' Hermite coefficients. The inputs are both transforms at the Gauss points, and ρ.
    """

    def __init__(
        self, pair: Sequence[RandomVariable], first: list[Value], second: list[Value], rho: Value
    ) -> None:
        self.args = (*first, *second, rho)
        self.label = f"The correlation of {pair[0].name!r} and {pair[1].name!r}"

    def forward(self, inputs: Floats) -> tuple[Floats, Pullback]:
        projection, rho = _quadrature()[1], inputs[-1]
        coefficients = inputs[:-1].reshape(2, -1) @ projection.T
        norms = np.linalg.norm(coefficients, axis=1)
        a, b = coefficients / norms[:, None]
        series, degrees = np.append(0.0, a * b), np.arange(_POINTS)
        least, most = polynomial.polyval([-1.0, 1.0], series)
        if not least - 1e-9 <= rho <= most + 1e-9:
            raise DomainError(
                f"{self.label} cannot be {rho:g}: for their distributions the least attainable "
                f"is {least:.4g} and the greatest {most:.4g}."
            )
        r = 0.0
        for halving in range(1, 54):  # ρ rises with r
            r += math.copysign(0.5**halving, rho - series @ r**degrees)

        def pullback(seed: Floats) -> Floats:
            powers = r ** degrees[1:]
            by_first = (b * powers - rho * a) / norms[0] @ projection
            by_second = (a * powers - rho * b) / norms[1] @ projection
            slope = polynomial.polyval(r, polynomial.polyder(series))
            return np.asarray(np.concatenate([-by_first, -by_second, [1.0]]) * seed[0] / slope)

        return np.array([r]), pullback
