"""What an analysis needs from an element."""

from abc import ABC, abstractmethod
from typing import Self

from betaframe.sensitivity.arrays import Flags, Floats


class Elements(ABC):
    """n elements of one kind, each with d degrees of freedom in global axes, node after node.

    An analysis makes them once, as `Kind(parameters, varies)`, and calls `at` for every new set
    of values. The parameters (n, m) include the coordinates and any load on the element, so one
    adjoint covers them all. Only the columns marked in `varies` (m,) ever change: an element may
    keep what follows from the others, and need not differentiate for them.
    """

    def __init__(self, parameters: Floats, varies: Flags) -> None:
        self.p, self.varies = parameters, varies

    def at(self, parameters: Floats) -> Self:
        """The same elements with other values of the parameters."""
        elements = object.__new__(type(self))
        vars(elements).update(vars(self), p=parameters)
        return elements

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
