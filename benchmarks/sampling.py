"""failure_probability beside OpenTURNS: error and evaluations, and Monte Carlo throughput.

python benchmarks/sampling.py [SEEDS]

OpenTURNS gets the same target cov of 0.05 for importance sampling at its FORM point, and 10,000
samples a level for subset simulation. An error is the root mean square of pf/true − 1.
"""

from timing import alternate  # isort: skip

import sys
import time
import warnings
from collections.abc import Callable
from pathlib import Path

import numpy as np
import openturns as ot

sys.path.insert(0, str(Path(__file__).parents[1] / "tests" / "support"))
from reliability_problems import PUBLISHED, Case

from betaframe.reliability import failure_probability

ot.TBB.Disable()
ot.Log.Show(ot.Log.NONE)
FAMILIES = {
    "Normal": ot.Normal,
    "Lognormal": lambda mean, std: ot.LogNormalMuSigma(mean, std).getDistribution(),
    "Exponential": lambda mean, std: ot.Exponential(1 / std, mean - std),
}


def event_of(case: Case, function: ot.Function) -> ot.ThresholdEvent:
    marginals = [FAMILIES[family.__name__](mean, std) for family, mean, std in case.marginals]
    inputs = ot.RandomVector(ot.JointDistribution(marginals))
    return ot.ThresholdEvent(ot.CompositeRandomVector(function, inputs), ot.LessOrEqual(), 0)


def form_and_importance(event: ot.ThresholdEvent) -> float:
    # COBYLA needs no gradient, which suits corners, but it takes minutes with many variables.
    solver = ot.Cobyla() if event.getAntecedent().getDimension() <= 20 else ot.AbdoRackwitz()
    solver.setMaximumCallsNumber(5000)
    solver.setStartingPoint(event.getAntecedent().getMean())
    form = ot.FORM(solver, event)
    form.run()
    sampler = ot.PostAnalyticalImportanceSampling(form.getResult())
    sampler.setBlockSize(200)
    sampler.setMaximumOuterSampling(1000)
    sampler.setMaximumCoefficientOfVariation(0.05)
    sampler.run()
    return sampler.getResult().getProbabilityEstimate()


def subset(event: ot.ThresholdEvent) -> float:
    sampler = ot.SubsetSampling(event)
    sampler.setBlockSize(1000)
    sampler.setMaximumOuterSampling(10)
    sampler.run()
    return sampler.getResult().getProbabilityEstimate()


def peer(method: Callable[[ot.ThresholdEvent], float], case: Case, seed: int) -> tuple[float, int]:
    calls = 0

    def batch(points: ot.Sample) -> np.ndarray:
        nonlocal calls
        x, calls = np.array(points), calls + len(points)
        return np.reshape(list(map(case.formula, x)) if case.python else case.formula(x.T), (-1, 1))

    ot.RandomGenerator.SetSeed(seed)
    try:
        function = ot.PythonFunction(len(case.marginals), 1, func_sample=batch)
        return method(event_of(case, function)), calls
    except (RuntimeError, TypeError):
        return np.nan, calls


def accuracy(seeds: int) -> None:
    print(f"{'':20}{'betaframe':>20}{'OpenTURNS FORM + IS':>22}{'OpenTURNS subset':>20}")
    for name, case in PUBLISHED.items():
        g = case.limit_state()
        ours = [failure_probability(g, seed=k, workers=1, progress=False) for k in range(seeds)]
        runs = [[(result.pf, result.evaluations) for result in ours]]
        runs += [[peer(m, case, k) for k in range(seeds)] for m in (form_and_importance, subset)]
        cells = []
        for pfs, calls in (np.transpose(run) for run in runs):
            error = np.sqrt(np.mean((pfs / case.pf - 1) ** 2))
            cells.append("fails" if np.isnan(error) else f"{error:.0%} in {np.median(calls):7,.0f}")
        print(f"{name:20}{cells[0]:>20}{cells[1]:>22}{cells[2]:>20}", flush=True)


def throughput(name: str, formula: str, samples: int = 1_000_000) -> None:
    case = PUBLISHED[name]
    g, names = case.limit_state(), [f"x{k}" for k in range(len(case.marginals))]
    event = event_of(case, ot.SymbolicFunction(names, [formula]))

    def ours(seed: int, workers: int = 1, budget: int = samples) -> float:
        options = {"budget": budget, "workers": workers, "progress": False}
        return failure_probability(g, None, 1e-6, seed, method="monte-carlo", **options).pf

    def theirs(seed: int) -> float:
        sampler = ot.ProbabilitySimulationAlgorithm(event, ot.MonteCarloExperiment())
        sampler.setBlockSize(10_000)
        sampler.setMaximumOuterSampling(samples // 10_000)
        sampler.setMaximumCoefficientOfVariation(0)
        sampler.run()
        return sampler.getResult().getProbabilityEstimate()

    seconds, answers = alternate([ours, theirs], [[seed] for seed in range(3)])
    assert np.allclose(answers, case.pf, rtol=0.2)
    rates = [samples / taken / 1e6 for taken in seconds]
    print(
        f"{name}: {rates[0]:.1f} million samples a second on one core, OpenTURNS {rates[1]:.2f}: "
        f"{rates[0] / rates[1]:.1f} times"
    )
    taken = []
    for workers in (1, 2):
        began = time.perf_counter()
        ours(0, workers, 5 * samples)
        taken.append(time.perf_counter() - began)
    print(f"{name}: two workers are {taken[0] / taken[1]:.1f} times as fast as one")


if __name__ == "__main__":
    warnings.simplefilter("ignore", UserWarning)  # the throughput runs spend their whole budget
    throughput("RP8", "x0 + 2*x1 + 2*x2 + x3 - 5*x4 - 5*x5")
    throughput("RP22", "2.5 - (x0 + x1)/sqrt(2) + 0.1*(x0 - x1)^2")
    accuracy(int(sys.argv[1]) if sys.argv[1:] else 3)
