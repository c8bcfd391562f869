"""The critical load factor as an expression, with its derivative wherever there is one."""

import itertools
import math
from collections.abc import Mapping

import numpy as np

from betaframe.sensitivity import DomainError, evaluate, gradient, sweeps
from betaframe.sensitivity.arrays import Floats
from betaframe.sensitivity.expression import Expr
from betaframe.sensitivity.graph import Graph
from betaframe.sensitivity.operation import Operation, Pullback, count

from ..assembly import Balance, Factors, Loading, Mesh, State, loadings
from .arc_length import Tracer
from .mode_shapes import Mode, describe
from .singular import Singular, follow, lowest_modes


class NoDerivativeError(DomainError):
    """The critical load has no derivative for `variables`. `gradient` holds those of the rest."""

    def __init__(self, message: str, variables: list[str], gradient: dict[str, float]) -> None:
        super().__init__(message)
        self.variables, self.gradient = variables, gradient


class CriticalLoad(Expr):
    """What `Model.critical_load` returns."""

    def __init__(self, mesh: Mesh, loads: Factors, constant: Factors, up_to: float) -> None:
        self.analysis = FirstSingularPoint(mesh, loads, constant, up_to)
        super().__init__(sweeps.OUTPUT, self.analysis, 0)

    def mode(self, at: Mapping[str, float] | None = None) -> Mode:
        """The kind of the singular point at the design `at`, and its mode."""
        tracer, point = self.analysis.find(evaluate(self.analysis.inputs, at))
        kind = "limit point" if point.is_limit else "bifurcation"
        return describe(tracer.balance, point.modes[0], kind, point.state.factor, len(point.modes))


class FirstSingularPoint(Operation):
    """Every analysis starts from rest, so no earlier design can lead it to a later point.

    At a limit point with the mode φ, dλ/dp = φ·∂r/∂p / φ·load. At a bifurcation it follows from
    d(φᵀ K φ) = 0 along the path, but only for a change that keeps the bifurcation: φ·∂r/∂p = 0.
    Whether a change does is a matter of variables, not of single inputs, since a span moves two
    nodes alike. So the values of the variables are inputs here too.
    """

    label = "The critical load"
    hides_modes = True

    def __init__(self, mesh: Mesh, loads: Factors, constant: Factors, up_to: float) -> None:
        if not up_to > 0:
            raise ValueError(f"`up_to` must be a positive load factor, not {up_to!r}.")
        self.mesh, self.loadings, self.up_to = mesh, loadings(mesh, loads, constant), up_to
        self.inputs = [x for loading in self.loadings for x in loading.inputs]
        graph = Graph(self.inputs, standard=False)
        self.names, self.args = graph.names, (*self.inputs, *graph.designs, *graph.randoms)
        self._weighted = _Weighted(self.inputs)

    def find(self, inputs: Floats) -> tuple[Tracer, Singular]:
        count("analyses")
        tracer, end = follow(Balance(self.mesh, self.loadings, inputs), self.up_to)
        if not isinstance(end, Singular):
            raise DomainError(f"There is no critical point up to load factor {self.up_to:g}.")
        return tracer, end

    def forward(self, inputs: Floats) -> tuple[Floats, Pullback]:
        own, variables = np.split(inputs, [len(self.inputs)])
        tracer, point = self.find(own)

        def pullback(seed: Floats) -> Floats:
            slopes = self._slopes(tracer, point, dict(zip(self.names, variables, strict=True)))
            return np.concatenate([seed[0] * slopes, 0 * variables])

        return np.array([point.state.factor]), pullback

    def _slopes(self, tracer: Tracer, point: Singular, at: dict[str, float]) -> Floats:
        balance, state, modes = tracer.balance, point.state, point.modes
        works = [balance.residual_slopes(state, mode).by_inputs() for mode in modes]
        splits: list[Floats] = []
        if point.is_limit:
            slopes = works.pop(0) / (state.load @ modes[0])
            if not works:
                return np.asarray(slopes)
        else:
            slopes, splits = _at_bifurcation(tracer, point)

        def by_variable(weights: Floats) -> Floats:
            self._weighted.weights = weights
            return np.array(list(gradient(self._weighted.total, at).values()))

        # A variable's work on a mode is judged against its work on random motions of that size.
        draws = np.random.default_rng(1).standard_normal((3, self.mesh.free))
        motions = [self.mesh.spread(motion) / self.mesh.levers for motion in draws]
        probes = [balance.residual_slopes(state, x).by_inputs() / tracer.norm(x) for x in motions]
        typical = tracer.norm(modes[0]) * np.max([np.abs(by_variable(x)) for x in probes], axis=0)
        existing, sizes = by_variable(slopes), np.abs(list(at.values()))
        least = 1e-9 * state.factor / np.where(sizes > 0, sizes, self.mesh.size)  # in dλ/d variable
        force = tracer.norm(modes[0]) * np.linalg.norm(state.load / self.mesh.levers)
        broken = np.zeros(len(at), bool)
        for work in works:
            broken |= np.abs(by_variable(work)) > 1e-6 * typical + least * force
        for split in splits:
            broken |= np.abs(by_variable(split)) > 1e-5 * np.abs(existing) + least
        if not broken.any():
            return np.asarray(slopes)
        names = [name for name, bad in zip(at, broken, strict=True) if bad]
        kind = f"{len(modes)} critical points coincide" if len(modes) > 1 else "it is a bifurcation"
        shown = ", ".join(map(repr, names[:8])) + " and more" * (len(names) > 8)
        raise NoDerivativeError(
            f"The critical load {state.factor:.6g} has no derivative for {shown}: {kind}, and "
            "such a change upsets the symmetry. Give the structure an imperfection, or use "
            "buckling_factor().",
            names,
            {name: float(x) for name, x, bad in zip(at, existing, broken, strict=True) if not bad},
        )


