"""A linear four-node shell with six degrees of freedom at each node.

It is flat, in the mean plane of its nodes, and rigid links join it to them where they are warped.
    stretching  bilinear, with Wilson's incompatible modes as corrected by Taylor
    bending     Mindlin's plate, with the assumed shear strains of Bathe and Dvorkin (MITC4)
    drilling    the mean rotation about the normal is tied to that of the membrane (Hughes and
                Brezzi), and its variation has only the stiffness of bending

A stiffer hold on the drilling rotation is what locks a thin, warped mesh. Axes: n elements first.
"""

from typing import Any

import numpy as np

from betaframe.sensitivity.arrays import Floats

from .element import Element

_CORNERS = np.array([(-1, -1), (1, -1), (1, 1), (-1, 1)], float)
_GAUSS = _CORNERS / np.sqrt(3)
_SHEAR = 5 / 6


def _shapes(point: Any) -> tuple[Floats, Floats]:
    """N (4,) and ∂N/∂(ξ, η) (2, 4)."""
    factors = 1 + _CORNERS * point
    return factors.prod(axis=1) / 4, (_CORNERS * factors[:, ::-1]).T / 4


def _unit(vectors: Floats) -> Floats:
    return np.asarray(vectors / np.sqrt((vectors * vectors).sum(axis=1))[:, None])


def _strains(slopes: Floats) -> Floats:
    """(n, 3, k, 2): xx, yy and twice xy for a field with the ∂/∂(x, y) `slopes` (n, 2, k)."""
    dx, dy, zero = slopes[:, 0], slopes[:, 1], 0 * slopes[:, 0]
    return np.stack([np.stack(row, axis=2) for row in ((dx, zero), (zero, dy), (dy, dx))], axis=1)


def _square(B: Floats, D: Floats) -> Floats:
    return np.asarray(B.swapaxes(1, 2) @ D @ B)


def _combined(a: Floats, first: Floats, b: Floats, second: Floats) -> Floats:
    total = a[:, None, None] * first
    total += b[:, None, None] * second
    return np.asarray(total)


