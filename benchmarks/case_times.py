"""The first run's compilation, and the seconds that each case takes to solve after that."""

import timing  # noqa: F401  # isort: skip

import importlib
import os
import statistics
import subprocess
import sys
import tempfile
import time

AIMS = {"short_column": 2, "sfem_frame": 2, "frame_313": 2, "hanging_truss": 2}
AIMS |= {"snap_through_truss": 10, "turbine_blade": 10}


def compile_seconds(case: str) -> float:
    """A run with an empty cache, less the same run again."""
    script = f"from betaframe.cases.{case} import problem; problem.solve()"
    with tempfile.TemporaryDirectory() as cache:
        times = []
        for _ in range(2):
            start, environment = time.perf_counter(), {**os.environ, "NUMBA_CACHE_DIR": cache}
            subprocess.run([sys.executable, "-c", script], env=environment, check=True)
            times.append(time.perf_counter() - start)
    return times[0] - times[1]


if __name__ == "__main__":
    for case, aim in AIMS.items():
        problem = importlib.import_module(f"betaframe.cases.{case}").problem
        results = [problem.solve() for _ in range(3)]
        seconds, last = statistics.median(result.seconds for result in results), results[-1]
        print(
            f"{case:20}{last.method:>6}{last.objective:14.7g}{last.analyses:6} + "
            f"{last.confirming_analyses:<5} analyses{seconds:7.2f} s, aim {aim} s"
            + " MISSED"
            * (seconds > aim)
        )
    print(f"compilation for sfem_frame: {compile_seconds('sfem_frame'):.0f} s, aim 30 s")
