"""Splitting a margin with kinks into smooth branches.

`limit − |x|`, `minimum(a, b)` and `limit − maximum(a, b)` are each the least of two smooth
functions. The margin is used up as soon as one branch is, so each branch is a failure mode of
its own for FORM, and a constraint of its own for the optimizer.
"""

import numpy as np

from .arrays import Flags, Floats, Ints
from .compiled import kernel
from .sweeps import ABS, FIRST, MAXIMUM, MINIMUM, NEGATE, SECOND
from .tape import Tape

# A sum of n kinks has 2ⁿ branches. They are listed up to this many, or so many for each kink.
MOST_BRANCHES, BRANCHES_PER_KINK = 256, 16


@kernel
def outermost_split(rows: Ints, adjoints: Floats, sign: int) -> tuple[int, int]:
    """The slot of the last kink in `rows` at which the margin is its lesser side, or −1; and the op
    of its second side, the first being FIRST. With `sign` −1, at which it is the greater side."""
    for i in range(len(rows) - 1, -1, -1):
        op, slot = rows[i, 0], rows[i, 1]
        if ABS <= op <= MAXIMUM and (sign if op == MINIMUM else -sign) * adjoints[slot] > 0:
            return slot, NEGATE if op == ABS else SECOND
    return -1, FIRST


def branches(
    tape: Tape, design: Floats, u: Floats | None = None, among: Flags | None = None, sign: int = 1
) -> list[Tape] | None:
    """Tapes whose least value is the one output of `tape`, judged at (design, u).

    With `sign` −1, it is their greatest value instead.

    `among` (slots,) limits the kinks that are split. With too many branches, the result is None.
    """
    most = max(MOST_BRANCHES, BRANCHES_PER_KINK * len(kinks(tape, among)))
    done, waiting = [], [tape]
    while waiting:
        branch = waiting.pop()
        sides = _split(branch, design, u, among, sign)
        waiting.extend(reversed(sides))
        if not sides:
            done.append(branch)
        if len(done) + len(waiting) > most:
            return None
    return done


def kinks(tape: Tape, among: Flags | None) -> Ints:
    ops = tape.rows[:, 0]
    rows: Ints = tape.rows[(ops >= ABS) & (ops <= MAXIMUM)]
    return rows if among is None else np.asarray(rows[among[rows[:, 1]]])


def _split(
    tape: Tape, design: Floats, u: Floats | None, among: Flags | None, sign: int
) -> list[Tape]:
    """The two sides of the outermost kink that splits the margin; none if there is none."""
    rows = kinks(tape, among)
    if len(rows):
        adjoints = tape.forward(design, u).reverse(down_to=rows[0, 1])
        slot, second = outermost_split(rows, adjoints, sign)
        if slot >= 0:
            return [tape.rewritten(slot, side) for side in (FIRST, second)]
    return []
