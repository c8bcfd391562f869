"""The order of elimination and the pattern of the factor, found once for each mesh."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from betaframe.sensitivity.arrays import Ints

_WIDEST = 48  # columns in a supernode; wider ones leave too much work outside BLAS


@dataclass(frozen=True)
class Pattern:
    """The lower triangle as supernodes: runs of columns that share their rows.

    Supernode s has the columns first[s]:first[s+1] and the rows rows[start[s]:start[s+1]], which
    begin with its own columns. Its values lie row by row from offset[s]. Column j is in owner[j].
    """

    first: Ints
    start: Ints
    rows: Ints
    offset: Ints
    owner: Ints

    def places(self, dofs: Ints) -> Ints:
        """Where the matrices of elements with `dofs` (n, d) go: (n d d,), with −1 for nowhere."""
        size = len(self.owner)
        row, column = np.broadcast_arrays(dofs[:, :, None], dofs[:, None, :])
        kept = (column <= row) & (row < size)
        row, column = row[kept], column[kept]
        s = self.owner[column]
        keys = np.repeat(np.arange(len(self.first) - 1), np.diff(self.start)) * size + self.rows
        line = np.searchsorted(keys, s * size + row) - self.start[s]
        places = np.full(kept.shape, -1)
        places[kept] = self.offset[s] + line * np.diff(self.first)[s] + column - self.first[s]
        return places.ravel()


def analyse(edges: Ints, sizes: Ints) -> tuple[Ints, Pattern]:
    """For nodes with `sizes` (nodes,) unknowns, joined by `edges` (k, 2): their order and pattern.

    Nodes without unknowns are left out. The unknowns are numbered node by node in that order.
    """
    nodes = np.flatnonzero(sizes)
    edges = np.searchsorted(nodes, edges[sizes[edges].all(axis=1)])
    links = sparse.csc_array((np.ones(len(edges)), tuple(edges.T)), shape=(len(nodes),) * 2)
    links = links + links.T
    order = _minimum_degree(links)
    below = _fill(links[order][:, order])

    # Children straight before their parents, so that chains of nodes can share a supernode.
    again = _postorder([min(rows, default=len(below)) for rows in below])
    rank = np.argsort(again).tolist()
    below = [{rank[row] for row in below[node]} for node in again]
    order = nodes[order[again]]
    return order, _supernodes(below, sizes[order])


def _minimum_degree(links: sparse.csc_array) -> Ints:
    """SuperLU's multiple minimum degree order, taken from a stand-in matrix of the node graph."""
    if links.shape[0] == 0:
        return np.zeros(0, int)
    stand_in = sparse.csc_matrix(sparse.diags_array(links.sum(axis=0) + 1) - links)
    factor = splu(stand_in, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})
    return np.argsort(factor.perm_c)


def _fill(links: sparse.csc_array) -> list[set[int]]:
    """For each node, the later nodes that it touches when its turn comes."""
    lower = sparse.tril(links, -1, "csc")
    indices, pointers = lower.indices.tolist(), lower.indptr.tolist()
    below = [set(indices[pointers[j] : pointers[j + 1]]) for j in range(links.shape[0])]
    for rows in below:
        if rows:
            parent = min(rows)
            below[parent] |= rows - {parent}
    return below


def _postorder(parents: list[int]) -> list[int]:
    """The nodes of a tree whose root, which is left out, has the number len(parents)."""
    children: list[list[int]] = [[] for _ in range(len(parents) + 1)]
    for node, parent in enumerate(parents):
        children[parent].append(node)
    order, stack = [], [len(parents)]
    while stack:
        order.append(stack.pop())
        stack.extend(children[order[-1]])
    return order[:0:-1]


def _supernodes(below: list[set[int]], sizes: Ints) -> Pattern:
    bounds = [0, *np.cumsum(sizes).tolist()]
    heads: list[int] = []
    for node, rows in enumerate(below):
        chained = node > 0 and node in below[node - 1] and len(below[node - 1]) == len(rows) + 1
        if not chained or bounds[node + 1] - bounds[heads[-1]] > _WIDEST:
            heads.append(node)
    first = np.array([bounds[head] for head in heads] + bounds[-1:])
    members = np.array([node for head in heads for node in (head, *sorted(below[head]))], int)
    ends = np.cumsum(sizes[members])
    unknowns = np.repeat(np.array(bounds)[members + 1] - ends, sizes[members])
    unknowns += np.arange(len(unknowns))
    start = np.append(0, ends[np.cumsum([1 + len(below[head]) for head in heads], dtype=int) - 1])
    offset = np.append(0, np.cumsum(np.diff(first) * np.diff(start)))
    return Pattern(first, start, unknowns, offset, np.repeat(np.arange(len(heads)), np.diff(first)))
