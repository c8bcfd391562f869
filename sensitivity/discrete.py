"""A design variable that takes one of several given values."""

import math
from collections.abc import Iterable, Mapping, Sequence
from numbers import Real

from .variables import Design


class Discrete(Design):
    """A design variable that ends at one of `values`, such as the plate thicknesses in stock.

    On the way, the model is also analysed between them. It starts at the largest by default.
    """

    # What each value stands for, if it is the number of something such as a section.
    labels: Mapping[float, str] = {}

    def __init__(self, name: str, values: Iterable[float], start: float | None = None) -> None:
        given = list(values)
        if not given or not all(isinstance(v, Real) and math.isfinite(v) for v in given):
            raise ValueError(f"The values of {name!r} must be finite numbers, and at least one.")
        self.values: Sequence[float] = tuple(sorted({float(value) for value in given}))
        lower, upper = self.values[0], self.values[-1]
        super().__init__(name, upper if start is None else start, lower, upper)
