"""Members with joint springs, offsets, shear deformation, temperature, or loads of any shape.

One energy serves the linear analysis and that of `corotational`. In each plane of bending the
sections turn against the chord by a polynomial θ(ξ), and shear adds to the slope:

    w' = θ − φ θ'',    φ = EI/(G As L²),    energy = EI/(2L) ∫ (θ'² + φ θ''²) dξ.

The displacements are polynomials, so a load acts only through its moments ∫ ξᵏ dF, wherever it
stands. They include the solutions for no load, so the forces at the ends of a linear member are
exact. The slip in a joint, with or without a spring, is an unknown of the structure.
"""

from functools import cache
from typing import Any

import numpy as np
from numpy.polynomial import Legendre, Polynomial

from .corotational import BEAM_RESULTS, SLOPES, STATIONS, Beam
from .flexibility import DENSITY, MODULUS, NAMES, PARAMETERS, SECTION
from .kinds import Kind
from .rotations import rate_matrix, rotation_vector
from .traced import Energy

# The columns after those of `flexibility`. OFFSETS (2, 3) are global, and the rest local: SPRINGS
# (2, 6), SHEAR (2,) = E/(G As), the free strain and two curvatures, and then ∫ ξᵏ d(fx ... mz).
OFFSETS, SPRINGS, SHEAR, STRAINS, LOADS = (PARAMETERS + k for k in (0, 6, 18, 20, 23))

_LARGEST_SWING = 2 - 2 * np.cos(1.0)  # 3 − trace at one radian, up to which `rate_matrix` is good
_TERMS = SLOPES.shape[1]
_MEAN_TURN = np.pad([0.0, 6.0, -6.0], (0, _TERMS - 3))  # zero at both ends, with a mean of 1
_TO_LEGENDRE = np.round(
    [
        np.pad(Polynomial.basis(k).convert([0, 1], Legendre).coef, (0, _TERMS - 1 - k))
        for k in range(_TERMS)
    ],
    16,
)


def load_powers(large: bool) -> int:
    """How many moments of a load count: for a cubic, or for the square of a sextic."""
    return 2 * _TERMS + 1 if large else 4


def detailed_names(large: bool) -> list[str]:
    names = [*NAMES, *["offsets"] * 6, *["joint springs"] * 12, "Ay", "Az", *["temperature"] * 3]
    return names + ["member loads"] * (6 * load_powers(large))


def detailed_results(large: bool) -> int:
    return BEAM_RESULTS + 13 + 2 * _TERMS if large else 14


@cache
def detailed_energy(kind: Kind) -> Energy:
    return (_Detailed if kind.large else _Linear)(kind)


