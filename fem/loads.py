"""Loads along members and on floors, as plain records."""

from collections.abc import Hashable
from dataclasses import dataclass

from betaframe.sensitivity.expression import Value, is_zero

from .piecewise import Piecewise


@dataclass(frozen=True, eq=False)
class PointLoad:
    """A force or a moment. `direction` counts through fx ... mz, in "global" or "local" axes."""

    member: Hashable
    direction: int
    axes: str
    at: Value
    size: Value


@dataclass(frozen=True, eq=False)
class LineLoad:
    """A force per length along x, y or z, in "global", "local" or "projected" axes.

    A patch may be short, and then fails the member at its own place, as a point load does.
    """

    member: Hashable
    direction: int
    axes: str
    intensity: Piecewise
    is_patch: bool = False

    @property
    def is_uniform(self) -> bool:
        return all(is_zero(start) and len(p) == 1 for start, p in self.intensity.terms.items())


@dataclass(frozen=True, eq=False)
class FloorLoad:
    """`spanning` is None for two ways, "x" or "y", or the side from that corner to the next."""

    corners: tuple[Hashable, ...]
    pressure: Value
    spanning: str | int | None

    @property
    def label(self) -> str:
        return f"The floor load on {list(self.corners)}"
