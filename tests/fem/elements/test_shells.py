"""The tests of MacNeal and Harder (1985), and closed forms from the theory of plates."""

import itertools
import math

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from betaframe.cases import turbine_blade
from betaframe.fem import Material, Model, Section
from betaframe.fem.parts import DOFS
from betaframe.sensitivity import Design, check_gradient, evaluate


def sheet(place, along, across, material, thickness):
    """Nodes "i,j" at place(s, t) for s and t in 0..1, and shells of the same names."""
    model = Model(3)
    for i, j in itertools.product(range(along + 1), range(across + 1)):
        model.node(f"{i},{j}", *place(i / along, j / across))
    for i, j in itertools.product(range(along), range(across)):
        corners = [(i, j), (i + 1, j), (i + 1, j + 1), (i, j + 1)]
        model.shell(f"{i},{j}", [f"{a},{b}" for a, b in corners], material, thickness)
    return model


@pytest.mark.parametrize("seed", [0, 1])
def test_patch_of_distorted_elements_in_any_plane(seed):
    turn = Rotation.random(rng=seed).as_matrix() if seed else np.eye(3)
    points = [(0, 0), (24, 0), (24, 12), (0, 12), (4, 2), (18, 3), (16, 8), (8, 8)]
    model, exact = Model(3), []
    for node, (x, y) in enumerate(np.array(points) / 100):
        model.node(node, *turn @ (x, y, 0))
        move = np.array(
            [x + y / 2, y + x / 2, (x * x + x * y + y * y) / 2, y + x / 2, -x - y / 2, 0]
        )
        exact.append(1e-3 * (move.reshape(2, 3) @ turn.T).ravel())
        if node < 4:
            model.prescribe(node, **dict(zip(DOFS, exact[-1], strict=True)))
    for k, nodes in enumerate(
        [(0, 1, 5, 4), (1, 2, 6, 5), (2, 3, 7, 6), (3, 0, 4, 7), (4, 5, 6, 7)]
    ):
        model.shell(k, nodes, Material(E=1e6, nu=0.25), 0.001)
    s = model.static()
    inside = evaluate([[s.displacement(node, d) for d in DOFS] for node in range(4, 8)])
    assert inside == pytest.approx(np.array(exact[4:]), abs=1e-12)
    for k in range(5):
        Nx, Ny, Nxy, Mx, My, Mxy = evaluate(
            [s.result(k, f"{n}{a}") for n in "NM" for a in ("x", "y", "xy")]
        )
        assert [(Nx + Ny) / 2, math.hypot((Nx - Ny) / 2, Nxy)] == pytest.approx([4 / 3, 0.4])
        assert [(Mx + My) / 2, math.hypot((Mx - My) / 2, Mxy)] == pytest.approx(
            [1e-6 / 9, 1e-7 / 3], abs=1e-13
        )
    assert evaluate(s.stress(4)) == pytest.approx(1.0005 * math.sqrt((4000 / 3) ** 2 + 3 * 400**2))


# The thin strip's figures are the usual ones of that variant of the test.
@pytest.mark.parametrize(
    ("thickness", "expected"), [(0.32, (5.424e-3, 1.754e-3)), (0.0032, (5256, 1294))]
)
def test_twisted_beam(thickness, expected):
    def place(s, t):
        return (
            12 * s,
            1.1 * (t - 0.5) * math.cos(s * math.pi / 2),
            1.1 * (t - 0.5) * math.sin(s * math.pi / 2),
        )

    model = sheet(place, 12, 2, Material(E=29e6, nu=0.22), thickness)
    for j, share in enumerate([0.25, 0.5, 0.25]):
        model.fix(f"0,{j}")
        model.load(f"12,{j}", fz=share, case="uz")
        model.load(f"12,{j}", fy=share, case="uy")
    found = evaluate([model.static({d: 1}).displacement("12,1", d) for d in ("uz", "uy")])
    assert found == pytest.approx(expected, rel=0.015)


def test_scordelis_lo_roof():
    def place(s, t):
        return 25 * s, 25 * math.sin(math.radians(40 * t)), 25 * math.cos(math.radians(40 * t))

    model = sheet(place, 16, 16, Material(E=4.32e8, nu=0, density=360), 0.25)
    for k in range(17):
        model.support(f"0,{k}", "uy", "uz")
        model.support(f"16,{k}", "ux", "ry", "rz")
        model.support(f"{k},0", "uy", "rx", "rz")
    model.self_weight(1)
    assert evaluate(model.static().displacement("16,16", "uz")) == pytest.approx(-0.3024, rel=0.01)


