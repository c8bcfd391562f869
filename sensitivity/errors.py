"""The two ways a computation fails."""

from typing import Any


class DomainError(ValueError):
    """The model has no value at this point: a negative area, say. Searches step back from it."""


class ConvergenceError(RuntimeError):
    """An iteration stopped without an answer. `state` holds where it stood."""

    def __init__(self, message: str, state: Any = None) -> None:
        super().__init__(message)
        self.state = state


class CollapseError(DomainError):
    """The structure cannot carry its load. To FORM and to sampling, that is failure."""
