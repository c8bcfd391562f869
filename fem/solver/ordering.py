"""Orders of elimination that keep the factor sparse. A graph is a symmetric matrix of links."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spilu

from betaframe.sensitivity.arrays import Ints
from betaframe.sensitivity.compiled import helper, kernel

_STARTS = 8  # nodes from which a cut is looked for


def minimum_degree(links: sparse.csr_array) -> Ints:
    """SuperLU's multiple minimum degree order.

    It comes only with a factorization, so ask for one of a stand-in matrix that drops all its fill.
    """
    if links.shape[0] == 0:
        return np.zeros(0, int)
    stand_in = sparse.csc_matrix(sparse.diags_array(2 * links.sum(axis=0) + 1) - links)
    options = {"SymmetricMode": True}
    factor = spilu(stand_in, 1, 1, None, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options=options)
    return np.argsort(factor.perm_c)


def nested_dissection(links: sparse.csr_array) -> Ints:
    """Cut the graph in two, put the cut last, and do the same with each part.

    A cut is the set of nodes at one distance from a remote node (George and Liu 1978). In a
    regular frame these are diagonal planes, which have fewer nodes than a floor has.
    """
    return _dissect(links.indptr.astype(np.intp), links.indices.astype(np.intp))


@kernel
def _dissect(starts: Ints, neighbours: Ints) -> Ints:
    size = len(starts) - 1
    order, part, cut = np.full(size, -1), np.empty(size, np.intp), np.empty(size, np.intp)
    level, nearest = np.zeros(size, np.intp), np.empty(size, np.intp)
    left = size
    for seed in range(size):
        while level[seed] >= 0:  # −1 marks a node that has its place
            root, least, cut_size = seed, np.inf, 0
            for attempt in range(_STARTS + 1):  # the first only finds a remote node
                count = _spread(starts, neighbours, root, level, part)
                score, first, stop = _best_level(level, part, count)
                if attempt == 0 or score < least:
                    least, cut_size = score, 0
                    for node in part[first:stop]:
                        if stop == count or _leads_on(starts, neighbours, level, node):
                            cut[cut_size] = node
                            cut_size += 1
                for node in part[:count]:
                    nearest[node] = level[node] if attempt < 2 else min(nearest[node], level[node])
                    level[node] = 0
                    root = node if nearest[node] > nearest[root] else root
            for node in cut[:cut_size]:
                left -= 1
                order[left], level[node] = node, -1
    return order


@helper
def _spread(starts: Ints, neighbours: Ints, root: int, level: Ints, part: Ints) -> int:
    """List in `part` the nodes of level 0 that `root` reaches, and level them 1, 2, ..."""
    part[0], level[root], count, done = root, 1, 1, 0
    while done < count:
        node = part[done]
        done += 1
        for k in range(starts[node], starts[node + 1]):
            if level[neighbours[k]] == 0:
                part[count], level[neighbours[k]] = neighbours[k], level[node] + 1
                count += 1
    return count


@helper
def _best_level(level: Ints, part: Ints, count: int) -> tuple[float, int, int]:
    """The level part[first:stop] with the least score, its size over the product of its sides."""
    best, first = (np.inf, 0, count), 1
    for stop in range(2, count):
        if level[part[stop]] != level[part[first]]:
            score = (stop - first) / (first * (count - stop))
            if 32 * min(first, count - stop) < count:  # slivers would take quadratic time
                score += count
            best = (score, first, stop) if score < best[0] else best
            first = stop
    return best


@helper
def _leads_on(starts: Ints, neighbours: Ints, level: Ints, node: int) -> bool:
    onward = False
    for k in range(starts[node], starts[node + 1]):
        onward |= level[neighbours[k]] > level[node]
    return onward
