"""The methods that `Problem.solve` offers, by name."""

from collections.abc import Callable

from .driver import minimize
from .one_level import OneLevel
from .reiteration import WithSorm
from .result import Result
from .ria import solve_nested
from .task import Task

_ONE_LEVEL = OneLevel("one-level", "reiterated")
_VARIANTS: list[OneLevel | WithSorm] = [
    _ONE_LEVEL,
    OneLevel("one-level-zero", "zero"),
    OneLevel("one-level-numerical", "numerical"),
    OneLevel("one-level-sqp", "numerical", minimize),
    WithSorm("one-level-sorm", _ONE_LEVEL),
]

METHODS: dict[str, Callable[[Task], Result]] = {
    "auto": solve_nested,
    "ria": solve_nested,
    **{variant.name: variant for variant in _VARIANTS},
}
