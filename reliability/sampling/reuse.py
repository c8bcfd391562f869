"""Using one analysis for many samples of the variables that it does not depend on.

A strength, or a load factor on a critical load, only enters the formula after the analysis.
"""

import math

import numpy as np

from betaframe.sensitivity import sweeps
from betaframe.sensitivity.arrays import Floats
from betaframe.sensitivity.operation import count
from betaframe.sensitivity.tape import Tape


class Reuse:
    """A tape in two stages. `free` (normals,) marks the variables that only the second needs."""

    def __init__(self, tape: Tape) -> None:
        graph, costly = tape.graph, [call for call in tape.calls if not call.operation.vectorized]
        responses = np.array([slot for call in costly for slot in call.outputs], np.intp)
        self.analyses = Tape(graph, responses, tape.rewrites, tape.held)
        cut = dict.fromkeys(responses.tolist(), sweeps.LEAF)
        self.formula = Tape(graph, tape.outputs, {**tape.rewrites, **cut}, tape.held)
        self._used = self.formula.uses(graph.normal_slots)
        self.free = self._used & ~self.analyses.uses(graph.normal_slots)
        self.pays = bool(costly and self.free.any())

    def margins(self, design: Floats, u: Floats, free: Floats) -> Floats:
        """g (m, k) at u (m, normals), with the free variables taken from `free` (m, k, free)."""
        count("evaluations", len(u))
        slots, repeats = self.formula.graph.normal_slots, free.shape[1]
        responses = self.analyses.batch(design, slots, u.T, -math.inf)
        collapsed = (responses == -np.inf).any(axis=0)
        responses[np.isinf(responses)] = np.nan
        given = np.repeat(np.vstack([u.T[self._used], responses]), repeats, axis=1)
        given[np.flatnonzero(self.free[self._used])] = free.reshape(len(u) * repeats, -1).T
        leaves = np.append(slots[self._used], self.analyses.outputs)
        g = self.formula.batch(design, leaves, given)[0].reshape(len(u), repeats)
        return np.where(np.isnan(g) & collapsed[:, None], -np.inf, g)
