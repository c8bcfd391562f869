"""All that acts along one member in one combination, in the member's own axes."""

from __future__ import annotations

from collections.abc import Sequence

from betaframe.sensitivity.elementary import sqrt
from betaframe.sensitivity.expression import Expr, Value, is_zero

from ..elements import load_powers
from ..loads import LineLoad, PointLoad
from ..parts import Member
from ..piecewise import Piecewise, dot, parts_of, times
from .layout import Layout


class SpanLoad:
    """On a member, or on one of its elements.

    totals   for fx ... mz: the sum of the loads from 0 to ξ
    strains  the free stretch, and the free curvature in each plane of bending
    points   where point loads stand, and where patches start and end
    jumps    whether a point load makes the axial force or a bending moment jump
    """

    def __init__(self, layout: Layout, member: Member) -> None:
        self.layout, self.member = layout, member
        self.totals = [Piecewise()] * 6
        self.strains: list[Value] = [0.0] * 3
        self.points: dict[Value, None] = {}
        self.jumps = False

    @property
    def acts(self) -> bool:
        return any(total.terms for total in self.totals) or not all(map(is_zero, self.strains))

    def add(self, load: PointLoad | LineLoad, factor: Value) -> None:
        layout, first = self.layout, 3 * (load.direction // 3)
        shares = _local_shares(layout, load)
        if isinstance(load, LineLoad):
            total = load.intensity.integral() * times(factor, layout.parts.length(self.member))
        else:
            total = Piecewise((load.at, [times(factor, load.size)]))
            self.jumps |= bool(first) or not is_zero(shares[0])
        if isinstance(load, PointLoad) or load.is_patch:
            self.points |= dict.fromkeys(total.terms)
        for direction, share in enumerate(shares, first):
            self.totals[direction] += total * share

    def divided(self, count: int) -> list[SpanLoad]:
        """For each of so many equal elements. A load between two of them is on the second."""
        if count == 1:
            return [self]
        spans, marks = [], Piecewise(*((at, [1.0]) for at in self.points))
        before: list[Value] = [0.0] * 6
        for k in range(count):
            *totals, points = parts_of([*self.totals, marks], k / count, (k + 1) / count)
            if k < count - 1:
                totals = [total.before_end() for total in totals]
            span = SpanLoad(self.layout, self.member)
            span.totals = [total - x for total, x in zip(totals, before, strict=True)]
            span.strains, span.jumps = self.strains, self.jumps
            span.points = dict.fromkeys(points.terms)
            before = [total(1.0) for total in totals]
            spans.append(span)
        return spans

    def parameters(self) -> list[Value]:
        """The strains, and then ∫ ξᵏ dF for each direction, as `detailed` takes them."""
        powers = load_powers(self.layout.large)
        return self.strains + [x for total in self.totals for x in _moments(total, powers)]


def uniform_load(layout: Layout, load: PointLoad | LineLoad) -> list[Value]:
    """(qx, qy, qz) in global axes per length, of a load that is uniform over its member."""
    assert isinstance(load, LineLoad)
    shares: list[Value] = [0.0] * 3
    if load.axes == "local":
        shares = list(layout.axes(layout.parts.members[load.member])[load.direction])
    else:
        shares[load.direction] = _projection(layout, load)
    return [times(share, load.intensity(0.0)) for share in shares[: layout.parts.dim]]


def _local_shares(layout: Layout, load: PointLoad | LineLoad) -> Sequence[Value]:
    """What a unit of the load comes to along local x, y and z."""
    axis = load.direction % 3
    if load.axes == "local":
        shares: list[Value] = [float(k == axis) for k in range(3)]
    else:
        axes, projection = layout.axes(layout.parts.members[load.member]), _projection(layout, load)
        shares = [times(cosine, projection) for cosine in axes[:, axis]]
    if layout.parts.dim == 2:  # expressions do not know that they are zero
        return [*shares[:2], 0.0] if load.direction < 3 else [0.0, 0.0, shares[2]]
    return shares


def _projection(layout: Layout, load: PointLoad | LineLoad) -> Value:
    """The length that the load counts for each length of the member."""
    if load.axes != "projected":
        return 1.0
    x = layout.axes(layout.parts.members[load.member])[0]
    across = [cosine for axis, cosine in enumerate(x) if axis != load.direction]
    square = dot(across, across)
    return sqrt(square + 1e-200 if isinstance(square, Expr) else square)  # a finite slope at 0


def _moments(total: Piecewise, count: int) -> list[Value]:
    """∫ ξᵏ dF = F(1) − k ∫ ξᵏ⁻¹ F dξ, for k below `count`."""
    if not total.terms:
        return [0.0] * count
    whole = total(1.0)
    return [whole] + [
        whole - (total * [*[0.0] * (k - 1), float(k)]).integral()(1.0) for k in range(1, count)
    ]
