"""Calling an `Element`'s methods for a whole group, and saying who is at fault if they fail."""

import warnings
from collections import namedtuple
from collections.abc import Sequence
from typing import Any

import numpy as np

from betaframe.sensitivity import DomainError
from betaframe.sensitivity.arrays import Floats

from .element import Element


class ElementError(TypeError):
    """An element's own code is at fault."""


class UserCode:
    """The parameters p (n, m) are the coordinates, the element's own, its loads, and gravity."""

    def __init__(self, elements: Sequence[Element], labels: Sequence[str], dim: int) -> None:
        self.elements, self.labels, self.dim = elements, labels, dim
        self.kind, self.first = elements[0], elements[0].nodes * dim
        self.record: Any = namedtuple("Parameters", (*self.kind.parameters, *self.kind.loads))  # type: ignore[misc]

    def result_names(self, p: Floats, size: int) -> tuple[str, ...]:
        if not hasattr(self.kind, "results"):
            return ()
        return tuple(self.raw("results", p, np.zeros((len(p), size)))[0])

    def call(self, method: str, shape: tuple[int, ...], p: Floats, *u: Floats) -> Floats:
        return self._stacked(method, self.raw(method, p, *u), shape, np.result_type(p, *u))

    def named(
        self, method: str, names: Sequence[str], shape: tuple[int, ...], p: Floats, u: Floats
    ) -> Floats:
        answers, kind = self.raw(method, p, u), np.result_type(p, u)
        return np.stack(
            [self._stacked(method, [a[name] for a in answers], shape, kind) for name in names],
            axis=1,
        )

    def _stacked(
        self, method: str, answers: list[Any], shape: tuple[int, ...], kind: Any
    ) -> Floats:
        expected = (len(self.labels), *shape) if self.kind.vectorized else shape
        for row, answer in enumerate(answers):
            if np.shape(answer) != expected:
                raise self.error(
                    row, f"returns the shape {np.shape(answer)} from {method}(), not {expected}"
                )
        return np.asarray(answers[0] if self.kind.vectorized else answers, kind)

    def raw(self, method: str, p: Floats, *u: Floats) -> list[Any]:
        kind, row, answers = np.result_type(p, *u), 0, []
        x = p[:, : self.first].reshape(len(p), -1, self.dim).astype(kind)
        own, moves = p[:, self.first : -1].astype(kind), [move.astype(kind) for move in u]
        with warnings.catch_warnings(), np.errstate(all="ignore"):
            warnings.simplefilter("error", np.exceptions.ComplexWarning)
            try:
                if self.kind.vectorized:
                    answers = [getattr(self.kind, method)(x, *moves, self.record(*own.T))]
                for row, element in enumerate(() if self.kind.vectorized else self.elements):
                    arguments = x[row], *(move[row] for move in moves), self.record(*own[row])
                    answers.append(getattr(element, method)(*arguments))
            except Exception as error:
                cause = f"{method}() raised {type(error).__name__}: {str(error)[:200]}"
                if kind.kind == "c":
                    raise self.error(
                        row, f"cannot be differentiated: with complex numbers, {cause}"
                    ) from error
                if isinstance(error, DomainError):
                    raise DomainError(f"In {self.labels[row]}: {error}") from error
                raise self.error(row, f"failed: {cause}") from error
        if method in ("results", "derivatives") and not all(isinstance(a, dict) for a in answers):
            raise self.error(0, f"must return a dict from {method}()")
        return answers

    def error(self, row: int, fault: str) -> ElementError:
        return ElementError(f"{type(self.kind).__name__}, as {self.labels[row]}, {fault}.")
