"""One thread, and timings that take turns so that a busy machine slows both sides alike.

Import this before NumPy.
"""

import os
import statistics
import time
from collections.abc import Callable, Sequence
from typing import Any

for library in ("OMP", "OPENBLAS", "MKL", "NUMBA"):
    os.environ[f"{library}_NUM_THREADS"] = "1"


def alternate(
    contenders: Sequence[Callable[[Any], Any]], rounds: Sequence[Sequence[Any]]
) -> tuple[list[float], list[list[Any]]]:
    """Each contender's median seconds for one call, and all its answers.

    In every round each contender is called on that round's inputs, which never repeat.
    """
    seconds: list[list[float]] = [[] for _ in contenders]
    answers: list[list[Any]] = [[] for _ in contenders]
    for inputs in rounds:
        for contender, times, results in zip(contenders, seconds, answers, strict=True):
            start = time.perf_counter()
            results.extend([contender(item) for item in inputs])
            times.append((time.perf_counter() - start) / len(inputs))
    return [statistics.median(times) for times in seconds], answers