class _Detailed(Beam):
    """A truss bar is a beam with no plane of bending."""

    def __init__(self, kind: Kind) -> None:
        super().__init__(kind, len(detailed_names(kind.large)))
        p, has, spatial = self.values, kind.details, [1, 1, int(kind.dim == 3)]
        self.offsets = p[OFFSETS:SPRINGS].reshape(2, 3) * spatial * int("offsets" in has)
        self.offsets = self.offsets @ self.axes.T
        self.shear = p[SHEAR:STRAINS] * int("shear" in has)
        loads = p[LOADS:].reshape(6, -1)
        self.load_forces = (loads[:3].T * spatial).T * int(kind.loaded)
        self.load_moments = loads[3:] * int("moments" in has)

    def _ends(self) -> tuple[list[Any], list[Any]]:
        shifts, triads = super()._ends()
        for end, offset in enumerate(self.offsets):
            shifts[end] = shifts[end] + self._node_triad(end) @ offset - offset
        return shifts, triads

    def _deformation(self, shifts: list[Any], triads: list[Any]) -> tuple[Any, Any, Any, Any]:
        if self.kind.is_beam:
            return super()._deformation(shifts, triads)
        x, stretch = self.chord(np.array([self.length, 0.0, 0.0]), shifts[1] - shifts[0])
        return np.array([x, 0 * x, 0 * x]), stretch, np.zeros((2, 3), object), np.zeros((0, 5))

    def _bending(self, shapes: Any) -> tuple[Any, Any, Any]:
        """The coefficients (2, terms) of θ and of w' in the two planes, and φ (2,)."""
        thetas, slopes = np.full((2, 2, _TERMS), 0.0, object)
        ratios = self.values[SECTION + 1 : SECTION + 3] * self.shear / (self.length * self.length)
        for plane, (shape, ratio) in enumerate(zip(shapes, ratios, strict=False)):
            theta = shape @ SLOPES
            mean = ratio * sum(_derivative(_derivative(theta)) / _counts(_TERMS)) / (1 + 12 * ratio)
            thetas[plane] = theta = theta + _MEAN_TURN * mean  # so that ∫ w' = 0
            slopes[plane] = theta - _derivative(_derivative(theta)) * ratio
        return thetas, slopes, ratios

    def _bowing(self, slopes: Any) -> Any:
        """The coefficients of ½ ∫ w'² dx, from 0 to ξ."""
        return _integral(sum(map(_square, slopes))) * self.length / 2

    def _terms(self, shifts: list[Any], triads: list[Any]) -> tuple[Any, Any, Any]:
        frame, stretch, (i, j), shapes = self._deformation(shifts, triads)
        thetas, slopes, ratios = self._bending(shapes)
        p, L, bowing = self.values, self.length, self._bowing(slopes)
        rigidities = p[SECTION : SECTION + 4] * p[MODULUS] / L
        pairs = [(stretch + sum(bowing), rigidities[0])]
        work = p[STRAINS] * L * rigidities[0] * pairs[0][0]
        for action, (theta, ratio) in enumerate(
            zip(thetas[: len(shapes)], ratios, strict=False), 1
        ):
            curvature, weights = _derivative(theta), rigidities[action] / (2 * _counts(_TERMS) - 1)
            pairs += zip(curvature @ _TO_LEGENDRE, weights, strict=True)
            pairs += zip(_derivative(curvature) @ _TO_LEGENDRE, weights * ratio, strict=True)
            work += p[STRAINS + action] * L * rigidities[action] * sum(theta[1:])
        pairs.append((j[0] - i[0], rigidities[3]))
        pairs += zip(self._slips().ravel(), p[SPRINGS:SHEAR], strict=True)

        forces, in_frame = self.load_forces, frame @ self.load_forces
        work += forces[:, 0] @ shifts[0] + forces[:, 1] @ (shifts[1] - shifts[0])
        work += in_frame[0, 1] * sum(bowing) - _work(bowing, in_frame[0])
        work += sum(map(_work, map(_integral, slopes), in_frame[1:])) * L
        turns = self._turns(i, j, thetas)
        if self._has_moments_in_space:  # they work on the rotation vector, as nodal moments do
            chord = rotation_vector(frame.T)
            turns = rate_matrix(chord) @ turns
            turns[:, 0] += chord
        else:
            turns[:, 0] = self._small_turns()[0]  # exact in a plane, and in a linear analysis
        work += sum(map(_work, turns, self.load_moments))
        strains, stiffness = np.array([pair for pair in pairs if 0 not in pair], object).T
        return strains, np.diag(stiffness), -work

    @property
    def _has_moments_in_space(self) -> bool:
        kind = self.kind
        return kind.large and kind.dim == 3 and kind.is_beam and "moments" in kind.details

    def distortion(self) -> Any:
        if not self._has_moments_in_space:
            return super().distortion()
        frame = self._deformation(*self._ends())[0]
        return np.append(super().distortion(), (3 - frame.trace()) / _LARGEST_SWING)

    def _small_turns(self) -> Any:
        """(2, 3) how the two ends turn, past their joints, as far as rotations add up."""
        return self.moves[:2, 3:] @ self.axes.T + self._slips()[:, 3:]

    def results(self) -> Any:
        """Those of a plain beam, with the mean N, and zeros for what statics has to supply.

        Then the force and moment on end j in the chord's frame, the shifts of both ends, the
        chord's length, and the coefficients (2, terms) of dw/dξ.
        """
        shifts, triads = self._ends()
        frame, stretch, (i, j), shapes = self._deformation(shifts, triads)
        thetas, slopes, _ = self._bending(shapes)
        powers = np.vander(STATIONS, _TERMS + 1, increasing=True).T.astype(object)
        moves = self.axes.T @ self._line(shifts, frame, slopes) @ powers
        shape = frame.ravel(), self._turns(i, j, thetas).ravel()
        ends = *(frame @ force for force in self._at_end(shifts, triads)), *shifts
        chord = [self.length + stretch], slopes.ravel() * self.length
        return np.concatenate(
            [
                self._mean_force(shifts, triads),
                np.zeros(3 * len(STATIONS)),
                moves.ravel(),
                *shape,
                *ends,
                *chord,
            ]
        )

    def _mean_force(self, shifts: list[Any], triads: list[Any]) -> Any:
        """The mean axial force, once for each station."""
        strains, stiffness, _ = self._terms(shifts, triads)
        free = self.values[STRAINS] * self.length
        return np.full(len(STATIONS), stiffness[0, 0] * (strains[0] - free), object)

    def _line(self, shifts: list[Any], frame: Any, slopes: Any) -> Any:
        """The coefficients (3, terms + 1) of the displacement along the member."""
        line = frame[1:].T @ np.array([_integral(slope) for slope in slopes]) * self.length
        line[:, 0] += shifts[0]
        line[:, 1] += shifts[1] - shifts[0]
        return line

    def inertia(self, lumped: bool) -> Any:
        """The downward load counts as mass."""
        p, (shifts, triads) = self.values, self._ends()
        own = p[DENSITY] * p[SECTION] * self.length / _counts(load_powers(True))
        mass = own - self.axes[:, self.kind.dim - 1] @ self.load_forces
        if lumped:
            i, j = (shift @ shift for shift in shifts)
            total = mass[0] * i + mass[1] * (j - i)
        else:
            slopes = self._bending(self._deformation(shifts, triads)[3])[1]
            total = sum(map(_square, self._line(shifts, np.eye(3, dtype=object), slopes))) @ mass
        return total / 2 + self._twisting_inertia(triads, lumped)


