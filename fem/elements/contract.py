"""What an analysis needs from an element."""

from abc import ABC, abstractmethod

from betaframe.sensitivity.arrays import Floats


class Elements(ABC):
    """n elements of one kind, at one set of values of their parameters (n, parameters).

    Each has d degrees of freedom in global axes, node after node. The parameters include the
    coordinates and any load on the element, so one adjoint covers them all. An element that is
    impossible at these values says so with NaN in its stiffness.
    """

    @abstractmethod
    def forces(self, u: Floats) -> tuple[Floats, Floats]:
        """At displacements u (n, d): the forces that the nodes exert (n, d), and results (n, r)."""

    @abstractmethod
    def stiffness(self, u: Floats) -> Floats:
        """∂forces/∂u (n, d, d), which is symmetric."""

    @abstractmethod
    def adjoint(self, u: Floats, on_forces: Floats, on_results: Floats) -> tuple[Floats, Floats]:
        """The derivatives of Σ on_forces · forces + on_results · results.

        Returns those with respect to the parameters (n, parameters) and to u (n, d).
        """
