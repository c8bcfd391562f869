"""The order of elimination and the pattern of the factor, found once for each mesh."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from betaframe.sensitivity.arrays import Ints

_WIDEST = 24  # block columns in a supernode; wider ones leave too much work outside BLAS


@dataclass(frozen=True)
class Pattern:
    """The lower triangle in blocks of 3 × 3, as supernodes: runs of columns with the same rows.

    A node takes one or two blocks, and unknown i stands at position[i] among their 3 rows each.
    Supernode s has the block columns first[s]:first[s+1] and the block rows
    rows[start[s]:start[s+1]], which begin with its own columns. Its values are a dense matrix that
    lies row by row from offset[s]. Block column j is in supernode owner[j].
    """

    first: Ints
    start: Ints
    rows: Ints
    offset: Ints
    owner: Ints
    position: Ints

    def scatter(self, dofs: Ints) -> Ints:
        """For elements with `dofs` (n, d): rows (entry of their matrices, place in the values)."""
        row, column = np.broadcast_arrays(dofs[:, :, None], dofs[:, None, :])
        kept = (column <= row) & (row < len(self.position))
        row, column = self.position[row[kept]], self.position[column[kept]]
        s, size = self.owner[column // 3], len(self.owner)
        keys = np.repeat(np.arange(len(self.first) - 1), np.diff(self.start)) * size + self.rows
        line = 3 * (np.searchsorted(keys, s * size + row // 3) - self.start[s]) + row % 3
        places = self.offset[s] + line * 3 * np.diff(self.first)[s] + column - 3 * self.first[s]
        return np.column_stack([np.flatnonzero(kept), places]).astype(np.uint32)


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
    blocks = (sizes + 2) // 3
    bounds = np.append(0, np.cumsum(blocks))
    heads: list[int] = []
    for node, rows in enumerate(below):
        chained = node > 0 and node in below[node - 1] and len(below[node - 1]) == len(rows) + 1
        if not chained or bounds[node + 1] - bounds[heads[-1]] > _WIDEST:
            heads.append(node)
    first = bounds[[*heads, -1]]
    nodes = np.array([node for head in heads for node in (head, *sorted(below[head]))], int)
    lasts = np.cumsum([1 + len(below[head]) for head in heads], dtype=int) - 1
    start = np.append(0, np.cumsum(blocks[nodes])[lasts])
    offset = np.append(0, np.cumsum(9 * np.diff(first) * np.diff(start)))
    if offset[-1] >= 2**32:
        raise MemoryError(f"The factorized stiffness would take {8e-9 * offset[-1]:.0f} GB.")
    owner = np.repeat(np.arange(len(heads)), np.diff(first))
    block_rows = _ranges(bounds[nodes], blocks[nodes])
    return Pattern(first, start, block_rows, offset, owner, _ranges(3 * bounds[:-1], sizes))


def _ranges(starts: Ints, counts: Ints) -> Ints:
    """All the range(start, start + count), one after the other."""
    return np.asarray(
        np.repeat(starts + counts - np.cumsum(counts), counts) + np.arange(counts.sum())
    )
