"""The loads along the members of a drawing, as numbers in global axes."""

from functools import cached_property

import numpy as np

from betaframe.fem.assembly import Layout, SpanLoad
from betaframe.fem.loads import LineLoad, PointLoad
from betaframe.fem.parts import Name
from betaframe.fem.piecewise import Piecewise, combined, derivative, times
from betaframe.sensitivity.arrays import Floats
from betaframe.sensitivity.expression import Value

from .drawing import Drawing

_CROWDED = 200  # loaded members, beyond which each has arrows only at its ends and its kinks
_BESIDE = 1e-9  # of a member's length: just before a load starts or ends


class MemberLoads:
    """Those of all cases together. The point loads have `places` (n, dim) and `sizes` (n, 6)."""

    def __init__(self, drawing: Drawing) -> None:
        self.drawing, self.parts = drawing, drawing.model._parts
        self.rows, self.lines = (
            {name: k for k, name in enumerate(self.parts.members)},
            drawing.lines,
        )
        cases = self.parts.cases.values()
        has_any = any(case.along or case.floors for case in cases)
        self.along = [x for loads in self._layout.along.values() for x in loads] if has_any else []
        points = [load for load in self.along if isinstance(load, PointLoad)]
        shares = drawing.numbers([load.at for load in points])
        places = [self._at(load.member, x) for load, x in zip(points, shares, strict=True)]
        sizes = drawing.numbers([x for load in points for x in self._components(load)])
        self.places, together = np.unique(
            np.reshape(places, (-1, self.parts.dim)), axis=0, return_inverse=True
        )
        self.sizes = np.zeros((len(self.places), 6))
        np.add.at(self.sizes, together.ravel(), sizes.reshape(-1, 6))

    def heated(self) -> list[int]:
        """The rows of the members that have a temperature."""
        cases = self.parts.cases.values()
        return sorted({self.rows[member] for case in cases for member, _ in case.strains})

    def profiles(self) -> list[tuple[Floats, Floats]]:
        """For each member with a line load: points along it (n, dim), and the load there."""
        intensities, dim = self._intensities(), self.parts.dim
        starts = [[a for q in loads for a in q.terms] for loads in intensities.values()]
        breaks = _split(self.drawing.numbers([a for row in starts for a in row]), starts)
        even = np.linspace(0, 1, 7 if len(intensities) < _CROWDED else 2)
        stations = [np.unique(np.r_[even, a, a - _BESIDE].clip(0, 1 - _BESIDE)) for a in breaks]
        values = [
            [q(x) for x in along.tolist() for q in loads[:dim]]
            for loads, along in zip(intensities.values(), stations, strict=True)
        ]
        tables = _split(self.drawing.numbers([x for row in values for x in row]), values)
        return [
            (self._at(name, along[:, None]), table.reshape(-1, dim))
            for name, along, table in zip(intensities, stations, tables, strict=True)
            if table.any()
        ]

    @cached_property
    def _layout(self) -> Layout:
        return Layout(self.parts)

    def _at(self, member: Name, share: Floats) -> Floats:
        start, end = self.lines[self.rows[member]]
        return np.asarray(start + share * (end - start))

    def _components(self, load: PointLoad) -> list[Value]:
        axes = self._layout.axes(self.parts.members[load.member])
        unit = (axes if load.axes == "local" else np.eye(3))[load.direction % 3]
        sizes = [times(cosine, load.size) for cosine in unit]
        return [0.0] * 3 + sizes if load.direction >= 3 else sizes + [0.0] * 3

    def _intensities(self) -> dict[Name, list[Piecewise]]:
        """(qx, qy, qz) for each length of the member."""
        found: dict[Name, list[Piecewise]] = {}
        for case in self.parts.cases.values():
            for (name, axis), value in case.line.items():
                found.setdefault(name, [Piecewise()] * 3)[axis] += value
        for load in (load for load in self.along if isinstance(load, LineLoad)):
            member = self.parts.members[load.member]
            span = SpanLoad(self._layout, member)
            span.add(load, 1 / self.parts.length(member))
            local = [total.mapped(derivative) for total in span.totals[:3]]
            for axis, cosines in enumerate(self._layout.axes(member).T):
                found.setdefault(load.member, [Piecewise()] * 3)[axis] += combined(cosines, local)
        return found


def _split(values: Floats, rows: list[list[Value]]) -> list[Floats]:
    return np.split(values, np.cumsum([len(row) for row in rows], dtype=int))[:-1]
