"""The failure probability by sampling, and the choice among the samplers."""

import itertools
import warnings
from collections.abc import Callable, Mapping
from dataclasses import replace
from numbers import Real

import numpy as np

from betaframe.sensitivity.arrays import Floats
from betaframe.sensitivity.expression import Value
from betaframe.sensitivity.tape import Tape
from betaframe.sensitivity.workers import Workers

from ..first_order import random_tape
from ..variables import Jumping, Smooth
from .estimates import CRUDE, SampledResult, SamplingWarning
from .experiment import Experiment, Settings, check_options, experiment_on, fails
from .importance import adapted_mixture, importance_sampling, monte_carlo
from .lines import line_sampling
from .mixture import Mixture
from .multistart import Exploration
from .subset import pilot_run, subset_simulation

_COMMON = 2.3  # a beta below which failure may be common: pf = 0.01


def failure_probability(
    g: Value,
    at: Mapping[str, float] | None = None,
    cov: float = 0.05,
    seed: int = 0,
    *,
    method: str = "auto",
    budget: int | None = None,
    workers: Workers = None,
    progress: bool = True,
) -> SampledResult:
    """P(g <= 0) at the design `at`, by sampling until its coefficient of variation is `cov`.

    `method` is "auto", "monte-carlo", "importance", "line" or "subset". `budget` limits the
    evaluations of g, by default to 500/cov² or 200,000 if that is more. `workers` is a number of
    processes, an executor or a Dask client, and does not change the result. By default all cores
    are used on Linux. Each of the result's `notes` is also a warning.
    """
    if method not in SAMPLERS:
        raise ValueError(f"There is no sampler {method!r}. Use one of: {', '.join(SAMPLERS)}.")
    if not (isinstance(cov, Real) and 1e-6 <= cov < 1):
        raise ValueError(f"`cov` must lie between 1e-6 and 1, as in cov=0.05, not {cov!r}.")
    check_options(seed, budget, workers)
    budget = max(200_000, round(500 / cov**2)) if budget is None else budget
    settings = Settings(cov, budget, (seed,), workers, "Sampling" if progress else None)
    tape, design = random_tape(g, at)
    if names := processes_in(tape):
        raise ValueError(
            f"The limit state holds the load process {names[0]!r}, and sampling does not follow a "
            "process through time. Use outcrossing_rate or pf_over."
        )
    with experiment_on(tape, design, settings) as experiment:
        result = SAMPLERS[method](experiment)
    for note in result.notes:
        warnings.warn(note, SamplingWarning, stacklevel=2)
    return result


def processes_in(tape: Tape) -> list[str]:
    live = tape.uses(tape.graph.normal_slots)
    leaves = itertools.compress(tape.graph.normals, live)
    return [leaf.name for leaf in leaves if isinstance(leaf, Jumping | Smooth)]


def automatic(experiment: Experiment) -> SampledResult:
    """Crude sampling if failure is common. Otherwise importance sampling on everything that
    searches, probes and Markov chains have found, unless the chains show that it falls short."""
    exploration, pilot = _explored_if_rare(experiment), None
    if exploration is None:
        return monte_carlo(experiment)
    if experiment.settings.thorough or not len(exploration.centres):
        pilot = pilot_run(experiment)
    if pilot is None:
        return _importance(experiment, exploration)
    exploration.search_from(pilot.failures)
    mixture = adapted_mixture(exploration, pilot.failures)
    result = importance_sampling(exploration, mixture)
    if not result.is_bound and _missed(mixture, pilot.failures, result) <= 0.05:
        return result
    if experiment.left > experiment.settings.budget / 3:
        return _or_bound(experiment, subset_simulation(experiment, pilot.levels))
    note = "Some failures lie where importance sampling seldom goes, so pf may be too low."
    return replace(result, converged=False, notes=(*result.notes, note))


def _explored_if_rare(experiment: Experiment) -> Exploration | None:
    exploration = Exploration(experiment)
    exploration.search_modes()
    least = min((point.beta for point in exploration.points), default=0)
    if least < _COMMON and _is_common(experiment):
        return None
    exploration.probe()
    return exploration


def _is_common(experiment: Experiment) -> bool:
    """Whether crude sampling would cost less than finding something better."""
    u = experiment.rng().standard_normal((experiment.pilot // 2, experiment.size))
    share = float(fails(experiment.shared_margins(u)).mean())
    return share > 0.25 or share * experiment.settings.cov**2 * 8 * experiment.pilot > 1 - share


def _missed(mixture: Mixture, failures: Floats, result: SampledResult) -> float:
    """The share of the chains' failures that lie where the mixture has all but no samples."""
    return float(np.mean(mixture.weights(failures) > 0.1 * result.pf * result.evaluations))


def _or_bound(experiment: Experiment, result: SampledResult | None = None) -> SampledResult:
    """Where no failure has been found, only crude sampling can bound its probability."""
    if result is None or result.is_bound:
        return monte_carlo(experiment, most=30 * experiment.pilot)
    return result


def _importance(experiment: Experiment, exploration: Exploration | None = None) -> SampledResult:
    exploration = exploration or _explored_if_rare(experiment)
    if exploration is None or not len(exploration.centres):
        return _or_bound(experiment)
    return _or_bound(experiment, importance_sampling(exploration, adapted_mixture(exploration)))


def _line(experiment: Experiment) -> SampledResult:
    if fails(experiment.margins(np.zeros((1, experiment.size))))[0]:
        return monte_carlo(experiment)  # there is no direction toward failure
    exploration = Exploration(experiment)
    exploration.search_modes()
    exploration.probe()
    centres = exploration.centres
    return _or_bound(experiment, line_sampling(experiment, centres) if len(centres) else None)


def _subset(experiment: Experiment) -> SampledResult:
    pilot = pilot_run(experiment)
    if pilot is None or not pilot.levels:
        return _or_bound(experiment)
    return _or_bound(experiment, subset_simulation(experiment, pilot.levels))


SAMPLERS: dict[str, Callable[[Experiment], SampledResult]] = {
    "auto": automatic,
    CRUDE: monte_carlo,
    "importance": _importance,
    "line": _line,
    "subset": _subset,
}
