"""Linear elastic materials."""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass

from betaframe.sensitivity.elementary import positive
from betaframe.sensitivity.expression import Expr, Value, as_value


class ModulusField(ABC):
    """A modulus that varies along members as 1/E(x) = (1 + f(x)) / modulus."""

    modulus: Value

    @abstractmethod
    def integrals(
        self, members: Mapping[Hashable, Sequence[Sequence[Value]]]
    ) -> Mapping[Hashable, Sequence[Sequence[Value]]]:
        """From each member's points (elements + 1, 3), its weighted integrals (elements, 4).

        Those of one element are ∫ ξᵏ f dξ over 0 ≤ ξ ≤ 1, for k = 0 ... 3.
        """


@dataclass(frozen=True, eq=False)
class Material:
    """Young's modulus or a random field of it, Poisson's ratio, mass per volume, and the
    coefficient of thermal expansion."""

    E: Value | ModulusField
    nu: Value = 0.3
    density: Value | None = None
    expansion: Value | None = None

    def __post_init__(self) -> None:
        positive(self.modulus, "The material's E")
        nu = as_value(self.nu, "The material's nu")
        if not isinstance(nu, Expr) and not -1 < nu <= 0.5:
            raise ValueError(f"The material's nu must lie above -1 and up to 0.5, not {nu:g}.")
        density = as_value(0 if self.density is None else self.density, "The material's density")
        if not isinstance(density, Expr) and density < 0:
            raise ValueError(f"The material's density cannot be negative: {density:g}.")
        if self.expansion is not None:
            as_value(self.expansion, "The material's expansion")

    @property
    def modulus(self) -> Value:
        """E, or the value about which its field varies."""
        return self.E.modulus if isinstance(self.E, ModulusField) else self.E
