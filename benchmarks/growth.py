"""Time and memory for frames of 1, 10 and 100 times 315 members, which grow in both directions.

Each size needs a fresh process, in which a tiny frame has loaded the kernels.
"""

import resource
import statistics
from collections.abc import Callable, Sequence
from typing import Any

import frames
from timing import timed

from betaframe.fem.assembly.stiffness import Stiffness
from betaframe.reliability import form
from betaframe.sensitivity import evaluate, gradient


def measure(storeys: int, columns: int) -> tuple[int, dict[str, float], dict[str, float]]:
    """The number of members, the seconds of each stage, and the megabytes."""
    stages(frames.regular(2, 2))
    frame, idle = frames.regular(storeys, columns), peak_megabytes()
    seconds, factor = stages(frame)
    return len(frame.members), seconds, {"memory added": peak_megabytes() - idle, "factor": factor}


def stages(frame: frames.Frame) -> tuple[dict[str, float], float]:
    seconds = {}
    building, sway = timed(lambda cov: frames.sway(frame, frames.random_areas(cov)), 0.15)
    first, nominal = timed(evaluate, sway)  # the model's check has factorized already
    seconds["building, checks and first analysis"] = building + first
    designs = [frames.named(areas) for areas in frames.new_areas(1, 5, spread=0.02)[0]]
    seconds["re-analysis with gradient"] = median(lambda at: gradient(sway, at), designs)
    g = 1.08 * nominal - sway
    seconds["FORM"] = median(lambda at: form(g, at), designs[:3])
    mesh = sway.args[0].mesh
    matrices, mesh.last_stiffness = mesh.last_stiffness.matrices, None
    seconds["factorization"] = median(lambda _: Stiffness(mesh, matrices), range(5))
    return seconds, 8e-6 * mesh.pattern.offset[-1]


def median(work: Callable[[Any], Any], inputs: Sequence[Any]) -> float:
    return statistics.median(timed(work, item)[0] for item in inputs)


def peak_megabytes() -> float:
    return 1024e-6 * resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
