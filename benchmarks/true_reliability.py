"""What true reliability costs: the FORM optimum, its check and its correction, for two cases.

python benchmarks/true_reliability.py [vault | frame]
"""

import sys
import time
import warnings

import timing  # noqa: F401

from betaframe.optimize import Problem, Result
from betaframe.reliability import beta, series


def show(title: str, result: Result, seconds: float) -> None:
    assert result.sampling is not None
    low, high = result.sampling.beta_interval
    active = ", ".join(f"{c.beta:.3f}" for c in result.constraints if c.active)
    print(
        f"{title:<22}objective {result.objective:12,.0f}  FORM beta {active}  any failure "
        f"{result.sampling.beta:.3f} ({low:.3f} to {high:.3f})  "
        f"{result.sampling.evaluations} samples in {result.sampling.seconds:.0f} s, "
        f"{seconds:.0f} s in all",
        flush=True,
    )


def run(title: str, problem: Problem, sampled: bool) -> None:
    began = time.perf_counter()
    result = problem.solve(sampled=True) if sampled else problem.solve().check()
    show(title, result, time.perf_counter() - began)


def vault() -> None:
    from betaframe.cases.snap_through_truss import problem

    run("vault, FORM", problem, sampled=False)
    run("vault, sampled", problem, sampled=True)


def frame() -> None:
    from betaframe.cases.frame_313 import floors, model, problem, static

    margins = [
        4 - abs(static.displacement(node, direction))
        for node in range(1, floors[-1][0])
        for direction in ("ux", "uy")
    ]
    system = Problem(model.mass(), {"any displacement": beta(series(margins)) >= 3.09})
    run("frame, each limit", problem, sampled=False)
    run("frame, system", system, sampled=False)
    run("frame, system sampled", system, sampled=True)


if __name__ == "__main__":
    warnings.simplefilter("ignore", UserWarning)
    for name in sys.argv[1:] or ["vault", "frame"]:
        {"vault": vault, "frame": frame}[name]()
