"""What a method is asked to solve."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from betaframe.reliability.indices import NestedForm
from betaframe.reliability.time_variant import Outcrossing
from betaframe.sensitivity import Design, Expr
from betaframe.sensitivity.arrays import Floats
from betaframe.sensitivity.tape import Tape, tape_of
from betaframe.sensitivity.workers import Workers

from .requirements import Requirement, families
from .result import Result


@dataclass(frozen=True)
class Task:
    """`progress` is called with each iterate. `start` overrides the design variables' own.

    `workers` is None, or a pool that shares the expressions. A method adds its own graphs to it.
    The variables named in `fixed` stay at their start. `designs` are in the order of their making.
    """

    objective: Expr
    requirements: Sequence[Requirement]
    progress: Callable[[Result], None] | None = None
    start: Mapping[str, float] = field(default_factory=dict)
    workers: Workers = None
    fixed: frozenset[str] = frozenset()
    designs: Sequence[Design] = ()

    def __post_init__(self) -> None:
        if not self.designs:
            tapes = [tape_of([self.objective]), *(tape for _, tape in families(self.requirements))]
            tapes += [tape_of([r.margin], standard=True) for r in self.requirements if r.is_system]
            found = {design for tape in tapes for design in tape.graph.designs}
            object.__setattr__(self, "designs", sorted(found, key=lambda design: design.serial))

    def named(self, x: Floats) -> dict[str, float]:
        """Without any auxiliary variables, which come last."""
        return dict(zip([design.name for design in self.designs], x.tolist(), strict=False))

    def bounds(self, auxiliary: Sequence[Design] = ()) -> tuple[Floats, Floats, Floats]:
        """The start, and the lower and upper bounds (n,)."""
        designs = [*self.designs, *auxiliary]
        rows = [(self.start.get(x.name, x.start), x.lower, x.upper) for x in designs]
        start, lower, upper = np.reshape(rows, (-1, 3)).T.copy()
        is_fixed = np.array([x.name in self.fixed for x in designs], bool)
        lower[is_fixed] = upper[is_fixed] = start[is_fixed]
        return start, lower, upper

    def searches(self) -> list[NestedForm | Outcrossing]:
        """The nodes for beta, pf and rates inside the objective and other formulas."""
        plain = families([r for r in self.requirements if r.target is None])
        tapes = tape_of([self.objective]), *(tape for _, tape in plain)
        return list(dict.fromkeys(node for tape in tapes for node in searches_in(tape)))


def searches_in(tape: Tape) -> list[NestedForm | Outcrossing]:
    """The nodes of a tape that search for design points: those behind beta, pf and the rates."""
    operations = (call.operation for call in tape.calls)
    return [node for node in operations if isinstance(node, NestedForm | Outcrossing)]
