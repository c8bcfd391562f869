"""The methods that `Problem.solve` offers, by name."""

from collections.abc import Callable

from .result import Result
from .ria import solve_nested
from .task import Task

METHODS: dict[str, Callable[[Task], Result]] = {"auto": solve_nested, "ria": solve_nested}
