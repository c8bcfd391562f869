"""A model as arrays of lines and faces, and the collections that draw them."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.collections import LineCollection, PolyCollection
from mpl_toolkits.mplot3d.art3d import Line3DCollection, Poly3DCollection

from betaframe.fem import Model
from betaframe.fem.parts import Name
from betaframe.sensitivity import evaluate
from betaframe.sensitivity.arrays import Floats
from betaframe.sensitivity.expression import Expr, Value

_LABELLED = 40  # more members than this leave no room for text
RIGID: dict[str, Any] = {"color": "0.15", "linewidths": 2.0, "zorder": 4}
_DIAPHRAGM: dict[str, Any] = {"color": "C0", "linewidths": 0.6, "linestyles": "dashed"}


class Drawing:
    """The model at the design `at`.

    points   (nodes, dim), and `index` gives each node's row
    bars     (members, 2) rows of `points`
    offsets  (members, 2, dim) from those to the members' own ends
    links    rows of `points` for other elements of two nodes
    faces    (faces, 4) for elements of three or four nodes; a triangle repeats its last
    """

    def __init__(self, model: Model, at: Mapping[str, float] | None) -> None:
        self.model, self.at = model, at
        if not model.members and not model.elements:
            raise ValueError("The model has no members or elements to draw.")
        self.index = {name: row for row, name in enumerate(model.nodes)}
        self.points = self.numbers([x for point in model.nodes.values() for x in point])
        self.points = self.points.reshape(-1, model.dim)
        self.size = float(np.ptp(self.points, axis=0).max())
        self.face_names = [name for name, e in model.elements.items() if len(e.nodes) in (3, 4)]
        self.link_names = [name for name, e in model.elements.items() if len(e.nodes) == 2]
        corners = (model.elements[name].nodes for name in self.face_names)
        self.faces = self._rows([(*nodes, nodes[-1])[:4] for nodes in corners], 4)
        self.links = self._rows([model.elements[name].nodes for name in self.link_names], 2)
        self.bars = self._rows([(member.i, member.j) for member in model.members.values()], 2)
        given = (x for member in model.members.values() for x in (member.offset_i, member.offset_j))
        offsets = self.numbers([x for offset in given for x in offset or (0.0, 0.0, 0.0)])
        self.offsets = offsets.reshape(-1, 2, 3)[..., : model.dim]
        self.has_arm = self.offsets.any(axis=2)

    def numbers(self, values: Sequence[Value]) -> Floats:
        if any(isinstance(value, Expr) for value in values):
            return evaluate(values, self.at)
        return np.array(values, float)

    @property
    def lines(self) -> Floats:
        """(members, 2, dim)"""
        return np.asarray(self.points[self.bars] + self.offsets)

    def draw_rigid(self, ax: Any, **style: Any) -> None:
        """The offsets of members, and each rigid body and diaphragm as a star from its middle."""
        parts = self.model._parts
        for sets, look in ((parts.bodies, RIGID | style), (parts.diaphragms, _DIAPHRAGM)):
            ends = [self.points[[self.index[node] for node in nodes]] for nodes in sets]
            if rays := [np.array([points.mean(axis=0), end]) for points in ends for end in points]:
                add_lines(ax, rays, **look)
        if self.has_arm.any():
            arms = np.stack([self.points[self.bars], self.lines], axis=2)[self.has_arm]
            add_lines(ax, arms, **RIGID | style)

    @property
    def areas(self) -> Floats:
        members = self.model.members.values()
        distinct = {id(member.section): member for member in members}
        areas = self.numbers([m.section_value("A", "its picture") for m in distinct.values()])
        by_section = dict(zip(distinct, areas, strict=True))
        return np.array([by_section[id(member.section)] for member in members])

    @property
    def thicknesses(self) -> Floats:
        """(faces,), with NaN for a face that has none."""
        given = [self.model.elements[name].parameters.get("thickness") for name in self.face_names]
        values = self.numbers([0.0 if value is None else value for value in given])
        return np.where([value is None for value in given], np.nan, values)

    @property
    def width(self) -> float:
        """Of a line that suits so many members."""
        return float(np.clip(25 / np.sqrt(len(self.bars) + 1), 0.6, 3))

    def outline(self, ax: Any, colour: str = "0.72", **style: Any) -> None:
        """The model in grey, as a background."""
        if len(self.bars):
            add_lines(ax, self.lines, color=colour, linewidths=0.8, **style)
        self.draw_rigid(ax, color=colour)
        if len(self.links):
            add_lines(ax, self.points[self.links], color="0.5", linewidths=1, linestyles="dotted")
        if len(self.faces):
            edges = self.points[self.faces[:, [0, 1, 2, 3, 0]]]
            add_lines(ax, edges, color=colour, linewidths=0.5, zorder=0.5, **style)

    def label(self, ax: Any, texts: Sequence[str], along: Floats | float = 0.42) -> None:
        """Write on each member, if there is room: by default off the middle, where bars cross."""
        if len(texts) > _LABELLED:
            return
        box = {"boxstyle": "round,pad=0.15", "fc": "white", "ec": "none", "alpha": 0.85}
        style = {"size": 7.5, "ha": "center", "va": "center", "bbox": box, "zorder": 10}
        start, end = self.lines.transpose(1, 2, 0)
        for text, place in zip(texts, (start + along * (end - start)).T, strict=True):
            if text:
                ax.text(*place, text, parse_math=False, **style)

    def _rows(self, cells: Sequence[Sequence[Name]], width: int) -> Any:
        rows = [self.index[node] for nodes in cells for node in nodes]
        return np.array(rows, int).reshape(-1, width)


def add_lines(ax: Any, lines: Floats | Sequence[Floats], **style: Any) -> Any:
    """One collection for all `lines` (n, points, dim)."""
    kind = Line3DCollection if ax.name == "3d" else LineCollection
    return ax.add_collection(kind(list(lines), capstyle="round", **style), autolim=False)


def add_faces(ax: Any, faces: Floats, **style: Any) -> Any:
    """One collection for all `faces` (n, corners, dim)."""
    kind = Poly3DCollection if ax.name == "3d" else PolyCollection
    edges = {"edgecolors": (0, 0, 0, 0.35), "linewidths": min(0.5, 6 / np.sqrt(len(faces)))}
    return ax.add_collection(kind(list(faces), **edges | style), autolim=False)
