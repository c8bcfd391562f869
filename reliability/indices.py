"""The reliability index and the failure probability as expressions of the design variables."""

from functools import cache, cached_property

import numpy as np

from betaframe.sensitivity import sweeps
from betaframe.sensitivity.arrays import Floats
from betaframe.sensitivity.elementary import phi
from betaframe.sensitivity.expression import Expr, Value
from betaframe.sensitivity.operation import Operation, Pullback
from betaframe.sensitivity.tape import Tape, tape_of

from .first_order import as_limit_state, check_is_random
from .modes import governing
from .planes import Planes
from .systems import System
from .time_variant import Rare


class _Index(Operation):
    """A node of the graph, from the design variables of g to its beta."""

    label = "FORM"

    def __init__(self, g: Expr) -> None:
        self.g = g

    @cached_property
    def tape(self) -> Tape:
        # Flattened only when needed: the optimizer puts all its limit states on one tape instead.
        tape = tape_of(self.g.components if isinstance(self.g, System) else [self.g], standard=True)
        check_is_random(tape)
        return tape

    @cached_property
    def args(self) -> tuple[Expr, ...]:  # type: ignore[override]
        return tuple(self.tape.graph.designs)


class NestedForm(_Index):
    def forward(self, inputs: Floats) -> tuple[Floats, Pullback]:
        point = governing(self.tape, inputs)
        return np.array([point.beta]), lambda seed: seed[0] * point.beta_gradient


class _SystemForm(_Index):
    g: System

    def forward(self, inputs: Floats) -> tuple[Floats, Pullback]:
        planes = Planes(self.g, self.tape, inputs)
        gradient = cache(planes.gradient)
        return np.array([planes.beta]), lambda seed: seed[0] * gradient()


class SystemBeta(Expr):
    """Not a Beta, because a limit on it is not met by meeting it with each mode."""

    def __init__(self, g: System) -> None:
        self.g = g
        super().__init__(sweeps.OUTPUT, _SystemForm(g), 0)


class SystemPf(Rare):
    def __init__(self, g: System) -> None:
        self.g = g
        super().__init__(phi(-SystemBeta(g)))


class Beta(Expr):
    def __init__(self, g: Value) -> None:
        self.g = as_limit_state(g)
        super().__init__(sweeps.OUTPUT, NestedForm(self.g), 0)


class Pf(Expr):
    def __init__(self, g: Value) -> None:
        self.g = as_limit_state(g)
        super().__init__(sweeps.PHI, -Beta(self.g))


def beta(g: Value) -> Expr:
    """The FORM reliability index of the limit state g, as in `beta(g) >= 3.8`."""
    return SystemBeta(g) if isinstance(g, System) else Beta(g)


def pf(g: Value) -> Expr:
    """The FORM failure probability Φ(−beta) of the limit state g, as in `pf(g) <= 1e-4`."""
    return SystemPf(g) if isinstance(g, System) else Pf(g)
