"""Parts that look joined and are not, parts entered twice, and sections turned by a slight lean.

Coordinates are those of the start design and the means.
"""

import itertools
import math
from collections.abc import Iterator
from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from betaframe.sensitivity import evaluate
from betaframe.sensitivity.arrays import Floats, Ints
from betaframe.sensitivity.expression import is_zero

from ..assembly import Mesh
from ..parts import Name, Parts
from .findings import record, some

# A gap is a slip if it would not show in a drawing of the model, nor in one of the member.
_GAP_OF_MODEL, _GAP_OF_MEMBER = 2e-3, 1e-2
_NEIGHBOURS = 3  # of a node: enough to find a stray one beside the two ends of a short link
_PARALLEL = math.cos(math.radians(1))
_NEARLY_PLUMB = math.sin(math.radians(5))  # a member that leans more was meant to lean
_TURNED = math.sin(math.radians(5))  # a smaller turn changes the stiffness by under 1%


def check_geometry(mesh: Mesh) -> None:
    record(mesh.parts, geometry_findings(mesh))


def geometry_findings(mesh: Mesh) -> list[str]:
    lines = _Lines(mesh)
    return [*lines.nodes_on_spans(), *lines.close_nodes(), *_repeats(mesh), *_turned_columns(mesh)]


def ties(parts: Parts) -> dict[Name, set[int]]:
    """For each node that something other than a member joins to others, the numbers of those."""
    found: dict[Name, set[int]] = {}
    elements = (placed.nodes for placed in parts.elements.values())
    for number, nodes in enumerate(itertools.chain(elements, parts.bodies)):
        for node in nodes:
            found.setdefault(node, set()).add(number)
    return found


class _Lines:
    """The members and the edges of the shells, with `ends` (n, 2) as rows of `points`."""

    def __init__(self, mesh: Mesh) -> None:
        self.mesh, parts = mesh, mesh.parts
        self.nodes, self.points = list(parts.nodes), mesh.nominal[: len(parts.nodes)]
        ends = [(chain[0], chain[-1]) for chain in mesh.chains.values()]
        self.owners = list(mesh.chains)
        for shell in (placed for placed in parts.elements.values() if placed.material):
            corners = [mesh.index[node] for node in shell.nodes]
            ends += itertools.pairwise([*corners, corners[0]])
            self.owners += [shell.name] * len(corners)
        self.ends = np.array(ends, int).reshape(-1, 2)
        self.spans = self.points[self.ends[:, 1]] - self.points[self.ends[:, 0]]
        self.lengths = np.linalg.norm(self.spans, axis=1)
        self.gaps = np.minimum(_GAP_OF_MODEL * mesh.size, _GAP_OF_MEMBER * self.lengths)
        self.node_gaps = np.full(len(self.points), _GAP_OF_MODEL * mesh.size)
        np.minimum.at(self.node_gaps, self.ends, self.gaps[:, None])
        self.tree, self.ties = KDTree(self.points), ties(parts)

    def nodes_on_spans(self) -> Iterator[str]:
        if not self.lengths.any():
            return
        lines, nodes = self._near_lines()
        arms, spans = self.points[nodes] - self.points[self.ends[lines, 0]], self.spans[lines]
        at = np.clip((arms * spans).sum(axis=1) / self.lengths[lines] ** 2, 0, 1)
        is_on = np.linalg.norm(arms - at[:, None] * spans, axis=1) <= self.gaps[lines]
        # At an end, it is a matter of two nodes.
        is_on &= np.minimum(at, 1 - at) * self.lengths[lines] > self.node_gaps[nodes]
        is_on &= (self.ends[lines] != nodes[:, None]).all(axis=1)
        strays: dict[Name, dict[Name, None]] = {}
        for line, node in sorted(set(zip(lines[is_on], nodes[is_on], strict=True))):
            if not (
                self._crosses(node, self.spans[line]) or self._are_tied(node, *self.ends[line])
            ):
                strays.setdefault(self.owners[line], {})[self.nodes[node]] = None
        for owner, names in strays.items():
            kind = "Member" if owner in self.mesh.chains else "An edge of shell"
            yield (
                f"{kind} {owner!r} passes node {some(list(names))} without being joined there. "
                "Split it at each node that it should meet."
            )

    def close_nodes(self) -> Iterator[str]:
        ranks = list(range(1, _NEIGHBOURS + 2))  # the nearest of all is the node itself
        reach = _GAP_OF_MODEL * self.mesh.size
        distances, others = self.tree.query(self.points, ranks, distance_upper_bound=reach)
        close = distances <= self.node_gaps[:, None]  # which no member's two ends can be
        close &= others != np.arange(len(others))[:, None]
        pairs = np.sort(np.column_stack([close.nonzero()[0], others[close]]), axis=1)
        for a, b in sorted(set(map(tuple, pairs.tolist()))):
            if self._are_tied(a, b) or (self._is_pinned(a) and self._is_pinned(b)):
                continue
            if all(self._crosses(x, *self._ways[y]) for x, y in ((a, b), (b, a))):
                continue
            gap = math.dist(self.points[a], self.points[b])
            where = f"are only {gap:.3g} apart" if gap else "coincide"
            yield (
                f"Nodes {self.nodes[a]!r} and {self.nodes[b]!r} {where}, and are not joined. "
                "Use one node for both; for a hinge, release the end of a member."
            )

    def _near_lines(self) -> tuple[Ints, Ints]:
        """Pairs of a line and a node. Long lines go in pieces, whose balls hold fewer nodes."""
        counts = np.ceil(self.lengths / (2 * self.lengths.mean())).astype(int)
        lines = np.repeat(np.arange(len(counts)), counts)
        at = (np.arange(len(lines)) - (counts.cumsum() - counts)[lines] + 0.5) / counts[lines]
        centres = self.points[self.ends[lines, 0]] + at[:, None] * self.spans[lines]
        radii = self.lengths[lines] / counts[lines] / 2 + self.gaps[lines]
        found = self.tree.query_ball_point(centres, radii, return_sorted=False)
        nodes = np.fromiter(itertools.chain.from_iterable(found), int)
        return np.repeat(lines, list(map(len, found))), nodes

    @cached_property
    def _ways(self) -> list[list[Floats]]:
        """For each node, the spans of the lines that leave it."""
        ways: list[list[Floats]] = [[] for _ in self.nodes]
        for (i, j), span in zip(self.ends.tolist(), self.spans, strict=True):
            ways[i].append(span)
            ways[j].append(-span)
        return ways

    def _crosses(self, node: int, *spans: Floats) -> bool:
        """Whether the node only divides a diagonal that crosses another, as in cross-bracing."""
        if len(self._ways[node]) != 2 or not spans:
            return False
        back, on, other = (way / np.linalg.norm(way) for way in (*self._ways[node], spans[0]))
        return bool(-back @ on > _PARALLEL > max(abs(on @ other), *abs(on), *abs(other)))

    def _are_tied(self, *nodes: int) -> bool:
        return bool(set.intersection(*(self.ties.get(self.nodes[k], set()) for k in nodes)))

    def _is_pinned(self, node: int) -> bool:
        parts = self.mesh.parts
        return all((self.nodes[node], axis) in parts.supports for axis in range(parts.dim))


