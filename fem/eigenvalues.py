"""Eigenvalues as expressions, in such a way that crossing modes are separate failure modes."""

from abc import abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from numbers import Integral

import numpy as np

from betaframe.sensitivity import DomainError, evaluate, sweeps
from betaframe.sensitivity.arrays import Floats
from betaframe.sensitivity.expression import Expr
from betaframe.sensitivity.operation import Operation, Pullback, count

from .balance import Balance
from .loading import Loading
from .mesh import Mesh
from .shapes import Mode, describe

_RIVALS = 3  # further modes that are followed, since they may overtake the first
_TIE = 1e-9


@dataclass(frozen=True)
class Spectrum:
    """`values` (m,) rising, `modes` (m, dofs) with φᵀ K φ = 1, and d value/d inputs of a pair."""

    balance: Balance
    values: Floats
    modes: Floats
    slopes: Callable[[float, Floats], Floats]


class Eigenproblem(Operation):
    """For the first mode the outputs are the lowest few, each under the label of the mode at the
    start design that it most resembles. Sorted values have a kink where two cross; these do not.
    """

    kind: str
    mesh: Mesh
    loadings: list[Loading]
    number: int

    def __init__(self, mesh: Mesh, loadings: list[Loading], number: int) -> None:
        if not isinstance(number, Integral) or number < 1:
            raise ValueError(f"Modes are numbered from 1: there is no mode {number!r}.")
        self.mesh, self.loadings, self.number = mesh, loadings, int(number)
        self.args = tuple(x for loading in loadings for x in loading.inputs)

    @abstractmethod
    def spectrum(self, inputs: Floats, size: int) -> Spectrum:
        """At least `number` modes, and up to `size`."""

    def forward(self, inputs: Floats) -> tuple[Floats, Pullback]:
        count("analyses")
        spectrum = self.spectrum(inputs, self.number + _RIVALS)
        values, modes = spectrum.values, spectrum.modes.copy()
        chosen = np.array([self.number - 1])
        if self.number == 1:
            chosen = self._label(values, modes)

        def pullback(seed: Floats) -> Floats:
            seeded = ((weight, k) for weight, k in zip(seed, chosen, strict=True) if weight)
            return np.asarray(sum(w * spectrum.slopes(values[k], modes[k]) for w, k in seeded))

        return values[chosen], pullback

    @cached_property
    def _references(self) -> Floats:
        """The modes near the start design. The nudge parts equal ones the way the inputs would."""
        inputs = evaluate(self.args)
        nudge = 1e-5 * np.random.default_rng(0).uniform(-1, 1, len(inputs))
        try:
            modes = self.spectrum(inputs * (1 + nudge), 1 + _RIVALS).modes * self.mesh.levers
        except DomainError:
            return np.zeros((0, self.mesh.dofs))
        return np.asarray(modes / np.linalg.norm(modes, axis=1, keepdims=True))

    def _label(self, values: Floats, modes: Floats) -> Floats:
        """For each output, which mode it is. Equal modes are mixed, in place, to match theirs."""
        chosen, left = np.full(1 + _RIVALS, len(values) - 1), list(range(len(values)))
        references = self._references * self.mesh.levers
        if not self.args or not len(references):
            return np.asarray(np.minimum(np.arange(1 + _RIVALS), chosen))
        for tied in np.split(left, np.flatnonzero(np.diff(values) > _TIE * values[1:]) + 1):
            if 1 < len(tied) <= len(references):
                overlaps = modes[tied] @ references.T
                nearest = np.argsort(-np.linalg.norm(overlaps, axis=0))[: len(tied)]
                u, _, vt = np.linalg.svd(overlaps[:, nearest])
                modes[tied] = (u @ vt).T @ modes[tied]
        likeness = np.abs(modes @ references.T)
        likeness /= np.linalg.norm(modes * self.mesh.levers, axis=1, keepdims=True)
        labels = list(range(1 + _RIVALS))
        for k in left:  # the lowest mode has the first choice
            label = max(labels, key=lambda j, k=k: likeness[k, j] if j < len(references) else -1)  # type: ignore[misc]
            chosen[label] = k
            labels.remove(label)
        return chosen


class Eigenvalue(Expr):
    """What `Model.buckling_factor` and `Model.frequency` return."""

    def __init__(self, problem: Eigenproblem) -> None:
        self.analysis, least = problem, problem.output(0)
        for label in range(1, 1 + _RIVALS if problem.number == 1 else 0):
            least = Expr(sweeps.MINIMUM, least, problem.output(label))
        super().__init__(sweeps.FIRST, least)

    def mode(self, at: Mapping[str, float] | None = None) -> Mode:
        """The shape that goes with this value, at the design `at`."""
        problem = self.analysis
        spectrum = problem.spectrum(evaluate(problem.args, at), problem.number + _RIVALS)
        value, mode = spectrum.values[problem.number - 1], spectrum.modes[problem.number - 1]
        equal = np.count_nonzero(np.abs(spectrum.values - value) <= 100 * _TIE * value)
        return describe(spectrum.balance, mode, problem.kind, float(value), int(equal))
