"""The reliability index and the failure probability as expressions of the design variables."""

from abc import abstractmethod
from collections.abc import Callable
from functools import cache, cached_property

import numpy as np

from betaframe.sensitivity import sweeps
from betaframe.sensitivity.arrays import Floats
from betaframe.sensitivity.elementary import phi
from betaframe.sensitivity.expression import Expr, Value
from betaframe.sensitivity.operation import Operation, Pullback
from betaframe.sensitivity.tape import Tape, tape_of

from .first_order import RemoteError, as_limit_state, check_is_random, governing
from .systems import System, SystemModes
from .time_variant import Rare


class Index(Operation):
    """A node of the graph, from the design variables of g to its beta.

    With `saturates`, a beta that is too remote to be found gives way to its bound. That is as
    good as exact for a probability, though not for beta itself.
    """

    label = "FORM"

    def __init__(self, g: Expr, saturates: bool) -> None:
        self.g, self.saturates = g, saturates

    @cached_property
    def tape(self) -> Tape:
        # Flattened only when needed: the optimizer puts all its limit states on one tape instead.
        tape = tape_of(self.g.components if isinstance(self.g, System) else [self.g], standard=True)
        check_is_random(tape)
        return tape

    @cached_property
    def args(self) -> tuple[Expr, ...]:  # type: ignore[override]
        return tuple(self.tape.graph.designs)

    def forward(self, inputs: Floats) -> tuple[Floats, Pullback]:
        try:
            beta, gradient = self._search(inputs)
        except RemoteError as remote:
            if not self.saturates:
                raise
            return np.array([remote.beta]), lambda seed: np.zeros(len(inputs))
        return np.array([beta]), lambda seed: seed[0] * gradient()

    @abstractmethod
    def _search(self, design: Floats) -> tuple[float, Callable[[], Floats]]: ...


class NestedForm(Index):
    def _search(self, design: Floats) -> tuple[float, Callable[[], Floats]]:
        point = governing(self.tape, design)
        return point.beta, lambda: point.beta_gradient


class _SystemForm(Index):
    g: System

    def _search(self, design: Floats) -> tuple[float, Callable[[], Floats]]:
        planes = SystemModes(self.g, self.tape, design).search(design)
        return planes.beta, cache(planes.gradient)


class Beta(Expr):
    def __init__(self, g: Value, saturates: bool = False) -> None:
        self.g = as_limit_state(g)
        kind = _SystemForm if isinstance(g, System) else NestedForm
        super().__init__(sweeps.OUTPUT, kind(self.g, saturates), 0)


class Pf(Rare):
    def __init__(self, g: Value) -> None:
        self.g = as_limit_state(g)
        super().__init__(phi(-Beta(self.g, saturates=True)))


def beta(g: Value) -> Expr:
    """The FORM reliability index of the limit state g, as in `beta(g) >= 3.8`."""
    return Beta(g)


def pf(g: Value) -> Expr:
    """The FORM failure probability Φ(−beta) of the limit state g, as in `pf(g) <= 1e-4`."""
    return Pf(g)
