"""Eigenvalues as expressions, in such a way that modes which meet are separate failure modes."""

import math
from abc import abstractmethod
from collections.abc import Mapping
from functools import cached_property, partial, reduce
from numbers import Integral

import numpy as np

from betaframe.sensitivity import DomainError, evaluate, sweeps
from betaframe.sensitivity.arrays import Floats
from betaframe.sensitivity.expression import Expr
from betaframe.sensitivity.operation import Operation, Pullback, count

from ..assembly import Loading, Mesh
from .eigenbranches import MIXTURES, branches
from .eigensolver import Pencil, least_eigenvalues
from .mode_scatter import Scatter, scatter_of
from .mode_shapes import Mode, describe
from .mode_tracking import References
from .spectrum import TIE, Spectrum

# Modes so many places away and within this factor at the start may yet meet the wanted one.
_NEIGHBOURS, _REMOTE = 11, 6.0
_WINDOW = 2.0  # a mode beyond this factor on the wanted value is too far to matter for one step
_ANY = 1e3  # a window that holds the next modes of any structure


class Eigenproblem(Operation):
    """The wanted value is λ ** `exponent`, for the eigenvalue `number` of K φ = λ B φ.

    The outputs are its branches on each of `sides`: those from above, then those from below.
    """

    kind: str
    exponent: float
    mesh: Mesh
    loadings: list[Loading]
    hides_modes = True
    number: int

    def __init__(self, mesh: Mesh, loadings: list[Loading], number: int) -> None:
        if not isinstance(number, Integral) or number < 1:
            raise ValueError(f"Modes are numbered from 1: there is no mode {number!r}.")
        self.mesh, self.loadings, self.number = mesh, loadings, int(number)
        self.has_local_optima = self.number > 1  # one for each choice of the modes below it
        self.args = tuple(x for loading in loadings for x in loading.inputs)

    @abstractmethod
    def pencil(self, inputs: Floats) -> Pencil: ...

    @abstractmethod
    def too_few(self, found: int) -> str:
        """The message for a structure with only so many modes."""

    def spectrum(self, inputs: Floats, further: int, window: float) -> Spectrum:
        """The modes up to the wanted one, and up to `further` more within `window` times it."""
        pencil, window = self.pencil(inputs), window ** (1 / self.exponent)
        values, modes = least_eigenvalues(pencil, self.number, self.number + further, window)
        if len(values) < self.number:
            raise DomainError(self.too_few(len(values)))
        return Spectrum(pencil, values, modes)

    def forward(self, inputs: Floats) -> tuple[Floats, Pullback]:
        count("analyses")
        further = _NEIGHBOURS + 1 if self.branch_count > 1 else 0
        spectrum, k = self.spectrum(inputs, further, _WINDOW), self.number - 1
        tracking, reach = self.references.track(spectrum), math.log(_WINDOW) / self.exponent
        found = [
            (side * branch.distance, branch.slopes)
            for side in self.sides
            for branch in branches(spectrum, k, side, tracking, self.mixed, reach)
        ]
        outputs = (spectrum.values[k] * np.exp([offset for offset, _ in found])) ** self.exponent

        def pullback(seed: Floats) -> Floats:
            weights = seed * self.exponent * outputs
            return np.asarray(sum(weights[n] * found[n][1]() for n in np.flatnonzero(seed)))

        return outputs, pullback

    @property
    def branch_count(self) -> int:
        """On each side."""
        return len(self.references.shapes) + 1 + MIXTURES * self.mixed

    @property
    def sides(self) -> tuple[int, ...]:
        return (1, -1) if self.number > 1 and self.branch_count > 1 else (1,)

    @property
    def mixed(self) -> bool:
        """Scatter that parts the values takes design points off the tip of a cone."""
        return not self.scatter.parts

    @cached_property
    def scatter(self) -> Scatter:
        # Two further modes, since the next may be equal to the wanted one.
        spectrum = partial(self.spectrum, further=2, window=_ANY)
        return scatter_of(self.args, spectrum, self.number - 1)

    @cached_property
    def references(self) -> References:
        """The modes near the wanted one at the start design."""
        none = References(np.zeros((0, self.mesh.dofs)), np.zeros(0, bool))
        if self.number > 1 and self.scatter.couples:
            return none  # higher modes would swap references within one search, which stalls FORM
        # The nudge parts equal modes the way the inputs would.
        nudge = 1e-5 * np.random.default_rng(0).uniform(-1, 1, len(self.args))
        try:
            spectrum = self.spectrum(evaluate(self.args) * (1 + nudge), _NEIGHBOURS, _REMOTE)
        except DomainError:
            return none
        near = self.exponent * spectrum.gaps(self.number - 1) > -math.log(_REMOTE)
        near[: max(self.number - 1 - _NEIGHBOURS, 0)] = False
        return References(spectrum.modes[near], spectrum.repeated[near])


class Eigenvalue(Expr):
    """What `Model.buckling_factor` and `Model.frequency` return.

    The least branch from above, A, and the greatest from below, B, are both the sorted value.
    In max(A, min(B, A)), a lower limit splits into the branches of A and an upper limit into those
    of B, and FORM has the others as faces, for a design point where two modes fail together.
    """

    def __init__(self, problem: Eigenproblem) -> None:
        self.analysis, size = problem, problem.branch_count
        outputs = [problem.output(n) for n in range(size * len(problem.sides))]
        value = reduce(partial(Expr, sweeps.MINIMUM), outputs[:size])
        if outputs[size:]:
            below = reduce(partial(Expr, sweeps.MAXIMUM), outputs[size:])
            value = Expr(sweeps.MAXIMUM, value, Expr(sweeps.MINIMUM, below, value))
        super().__init__(sweeps.FIRST, value)

    def mode(self, at: Mapping[str, float] | None = None) -> Mode:
        """The shape that goes with this value, at the design `at`."""
        problem, k = self.analysis, self.analysis.number - 1
        spectrum = problem.spectrum(evaluate(problem.args, at), _NEIGHBOURS, _WINDOW)
        value = float(spectrum.values[k] ** problem.exponent)
        equal = np.count_nonzero(problem.exponent * np.abs(spectrum.gaps(k)) <= 100 * TIE)
        return describe(spectrum.pencil.balance, spectrum.modes[k], problem.kind, value, int(equal))