class _Geometry:
    """All that follows from the nodes x (n, 4, 3) and from Poisson's ratio (n,)."""

    def __init__(self, x: Floats, nu: Floats) -> None:
        self.n, self.kind, one = len(x), np.result_type(x, nu), 1 + 0 * nu
        along, across = (_shapes((0, 0))[1] @ x).swapaxes(0, 1)
        normal = _unit(np.cross(along, across))
        axes = np.stack([_unit(along), np.cross(normal, _unit(along)), normal], axis=1)
        local = (x - x.mean(axis=1, keepdims=True)) @ axes.swapaxes(1, 2)
        self.xy, links = local[:, :, :2], np.zeros((self.n, 4, 6, 4, 6), self.kind)
        for node in range(4):
            links[:, node, :3, node, :3] = links[:, node, 3:, node, 3:] = axes
            links[:, node, 0, node, 3:] = -local[:, node, 2:] * axes[:, 1]
            links[:, node, 1, node, 3:] = local[:, node, 2:] * axes[:, 0]
        self.links = links.reshape(self.n, 24, 24)
        rows = (one, nu, 0 * nu), (nu, one, 0 * nu), (0 * nu, 0 * nu, (1 - nu) / 2)
        self.D = np.array(rows).transpose(2, 0, 1) / (1 - nu * nu)[:, None, None]
        self.G = (0.5 / (1 + nu))[:, None, None]

        corners = np.array([self._jacobian(corner)[1].real for corner in _CORNERS])
        sound = corners.min(axis=0) > 1e-6 * corners.max(axis=0)  # no corner is flat or folded
        self.stretching, self.bending = (
            np.where(sound[:, None, None], K, np.nan) for K in self._stiffness()
        )
        shapes = np.array([_shapes(point)[0] for point in _GAUSS])
        areas = np.array([self._jacobian(point)[1] for point in _GAUSS])
        overlaps = np.einsum("gn,gi,gj->nij", areas, shapes, shapes)
        self.moving, self.turning = (
            np.kron(overlaps, np.diag(np.repeat(part, 3))) for part in np.eye(2)
        )
        normals = [np.cross(*(_shapes(point)[1] @ x).swapaxes(0, 1)) for point in _GAUSS]
        self.faces = np.pad(np.einsum("gi,gnk->nik", shapes, normals), ((0, 0), (0, 0), (0, 3)))
        self.at_centre = [B @ self.links for B in self._rates((0, 0))[:3]]

    def _jacobian(self, point: Any) -> tuple[Floats, Floats]:
        """Its inverse (n, 2, 2) and its determinant (n,)."""
        (a, b), (c, d) = (_shapes(point)[1] @ self.xy).transpose(1, 2, 0)
        determinant = a * d - b * c
        return (np.array([[d, -b], [-c, a]]) / determinant).transpose(2, 0, 1), determinant

    def _rates(self, point: Any) -> list[Floats]:
        """From the 24 local motions: strains, curvatures, shears, drill slopes and drill slip."""
        (N, natural), inverse = _shapes(point), self._jacobian(point)[0]
        slopes = inverse @ natural
        strain, curvature, shear, drill, slip = (
            np.zeros((self.n, k, 4, 6), self.kind) for k in (3, 3, 2, 2, 1)
        )
        strain[..., :2] = _strains(slopes)
        curvature[..., 4], curvature[..., 3] = strain[..., 0], -strain[..., 1]
        for axis in range(2):  # each shear strain is taken from the middles of two sides
            for side in (-1, 1):
                there, rates = _shapes(np.roll([0, side], axis))
                weight, tangent = (1 + side * point[1 - axis]) / 2, rates[axis] @ self.xy
                shear[:, axis, :, 2] += weight * rates[axis]
                shear[:, axis, :, 3] -= weight * tangent[:, 1:] * there
                shear[:, axis, :, 4] += weight * tangent[:, :1] * there
        drill[..., 5] = slopes
        slip[:, 0, :, 0], slip[:, 0, :, 1], slip[:, 0, :, 5] = (
            slopes[:, 1] / 2,
            -slopes[:, 0] / 2,
            N,
        )
        flat = [B.reshape(self.n, -1, 24) for B in (strain, curvature, shear, drill, slip)]
        flat[2] = inverse @ flat[2]
        return flat

    def _stiffness(self) -> tuple[Floats, Floats]:
        """K = E t (the first) + E t³ (the second)."""
        inverse, centre = self._jacobian((0, 0))
        slip = self._rates((0, 0))[4]
        stretching = _square(slip, 4 * centre[:, None, None] * self.G)
        membrane, bending = np.zeros((self.n, 28, 28), self.kind), 0 * stretching
        for point in _GAUSS:
            strain, curvature, shear, drill, _ = self._rates(point)
            area = self._jacobian(point)[1][:, None, None]
            extra = _strains(inverse * (-2 * point) * centre[:, None, None] / area)
            membrane += _square(
                np.concatenate([strain, extra.reshape(self.n, 3, 4)], axis=2), self.D * area
            )
            stretching = stretching + _square(shear, _SHEAR * self.G * area * np.eye(2))
            bending = (
                bending
                + (_square(curvature, self.D * area) + _square(drill, self.G * area * np.eye(2)))
                / 12
            )
        inner = np.nan_to_num(membrane[:, 24:, 24:]) + 1e-300 * np.eye(4)
        self.modes = -np.linalg.solve(inner, membrane[:, 24:, :24])  # their sizes (n, 4, 24)
        stretching += membrane[:, :24, :24] + membrane[:, :24, 24:] @ self.modes
        return _square(self.links, stretching), _square(self.links, bending)

    def membrane_strain(self, point: Any) -> Floats:
        """(n, 3, 24), with the incompatible modes."""
        (inverse, centre), area = self._jacobian((0, 0)), self._jacobian(point)[1]
        extra = _strains(inverse * (-2 * point) * (centre / area)[:, None, None])
        return np.asarray(self._rates(point)[0] + extra.reshape(self.n, 3, 4) @ self.modes)

    def curvature_slopes(self, nu: Floats) -> Floats:
        """(2, n, 4, 24): the first plus the second over t² is ∂κxx/∂(x, y) and ∂κyy/∂(x, y).

        The rotations β are bilinear, and give only two of these four, by ∂²β/∂ξ∂η. The other two
        follow from the equilibrium of a thin plate, Q = D ∇(κxx + κyy).
        """
        natural = _shapes((0, 0))[1]
        (ax, ay), (bx, by) = (natural @ self.xy).transpose(1, 2, 0)
        twist = _CORNERS.prod(axis=1) / 4  # ∂²N/∂ξ∂η, less what a tapered shape adds to it
        twist = twist - ((twist @ self.xy)[:, None] @ self._jacobian((0, 0))[0] @ natural)[:, 0]
        known = np.zeros((2, self.n, 4, 4, 6), self.kind)
        known[0, :, 0, :, 4], known[0, :, 1, :, 3] = twist, -twist
        shear = self._rates((0, 0))[2] * (6 * _SHEAR * (1 - nu))[:, None, None]
        known[1, :, 2:] = shear.reshape(self.n, 2, 4, 6)
        mixed, zero, one = (ax * bx, ax * by + ay * bx, ay * by), 0 * ax, 1 + 0 * ax
        rows = (*mixed, zero), (zero, *mixed), (one, zero, one, zero), (zero, one, zero, one)
        equations = np.nan_to_num(np.array(rows).transpose(2, 0, 1)) + 1e-300 * np.eye(4)
        return np.linalg.solve(equations, known.reshape(2, self.n, 4, 24))


