"""The kinds of member element, and which unknowns each has."""

from dataclasses import dataclass

from ..parts import ACTIVE, DOFS

Slots = list[tuple[int, int]]  # for each unknown: which of the element's points, and which of DOFS


@dataclass(frozen=True)
class Kind:
    """The fields after the first two let a traced element leave out what it does not need.

    `details` is for those of `detailed`: any of "offsets", "shear" and "moments".
    """

    dim: int
    is_beam: bool
    releases: tuple[tuple[str, ...], tuple[str, ...]] = ((), ())
    loaded: bool = False
    has_field: bool = False
    large: bool = True
    is_detailed: bool = False
    details: frozenset[str] = frozenset()

    @property
    def actions(self) -> int:
        return (2 if self.dim == 2 else 4) if self.is_beam else 1

    @property
    def end_slots(self) -> Slots:
        directions = ACTIVE[self.dim] if self.is_beam else range(self.dim)
        return [(end, direction) for end in (0, 1) for direction in directions]

    @property
    def bowing_planes(self) -> int:
        return self.dim - 1 if self.is_beam and self.large else 0

    @property
    def slots(self) -> Slots:
        """The ends; three shapes in each plane of bending; and the slips at each released end."""
        planes = self.bowing_planes
        slots = self.end_slots + [(2 + plane, k) for plane in range(planes) for k in (3, 4, 5)]
        for point, words in enumerate(filter(None, self.releases), 2 + planes):
            slots += [(point, DOFS.index(word)) for word in words]
        return slots