class _Linear(_Detailed):
    """The same for small displacements. The turn of an end is a vector, in place of its triad."""

    is_linear = True

    def _ends(self) -> tuple[list[Any], list[Any]]:
        shifts, turns = (self.moves[:2, k : k + 3] @ self.axes.T for k in (0, 3))
        shifts += np.cross(turns, self.offsets) + self._slips()[:, :3]
        return list(shifts), list(self._small_turns())

    def _deformation(self, shifts: list[Any], triads: list[Any]) -> tuple[Any, Any, Any, Any]:
        change = shifts[1] - shifts[0]
        chord = np.array([0.0, -change[2], change[1]]) / self.length * int(self.kind.is_beam)
        i, j = (turn - chord for turn in triads)
        shapes = np.array([[-i[2], j[2], 0, 0, 0], [i[1], -j[1], 0, 0, 0]], object)
        planes = self.kind.dim - 1 if self.kind.is_beam else 0
        return np.eye(3, dtype=object), change[0], (i, j), shapes[:planes]

    def _bowing(self, slopes: Any) -> Any:
        return np.zeros(1, object)

    def _spun(self, triad: Any, spin: Any) -> Any:
        return triad + spin

    def results(self) -> Any:
        """The mean N, the force and moment on end j, both ends' shifts, and the twist of end i."""
        shifts, turns = self._ends()
        mean = self._mean_force(shifts, turns)[:1]
        return np.concatenate([mean, *self._at_end(shifts, turns), *shifts, turns[0][:1]])


def _counts(size: int) -> Any:
    return np.arange(1, size + 1).astype(object)


def _derivative(coefficients: Any) -> Any:
    return np.append(coefficients[1:] * _counts(len(coefficients) - 1), 0.0)


def _integral(coefficients: Any) -> Any:
    return np.append(0.0, coefficients / _counts(len(coefficients)))


def _square(coefficients: Any) -> Any:
    square = np.full(2 * len(coefficients) - 1, 0.0, object)
    for power, coefficient in enumerate(coefficients):
        square[power : power + len(coefficients)] += coefficients * coefficient
    return square


def _work(coefficients: Any, moments: Any) -> Any:
    """Of a load with these `moments`, on a displacement whose further coefficients are zero."""
    return sum(c * moment for c, moment in zip(coefficients, moments, strict=False))
