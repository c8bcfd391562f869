"""How often the 95% interval of failure_probability holds the true pf, over many seeds.

python benchmarks/sampling_coverage.py [SEEDS] [METHOD] [PROBLEM ...]
"""

import timing  # noqa: F401  # isort: skip

import sys
import warnings
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).parents[1] / "tests" / "support"))
from reliability_problems import AKIN, PUBLISHED

from betaframe.reliability import failure_probability

if __name__ == "__main__":
    warnings.simplefilter("ignore", UserWarning)  # they are counted instead
    seeds, method = int(sys.argv[1]) if sys.argv[1:] else 100, (sys.argv[2:] or ["auto"])[0]
    cases, held = {**PUBLISHED, **AKIN}, []
    print(f"{'':20}   true pf  held  mean/true  scatter  evaluations  with notes")
    for name in sys.argv[3:] or cases:
        g, pf = cases[name].limit_state(), cases[name].pf
        first = 1000 * list(cases).index(name)  # so that the problems do not share their luck
        options = {"method": method, "workers": 1, "progress": False}
        results = [failure_probability(g, seed=first + k, **options) for k in range(seeds)]
        held += [result.interval[0] <= pf <= result.interval[1] for result in results]
        ratios = [result.pf / pf for result in results]
        print(
            f"{name:20}{pf:10.2e}{np.mean(held[-seeds:]):6.0%}{np.mean(ratios):11.3f}"
            f"{np.std(ratios):9.3f}{np.median([r.evaluations for r in results]):13,.0f}"
            f"{sum(bool(result.notes) for result in results):12}",
            flush=True,
        )
    print(f"In all, {sum(held)} of {len(held)} intervals: {np.mean(held):.1%}")
