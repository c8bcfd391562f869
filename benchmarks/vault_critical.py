"""The vault's critical load with its full gradient, beside OpenSeesPy's load alone.

Each call has new areas. OpenSeesPy uses corotTruss and BandGeneral, and controls the displacement
of the node that it is told is critical. Its step is the longest of a ladder that gives the peak,
by a parabola through the last three points, to 1e-4 for every one of these designs.
"""

from timing import alternate  # isort: skip

from collections.abc import Callable

import numpy as np
import openseespy.opensees as ops

from betaframe.cases.snap_through_truss import GROUPS, critical, feet, model, sections
from betaframe.sensitivity import evaluate, gradient

TARGET = 3
Areas = dict[str, float]


def with_betaframe(areas: Areas) -> float:
    gradient(critical, areas)
    return evaluate(critical, areas)


def with_opensees(step: float) -> Callable[[Areas], float]:
    tags = {name: tag for tag, name in enumerate(model.nodes, 1)}
    points = evaluate(np.array(list(model.nodes.values()))).tolist()
    materials = {sections[group]: tag for tag, group in enumerate(GROUPS, 1)}
    bars = [(tags[b.i], tags[b.j], materials[b.section]) for b in model.members.values()]
    loads = [(tags[node], fz) for (node, _), fz in model._parts.cases["default"].nodal.items()]

    def analyse(areas: Areas) -> float:
        ops.wipe()
        ops.model("basic", "-ndm", 3, "-ndf", 3)
        for tag, point in enumerate(points, 1):
            ops.node(tag, *point)
        for foot in feet:
            ops.fix(tags[foot], 1, 1, 1)
        for tag, group in enumerate(GROUPS, 1):
            ops.uniaxialMaterial("Elastic", tag, 21000 * areas[group])
        for tag, (i, j, material) in enumerate(bars, 1):
            ops.element("corotTruss", tag, i, j, 1.0, material)
        ops.timeSeries("Linear", 1)
        ops.pattern("Plain", 1, 1)
        for tag, fz in loads:
            ops.load(tag, 0.0, 0.0, fz)
        ops.constraints("Plain")
        ops.numberer("RCM")
        ops.system("BandGeneral")
        ops.test("NormDispIncr", 1e-3, 20)
        ops.algorithm("Newton")
        ops.integrator("DisplacementControl", tags["5/6"], 3, -step)
        ops.analysis("Static")
        factors = [0.0, 0.0]
        while factors[-1] >= factors[-2]:
            if ops.analyze(1) or len(factors) > 500:
                return np.nan
            factors.append(ops.getLoadFactor(1))
        a, b, c = factors[-3:]
        return b - (c - a) ** 2 / (8 * (a - 2 * b + c))

    return analyse


def main() -> None:
    draws = 20 * np.exp(0.03 * np.random.default_rng(0).standard_normal((15, 4, len(GROUPS))))
    rounds = [[dict(zip(GROUPS, row, strict=True)) for row in block] for block in draws.tolist()]
    designs = [areas for block in rounds for areas in block]
    exact = [with_betaframe(areas) for areas in designs]
    for step in (1.0, 0.7, 0.5, 0.35, 0.25, 0.18, 0.12, 0.08, 0.05):
        peer = with_opensees(step)
        if all(abs(peer(a) / load - 1) <= 1e-4 for a, load in zip(designs, exact, strict=True)):
            break
    else:
        raise SystemExit("The answers differ by more than 1e-4 at every step size.")
    (ours, theirs), _ = alternate([with_betaframe, peer], rounds)
    print(
        f"betaframe {1e3 * ours:.1f} ms, OpenSeesPy {1e3 * theirs:.1f} ms with steps of {step} cm"
    )
    verdict = "met" if theirs / ours >= TARGET else "MISSED"
    print(f"{theirs / ours:.1f} times faster; the target of {TARGET} is {verdict}")


if __name__ == "__main__":
    main()
