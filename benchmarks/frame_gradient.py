"""A displacement and its derivatives for 86 area groups, beside OpenSeesPy.

The frame has 35 storeys of 4 bays: 315 members and 525 unknowns. Both sides build their model
once, and then get new areas at every call. OpenSeesPy uses direct differentiation with
dispBeamColumn elements and the BandSPD solver.
"""

from timing import alternate  # isort: skip

from collections.abc import Callable, Sequence

import numpy as np
import openseespy.opensees as ops

from betaframe.fem import Material, Model, Section
from betaframe.sensitivity import Design, evaluate, gradient

STOREYS, COLUMNS, GROUPS, TARGET = 35, 5, 86, 30
E, INERTIA, WIND = 29e6, 4500.0, 4000.0
NODES = {
    1 + floor * COLUMNS + line: (204.0 * line, 48.0 * floor)
    for floor in range(STOREYS + 1)
    for line in range(COLUMNS)
}
ENDS = [(node - COLUMNS, node) for node in NODES if node > COLUMNS]
ENDS += [(node, node + 1) for node in NODES if node > COLUMNS and node % COLUMNS]
MEMBERS = {1 + k: (i, j, k * GROUPS // len(ENDS)) for k, (i, j) in enumerate(ENDS)}
BASES, WINDWARD = list(NODES)[:COLUMNS], list(NODES)[COLUMNS::COLUMNS]
Analysis = Callable[[Sequence[float]], list[float]]


def with_betaframe() -> Analysis:
    names = [f"A{group}" for group in range(GROUPS)]
    sections = [Section(A=Design(name, 28.0), Iz=INERTIA) for name in names]
    model, steel = Model(dim=2), Material(E=E)
    for node, point in NODES.items():
        model.node(node, *point)
    for member, (i, j, group) in MEMBERS.items():
        model.beam(member, i, j, material=steel, section=sections[group])
    for node in BASES:
        model.fix(node)
    for node in WINDWARD:
        model.load(node, fx=WIND)
    sway = model.static().displacement(WINDWARD[-1], "ux")

    def analyse(areas: Sequence[float]) -> list[float]:
        at = dict(zip(names, areas, strict=True))
        value, slopes = evaluate(sway, at), gradient(sway, at)
        return [value, *map(slopes.__getitem__, names)]

    return analyse


def with_opensees() -> Analysis:
    ops.wipe()
    ops.model("basic", "-ndm", 2, "-ndf", 3)
    for node, point in NODES.items():
        ops.node(node, *point)
    for node in BASES:
        ops.fix(node, 1, 1, 1)
    ops.geomTransf("Linear", 1)
    for group in range(GROUPS):
        ops.section("Elastic", 1 + group, E, 28.0, INERTIA)
        ops.beamIntegration("Legendre", 1 + group, 1 + group, 2)
        ops.parameter(1 + group)
    for member, (i, j, group) in MEMBERS.items():
        ops.element("dispBeamColumn", member, i, j, 1, 1 + group)
        ops.addToParameter(1 + group, "element", member, "A")
    ops.timeSeries("Constant", 1)
    ops.pattern("Plain", 1, 1)
    for node in WINDWARD:
        ops.load(node, WIND, 0.0, 0.0)
    ops.constraints("Plain")
    ops.numberer("RCM")
    ops.system("BandSPD")
    ops.algorithm("Linear")
    ops.integrator("LoadControl", 0.0)
    ops.analysis("Static")
    ops.sensitivityAlgorithm("-computeAtEachStep")

    def analyse(areas: Sequence[float]) -> list[float]:
        for group, area in enumerate(areas):
            ops.updateParameter(1 + group, area)
        ops.analyze(1)
        slopes = [ops.sensNodeDisp(WINDWARD[-1], 1, 1 + group) for group in range(GROUPS)]
        return [ops.nodeDisp(WINDWARD[-1], 1), *slopes]

    return analyse


def main() -> None:
    contenders = with_betaframe(), with_opensees()
    rounds = np.random.default_rng(0).uniform(20, 40, (21, 40, GROUPS)).tolist()
    (ours, theirs), answers = alternate(contenders, rounds)
    mine, peer = np.array(answers)
    value = np.abs(mine[:, 0] / peer[:, 0] - 1).max()
    slopes = np.abs(mine[:, 1:] - peer[:, 1:]).max() / np.abs(peer[:, 1:]).max()
    if max(value, slopes) > 1e-7:
        raise SystemExit(f"The answers differ: displacement {value:.1e}, gradient {slopes:.1e}.")
    print(f"betaframe {1e3 * ours:.3f} ms, OpenSeesPy {1e3 * theirs:.2f} ms")
    print(f"answers agree to {value:.0e} (displacement) and {slopes:.0e} (gradient)")
    verdict = "met" if theirs / ours >= TARGET else "MISSED"
    print(f"{theirs / ours:.1f} times faster; the target of {TARGET} is {verdict}")


if __name__ == "__main__":
    main()
