"""A finding is a sentence or two that name the items at fault, and the remedy."""

import inspect
import warnings
from collections.abc import Iterable, Sequence

from betaframe.sensitivity.output import first_few

from ..parts import Parts

_SHOWN = 8  # a longer list would bury the rest of a message


class ModelWarning(UserWarning):
    """The model can be analysed, but probably is not the one that was meant."""


def record(parts: Parts, findings: Iterable[str]) -> None:
    """Keep them with the model for `Model.check` and the report, and warn."""
    found = dict.fromkeys(findings)
    parts.findings |= found
    warn(parts, found)


def warn(parts: Parts, findings: Iterable[str]) -> None:
    """Of those that are new to this model, at the line of the user's code that led here."""
    if not (new := [finding for finding in findings if finding not in parts.warned]):
        return
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").startswith("betaframe."):
        frame, level = frame.f_back, level + 1
    warnings.warn("\n".join(listed(new)), ModelWarning, stacklevel=level)
    parts.warned.update(new)


def listed(findings: Sequence[str]) -> list[str]:
    rest = len(findings) - _SHOWN
    return [*findings[:_SHOWN], *[f"And {rest} more: see model.check()."] * (rest > 0)]


def some(names: Sequence[object], shown: int = _SHOWN) -> str:
    return first_few([*map(repr, names)], shown)
