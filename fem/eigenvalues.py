"""Eigenvalues as expressions, in such a way that crossing modes are separate failure modes."""

from abc import abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache, cached_property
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

_LABELS, _REMOTE = 12, 6.0  # so many modes are followed, if within so many times the first
_WINDOW = 2.0  # times the first value: beyond this a mode is not computed
_TIE = 1e-9


@dataclass(frozen=True)
class Spectrum:
    """`values` (m,) rising, `modes` (m, dofs) with φᵀ K φ = 1, and d value/d inputs of a pair."""

    balance: Balance
    values: Floats
    modes: Floats
    slopes: Callable[[float, Floats], Floats]


class Eigenproblem(Operation):
    """Sorted values have a kink where two cross. So for the first mode there is one output for
    each of the lowest modes of the start design: the value of the mode that now resembles it.
    One more output takes the modes that resemble none. No output rises above the window.
    """

    kind: str
    mesh: Mesh
    loadings: list[Loading]
    hides_modes = True
    number: int

    def __init__(self, mesh: Mesh, loadings: list[Loading], number: int) -> None:
        if not isinstance(number, Integral) or number < 1:
            raise ValueError(f"Modes are numbered from 1: there is no mode {number!r}.")
        self.mesh, self.loadings, self.number = mesh, loadings, int(number)
        self.args = tuple(x for loading in loadings for x in loading.inputs)

    @abstractmethod
    def spectrum(self, inputs: Floats, size: int, window: float | None = None) -> Spectrum:
        """At least `number` modes, and up to `size` within `window` times the first."""

    def forward(self, inputs: Floats) -> tuple[Floats, Pullback]:
        count("analyses")
        if self.number == 1:
            spectrum = self.spectrum(inputs, _LABELS + 1, _WINDOW)
            chosen = self._label(spectrum.values, spectrum.modes)
        else:
            spectrum, chosen = self.spectrum(inputs, self.number), np.array([self.number - 1])
        chosen, factors = np.maximum(chosen, 0), np.where(chosen < 0, _WINDOW, 1.0)
        slopes = cache(lambda k: spectrum.slopes(float(spectrum.values[k]), spectrum.modes[k]))

        def pullback(seed: Floats) -> Floats:
            seeded = zip((seed * factors).tolist(), map(int, chosen), strict=True)
            return np.asarray(sum(weight * slopes(k) for weight, k in seeded if weight))

        return spectrum.values[chosen] * factors, pullback

    @cached_property
    def references(self) -> Floats:
        """The modes near the start design. The nudge parts equal ones the way the inputs would."""
        nudge = 1e-5 * np.random.default_rng(0).uniform(-1, 1, len(self.args))
        try:
            inputs = evaluate(self.args)
            modes = self.spectrum(inputs * (1 + nudge), _LABELS, _REMOTE).modes * self.mesh.levers
        except DomainError:
            return np.zeros((0, self.mesh.dofs))
        return np.asarray(modes / np.linalg.norm(modes, axis=1, keepdims=True))

    def _label(self, values: Floats, modes: Floats) -> Floats:
        """Each output's mode, or −1 for none. Equal modes are mixed, in place, to match theirs."""
        chosen, left = np.full(len(self.references) + 1, -1), list(range(len(values)))
        references = self.references * self.mesh.levers
        for tied in np.split(left, np.flatnonzero(np.diff(values) > _TIE * values[1:]) + 1):
            if 1 < len(tied) <= len(references):
                overlaps = modes[tied] @ references.T
                nearest = np.argsort(-np.linalg.norm(overlaps, axis=0))[: len(tied)]
                u, _, vt = np.linalg.svd(overlaps[:, nearest])
                modes[tied] = (u @ vt).T @ modes[tied]
        likeness = np.abs(modes @ references.T)
        likeness /= np.linalg.norm(modes * self.mesh.levers, axis=1, keepdims=True)
        while likeness.size and likeness.max() > 0.5:
            k, label = np.unravel_index(likeness.argmax(), likeness.shape)
            chosen[label], likeness[k], likeness[:, label] = k, 0.0, 0.0
            left.remove(int(k))
        chosen[-1] = min(left, default=-1)
        return chosen


class Eigenvalue(Expr):
    """What `Model.buckling_factor` and `Model.frequency` return."""

    def __init__(self, problem: Eigenproblem) -> None:
        self.analysis, least = problem, problem.output(0)
        for label in range(1, len(problem.references) + 1 if problem.number == 1 else 0):
            least = Expr(sweeps.MINIMUM, least, problem.output(label))
        super().__init__(sweeps.FIRST, least)

    def mode(self, at: Mapping[str, float] | None = None) -> Mode:
        """The shape that goes with this value, at the design `at`."""
        problem = self.analysis
        spectrum = problem.spectrum(evaluate(problem.args, at), problem.number + 3)
        value, mode = spectrum.values[problem.number - 1], spectrum.modes[problem.number - 1]
        equal = np.count_nonzero(np.abs(spectrum.values - value) <= 100 * _TIE * value)
        return describe(spectrum.balance, mode, problem.kind, float(value), int(equal))