@pytest.mark.parametrize("t", [1e-2, 1e-4])
def test_simply_supported_plate_however_thin(t):
    model = sheet(
        lambda s, r: (s, r, 0), 15, 15, Material(E=10.92 / t**3, nu=0.3, density=1 / t), t
    )
    for k in range(16):
        for edge in (0, 15):
            model.support(f"{edge},{k}", "ux", "uy", "uz", "rx")
            model.support(f"{k},{edge}", "ux", "uy", "uz", "ry")
    for name in model.elements:
        model.pressure(name, 1)
    s = model.static()
    found = [
        s.displacement("7,7", "uz") / math.sin(7 * math.pi / 15) ** 2,
        s.result("7,7", "Mx"),
        s.result("7,7", "sx_bottom") * t * t / 6,
    ]
    assert evaluate(found) == pytest.approx([-0.004062, 0.0479, 0.0479], rel=0.01)
    assert evaluate([model.mass(), model.volume() / t]) == pytest.approx([1, 1])
    frequencies = evaluate(
        [
            model.frequency(1),
            model.frequency(2),
            model.frequency(3),
            model.frequency(1, lumped=True),
        ]
    )
    assert frequencies == pytest.approx(math.pi**2 * np.array([2, 5, 5, 2]), rel=0.02)


def test_a_strip_with_edge_beams():
    model = sheet(lambda s, t: (10 * s, t, 0), 10, 1, Material(E=1, nu=0), 0.1)
    for j in (0, 1):
        model.fix(f"0,{j}")
        model.load(f"10,{j}", my=0.5)
        for i in range(10):
            model.beam(
                f"b{i},{j}",
                f"{i},{j}",
                f"{i + 1},{j}",
                Material(E=1),
                Section(0.1, 1e-4, 1e-4, 1e-4),
            )
    assert evaluate(model.static().displacement("10,0", "uz")) == pytest.approx(
        -50 / (1e-3 / 12 + 2e-4)
    )


def test_gradients_on_a_warped_mesh():
    material = Material(E=Design("E", 200), nu=Design("nu", 0.3), density=Design("density", 2))
    lift, width = Design("lift", 0.4), Design("width", 1.2)
    model = sheet(lambda s, t: (2 * s, width * t, lift * s * t), 2, 1, material, Design("t", 0.1))
    model.fix("0,0")
    model.fix("0,1")
    model.pressure("1,0", Design("p", 0.3))
    model.self_weight(Design("g", 1.5))
    s = model.static()
    for response in (s.displacement("2,1", "uz"), s.stress("0,0"), model.frequency(), model.mass()):
        assert all(
            check_gradient(response).exact[name] for name in ("t", "lift", "width", "density")
        )


@pytest.mark.parametrize("third", [(0.2, 0.2), (-1, 1), (0.5, 0.5), (1, 0)])
def test_a_folded_or_collapsed_quadrilateral(third):
    model = Model(3)
    for node, point in enumerate([(0, 0), (1, 0), third, (0, 1)]):
        model.node(node, *point, 0)
        model.pin(node)
    model.shell("bad", range(4), Material(E=1), 0.1)
    with pytest.raises(ValueError, match=r"shell 'bad'.*folded or collapsed"):
        evaluate(model.static().reaction(0, "fz"))


def test_what_a_shell_refuses():
    model = sheet(lambda s, t: (s, t, 0), 1, 1, Material(E=1), 0.1)
    for analysis in (
        lambda: model.static(nonlinear=True),
        model.critical_load,
        model.buckling_factor,
    ):
        with pytest.raises(ValueError, match="Shell '0,0' is linear"):
            analysis()
    for needs_density in (model.frequency, model.mass):
        with pytest.raises(ValueError, match="Shell '0,0'"):
            needs_density()
    with pytest.raises(ValueError, match="Shell 'x' needs 4 different nodes"):
        model.shell("x", ["0,0", "1,0", "1,1", "1,1"], Material(E=1), 0.1)
    with pytest.raises(ValueError, match=r"no result 'Mz'.*Mx"):
        model.static().result("0,0", "Mz")


def test_the_blade():
    """The references are converged values on a fine mesh, and an optimum with another element."""
    thin = {f"t{k}": 0.1 for k in range(1, 81)}
    assert evaluate(turbine_blade.frequency) == pytest.approx(16761.5, rel=0.005)
    assert evaluate(turbine_blade.frequency, thin) == pytest.approx(4927.1, rel=0.005)
    result = turbine_blade.problem.solve("ria")
    assert 3.644e-4 * 0.98 < result.objective <= 3.852e-4
    assert result.constraints[0].beta == pytest.approx(3.09)
