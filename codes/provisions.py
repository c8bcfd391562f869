"""What a steel code must say. A further one subclasses `Code`, and fills this in."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import ClassVar

from betaframe.sensitivity.elementary import positive
from betaframe.sensitivity.expression import Value

from .members import Rules, Shape, Steel, Units


class Provisions(ABC):
    """`moduli` are the code's E and G in MPa, which `E` and `G` in the model's units replace."""

    name: ClassVar[str]
    tension_clause: ClassVar[str]
    grades: ClassVar[Mapping[str, float]]  # their strength in MPa
    _of_bars = "bending of truss bars under their own weight or other loads across them"
    not_checked: ClassVar[tuple[str, ...]] = (
        "connections, and rupture of the net section",
        "torsion, and its warping stresses",
        "webs under concentrated loads",
        _of_bars,
        "fatigue, brittle fracture, fire and earthquake",
    )
    _stiffness = 1.0  # the factor on it in a second-order analysis
    _first_order = "second-order effects of sway, and snap-through"  # are then not checked
    _on_tension: float  # the factor on A fy
    _on_rupture: float

    def __init__(
        self, units: str, E: Value | None, G: float | None, moduli: tuple[float, float]
    ) -> None:
        self._units = Units.parse(units)
        self.units = units
        self.E = positive(moduli[0] * self._units.MPa if E is None else E, "E")
        self.G = positive(moduli[1] * self._units.MPa if G is None else G, "G")
        self._usual_E = moduli[0]

    @abstractmethod
    def _rules(self, shape: Shape, steel: Steel) -> Rules: ...

    @abstractmethod
    def _sway(self, height: float, nonlinear: bool) -> float:
        """The angle by which a structure of this height leans."""

    def _strength(self, grade: str, shape: Shape) -> Value:
        return self.grades[grade] * self._units.MPa
