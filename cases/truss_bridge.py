"""The shape and the tubes of a 36 m half-through truss bridge, for least mass.

Units are m and N. The top chord's heights and the tubes' diameters are design variables. Traffic
stands on the whole span or on either half. The bridge is an example, and comes from no publication.

It is open at the top, so only U-frames hold its top chord sideways: the diagonals, which are fixed
to the deck's cross beams. A deeper truss has less force in its chords, and softer frames.
"""

from typing import Any

import numpy as np

from betaframe.codes import EN1993, Lengths
from betaframe.fem import Material, Model, Tube
from betaframe.optimize import Problem
from betaframe.reliability import Gumbel, Lognormal, Normal, beta
from betaframe.sensitivity import Design, Expr

PANELS, PANEL = 6, 6.0
WIDTH, CROSS_BEAM = 7.0, 9.2e-4  # between the two trusses, and the second moment of an IPE 600
steel = Material(E=Lognormal("E", mean=210e9, cov=0.03), density=7850)
fy = Lognormal("fy", mean=400e6, cov=0.07)
deck = Normal("deck", mean=180e3, cov=0.08)  # on each node of the bottom chord
traffic = Gumbel("traffic", mean=120e3, cov=0.2)
heights = [Design(f"height {k}", 4, lower=1.5, upper=12) for k in range(1, PANELS // 2 + 1)]

model = Model(dim=2)
tubes: dict[str, Tube] = {}


def bar(i: str, j: str, group: str) -> None:
    if group not in tubes:
        diameter = Design(f"diameter of {group}", 0.35, lower=0.06, upper=0.6)
        tubes[group] = Tube(diameter, thickness=diameter / 25)
    model.truss(f"{i}-{j}", i, j, material=steel, section=tubes[group])


for k in range(PANELS + 1):
    model.node(f"B{k}", PANEL * k, 0)
for k in range(PANELS):  # a Warren truss, the same on both sides of the middle
    pair = min(k, PANELS - 1 - k) + 1
    model.node(f"T{k}", PANEL * (k + 0.5), heights[pair - 1])
    outer, inner = (k, k + 1) if k < PANELS / 2 else (k + 1, k)
    bar(f"B{k}", f"B{k + 1}", f"bottom chord {pair}")
    bar(f"B{outer}", f"T{k}", f"outer diagonal {pair}")
    bar(f"B{inner}", f"T{k}", f"inner diagonal {pair}")
    if k:
        bar(f"T{k - 1}", f"T{k}", f"top chord {min(k, PANELS - k)}")
model.pin("B0")
model.support(f"B{PANELS}", "uy")
model.self_weight(9.81, case="dead")
for k in range(1, PANELS):
    model.load(f"B{k}", fy=-deck, case="dead")
    on_left = min(max(PANELS / 2 + 0.5 - k, 0), 1)  # the middle node takes half from each side
    model.load(f"B{k}", fy=-traffic * on_left, case="left")
    model.load(f"B{k}", fy=-traffic * (1 - on_left), case="right")

inertias = {name: member.section_value("Iz") for name, member in model.members.items()}


def u_frame(k: int) -> Expr | float:
    """E times the sideways flexibility at top node k: two cantilevers on bending cross beams."""
    diagonals = [f"B{k}-T{k}", f"B{k + 1}-T{k}"]
    turning = model.nodes[f"T{k}"][1] ** 2 * WIDTH / (2 * CROSS_BEAM)
    bending = (model.length(x) ** 3 / (3 * inertias[x]) for x in diagonals)
    return 1 / sum(1 / (turning + flexibility) for flexibility in bending)


# As a strut on an elastic bed of stiffness c, the chord buckles at N = 2 √(c E I).
spans: dict[object, Any] = {member: model.length(member) for member in model.members}
for k in range(1, PANELS):
    chord, bed = f"T{k - 1}-T{k}", 2 / ((u_frame(k - 1) + u_frame(k)) * PANEL)
    wave = np.pi * (inertias[chord] / (4 * bed)) ** 0.25
    spans[chord] = np.maximum(wave, spans[chord])  # type: ignore[arg-type]
code = EN1993("N,m", E=steel.modulus)  # for its buckling curve, which allows for imperfections
struts = {
    member: code.resistance(model.members[member].section, fy, Lengths(span, span, 0)).compression
    for member, span in spans.items()
}

limits: dict[str, Any] = {}
for name, loads in {"full": ("left", "right"), "left": ("left",), "right": ("right",)}.items():
    static = model.static(dict.fromkeys(("dead", *loads), 1))
    for member in model.members:
        limits[f"yield {member}, {name}"] = beta(fy - static.stress(member)) >= 4.2
        compression = -static.axial_force(member)
        limits[f"buckling {member}, {name}"] = beta(struts[member] - compression) >= 4.2
sag = -model.static({"left": 1, "right": 1}).displacement(f"B{PANELS // 2}", "uy")
limits["deflection"] = beta(PANELS * PANEL / 800 - sag) >= 1.5
for pair in range(1, PANELS // 2 + 1):  # a diagonal is welded onto the chords, and so is no wider
    for diagonal in (f"outer diagonal {pair}", f"inner diagonal {pair}"):
        for chord in (f"bottom chord {pair}", f"top chord {pair}"):
            limits[f"{diagonal} on {chord}"] = tubes[diagonal].diameter <= tubes[chord].diameter
for k in range(1, PANELS // 2):
    limits[f"rise to height {k + 1}"] = heights[k - 1] <= heights[k]

problem = Problem(minimize=model.mass(), subject_to=limits, units="N,m")

if __name__ == "__main__":
    print(problem.solve())
