"""A model at one design, as arrays of points, lines and faces."""

import copy
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from betaframe.fem import Model
from betaframe.fem.assembly import Layout
from betaframe.fem.checks import nodes_under
from betaframe.fem.listing import Listing
from betaframe.fem.parts import Name
from betaframe.sensitivity import evaluate
from betaframe.sensitivity.arrays import Flags, Floats
from betaframe.sensitivity.expression import Expr, Value

from .labels import Labels, rounded


class Geometry:
    """The model at the design `at`.

    points   (nodes, dim), and `index` gives each node's row
    bars     (members, 2) rows of `points`, and `rows` gives each member's row
    lines    (members, 2, dim) the members' own ends, past their offsets
    links    rows of `points` for other elements of two nodes
    faces    (faces, 4) for elements of three or four nodes; a triangle repeats its last
    """

    def __init__(
        self, model: Model, at: Mapping[str, float] | None, labels: Labels | None = None
    ) -> None:
        self.model, self.at, self.labels = model, at, labels or Labels()
        self.parts, self.dim, self.listing = model._parts, model.dim, Listing(model._parts, at)
        if not model.members and not model.elements:
            raise ValueError("The model has no members or elements to draw.")
        self.members = list(model.members.values())
        self.index = {name: row for row, name in enumerate(model.nodes)}
        self.rows = {name: row for row, name in enumerate(model.members)}
        self.points = self.numbers([x for point in model.nodes.values() for x in point])
        self.points = self.points.reshape(-1, model.dim)
        self.size = float(np.ptp(self.points, axis=0).max())
        self.face_names = [name for name, e in model.elements.items() if len(e.nodes) in (3, 4)]
        corners = (model.elements[name].nodes for name in self.face_names)
        self.faces = self._rows([(*nodes, nodes[-1])[:4] for nodes in corners], 4)
        self.links = self._rows([e.nodes for e in model.elements.values() if len(e.nodes) == 2], 2)
        self.bars = self._rows([(member.i, member.j) for member in self.members], 2)
        given = (x for member in self.members for x in (member.offset_i, member.offset_j))
        offsets = self.numbers([x for offset in given for x in offset or (0.0, 0.0, 0.0)])
        offsets = offsets.reshape(-1, 2, 3)[..., : model.dim]
        self.has_arm, self.lines = offsets.any(axis=2), self.points[self.bars] + offsets
        self.lengths = np.linalg.norm(self.lines[:, 1] - self.lines[:, 0], axis=1)

    def moved(self, at: Mapping[str, float]) -> "Geometry":
        """For `numbers` and `lengths` at other values of the random variables."""
        if self._scatters:
            return Geometry(self.model, at, self.labels)
        other = copy.copy(self)
        other.at = at
        return other

    @cached_property
    def _scatters(self) -> bool:
        offsets = [x for member in self.members for x in (member.offset_i, member.offset_j) if x]
        return bool(
            nodes_under(x for point in (*self.parts.nodes.values(), *offsets) for x in point)
        )

    def numbers(self, values: Sequence[Value]) -> Floats:
        """Only the expressions among them go on a tape."""
        varies = np.array([isinstance(value, Expr) for value in values], bool)
        table = np.array(values, object)
        table[varies] = evaluate(table[varies], self.at)
        return table.astype(float)

    def known(self, values: Sequence[Value | None]) -> Floats:
        """With NaN for None."""
        return self.numbers([np.nan if value is None else value for value in values])

    def along(self, rows: Any, shares: Floats) -> Floats:
        """(n, dim): the points at these shares of the members in `rows`."""
        start, end = self.lines[rows, 0], self.lines[rows, 1]
        return np.asarray(start + shares[:, None] * (end - start))

    @cached_property
    def layout(self) -> Layout:
        return next(iter(self.model._meshes.values()), None) or Layout(self.parts)

    @cached_property
    def axes(self) -> Floats:
        """(members, 3, 3): local x, y and z by rows."""
        x = self.in_space(self.lines[:, 1] - self.lines[:, 0]) / self.lengths[:, None]
        z = np.cross(x, np.reshape([self.layout.up[m.name] for m in self.members], (-1, 3)))
        z /= np.linalg.norm(z, axis=1, keepdims=True)
        y, roll = np.cross(z, x), self.numbers([self.layout.roll(m) for m in self.members])[:, None]
        cos, sin = np.cos(roll), np.sin(roll)
        return np.stack([x, y * cos + z * sin, z * cos - y * sin], axis=1)

    @cached_property
    def orientations(self) -> list[str | None]:
        """In space, the way of a beam's local y, unless that is up in a vertical plane."""
        found: list[str | None] = [None] * len(self.members)
        ways = self.axes[:, 1].round(3) + 0.0
        is_upright = (self.axes[:, 2, 2].round(3) == 0) & (ways[:, 2] > 0.01)
        for row in np.flatnonzero(~is_upright).tolist() if self.dim == 3 else ():
            if self.members[row].is_beam:
                way = ways[row].tolist()
                names = (
                    f"{'+' if x > 0 else '−'}{k}"
                    for x, k in zip(way, "xyz", strict=True)
                    if abs(x) == 1
                )
                name = next(names, f"({', '.join(map(rounded, way))})")
                found[row] = f"height toward {name}"
        return found

    @cached_property
    def areas(self) -> Floats:
        return self.known([member.section.A for member in self.members])

    @cached_property
    def densities(self) -> Floats:
        return self.known([member.material.density for member in self.members])

    @cached_property
    def section_names(self) -> list[str]:
        return [self.listing.section_names[member.section] for member in self.members]

    @cached_property
    def is_shell(self) -> Flags:
        """(faces,)"""
        return np.array([bool(self.model.elements[x].material) for x in self.face_names], bool)

    @cached_property
    def normals(self) -> Floats:
        """(faces, 3): toward the top of each, and as long as its area."""
        a, b, c, d = self.in_space(self.points)[self.faces.T]
        return np.asarray(np.cross(c - a, d - b) / 2)

    def of_faces(self, parameter: str) -> Floats:
        """(faces,), with NaN for a face that has none."""
        return self.known(
            [self.model.elements[x].parameters.get(parameter) for x in self.face_names]
        )

    @cached_property
    def face_masses(self) -> Floats:
        """(faces,), with 0 for one that is no shell."""
        masses = self.of_faces("thickness") * self.of_faces("density")
        return np.where(self.is_shell, masses * np.linalg.norm(self.normals, axis=1), 0.0)

    @cached_property
    def masses(self) -> Floats:
        """(members,), with NaN where there is no density."""
        return np.asarray(self.densities * self.areas * self.lengths)

    @property
    def mass(self) -> float:
        return float(self.masses.sum() + self.face_masses.sum())

    def in_space(self, vectors: Floats) -> Floats:
        """(..., 3) from (..., dim)"""
        return np.pad(vectors, [(0, 0)] * (vectors.ndim - 1) + [(0, 3 - self.dim)])

    def _rows(self, cells: Sequence[Sequence[Name]], width: int) -> Any:
        rows = [self.index[node] for nodes in cells for node in nodes]
        return np.array(rows, int).reshape(-1, width)


def model_of(analysis: Any) -> Model:
    """The model as an analysis saw it."""
    mesh = analysis.mesh
    model = Model(mesh.parts.dim)
    model._parts, model._meshes, model.groups = mesh.parts, {mesh.large: mesh}, mesh.parts.groups
    return model
