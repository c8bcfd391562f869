"""The seconds that a case takes to solve by the default method, without the sampled check."""

import importlib
import statistics


def measure(case: str) -> tuple[str, float, int, int, float]:
    """Its method, objective, analyses and those that confirm, and the median of three times."""
    problem = importlib.import_module(f"betaframe.cases.{case.replace('-', '_')}").problem
    first, *_ = results = [problem.solve() for _ in range(3)]
    seconds = statistics.median(result.seconds for result in results)
    return first.method, first.objective, first.analyses, first.confirming_analyses, seconds
