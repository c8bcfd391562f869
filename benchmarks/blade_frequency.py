"""The blade's first frequency with all 82 derivatives, beside OpenSeesPy's eigenvalue alone.

Each call has 80 new thicknesses. OpenSeesPy uses ASDShellQ4, its one shell that does not lock on
this mesh. It rebuilds its model, since a section's thickness cannot be updated; its eigensolver is
also timed alone.
"""

from timing import alternate  # isort: skip

import time

import numpy as np
import openseespy.opensees as ops

from betaframe.cases.turbine_blade import ACROSS, frequency, model
from betaframe.sensitivity import evaluate, gradient

solving: list[float] = []


def with_betaframe(thicknesses: list[float]) -> float:
    at = {f"t{shell}": t for shell, t in zip(model.elements, thicknesses, strict=True)}
    gradient(frequency, at)
    return evaluate(frequency, at)


def with_opensees(thicknesses: list[float]) -> float:
    ops.wipe()
    ops.model("basic", "-ndm", 3, "-ndf", 6)
    for node, point in model.nodes.items():
        ops.node(node, *point)
    for node in range(1, ACROSS + 2):
        ops.fix(node, *[1] * 6)
    for (tag, shell), t in zip(model.elements.items(), thicknesses, strict=True):
        ops.section("ElasticMembranePlateSection", tag, 2.9e7, 0.3, t, 7.51e-4)
        ops.element("ASDShellQ4", tag, *shell.nodes, tag)
    start = time.perf_counter()
    (square,) = ops.eigen(1)
    solving.append(time.perf_counter() - start)
    return float(np.sqrt(square))


if __name__ == "__main__":
    rounds = np.random.default_rng(0).uniform(0.3, 0.4, (9, 10, 80)).tolist()
    (ours, theirs), answers = alternate([with_betaframe, with_opensees], rounds)
    difference = np.abs(np.divide(*answers) - 1).max()
    if difference > 0.01:
        raise SystemExit(f"The frequencies differ by {difference:.1%}.")
    alone = float(np.median(solving))
    print(f"betaframe {1e3 * ours:.1f} ms; the frequencies agree to {difference:.2%}")
    print(f"OpenSeesPy {1e3 * theirs:.1f} ms, of which {1e3 * alone:.1f} ms in its eigensolver")
    print(f"{theirs / ours:.1f} times as fast, or {alone / ours:.1f} times against that part")
