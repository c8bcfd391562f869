"""Which tension-only bars are slack, as an operation that comes before the analysis.

Its outputs are factors on the bars' moduli. They stay the same under a small change of the inputs,
so the analysis that takes them, and its adjoint, are those of an ordinary structure.
"""

import numpy as np

from betaframe.sensitivity import DomainError, sweeps
from betaframe.sensitivity.arrays import Flags, Floats, Ints
from betaframe.sensitivity.errors import ConvergenceError
from betaframe.sensitivity.expression import Expr
from betaframe.sensitivity.operation import Operation, Pullback

from ..assembly import Balance, Factors, Loading, MechanismError, Mesh, State
from ..elements import STATIONS, Elements
from ..solver import Factor
from .equilibrium import Equilibrium
from .singular import Singular, follow

# What a slack bar keeps of its stiffness. With none, a bay whose two diagonals are both shortened
# by gravity would be a mechanism; and the force it keeps tells how far it is from taut.
SLACK = 1e-8
_NO_FORCE = 1e-10  # of the largest force: a bar with less is idle, and counts as taut
_PATIENCE = 3  # rounds that may leave as many bars wrong, before they are changed one at a time
_ROUNDS = 20  # and two more for each bar
_FAR = 10  # times the largest force: a slack bar that would take this much may be all that holds
_LOAD_SHARES = 1.0, 0.5, 0.1  # a structure that collapses has the slack bars of a load it carries
_UNEVEN = 1e-3  # the most stiffness that slack bars start with, each its own, to upset a symmetry
_NEWTON_STEPS = 200  # each storey of a leaning frame may need a few of its own
_SETTLED = 1e-7  # of the displacements: the last step


def slackened(mesh: Mesh, loads: Factors, nonlinear: bool) -> Loading:
    """The loading, with the tension-only bars as a linear or a nonlinear analysis finds them."""
    if not mesh.tension_only:
        return Loading(mesh, loads)
    search: _Search = _LinearSearch(Mesh(mesh.parts) if mesh.large else mesh, loads)
    if nonlinear:
        search = _NonlinearSearch(mesh, loads, search)
    return Loading(mesh, loads, {name: search.output(k) for k, name in enumerate(search.names)})


def force_columns(mesh: Mesh) -> tuple[int, ...]:
    """The results of a bar whose mean is its mean axial force."""
    return (0, len(STATIONS) - 1) if mesh.large else (0,)


class _Search(Operation):
    """Its inputs are those of a loading in which each of the bars has its own modulus."""

    label = "The search for slack bars"
    hides_modes = True  # a response may fail with another set of slack bars than that at the mean

    def __init__(self, mesh: Mesh, loads: Factors) -> None:
        self.mesh, self.names = mesh, mesh.tension_only
        self.loading = Loading(mesh, loads, {x: Expr(sweeps.FIRST, 1.0) for x in self.names})
        self.args = self.loading.inputs
        places = {value: place for place, value in enumerate(self.loading.inputs)}
        self.moduli = np.array([places[self.loading.moduli[name]] for name in self.names])

    def _slackened(self, inputs: Floats, slack: Flags) -> Floats:
        changed = inputs[: len(self.loading.inputs)].copy()
        changed[self.moduli] *= _shares(slack)
        return changed

    def _answer(self, inputs: Floats, slack: Flags) -> tuple[Floats, Pullback]:
        return _shares(slack), lambda seed: np.zeros(len(inputs))

    def _unsettled(self) -> ConvergenceError:
        return ConvergenceError("The tension-only bars do not settle on which of them are slack.")


class _LinearSearch(_Search):
    """A linear complementarity problem with one solution, by block principal pivoting.

    All wrong bars change at once while that helps, and else the first alone, which cannot cycle.
    It starts from its last answer, which saves time and does not change the next.
    """

    def __init__(self, mesh: Mesh, loads: Factors) -> None:
        super().__init__(mesh, loads)
        self.last = np.zeros((len(self.names), 1), bool)
        self.analysis = analysis = Equilibrium(mesh, self.loading)
        forces = [analysis.result(*mesh.elements[name][0], 0) for name in self.names]
        held = (dof for dof in range(mesh.free, mesh.dofs) if mesh.dof_directions[dof] < 3)
        self.wanted = np.array([x.args[1] for x in (*forces, *map(analysis.residual, held))])

    def forward(self, inputs: Floats) -> tuple[Floats, Pullback]:
        slack, unheld, failed = (flags[..., 0] for flags in self._search(inputs[:, None]))
        if failed:
            self.analysis.run(self._slackened(inputs, slack))  # it may know the cause
            raise self._unsettled()
        if unheld.any():
            raise MechanismError(
                f"The structure is a mechanism: tension-only member "
                f"{self.names[int(unheld.argmax())]!r} goes slack, and nothing else takes its load."
            )
        return self._answer(inputs, slack)

    def run_batch(self, inputs: Floats, wanted: Ints) -> Floats:
        slack, unheld, failed = self._search(inputs)
        return np.where(failed | unheld.any(axis=0), np.nan, _shares(slack)[wanted])

    def _search(self, inputs: Floats) -> tuple[Flags, Flags, Flags]:
        """Which bars are slack and which leave a mechanism (bars, samples), and which failed."""
        bars, samples = len(self.names), inputs.shape[1]
        slack, forces, scale = (
            self.last.repeat(samples, axis=1),
            np.zeros((bars, samples)),
            np.zeros(samples),
        )
        fewest, tries, open_ = np.full(samples, bars + 1), np.zeros(samples), np.arange(samples)
        for _ in range(_ROUNDS + 2 * bars):
            outputs = self._outputs(self._slackened(inputs[:, open_], slack[:, open_]))
            forces[:, open_], scale[open_] = outputs[:bars], np.abs(outputs).max(axis=0)
            wrong = _wrong(slack[:, open_], outputs[:bars], scale[open_])
            count = wrong.sum(axis=0)
            tries[open_] = np.where(count < fewest[open_], 0, tries[open_] + 1)
            fewest[open_] = np.minimum(fewest[open_], count)
            slack[:, open_] ^= wrong & ((tries[open_] <= _PATIENCE) | (wrong.cumsum(axis=0) == 1))
            if not len(open_ := open_[count > 0]):
                break
        failed = np.isnan(scale)
        failed[open_] = True
        self.last = slack[:, -1:] & ~failed[-1]
        # What a slack bar keeps is in proportion to SLACK, unless it is all that holds a load.
        unheld = slack & (-forces > _FAR * SLACK * scale)
        if len(doubted := np.flatnonzero(unheld.any(axis=0))):
            stiffer = self._slackened(inputs[:, doubted], slack[:, doubted])
            stiffer[self.moduli] *= 1 + slack[:, doubted]
            unheld[:, doubted] &= self._outputs(stiffer)[:bars] > 1.9 * forces[:, doubted]
        return slack, unheld, failed

    def _outputs(self, inputs: Floats) -> Floats:
        return self.analysis.run_batch(inputs, self.wanted)


