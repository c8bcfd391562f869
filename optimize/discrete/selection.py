"""The cheapest choice of discrete values that a separable model of the problem allows.

About a centre, a function is taken as its value there plus what each variable changes on its own.
With one 0/1 unknown for each discrete value, that is a mixed-integer linear program.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from betaframe.sensitivity import Design
from betaframe.sensitivity.arrays import Floats
from betaframe.sensitivity.discrete import Discrete

_NODES = 2000  # of branch and bound: a count and not a time, so that a run repeats exactly
_STEP = 1e-4


@dataclass(frozen=True)
class Separable:
    """value + changes · unknowns, where `changes` is zero for the centre's own values."""

    value: float
    changes: Floats
    discrete: Floats  # |changes| of the discrete values, and 0 for the continuous variables

    @property
    def size(self) -> float:
        """A typical change."""
        sizes = np.abs(self.changes[self.changes != 0])
        return max(float(np.median(sizes)), 1e-6 * sizes.max()) if len(sizes) else 1.0

    def hopeful(self, optimism: float) -> Floats:
        """Each change made better by the fraction `optimism`, for what the model may get wrong."""
        return self.changes + optimism * self.discrete


class Selection:
    """The unknowns are 0/1 for each discrete value, and each continuous variable over its size."""

    def __init__(self, designs: Sequence[Design], near: Floats) -> None:
        self.designs = designs
        self.size = np.array(
            [abs(x) or abs(d.start) or 1 for x, d in zip(near, designs, strict=True)]
        )
        counts = [len(d.values) if isinstance(d, Discrete) else 1 for d in designs]
        self.owner = np.repeat(np.arange(len(designs)), counts)
        self.is_discrete = np.array([isinstance(d, Discrete) for d in designs])[self.owner]
        self.values = np.concatenate([getattr(d, "values", [np.nan]) for d in designs])
        self.tried: list[Floats] = []

    def unknowns(self, x: Floats) -> Floats:
        chosen = self.values == x[self.owner]
        return np.asarray(np.where(self.is_discrete, chosen, (x / self.size)[self.owner]))

    def model(self, function: Callable[[Floats], float], centre: Floats) -> Separable:
        """`function` gives NaN where it has no value, which is taken to be as bad as any."""
        value, changes = function(centre), np.zeros(len(self.owner))
        for column, k in enumerate(self.owner.tolist()):
            x, step = centre.copy(), _STEP * self.size[k]
            if self.is_discrete[column]:
                x[k] = self.values[column]
                changes[column] = function(x) - value
            else:
                x[k] += step if x[k] + step <= self.designs[k].upper else -step
                changes[column] = (function(x) - value) / (x[k] - centre[k]) * self.size[k]
        for column in np.flatnonzero(np.isnan(changes)).tolist():
            changes[column] = np.nanmin([0, *changes[self.owner == self.owner[column]]])
        value -= changes @ (self.unknowns(centre) * ~self.is_discrete)
        return Separable(value, changes, np.abs(changes) * self.is_discrete)

    def best(
        self,
        gain: Separable,
        margins: Sequence[Separable],
        floor: float,
        near: Floats,
        optimism: float,
        reach: float,
    ) -> Floats | None:
        """The untried design of most `gain` above `floor`, with no margin below zero; or None.

        Discrete values stay within `reach` places of `near`, and others within half their size.
        """
        from scipy.optimize import Bounds, LinearConstraint, milp  # slow to import

        rows = [(margin.hopeful(optimism), -margin.value, margin.size) for margin in margins]
        if floor > -np.inf:
            rows.append((gain.changes, floor - gain.value, gain.size))
        choices = np.unique(self.owner[self.is_discrete])
        constraints = [LinearConstraint(self.owner == choices[:, None], 1, 1)]
        if self.tried:
            constraints.append(LinearConstraint(np.array(self.tried), ub=len(choices) - 1))
        for changes, least, scale in rows:
            constraints.append(LinearConstraint(changes / scale, lb=least / scale))
        lower = np.maximum([d.lower for d in self.designs], near - self.size / 2)
        upper = np.minimum([d.upper for d in self.designs], near + self.size / 2)
        below = np.bincount(self.owner, self.values < near[self.owner])
        place = np.arange(len(self.owner)) - np.searchsorted(self.owner, self.owner)
        within = np.abs(place - below[self.owner]) <= reach
        solution = milp(
            -gain.changes / gain.size,
            constraints=constraints,
            integrality=self.is_discrete,
            bounds=Bounds(
                np.where(self.is_discrete, 0, (lower / self.size)[self.owner]),
                np.where(self.is_discrete, within, (upper / self.size)[self.owner]),
            ),
            options={"node_limit": _NODES},
        )
        if solution.x is None:
            return None
        chosen = self.is_discrete & (solution.x > 0.5)
        self.tried.append(chosen.astype(float))
        x = np.empty(len(self.designs))
        x[self.owner] = np.clip(
            solution.x * self.size[self.owner], lower[self.owner], upper[self.owner]
        )
        x[self.owner[chosen]] = self.values[chosen]
        return x
