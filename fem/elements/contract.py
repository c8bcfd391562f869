"""What an analysis needs from an element."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, NamedTuple, Self

import numpy as np

from betaframe.sensitivity.arrays import Flags, Floats


class Tracing(NamedTuple):
    """`Elements.forces` for one element, as a formula that many points can go through at once.

    `forces` takes arrays of terms and numbers: the parameters (m,), a row of `settings` (n, s),
    and u (d,). Equal functions are traced only once.
    """

    forces: Callable[[Any, Any, Any], tuple[Any, Any]]
    settings: Floats
    is_large: bool = False  # its tangent takes too long to trace


class Elements(ABC):
    """n elements of one kind, each with d degrees of freedom in global axes, node after node.

    An analysis makes them once, as `Kind(parameters, varies)`, and calls `at` for every new set
    of values. The parameters (n, m) include the coordinates and any load on the element, so one
    adjoint covers them all. Only the columns marked in `varies` (m,) ever change: an element may
    keep what follows from the others, and need not differentiate for them.
    """

    has_mass = False
    superposes = False  # the forces and results are linear in the displacements and loads together

    def __init__(self, parameters: Floats, varies: Flags) -> None:
        self.p, self.varies = parameters, varies

    def at(self, parameters: Floats) -> Self:
        """The same elements with other values of the parameters."""
        elements = object.__new__(type(self))
        elements.__dict__, elements.p = self.__dict__.copy(), parameters
        return elements

    def under(self, parameters: Floats) -> Self:
        """The same as `at`, where only the loads differ from those of these elements."""
        return self.at(parameters)

    @abstractmethod
    def forces(self, u: Floats) -> tuple[Floats, Floats]:
        """At displacements u (n, d): the forces that the nodes exert (n, d), and results (n, r)."""

    @abstractmethod
    def stiffness(self, u: Floats) -> Floats:
        """∂forces/∂u (n, d, d), which is symmetric; NaN for an element that is impossible."""

    @abstractmethod
    def adjoint(self, u: Floats, on_forces: Floats, on_results: Floats) -> tuple[Floats, Floats]:
        """The derivatives of Σ on_forces · forces + on_results · results.

        Returns those with respect to the parameters (n, m) and to u (n, d).
        """

    def resistance(self, u: Floats) -> Floats:
        """The forces alone."""
        return self.forces(u)[0]

    def tangent(self, u: Floats) -> tuple[Floats, Floats]:
        """The forces and the stiffness."""
        return self.resistance(u), self.stiffness(u)

    def tracing(self) -> Tracing | None:
        """Without one, a batch of points is analysed one by one."""
        return None

    # Nonlinear and buckling analyses need the rest. As they stand, they suit a linear element.

    def curvature(self, u: Floats, a: Floats, b: Floats) -> tuple[Floats, Floats]:
        """The derivatives of aᵀ stiffness b, with respect to the parameters and to u."""
        on_results = np.zeros_like(self.forces(u)[1])
        return self.adjoint(b, a, on_results)[0] - self.adjoint(0 * b, a, on_results)[0], 0 * u

    def geometric(self, u: Floats, motion: Floats) -> Floats:
        """The stiffness (n, d, d) of the element's load, and of the stress that `motion` adds."""
        return np.zeros((*u.shape, u.shape[1]))

    def geometric_adjoint(self, motion: Floats, mode: Floats) -> tuple[Floats, Floats]:
        """The derivatives of modeᵀ geometric(0, motion) mode, by the parameters and by `motion`."""
        return np.zeros_like(self.p), np.zeros_like(motion)

    def distortion(self, u: Floats) -> Floats:
        """(n,) a measure that reaches 1 where the element stops being accurate."""
        return np.zeros(len(u))

    # And a frequency needs these two, from elements that have mass.

    def mass(self, lumped: bool) -> Floats:
        """(n, d, d)"""
        raise NotImplementedError

    def mass_adjoint(self, mode: Floats, lumped: bool) -> Floats:
        """The derivatives of modeᵀ mass mode with respect to the parameters."""
        return np.zeros_like(self.p)