def _repeats(mesh: Mesh) -> Iterator[str]:
    """A tie beside a beam is no repeat, nor are the user's elements, which may act in parallel."""
    alike: dict[tuple[str, frozenset[object]], list[Name]] = {}
    for name, member in mesh.parts.members.items():
        kind = "Beams" if member.is_beam else "Bars"
        ends = zip((member.i, member.j), (member.offset_i, member.offset_j), strict=True)
        places = ((node, *evaluate(list(arm))) if arm else node for node, arm in ends)
        alike.setdefault((kind, frozenset(places)), []).append(name)
    for name, placed in mesh.parts.elements.items():
        if placed.material:
            alike.setdefault(("Shells", frozenset(placed.nodes)), []).append(name)
    for (kind, _), names in alike.items():
        if len(names) > 1:
            yield f"{kind} {some(names)} join the same nodes, and share their load. Keep one."


def _turned_columns(mesh: Mesh) -> Iterator[str]:
    """Local y lies in the vertical plane of a leaning beam, but along x in a plumb one."""
    if mesh.parts.dim == 2 or not mesh.chains:
        return
    ends = np.array([(chain[0], chain[-1]) for chain in mesh.chains.values()])
    x, y, z = np.diff(mesh.nominal[ends], axis=1)[:, 0].T
    lean, members = np.hypot(x, y), list(mesh.parts.members.values())
    for row in np.flatnonzero((lean < _NEARLY_PLUMB * abs(z)) & (abs(y) > _TURNED * lean)):
        member = members[row]
        is_oriented = member.up or not is_zero(member.roll)
        if not member.is_beam or mesh.up[member.name][:2].any() or is_oriented:
            continue
        if not math.isclose(*evaluate([member.section_value(key) for key in ("Iz", "Iy")])):
            turn = math.degrees(math.atan2(abs(y[row]), abs(x[row])))
            yield (
                f"Beam {member.name!r} is out of plumb by 1/{abs(z[row]) / lean[row]:.0f}, which "
                f"turns its section by {turn:.0f}° from that of a plumb column. Make it plumb, or "
                "give its orientation with `up` or `roll`."
            )
