"""An irregular frame with every feature in it, for the tests that need a general model."""

import numpy as np

from betaframe.fem import Box, ISection, Material, Model, Rectangle, Tube
from betaframe.fem.parts import ACTIVE, DOFS, FORCES

BEAMS = [(0, 3), (1, 4), (2, 5), (3, 4), (5, 4), (5, 3)]
BARS = [(0, 4), (3, 6), (4, 6), (5, 6)]
CORNERS = np.array([(0, 0, 0), (4, 0, 0), (9, 3, 0), (0, 0, 3), (4, 0, 3), (8, 3, 4), (3, 1, 6)])


def general_frame(
    dim,
    seed,
    number=lambda name, value: value,
    modulus=None,
    shuffle=False,
    turn=None,
    length=1.0,
    force=1.0,
):
    """`number(name, value)` stands in for each input. `turn` is a rotation about the vertical."""
    rng, model = np.random.default_rng(seed), Model(dim)
    turn = np.eye(3) if turn is None else turn
    axes = [0, 2] if dim == 2 else [0, 1, 2]

    def numbers(name, values, unit):
        return [number(f"{name}{k}", value) * unit for k, value in enumerate(values)]

    def vector(name, size, unit):
        return numbers(name, (turn @ rng.normal(size=3))[axes] * size, unit)

    stiffness = number("E", 2e4) * force / length**2
    material = Material(
        E=modulus(stiffness) if modulus else stiffness,
        nu=number("nu", 0.3),
        density=number("density", 0.5) * force / length**4,
    )
    sections = [
        Box(*numbers("box", [0.3, 0.5, 0.03], length)),
        Tube(*numbers("tube", [0.4, 0.02], length)),
        Rectangle(*numbers("rectangle", [0.2, 0.3], length)),
        ISection(*numbers("I", [0.3, 0.5, 0.05, 0.04], length)),
    ]
    points = (CORNERS + rng.uniform(-0.3, 0.3, CORNERS.shape)) @ turn.T
    steps = [
        (model.node, (k, *numbers(f"x{k}.", p[axes], length)), {}) for k, p in enumerate(points)
    ]
    releases = {3: ("rz", ()), 4: ((), ("ux", "uy")), 5: ("rx", "ry") if dim == 3 else ("rz", "rz")}
    for k, ends in enumerate(BEAMS):
        roll = number(f"roll{k}", rng.uniform(-90, 90)) if dim == 3 else 0
        options = {"roll": roll, "divisions": 1 + k % 3}
        steps.append(
            (model.beam, (k, *ends, material, sections[k % 4], *releases.get(k, ())), options)
        )
    for k, ends in enumerate(BARS, len(BEAMS)):
        steps.append((model.truss, (k, *ends, material, sections[k % 4]), {}))
    order = np.random.default_rng(seed).permutation if shuffle else np.arange
    for k in [*order(7), *7 + order(10)]:
        steps[k][0](*steps[k][1], **steps[k][2])

    up = DOFS[dim - 1]
    model.fix(0)
    model.pin(1)
    model.fix(2)
    model.spring(1, rz=number("kr", 30.0) * force * length)
    model.spring(4, **{up: number("k", 40.0) * force / length})
    model.prescribe(2, **{up: number("settlement", -0.01) * length}, case="dead")
    model.self_weight(number("g", 2.0) * length, case="dead")
    for node in (3, 6):
        model.load(node, *vector(f"F{node}.", 1, force))
    model.load(5, mz=number("M", 0.7) * force * length)
    for member in (1, 3, 4, 7):
        model.line_load(member, *vector(f"q{member}.", 0.3, force / length))
    return model, {"default": number("factor", 1.5), "dead": 1.35}


def responses(static, dim, deflections=True):
    """One or more of every kind, by name."""
    found = {f"u {DOFS[d]}": static.displacement(5, DOFS[d]) for d in ACTIVE[dim]}
    found |= {
        f"R{n} {FORCES[d]}": static.reaction(n, FORCES[d]) for n in (1, 2) for d in ACTIVE[dim]
    }
    for member in (1, 3, 4, 7):
        found[f"N{member}"] = static.axial_force(member, 0.2)
        found[f"M{member}"] = static.moment(member, 0.3)
        found[f"V{member}"] = static.shear(member, 0.4)
        found[f"stress{member}"] = static.stress(member)
        if deflections:
            found[f"w{member}"] = static.deflection(member, DOFS[dim - 1], 0.85)
        if dim == 3:
            found[f"T{member}"] = static.torque(member)
            found[f"My{member}"] = static.moment(member, 0.6, axis="y")
    return found