class CollapseMargin(Operation):
    """1 − 1/λ for the critical factor λ on `loading`, and so 1 where there is no critical point.

    A variable that upsets the symmetry of a bifurcation gets the mean of its one-sided slopes.
    """

    label = "The collapse load"
    hides_modes = True

    def __init__(self, mesh: Mesh, loading: Loading) -> None:
        self.mesh, self.loading, self.args = mesh, loading, loading.inputs

    def forward(self, inputs: Floats) -> tuple[Floats, Pullback]:
        count("analyses")
        balance = Balance(self.mesh, [self.loading], inputs)
        try:
            tracer, end = follow(balance, math.inf)
        except DomainError:  # it bends or stretches until the elements are out of their range
            return np.ones(1), lambda seed: np.zeros(len(inputs))
        assert isinstance(end, Singular)
        state, mode = end.state, end.modes[0]

        def pullback(seed: Floats) -> Floats:
            if end.is_limit:
                slopes = balance.residual_slopes(state, mode).by_inputs() / (state.load @ mode)
            else:
                slopes = _at_bifurcation(tracer, end)[0]
            return np.asarray(seed[0] / state.factor**2 * slopes)

        return np.array([1 - 1 / state.factor]), pullback


def _at_bifurcation(tracer: Tracer, point: Singular) -> tuple[Floats, list[Floats]]:
    """dλ/d inputs, and vectors that vanish for a change that keeps coincident modes together.

    K is singular at the point itself, and how far the path moves along the mode is 0/0 there. So
    the formula is evaluated at two points just before it, and carried on to it.
    """
    balance, before, state = tracer.balance, point.before, point.state
    slopes = []
    for gap in (1e-5, 2e-5):
        share = min(gap * state.factor / (state.factor - before.factor), 1.0)
        near = balance.at(state.u + share * (before.state.u - state.u), (1 - gap) * state.factor)
        for _ in range(3):
            near = balance.at(near.u - near.tangent.solve(near.residual), near.factor)
        modes = lowest_modes(balance, near, before.state, point.modes)[1]
        slopes.append(_eigenvalue_slopes(balance, near, modes, point.modes))
    by_inputs, by_factor = (2 * first - second for first, second in zip(*slopes, strict=True))
    mean = -np.trace(by_inputs) / np.trace(by_factor)
    splits = (by_inputs + by_factor[:, :, None] * mean) / np.trace(by_factor)
    return mean, list(splits[np.triu_indices(len(splits))]) if len(splits) > 1 else []


def _eigenvalue_slopes(
    balance: Balance, state: State, modes: Floats, like: Floats
) -> tuple[Floats, Floats]:
    """The total derivatives of Φᵀ K Φ along the path: by the inputs (m, m, n), and by λ (m, m)."""
    modes = np.linalg.lstsq(modes.T, like.T, rcond=None)[0].T @ modes  # in the same mixture
    by_inputs, by_factor = {}, np.empty((len(modes),) * 2)
    for a, b in itertools.combinations_with_replacement(range(len(modes)), 2):
        direct = balance.stiffness_slopes(state, modes[a], modes[b])
        through = balance.residual_slopes(state, state.tangent.solve(direct.by_u))
        by_inputs[a, b] = by_inputs[b, a] = direct.by_inputs() - through.by_inputs()
        by_factor[a, b] = by_factor[b, a] = direct.by_factor() - through.by_factor()
    return np.array(
        [[by_inputs[a, b] for b in range(len(modes))] for a in range(len(modes))]
    ), by_factor


class _Weighted(Operation):
    """Σ weights · inputs, whose gradient takes the `weights` on to the variables."""

    repeatable = False

    def __init__(self, inputs: list[Expr]) -> None:
        self.args, self.weights, self.total = tuple(inputs), np.zeros(len(inputs)), self.output(0)

    def forward(self, inputs: Floats) -> tuple[Floats, Pullback]:
        return np.array([self.weights @ inputs]), lambda seed: seed[0] * self.weights
