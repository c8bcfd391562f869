"""The tape's instruction set and its compiled interpreter.

An instruction is a row (op, slot, a, b): `values[slot] = op(values[a], values[b])`. A unary
instruction has b = a. Two kinds read more than that:

    RIDGE   the coefficients in the run of LINKs that ends at slot a. A LINK has the value of b, and
            its a is the LINK before it, so that whatever needs the last needs them all.
    SPLINE  at values[a], the table of constants that starts in the slot values[b].
"""

# ruff: noqa: SIM109 (`in` takes numba far longer to compile than `or`)

import math

import numpy as np
from numba import intp, uint64

from .arrays import Floats, Ints
from .compiled import helper, in_place, kernel
from .curves import ROOT_HALF, crest, ridge, sector, spline

# The interpreter passes over these four: their slots are filled from outside.
CONSTANT, LEAF, CALL, OUTPUT = range(4)
ADD, SUBTRACT, MULTIPLY, DIVIDE, FIRST, SECOND, NEGATE, ABS, MINIMUM, MAXIMUM = range(4, 14)
POWER, SQRT, EXP, EXPM1, LOG, LOG1P, SIN, COS, TAN, ARCTAN, TANH = range(14, 25)
PHI, GUMBEL, PEAK, SECTOR, POSITIVE, STEP, LINK, RIDGE, SPLINE = range(25, 34)

LOG_ROOT_TWO_PI = 0.5 * math.log(2 * math.pi)


@helper
def _log_phi(u: float) -> float:
    """log Φ(u), accurate in both tails."""
    if u > 0:
        return math.log1p(-0.5 * math.erfc(u * ROOT_HALF))
    if u > -35:
        return math.log(0.5 * math.erfc(-u * ROOT_HALF))
    t = 1 / (u * u)  # erfc is about to underflow: asymptotic series
    series = 1 - t * (1 - 3 * t * (1 - 5 * t * (1 - 7 * t * (1 - 9 * t))))
    return -0.5 * u * u - LOG_ROOT_TWO_PI + math.log(series / -u)


@kernel
def _rare_value(op: int, a: float, b: float) -> float:
    if op == POWER:
        return math.pow(a, b) if a == a and b == b else math.nan
    if op == SQRT:
        return math.sqrt(a)
    if op == EXP:
        return math.exp(a)
    if op == EXPM1:
        return math.expm1(a)
    if op == LOG:
        return math.log(a)
    if op == LOG1P:
        return math.log1p(a)
    if op == SIN:
        return math.sin(a)
    if op == COS:
        return math.cos(a)
    if op == TAN:
        return math.tan(a)
    if op == ARCTAN:
        return math.atan(a)
    if op == TANH:
        return math.tanh(a)
    if op == PHI:
        return 0.5 * math.erfc(-a * ROOT_HALF)
    if op == GUMBEL:  # −log(−log Φ); beyond u = 9, −log Φ(u) is Φ(−u) to the last digit
        return -_log_phi(-a) if a > 9 else -math.log(-_log_phi(a))
    if op == PEAK:
        x = crest(a, b)
        return x * (a + b * x)
    if op == SECTOR:
        cos, sin = sector(a, b)
        return a * cos + b * sin
    return 1.0 if a >= 0 else 0.0 if a < 0 else math.nan  # STEP


@kernel
def value_of(op: int, a: float, b: float) -> float:
    """The value of one instruction. NaN in gives NaN out, also for minimum and maximum."""
    if op == ADD:
        return a + b
    if op == SUBTRACT:
        return a - b
    if op == MULTIPLY:
        return a * b
    if op == DIVIDE:
        return a / b
    if op == FIRST:
        return a
    if op == SECOND or op == LINK:
        return b
    if op == NEGATE:
        return -a
    if op == ABS:
        return abs(a)
    if op == MINIMUM:
        return a if a <= b or a != a else b
    if op == MAXIMUM:
        return a if a >= b or a != a else b
    if op == POSITIVE:
        return a if a > 0 else math.nan
    return _rare_value(op, a, b)


@helper
def partials(op: int, a: float, b: float, value: float) -> tuple[float, float]:
    """(∂value/∂a, ∂value/∂b) of one instruction."""
    if op == ADD:
        return 1.0, 1.0
    if op == SUBTRACT:
        return 1.0, -1.0
    if op == MULTIPLY:
        return b, a
    if op == DIVIDE:
        return 1 / b, -value / b
    if op == FIRST or op == POSITIVE:
        return 1.0, 0.0
    if op == SECOND or op == LINK:
        return 0.0, 1.0
    if op == NEGATE:
        return -1.0, 0.0
    if op == ABS:
        return (1.0 if a >= 0 else -1.0), 0.0
    if op == MINIMUM or op == MAXIMUM:
        return (1.0, 0.0) if value == a else (0.0, 1.0)
    if op == POWER:
        if a != 0:
            return b * value / a, value * math.log(a)
        return (b * math.pow(a, b - 1) if b != 0 else 0.0), 0.0
    if op == SQRT:
        return 0.5 / value, 0.0
    if op == EXP:
        return value, 0.0
    if op == EXPM1:
        return math.exp(a), 0.0
    if op == LOG:
        return 1 / a, 0.0
    if op == LOG1P:
        return 1 / (1 + a), 0.0
    if op == SIN:
        return math.cos(a), 0.0
    if op == COS:
        return -math.sin(a), 0.0
    if op == TAN:
        return 1 + value * value, 0.0
    if op == ARCTAN:
        return 1 / (1 + a * a), 0.0
    if op == TANH:
        return 1 - value * value, 0.0
    if op == PHI:
        return math.exp(-0.5 * a * a - LOG_ROOT_TWO_PI), 0.0
    if op == GUMBEL:
        return math.exp(value - 0.5 * a * a - LOG_ROOT_TWO_PI - _log_phi(a)), 0.0
    if op == PEAK:  # the crest is stationary or at an end, so its movement does not count
        x = crest(a, b)
        return x, x * x
    if op == STEP:
        return 0.0, 0.0
    return sector(a, b)


