"""The shape and the tubes of a 36 m truss bridge, for least mass.

Units are m and N. The top chord's heights and the tubes' diameters are design variables. Traffic
stands on the whole span or on either half. The bridge is an example, and comes from no publication.
"""

from betaframe.fem import Material, Model, Tube
from betaframe.optimize import Problem
from betaframe.reliability import Gumbel, Lognormal, Normal, beta
from betaframe.sensitivity import Design

PANELS, PANEL = 6, 6.0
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

limits = {}
for name, loads in {"full": ("left", "right"), "left": ("left",), "right": ("right",)}.items():
    static = model.static(dict.fromkeys(("dead", *loads), 1))
    for member in model.members:
        limits[f"yield {member}, {name}"] = beta(fy - static.stress(member)) >= 4.2
        limits[f"buckling {member}, {name}"] = beta(static.buckling_margin(member)) >= 4.2
sag = -model.static({"left": 1, "right": 1}).displacement(f"B{PANELS // 2}", "uy")
limits["deflection"] = beta(PANELS * PANEL / 800 - sag) >= 1.5

problem = Problem(minimize=model.mass(), subject_to=limits)

if __name__ == "__main__":
    print(problem.solve())
