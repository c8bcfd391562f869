"""What a method is asked to solve."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

from betaframe.sensitivity import Expr

from .requirements import Requirement
from .result import Result


@dataclass(frozen=True)
class Task:
    """`progress` is called with each iterate. `start` overrides the design variables' own."""

    objective: Expr
    requirements: Sequence[Requirement]
    progress: Callable[[Result], None] | None = None
    start: Mapping[str, float] = field(default_factory=dict)