def corner_stresses(x: Floats, nu: Floats) -> Floats:
    """(n, 4, 9, 24): at each corner, three sets (a, b, c) of xx, yy and xy from the displacements.

    The stress at the height z is E (a + z (b + c/t²)).
    """
    shape = _Geometry(x, nu)
    centre, slopes = shape._rates((0, 0))[1], shape.curvature_slopes(nu)
    corners = []
    for corner, place in zip(_CORNERS, shape.xy.swapaxes(0, 1), strict=True):
        dx, dy = place.T[:, :, None, None]
        changes = (dx * slopes[:, :, :3] + dy * slopes[:, :, 1:])[:, :, [0, 2, 1]] * [[1], [1], [2]]
        strains = shape.membrane_strain(corner), centre + changes[0], changes[1]
        corners.append(np.concatenate([shape.D @ B @ shape.links for B in strains], axis=1))
    return np.stack(corners, axis=1)


class Shell(Element):
    """Its x runs from side 4-1 to side 2-3, and its top is where the nodes go anticlockwise."""

    nodes = 4
    dofs = ("ux", "uy", "uz", "rx", "ry", "rz")
    parameters = ("thickness", "E", "nu", "density")
    loads = ("pressure",)
    vectorized = True

    _noun = "shell"
    _impossible = "It is folded or collapsed: its nodes must go in order round a convex shape."
    _trusted = _superposes = True
    _known: tuple[bytes, _Geometry] | None = None

    def stiffness(self, x: Floats, p: Any) -> Floats:
        shape, t = self._geometry(x, p.nu), p.thickness
        return _combined(p.E * t, shape.stretching, p.E * t**3, shape.bending)

    def derivatives(self, x: Floats, u: Floats, p: Any) -> dict[str, Floats]:
        """Those that sizing needs; the rest are left to the complex step."""
        shape, t, E = self._geometry(x, p.nu), p.thickness[:, None], p.E[:, None]
        first, second = ((K @ u[:, :, None])[:, :, 0] for K in (shape.stretching, shape.bending))
        return {
            "thickness": E * (first + 3 * t * t * second),
            "E": t * (first + t * t * second),
            "density": 0 * u,
        }

    def mass(self, x: Floats, p: Any) -> Floats:
        shape, t = self._geometry(x, p.nu), p.thickness
        return _combined(p.density * t, shape.moving, p.density * t**3 / 12, shape.turning)

    def load(self, x: Floats, p: Any) -> Floats:
        return np.asarray(-p.pressure[:, None] * self._geometry(x, p.nu).faces.reshape(-1, 24))

    def results(self, x: Floats, u: Floats, p: Any) -> dict[str, Floats]:
        """At the centre: forces and moments per width, sagging positive, and stresses."""
        shape, t = self._geometry(x, p.nu), p.thickness
        strain, curvature, shear = (B @ u[:, :, None] for B in shape.at_centre)
        mean, slope = (p.E * (shape.D @ values)[:, :, 0].T for values in (strain, curvature))
        rows = {
            "N{}": mean * t,
            "M{}": -slope * t**3 / 12,
            "Q{}": _SHEAR * p.E * t * (shape.G * shear)[:, :, 0].T,
            "s{}_top": mean + slope * t / 2,
            "s{}_bottom": mean - slope * t / 2,
        }
        return {
            key.format(axes): row
            for key, table in rows.items()
            for axes, row in zip(("x", "y", "xy"), table, strict=False)
        }

    def _geometry(self, x: Floats, nu: Floats) -> _Geometry:
        """In sizing the nodes stand still, so the last real geometry is kept."""
        if x.imag.any() or nu.imag.any():
            return _Geometry(x, nu)
        key = (x.real + 0.0).tobytes() + nu.real.tobytes()  # + 0.0 turns −0.0 into 0.0
        if self._known is None or self._known[0] != key:
            self._known = key, _Geometry(x.real, nu.real)
        return self._known[1]
