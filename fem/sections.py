"""Cross-sections. The height lies along the member's local y, so it is what Iz and Wz feel."""

import math
from dataclasses import dataclass, fields

from betaframe.sensitivity import sweeps
from betaframe.sensitivity.elementary import peak, positive
from betaframe.sensitivity.expression import Value, apply

_SOLID = 1 + 1e-12  # walls may just meet in the middle
_ODD_FIFTH_POWERS = 1.0045237627951396  # Σ 1/n⁵ over odd n


@dataclass(frozen=True, eq=False)
class Section:
    """Area, second moments, torsion constant, section moduli, and the shear areas along y and z.

    Give what the analysis needs.
    """

    A: Value | None = None
    Iz: Value | None = None
    Iy: Value | None = None
    J: Value | None = None
    Wz: Value | None = None
    Wy: Value | None = None
    Ay: Value | None = None
    Az: Value | None = None

    def __post_init__(self) -> None:
        for field in fields(self):
            if (value := getattr(self, field.name)) is not None:
                positive(value, f"The section's {field.name}")


class Rectangle(Section):
    """A solid rectangle. J is Saint-Venant's series."""

    def __init__(self, width: Value, height: Value) -> None:
        b, h = _dimensions("Rectangle", width=width, height=height)
        long = h + peak(b - h, 0.0)  # the larger side, with no kink for a search to split
        ratio = (b + h - long) / long
        series: Value = _ODD_FIFTH_POWERS
        for n in (1, 3, 5):
            series -= (1 - apply(sweeps.TANH, n * math.pi / 2 / ratio)) / n**5
        J = long**4 * ratio**3 / 3 * (1 - 192 / math.pi**5 * ratio * series)
        bending, shear = (b * h**3 / 12, h * b**3 / 12), 5 / 6 * b * h
        super().__init__(b * h, *bending, J, b * h**2 / 6, h * b**2 / 6, shear, shear)


class Box(Section):
    """A hollow rectangle with sharp corners, by its outer dimensions. J is Bredt's."""

    def __init__(self, width: Value, height: Value, thickness: Value) -> None:
        b, h, t = _dimensions("Box", width=width, height=height, thickness=thickness)
        inner_b = positive(_SOLID * b - 2 * t, "A Box's width less twice its thickness")
        inner_h = positive(_SOLID * h - 2 * t, "A Box's height less twice its thickness")
        Iz = (b * h**3 - inner_b * inner_h**3) / 12
        Iy = (h * b**3 - inner_h * inner_b**3) / 12
        J = 2 * t * ((b - t) * (h - t)) ** 2 / (b + h - 2 * t)
        A = b * h - inner_b * inner_h
        super().__init__(A, Iz, Iy, J, 2 * Iz / h, 2 * Iy / b, 2 * t * h, 2 * t * b)


class Tube(Section):
    """A circular tube, by its outer diameter. Its stress comes from the resultant moment."""

    def __init__(self, diameter: Value, thickness: Value) -> None:
        d, t = _dimensions("Tube", diameter=diameter, thickness=thickness)
        bore = positive(_SOLID * d - 2 * t, "A Tube's diameter less twice its thickness")
        A = math.pi * t * (d - t)
        inertia = A * (d**2 + bore**2) / 16
        W = 2 * inertia / d
        shear = 6 * A / (7 + 20 * (d * bore / (d**2 + bore**2)) ** 2)  # Cowper's, for nu = 0
        super().__init__(A, inertia, inertia, 2 * inertia, W, W, shear, shear)


class ISection(Section):
    """A doubly symmetric I of three plates, with no fillets. J = Σ b t³ / 3."""

    def __init__(
        self, width: Value, height: Value, flange_thickness: Value, web_thickness: Value
    ) -> None:
        b, h, tf, tw = _dimensions(
            "ISection",
            width=width,
            height=height,
            flange_thickness=flange_thickness,
            web_thickness=web_thickness,
        )
        web = positive(_SOLID * h - 2 * tf, "An ISection's height less its two flanges")
        outstands = positive(_SOLID * b - tw, "An ISection's width less its web")
        Iz = (b * h**3 - outstands * web**3) / 12
        Iy = (2 * tf * b**3 + web * tw**3) / 12
        J = (2 * b * tf**3 + web * tw**3) / 3
        shear = h * tw, 5 / 3 * b * tf
        super().__init__(2 * b * tf + web * tw, Iz, Iy, J, 2 * Iz / h, 2 * Iy / b, *shear)


def _dimensions(shape: str, **sizes: Value) -> list[Value]:
    return [positive(size, f"The {name} of a {shape}") for name, size in sizes.items()]
