"""Where a member is held against buckling, which its analysis does not know."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, fields
from numbers import Real
from typing import NamedTuple

from betaframe.fem.piecewise import greater
from betaframe.sensitivity import sweeps
from betaframe.sensitivity.elementary import positive
from betaframe.sensitivity.expression import Expr, Value, as_value, is_zero

from .nominal import nominal

_SAME = 1e-3  # lengths within this share are equal: a user rounds a third of the span
_LEAST_CM = 0.4  # of Table B.3
_MOST_SEGMENTS = 12  # with more, the worst of them has a moment so even that C1 = 1 loses nothing


@dataclass(frozen=True, eq=False)
class Lengths:
    """Buckling lengths in the model's unit. 0 is held throughout, and None the member's length.

    strong, weak  for flexural buckling about local z and y
    lateral       between the points where the compressed flange, whichever it is, is held sideways.
                  A whole fraction of the member's length stands for evenly spaced restraints.
    restraints    those points as shares of the length, between the ends, in place of `lateral`.
                  The longest segment is then also the default of `weak`.
    torsional     between restraints against twist; by default the greater of `weak` and `lateral`
    C1            or Cb; by default from the moment diagram between the restraints, or else 1

    For EN 1993 only: the `load_height` above the shear centre with its factor `C2`; `kc`, which
    brings in the factor f of 6.3.2.3; and the factors Cm of Annex B, by default from the diagram.
    """

    strong: Value | None = None
    weak: Value | None = None
    lateral: Value | None = None
    C1: Value | None = None
    restraints: Sequence[float] | None = None
    torsional: Value | None = None
    load_height: Value = 0.0
    C2: Value | None = None
    kc: Value | None = None
    Cm_strong: Value | None = None
    Cm_weak: Value | None = None
    Cm_lateral: Value | None = None

    def __post_init__(self) -> None:
        for key in (field.name for field in fields(self)):
            value, what = getattr(self, key), f"In Lengths, {key}"
            if value is None or key == "restraints":
                continue
            value = as_value(value, what)
            may_be_zero = key in ("strong", "weak", "lateral", "torsional", "C2")
            if _vanishes(value):
                object.__setattr__(self, key, value := 0.0)
            if key != "load_height" and not (may_be_zero and is_zero(value)):
                positive(value, what)
            if isinstance(value, float) and key.startswith("Cm") and value < _LEAST_CM:
                raise ValueError(f"{what} is at least {_LEAST_CM}, not {value:g}.")
            if isinstance(value, float) and key == "kc" and value > 1:
                raise ValueError(f"{what} is at most 1, not {value:g}.")
        if not is_zero(self.load_height) and self.C2 is None:
            raise ValueError(
                "A load_height needs C2: on a simple span 0.454 for a uniform load, and 0.630 for "
                "a central one."
            )
        if self.restraints is not None:
            if self.lateral is not None:
                raise ValueError("Give Lengths either `lateral` or `restraints`.")
            if not isinstance(self.restraints, Sequence) or not all(
                isinstance(at, Real) and 0 <= at <= 1 for at in self.restraints
            ):
                raise ValueError(f"`restraints` lists shares from 0 to 1: {self.restraints!r}.")

    def _unstated(self) -> list[str]:
        """Those that would be taken from the member's own length."""
        keys = ("strong", "weak", "lateral") if self.restraints is None else ("strong",)
        return [key for key in keys if getattr(self, key) is None]


def _vanishes(value: Value) -> bool:
    """As 0 * L/3 does, whatever the expression L is."""
    if not isinstance(value, Expr):
        return value == 0
    factors = {sweeps.MULTIPLY: value.args, sweeps.DIVIDE: value.args[:1]}.get(value.op, ())
    return any(map(_vanishes, factors))


class Segment(NamedTuple):
    """A part of a member, in shares of its length, and the unbraced length that holds there.

    If it `is_whole`, the restraints are at its two ends, and its moment diagram gives C1 and Cm.
    """

    start: float
    end: float
    length: Value
    is_whole: bool


class Restraints:
    """`Lengths` for one member of this `length`. `is_spanning` if both of its ends are held."""

    def __init__(self, given: Lengths, length: Value, is_spanning: bool = True) -> None:
        self.given, self._length, self._is_spanning = given, length, is_spanning
        self.segments = self._segments()
        longest = max(self.segments, key=lambda segment: segment.end - segment.start).length
        self.lateral: Value = longest
        self.strong = length if given.strong is None else given.strong
        by_default = length if given.restraints is None else longest
        self.weak = by_default if given.weak is None else given.weak
        same = self.weak is longest
        by_default = longest if same else greater(self.weak, longest)
        self.torsional = by_default if given.torsional is None else given.torsional

    @property
    def strong_is_whole(self) -> bool:
        """Whether the member's diagram is all of that between the supports about this axis."""
        share = self._share(self.strong)
        return self._is_spanning and share is not None and share <= 1 + _SAME

    @property
    def weak_is_whole(self) -> bool:
        share = self._share(self.weak)
        return self._is_spanning and share is not None and abs(share - 1) <= _SAME

    def _segments(self) -> list[Segment]:
        given, is_whole = self.given, self._is_spanning
        if given.restraints is not None:
            bounds = itertools.pairwise(sorted({0.0, *map(float, given.restraints), 1.0}))
            return [Segment(a, b, (b - a) * self._length, is_whole) for a, b in bounds]
        lateral = self._length if given.lateral is None else given.lateral
        share = self._share(lateral)
        count = round(1 / share) if share else 0
        if share and abs(count * share - 1) <= _SAME and count <= _MOST_SEGMENTS:
            return [Segment(k / count, (k + 1) / count, lateral, is_whole) for k in range(count)]
        return [Segment(0.0, 1.0, lateral, False)]

    def _share(self, length: Value) -> float | None:
        """Of the member's length, unless that share is designed."""
        if length is self._length or is_zero(length):
            return float(length is self._length)
        share = nominal(length / self._length)
        return None if isinstance(share, Expr) else share
