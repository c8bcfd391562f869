"""A tape run on many points at once, forward and in reverse. A point that fails spoils no other."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
from numba import uint64

from . import lanes, sweeps
from .arrays import Floats, Ints
from .compiled import in_place, kernel
from .curves import ridge, spline
from .graph import Graph
from .lanes import LANES, if_positive, vectors
from .operation import Operation, Pullback
from .sweeps import (
    ADD,
    DIVIDE,
    FIRST,
    MULTIPLY,
    POSITIVE,
    RIDGE,
    SPLINE,
    SUBTRACT,
    partials,
    value_of,
)

_NUMBERS = 1 << 17  # a batch runs in chunks of this many numbers, to stay in cache
_FEWEST = 64  # points in a chunk, over which the calls from Python are shared

# How operations run. Pullbacks cost memory. Points are nearby if the values that they share are all
# those of a centre, about which the operations may be linearized.
Way = Literal["exactly", "roughly", "nearby", "with pullbacks"]


class Call(NamedTuple):
    before: Ints  # the instructions between the previous call and this one
    slot: int
    operation: Operation
    inputs: Ints  # slots
    outputs: Ints  # slots
    wanted: Ints  # the same outputs, as the operation numbers them


class Batch:
    """The `rows` and `calls` of a tape, on a table (places, points) of only the slots in use."""

    def __init__(
        self, graph: Graph, rows: Ints, calls: Sequence[Call], last_rows: Ints, outputs: Ints
    ) -> None:
        steps = rows[rows[:, 0] > sweeps.OUTPUT]
        used = np.zeros(len(graph.code), bool)
        for slots in (rows[:, 1], steps[:, 2:], outputs, *(call.inputs for call in calls)):
            used[slots] = True
        self.place = place = np.where(used, np.cumsum(used, dtype=np.int32) - 1, -1)
        self.height, self.tables = int(used.sum()), graph.constants
        used[rows[rows[:, 0] > sweeps.LEAF, 1]] = False
        self.given, self.outputs = np.flatnonzero(used), place[outputs]

        def renumbered(rows: Ints) -> Ints:
            return np.column_stack([rows[:, 0], place[rows[:, 1:]]])

        self.last_rows, self.arguments = renumbered(last_rows), [call.inputs for call in calls]
        self.calls = [
            x._replace(
                before=renumbered(x.before), inputs=place[x.inputs], outputs=place[x.outputs]
            )
            for x in calls
        ]

    def values(
        self, start: Floats, leaves: Ints, samples: Floats, way: Way, collapse: float
    ) -> Floats:
        """As `Tape.batch`, where `start` (slots,) has the values that all points share."""
        results = np.empty((len(self.outputs), samples.shape[1]))
        size = chunk_for(self.height)
        for first in range(0, samples.shape[1], size):
            span = slice(first, first + size)
            results[:, span] = self.run(start, leaves, samples[:, span], way, collapse).outputs
        return results

    def run(
        self,
        start: Floats,
        leaves: Ints,
        samples: Floats,
        way: Way,
        collapse: float = np.nan,
        tolerance: float = 0.0,
    ) -> BatchSweep:
        """All points in one chunk."""
        count, places = samples.shape[1], self.place[leaves]
        new = lanes.zeros if count % LANES else lanes.empty  # idle lanes must hold no denormals
        table = new(self.height + 1, LANES * lanes.blocks_for(count))
        _fill(table, self.given, self.place, start)
        values = table[:, :count]
        values[places] = samples  # those of unused leaves go to the last row
        collapsed, pullbacks = None, []
        for call, slots in zip(self.calls, self.arguments, strict=True):
            _forward(call.before, table, count, self.tables)
            inputs = values[call.inputs]
            if way == "with pullbacks":
                outputs, pullback = call.operation.linearize_batch(inputs, call.wanted, tolerance)
                pullbacks.append(pullback)
            elif way == "nearby":
                outputs = call.operation.run_near(start[slots], inputs, call.wanted)
            elif way == "roughly":
                outputs = call.operation.run_roughly(inputs, call.wanted)
            else:
                outputs = call.operation.run_batch(inputs, call.wanted)
            if not all_finite(outputs[0]):
                fell = outputs[0] == -np.inf
                outputs[:, fell], fell = np.nan, fell & np.isfinite(inputs).all(axis=0)
                collapsed = fell if collapsed is None else collapsed | fell
            values[call.outputs] = outputs
        _forward(self.last_rows, table, count, self.tables)
        results = values[self.outputs]
        if not all_finite(results):
            missing = np.nan if collapsed is None else np.where(collapsed, collapse, np.nan)
            results = np.where(np.isfinite(results), results, missing)
        return BatchSweep(self, table, results, pullbacks)


@dataclass(slots=True)
class BatchSweep:
    """One forward run on many points, from which any number of reverse sweeps can start."""

    batch: Batch
    table: Floats  # (places, points), padded to whole vectors
    outputs: Floats  # (outputs, points)
    pullbacks: list[Pullback]

    def gradients(self, seeds: Floats, slots: Ints) -> Floats:
        """(slots, points) the derivatives of Σ seeds · outputs, for outputs that are distinct."""
        batch, count = self.batch, seeds.shape[1]
        table = lanes.zeros(*self.table.shape)
        adjoints = table[:, :count]
        adjoints[batch.outputs] = seeds
        _reverse(batch.last_rows, self.table, table, count, batch.tables)
        for call, pullback in zip(batch.calls[::-1], self.pullbacks[::-1], strict=True):
            accumulate_rows(table, call.inputs, pullback(adjoints[call.outputs]))
            _reverse(call.before, self.table, table, count, batch.tables)
        return np.asarray(adjoints[batch.place[slots]])


def chunk_for(rows: int) -> int:
    """How many points to run at a time through so many instructions."""
    return max(_FEWEST, _NUMBERS // max(rows, 1) // LANES * LANES)


def all_finite(values: Floats) -> bool:
    """Quicker than a look at each. Numbers whose squares overflow count as infinite."""
    return math.isfinite(np.vdot(values, values))


def accumulate_rows(table: Floats, rows: Ints, terms: Floats) -> None:
    """table[rows] += terms, in the first columns. The rows may repeat."""
    _accumulate(table, rows.astype(np.intp, copy=False), np.ascontiguousarray(terms))


@in_place
def _fill(table: Floats, slots: Ints, place: Ints, values: Floats) -> None:
    for i in range(len(slots)):
        row, value = uint64(place[slots[i]]), values[slots[i]]
        for point in range(table.shape[1]):
            table[row, point] = value


@in_place
def _accumulate(table: Floats, places: Ints, terms: Floats) -> None:
    for i in range(len(places)):
        row = uint64(places[i])
        for point in range(terms.shape[1]):
            table[row, point] += terms[i, point]


@kernel
def _forward(rows: Ints, table: Floats, count: int, tables: Floats) -> None:
    """Run `rows` (k, 4) on the first `count` columns of `table`; the common ones, on vectors."""
    width, flat = table.shape[1], table.reshape(table.size)
    blocks, v = width // LANES, vectors(table, 0)
    for i in range(len(rows)):
        op, to, a, b = rows[i, 0], rows[i, 1] * blocks, rows[i, 2] * blocks, rows[i, 3] * blocks
        if op <= FIRST:
            for k in range(blocks):
                x, y = v[a + k], v[b + k]
                if op == MULTIPLY:
                    x = x * y
                elif op <= SUBTRACT:
                    x = x + y if op == ADD else x - y
                elif op == DIVIDE:
                    x = x / y
                v[to + k] = x
            continue
        if op == POSITIVE:
            for k in range(blocks):
                v[to + k] = if_positive(v[a + k])
            continue
        for point in range(count):
            first, second = flat[a * LANES + point], flat[b * LANES + point]
            if op == RIDGE:
                value = ridge(flat, a * LANES + point, width, int(second), 0.0, flat)
            elif op == SPLINE:
                value = spline(tables, int(second), first)[0]
            else:
                value = value_of(op, first, second)
            flat[to * LANES + point] = value


@kernel
def _reverse(rows: Ints, table: Floats, adjoints: Floats, count: int, tables: Floats) -> None:
    width, flat, by = table.shape[1], table.reshape(table.size), adjoints.reshape(adjoints.size)
    blocks, v, w = width // LANES, vectors(table, 0), vectors(adjoints, 0)
    for i in range(len(rows) - 1, -1, -1):
        op, to, a, b = rows[i, 0], rows[i, 1] * blocks, rows[i, 2] * blocks, rows[i, 3] * blocks
        if op <= FIRST or op == POSITIVE:
            for k in range(blocks):
                seed = w[to + k]
                if op == MULTIPLY:
                    seed, other = seed * v[b + k], seed * v[a + k]
                elif op == DIVIDE:
                    seed = seed / v[b + k]
                    other = 0.0 - seed * v[to + k]
                else:
                    other = seed * (1.0 if op == ADD else -1.0 if op == SUBTRACT else 0.0)
                w[a + k] += seed
                w[b + k] += other
            continue
        for point in range(count):
            first, second, weight = a * LANES + point, b * LANES + point, by[to * LANES + point]
            if weight == 0:
                continue
            if op == RIDGE:
                ridge(flat, first, width, int(flat[second]), weight, by)
            elif op == SPLINE:
                by[first] += weight * spline(tables, int(flat[second]), flat[first])[1]
            else:
                by_a, by_b = partials(op, flat[first], flat[second], flat[to * LANES + point])
                by[first] += weight * by_a
                by[second] += weight * by_b