@in_place
def forward(rows: Ints, values: Floats) -> None:
    """Run `rows` (k, 4) on `values` (slots,)."""
    for i in range(len(rows)):
        op, slot, a, b = rows[i, 0], uint64(rows[i, 1]), uint64(rows[i, 2]), uint64(rows[i, 3])
        if OUTPUT < op < RIDGE:
            values[slot] = value_of(op, values[a], values[b])
        elif op == RIDGE:
            values[slot] = ridge(values, intp(a), intp(1), int(values[b]), 0.0, values)
        elif op == SPLINE:
            values[slot] = spline(values, int(values[b]), values[a])[0]


@in_place
def reverse(rows: Ints, values: Floats, adjoints: Floats) -> None:
    """Carry `adjoints` (slots,) back through `rows` (k, 4)."""
    for i in range(len(rows) - 1, -1, -1):
        op, slot, a, b = rows[i, 0], uint64(rows[i, 1]), uint64(rows[i, 2]), uint64(rows[i, 3])
        seed = adjoints[slot]
        if op <= OUTPUT or seed == 0:
            continue
        if op < RIDGE:
            by_a, by_b = partials(op, values[a], values[b], values[slot])
            adjoints[a] += seed * by_a
            adjoints[b] += seed * by_b
        elif op == RIDGE:
            ridge(values, intp(a), intp(1), int(values[b]), seed, adjoints)
        else:
            adjoints[a] += seed * spline(values, int(values[b]), values[a])[1]


@in_place
def accumulate(target: Floats, places: Ints, terms: Floats) -> None:
    """target[places] += terms, where places may repeat."""
    for i in range(len(places)):
        target[uint64(places[i])] += terms[i]


@in_place
def transfer(target: Floats, places: Ints, source: Floats, origins: Ints) -> bool:
    """target[places] += source[origins], likewise. Returns whether any term is not 0."""
    is_any = False
    for i in range(len(places)):
        term = source[uint64(origins[i])]
        target[uint64(places[i])] += term
        is_any |= term != 0
    return is_any


@kernel
def select(code: Ints, arguments: Ints, outputs: Ints, rewrites: Ints) -> Ints:
    """The instructions that `outputs` need, in order.

    code (slots, 4) has one row for each slot; a CALL reads the slots arguments[a:b]. rewrites
    (k, 2) holds pairs (slot, op), by falling slot, that replace the op of a slot.
    """
    needed = np.zeros(len(code), np.bool_)
    for slot in outputs:
        needed[slot] = True
    rows = np.empty_like(code)
    first, rewrite = len(code), 0
    for slot in range(len(code) - 1, -1, -1):
        if not needed[slot] or code[slot, 0] == CONSTANT:
            continue
        op, a, b = code[slot, 0], code[slot, 2], code[slot, 3]
        while rewrite < len(rewrites) and rewrites[rewrite, 0] >= slot:
            op = rewrites[rewrite, 1] if rewrites[rewrite, 0] == slot else op
            rewrite += 1
        if op == CALL:
            for k in range(a, b):
                needed[arguments[k]] = True
        elif op != LEAF:
            if op in (FIRST, OUTPUT):
                b = a
            elif op == SECOND:
                a = b
            needed[a] = needed[b] = True
        first -= 1
        rows[first, 0], rows[first, 1], rows[first, 2], rows[first, 3] = op, slot, a, b
    return rows[first:].copy()


@kernel
def spread(rows: Ints, arguments: Ints, marks: Ints) -> None:
    """Raise each slot's mark (slots,) to the greatest among the slots that it is made from."""
    for i in range(len(rows)):
        op, slot, a, b = rows[i, 0], rows[i, 1], rows[i, 2], rows[i, 3]
        if op == CALL:
            for k in range(a, b):
                marks[slot] = max(marks[slot], marks[arguments[k]])
        elif op > CALL:
            marks[slot] = max(marks[slot], marks[a], marks[a if op == OUTPUT else b])


@in_place
def gather(values: Floats, slots: Ints, chosen: Floats) -> bool:
    """chosen[:] = values[slots]. Returns whether they are all finite."""
    finite = True
    for i in range(len(slots)):
        chosen[i] = values[uint64(slots[i])]
        finite &= math.isfinite(chosen[i])
    return finite