class _NonlinearSearch(_Search):
    """Newton's method at the full load proposes a set, and the path from rest confirms it."""

    def __init__(self, mesh: Mesh, loads: Factors, linear: _Search) -> None:
        super().__init__(mesh, loads)
        self.args = (*self.args, *map(linear.output, range(len(self.names))))

    def forward(self, inputs: Floats) -> tuple[Floats, Pullback]:
        slack = inputs[-len(self.names) :] < 1
        for factor in _LOAD_SHARES:
            if (settled := self._descend(inputs, slack, factor)) is not None:
                slack = settled
                break
        for _ in range(_ROUNDS):
            balance = self._balance(self._slackened(inputs, slack))
            try:
                end = follow(balance, 1.0)[1]
            except DomainError:
                return self._answer(inputs, slack)  # the analysis will say why
            if isinstance(end, Singular):
                return self._answer(inputs, slack)  # and likewise
            forces = self._forces(end.state.elements, end.u)
            if not (wrong := _wrong(slack, forces, self._scale(forces, end.state))).any():
                return self._answer(inputs, slack)
            slack = slack ^ wrong
        raise self._unsettled()

    def _descend(self, inputs: Floats, slack: Flags, factor: float) -> Flags | None:
        """The slack bars in a stable equilibrium, if one is found from those of the linear one.

        A bay with no taut diagonal leans over until one catches it. The steps go that way, since
        their tangent lends the slack bars just enough stiffness to be positive definite.
        """
        taut, uneven = (
            self._balance(self._slackened(inputs, slack & False)),
            inputs[: len(self.loading.inputs)].copy(),
        )
        shares = _UNEVEN * np.random.default_rng(0).uniform(0.1, 1, len(slack))
        uneven[self.moduli] *= np.where(slack, shares, 1.0)
        state = self._balance(uneven).at(np.zeros(self.mesh.dofs), factor)
        u, lent = state.u - state.tangent.solve(state.residual), _UNEVEN
        for _ in range(_NEWTON_STEPS):
            if not self.mesh.largest_turn(u) < 1:
                return None
            stiff = taut.at(u, factor)
            forces = self._forces(stiff.elements, u)
            slack = forces < -_NO_FORCE * self._scale(forces, stiff)
            state = self._balance(self._slackened(inputs, slack)).at(u, factor)
            tangent = state.tangent
            if tangent.negative_pivots:
                if stiff.tangent.negative_pivots:
                    return None
                lent /= 4
                while _between(taut, state, stiff, lent).negative_pivots and lent < 1:
                    lent *= 2
                tangent = _between(taut, state, stiff, min(2 * lent, 1.0))
            step = tangent.solve(state.residual)
            u = u - step
            is_small = self.mesh.largest_turn(step) <= _SETTLED * self.mesh.largest_turn(u)
            if is_small and tangent is state.tangent:
                return np.asarray(slack)
        return None

    def _balance(self, inputs: Floats) -> Balance:
        return Balance(self.mesh, [self.loading], inputs)

    def _scale(self, forces: Floats, state: State) -> Floats:
        return np.asarray(np.abs([*forces, *state.load[self.mesh.dof_directions < 3]]).max())

    def _forces(self, elements: list[Elements], u: Floats) -> Floats:
        places = [self.mesh.elements[name][0] for name in self.names]
        results = {g: elements[g].forces(self.mesh.groups[g].local(u))[1] for g in dict(places)}
        return np.array([results[g][row, force_columns(self.mesh)].mean() for g, row in places])


def _between(balance: Balance, soft: State, stiff: State, share: float) -> Factor:
    pairs = zip(soft.matrices, stiff.matrices, strict=True)
    return balance.factorize([a + share * (b - a) for a, b in pairs])


def _shares(slack: Flags) -> Floats:
    return np.where(slack, SLACK, 1.0)


def _wrong(slack: Flags, forces: Floats, scale: Floats) -> Flags:
    """Taut bars in compression, and slack ones that are not shortened. NaN is neither."""
    least = -_NO_FORCE * scale
    return np.asarray(np.where(slack, forces / SLACK >= least, forces < least))
