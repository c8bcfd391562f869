"""End releases as linear conditions on a member's basic forces."""

from functools import cache

import numpy as np

from betaframe.sensitivity.arrays import Floats

# For each action of `flexibility`: (end, release) -> c, where c · (q1, q2, W) = 0.
_CONDITIONS: list[dict[tuple[int, str], tuple[int, int, int]]] = [
    {(0, "ux"): (1, 0, 1), (1, "ux"): (1, 0, -1)},
    {(0, "rz"): (1, 0, 0), (1, "rz"): (0, 1, 0), (0, "uy"): (-1, 1, -1), (1, "uy"): (-1, 1, 1)},
    {(0, "ry"): (1, 0, 0), (1, "ry"): (0, 1, 0), (0, "uz"): (-1, 1, -1), (1, "uz"): (-1, 1, 1)},
    {(0, "rx"): (1, 0, 0), (1, "rx"): (1, 0, 0)},
]


@cache
def release_table(release_i: tuple[str, ...], release_j: tuple[str, ...]) -> Floats | None:
    """(4, 5): for each action (rank, z1, z2, p1, p2); None if the member could move freely.

    The releases leave `rank` of the two basic forces free. Below rank 2, q = p W + z y, where
    y is the one free force, or zero.
    """
    released = [(0, word) for word in release_i] + [(1, word) for word in release_j]
    table = np.zeros((4, 5))
    for action, conditions in enumerate(_CONDITIONS):
        rows = {conditions[key] for key in released if key in conditions}
        if action in (0, 3):  # stretching and twisting have only one basic force
            rows.add((0, 1, 0))
        matrix = np.array(sorted(rows), float).reshape(-1, 3)
        if len(rows) == 0:
            table[action, 0] = 2
        elif len(rows) == 1:
            c1, c2, load = matrix[0]
            table[action] = 1, c2, -c1, *(-load * matrix[0, :2] / (c1**2 + c2**2))
        elif len(rows) == 2 and np.linalg.det(matrix[:, :2]) != 0:
            table[action, 3:] = np.linalg.solve(matrix[:, :2], -matrix[:, 2])
        else:
            return None
    return table
