"""A member's basic forces from its deformations, by the flexibility method.

A member has up to four actions: stretching, bending about local z, bending about local y, and
twisting. Each has two basic forces (q1, q2) and a load term W. Along 0 ≤ ξ ≤ 1,

    N(ξ) = q1 + W (1 − 2ξ)                      W = load L / 2
    M(ξ) = q1 (1 − ξ) + q2 ξ − W ξ (1 − ξ)      W = load L² / 2
    T(ξ) = q1

These follow from equilibrium alone, so the deformations v = F q + G W are exact for any modulus
1/E(ξ) = (1 + f(ξ))/E. F and G depend on f only through the weighted integrals ∫ ξᵏ f dξ, k ≤ 3
(Sørensen and Engelund 1995, eq. 8 to 12; the line load adds k = 3).
"""

from typing import Any

import numpy as np

from betaframe.sensitivity.arrays import Floats
from betaframe.sensitivity.compiled import helper, in_place

from ..vectors import take

# The columns of a member's parameters. SECTION is A, Iz, Iy and J G/E: one for each action.
START, END, ROLL, LOAD, MODULUS, SECTION, DENSITY, FIELD, PARAMETERS = (
    0,
    3,
    6,
    7,
    10,
    11,
    15,
    16,
    20,
)
NAMES = [*["coordinates"] * 6, "roll", "qx", "qy", "qz", "E", "A", "Iz", "Iy", "J", "density"]
NAMES += ["weighted integrals"] * 4


@helper
def unit_flexibility(action: int, w0: float, w1: float, w2: float, w3: float) -> tuple[float, ...]:
    """(F11, F12, F22, G1, G2) for L/EI = 1, from the moments w_k = ∫ ξᵏ (1 + f) dξ."""
    if action in (1, 2):
        return w0 - 2 * w1 + w2, w1 - w2, w2, 2 * w2 - w1 - w3, w3 - w2
    return w0, 0 * w0, w0, w0 - 2 * w1, 0 * w0


def traced_flexibility(action: int, field: Any) -> tuple[Any, Any, Any]:
    """F (2, 2), its inverse and G (2,) for L/EI = 1, from the weighted integrals (4,) as terms."""
    moments = field + 1 / np.arange(1, 5)
    f11, f12, f22, g1, g2 = unit_flexibility.py_func(action, *moments)  # type: ignore[attr-defined]
    determinant = f11 * f22 - f12 * f12
    if not isinstance(determinant, float):  # a field that makes the modulus negative must give NaN
        determinant = np.sqrt(determinant) * np.sqrt(determinant * f11) / np.sqrt(f11)
    F = np.array([[f11, f12], [f12, f22]], object)
    return F, np.array([[f22, -f12], [-f12, f11]], object) / determinant, np.array([g1, g2], object)


@in_place
def basic_stiffness(p: Floats, releases: Floats, basic: Floats) -> None:
    """Fill `basic` (n, actions, 5) with (k11, k12, k22, s1, s2): q = k v EI/L + s W."""
    for e in range(len(p)):
        w0, w1, w2 = 1 + p[e, FIELD], 1 / 2 + p[e, FIELD + 1], 1 / 3 + p[e, FIELD + 2]
        w3 = 1 / 4 + p[e, FIELD + 3]
        for action in range(releases.shape[1]):
            f11, f12, f22, g1, g2 = unit_flexibility(action, w0, w1, w2, w3)
            rank, z1, z2 = releases[e, action, 0], releases[e, action, 1], releases[e, action, 2]
            p1, p2 = releases[e, action, 3], releases[e, action, 4]
            determinant = f11 * f22 - f12 * f12
            if f11 <= 0 or determinant <= 0:  # the field has made the modulus negative
                k11 = k12 = k22 = np.nan
            elif rank == 2:
                k = 1 / determinant
                k11, k12, k22 = k * f22, -k * f12, k * f11
            elif rank == 1:
                k = 1 / (f11 * z1 * z1 + 2 * f12 * z1 * z2 + f22 * z2 * z2)
                k11, k12, k22 = k * z1 * z1, k * z1 * z2, k * z2 * z2
            else:
                k11 = k12 = k22 = 0.0
            v1, v2 = g1 + f11 * p1 + f12 * p2, g2 + f12 * p1 + f22 * p2
            basic[e, action, 0], basic[e, action, 1], basic[e, action, 2] = k11, k12, k22
            basic[e, action, 3] = p1 - k11 * v1 - k12 * v2
            basic[e, action, 4] = p2 - k12 * v1 - k22 * v2


@in_place
def field_adjoint(p: Floats, length: Floats, q: Floats, on_v: Floats, on_p: Floats) -> None:
    """Add −on_v · ∂(F q + G W)/∂integral to on_p. q and on_v are (n, 3 actions)."""
    for e in range(len(p)):
        for action in range(q.shape[1] // 3):
            flexibility = length[e] / (p[e, MODULUS] * p[e, SECTION + action])
            (q1, q2, W), (m1, m2, _) = take(q, e, 3 * action), take(on_v, e, 3 * action)
            for k in range(4):  # F and G are linear in the integrals
                w0, w1, w2, w3 = 1.0 * (k == 0), 1.0 * (k == 1), 1.0 * (k == 2), 1.0 * (k == 3)
                f11, f12, f22, g1, g2 = unit_flexibility(action, w0, w1, w2, w3)
                v1, v2 = f11 * q1 + f12 * q2 + g1 * W, f12 * q1 + f22 * q2 + g2 * W
                on_p[e, FIELD + k] -= flexibility * (m1 * v1 + m2 * v2)
