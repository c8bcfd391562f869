"""Operations: nodes with many inputs and outputs and an adjoint rule of their own."""

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from typing import Any, TypeAlias

import numpy as np

from . import sweeps
from .arrays import Floats, Ints
from .errors import CollapseError, ConvergenceError, DomainError
from .expression import Expr, Node, Value

# Takes the adjoints of the outputs to the adjoints of the inputs. It may overwrite its argument.
Pullback: TypeAlias = Callable[[Floats], Floats]

_TALLIES: ContextVar[tuple[Counter[str], ...]] = ContextVar("tallies", default=())


@contextmanager
def tally() -> Iterator[Counter[str]]:
    """Collect what `count` is told inside the block."""
    counter: Counter[str] = Counter()
    token = _TALLIES.set((*_TALLIES.get(), counter))
    try:
        yield counter
    finally:
        _TALLIES.reset(token)


def count(work: str, times: int = 1) -> None:
    for counter in _TALLIES.get():
        counter[work] += times


class Operation(Node, ABC):
    """A step that runs outside the interpreter: an analysis, a search, a user's function."""

    op = sweeps.CALL
    label = "An operation"
    repeatable = True  # equal inputs give equal outputs, so the last run can be kept
    vectorized = False  # a sample of a batch costs about as little as an instruction
    hides_modes = False  # an output is the least of several, and its gradient shows only that one
    has_local_optima = False  # a limit on it can be met in several ways, each with its optimum
    is_smooth = False  # it has no kink or pole, so a few samples tell how far it is from linear
    collapse: Expr | None = None  # a margin that is used up where this raises CollapseError
    nonlinear_inputs: Ints | None = None  # if it is as a rule linear in all the others
    _last: tuple[bytes, tuple[Floats, Pullback]] | None = None

    @property
    def cost(self) -> float | None:
        """About how many multiplications a point of a batch takes, if that is known."""
        return None

    @abstractmethod
    def forward(self, inputs: Floats) -> tuple[Floats, Pullback]:
        """The outputs (m,) at `inputs` (n,), and their pullback. May raise DomainError."""

    def run(self, inputs: Floats) -> tuple[Floats, Pullback]:
        key, last = inputs.tobytes(), self._last
        if last is None or last[0] != key or not self.repeatable:
            last = self._last = None  # freed first, its memory is reused while still in cache
            last = self._last = key, self.forward(inputs)
        return last[1]

    def run_batch(self, inputs: Floats, wanted: Floats) -> Floats:
        """Outputs `wanted` (k, samples) for inputs (n, samples).

        They are −inf where the structure collapses, and NaN where they have no value otherwise.
        """
        return self._one_by_one(inputs, wanted, None)

    def run_near(self, centre: Floats, inputs: Floats, wanted: Floats) -> Floats:
        """`run_batch` for differences: it need only be right to first order about `centre` (n,)."""
        return self.run_batch(inputs, wanted)

    def run_roughly(self, inputs: Floats, wanted: Floats) -> Floats:
        """An estimate of `run_batch`, if there is a much quicker one."""
        return self.run_batch(inputs, wanted)

    def linearize_batch(
        self, inputs: Floats, wanted: Floats, tolerance: float = 0.0
    ) -> tuple[Floats, Pullback]:
        """`run_batch`, and a pullback from (k, samples) to (n, samples): NaN where it fails.

        The slopes need be no better than the relative `tolerance`, nor the values than its square.
        """
        kept: dict[int, tuple[Floats, Pullback]] = {}

        def pullback(seeds: Floats) -> Floats:
            slopes = np.zeros(inputs.shape)
            for sample, seed in enumerate(seeds.T):
                if np.count_nonzero(seed):
                    slopes[:, sample] = np.nan
                    with suppress(DomainError, ConvergenceError):
                        if sample in kept:
                            outputs, back = kept[sample]
                            slopes[:, sample] = back(np.bincount(wanted, seed, len(outputs)))
            return slopes

        return self._one_by_one(inputs, wanted, kept), pullback

    def _one_by_one(
        self, inputs: Floats, wanted: Floats, kept: dict[int, tuple[Floats, Pullback]] | None
    ) -> Floats:
        outputs = np.full((len(wanted), inputs.shape[1]), np.nan)
        for sample, point in enumerate(inputs.T.copy()):
            if np.count_nonzero(np.isfinite(point)) < len(point):
                continue
            try:
                answer = self.run(point)
            except CollapseError:
                outputs[:, sample] = -np.inf
            except (DomainError, ConvergenceError):
                continue
            else:
                found = answer[0][wanted]
                outputs[:, sample] = np.where(np.isinf(found), np.nan, found)
                if kept is not None:
                    kept[sample] = answer
        return outputs

    def explain(self, output: int, inputs: Floats) -> str:
        """Why this output is not a finite number."""
        shown = ", ".join(f"{value:g}" for value in inputs[:8])
        return f"{self.label} has no finite value at ({shown})."

    def output(self, index: int) -> Expr:
        return Expr(sweeps.OUTPUT, self, index)

    def outputs(self, size: int) -> list[Value]:
        """The first `size` outputs: plain numbers if the inputs are."""
        if any(isinstance(arg, Expr) for arg in self.args):
            return [self.output(index) for index in range(size)]
        inputs = np.array(self.args, float)
        values = self.forward(inputs)[0][:size]
        if not np.isfinite(values).all():
            raise DomainError(self.explain(int(np.argmin(np.isfinite(values))), inputs))
        return [float(value) for value in values]


class _Elementwise(Operation):
    vectorized = is_smooth = True

    def __init__(
        self,
        label: str,
        function: Callable[..., Any],
        partials: Sequence[Callable[..., Any]],
        args: tuple[Value, ...],
    ) -> None:
        self.label, self.function, self.partials, self.args = label, function, partials, args

    def forward(self, inputs: Floats) -> tuple[Floats, Pullback]:
        values, pullback = self.linearize_batch(inputs[:, None], np.zeros(1))
        return values[0], lambda seed: pullback(seed[:, None])[:, 0]

    def linearize_batch(
        self, inputs: Floats, wanted: Floats, tolerance: float = 0.0
    ) -> tuple[Floats, Pullback]:
        values = self.run_batch(inputs, wanted)

        def pullback(seeds: Floats) -> Floats:
            slopes, live = np.zeros(inputs.shape), np.isfinite(values[0]) & (seeds[0] != 0)
            with np.errstate(all="ignore"):
                for row, partial, arg in zip(slopes, self.partials, self.args, strict=True):
                    if isinstance(arg, Expr):
                        row[live] = list(map(partial, values[0, live], *inputs[:, live]))
                return np.asarray(slopes * seeds)

        return values, pullback

    def run_batch(self, inputs: Floats, wanted: Floats) -> Floats:
        with np.errstate(all="ignore"):
            values = np.array([self.function(*inputs)], float)
        return np.where(values == -np.inf, np.nan, values)


def elementwise(
    label: str, function: Callable[..., Any], partials: Sequence[Callable[..., Any]], *args: Value
) -> Value:
    """A special function. `function(*args)` takes arrays; `partials[i](value, *args)` floats."""
    return _Elementwise(label, function, partials, args).outputs(1)[0]
