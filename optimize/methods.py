"""The methods that `Problem.solve` offers, by name."""

from collections.abc import Callable

from .driver import minimize
from .one_level import OneLevel
from .result import Result
from .ria import solve_nested
from .task import Task

_ONE_LEVEL = [
    OneLevel("one-level", "reiterated"),
    OneLevel("one-level-zero", "zero"),
    OneLevel("one-level-numerical", "numerical"),
    OneLevel("one-level-sqp", "numerical", minimize),
]

METHODS: dict[str, Callable[[Task], Result]] = {
    "auto": solve_nested,
    "ria": solve_nested,
    **{variant.name: variant for variant in _ONE_LEVEL},
}
