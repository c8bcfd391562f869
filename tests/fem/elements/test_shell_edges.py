"""Stresses at the corners and edges of shells."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from betaframe.fem import Material, Model
from betaframe.sensitivity import Design, check_gradient, evaluate


def plate(nx, ny, width=1.0, nu=0.3, t=0.01, jitter=0.0, turn=None):
    """One long in x. Node (i, j) and the shell that starts there are both named 100 i + j."""
    model, rng = Model(3), np.random.default_rng(0)
    for i, j in np.ndindex(nx + 1, ny + 1):
        dx, dy = jitter * rng.uniform(-1, 1, 2) * (0 < i < nx and 0 < j < ny)
        point = (i + dx) / nx, (j + dy) / ny * width, 0
        model.node(100 * i + j, *(point if turn is None else turn @ point))
    for i, j in np.ndindex(nx, ny):
        k = 100 * i + j
        model.shell(k, [k, k + 100, k + 101, k + 1], Material(E=2e8, nu=nu), t)
    return model


def pressed(model, clamped):
    [model.pressure(name, 1) for name in model.elements], [model.fix(node) for node in clamped]
    return model.static()


@pytest.mark.parametrize("turn", [None, Rotation.from_rotvec([0.3, 1, -2]).as_matrix()])
def test_a_cantilever_strip_is_exact_at_its_root(turn):
    """M = p L²/2, of which the centre of the first of two shells has 5/8."""
    s = pressed(plate(2, 1, 0.2, nu=0, turn=turn), [0, 1])
    found = [s.result(0, "Mx", 0), s.result(0, "Mx", (1, 0)), s.result(0, "Mx", 100)]
    assert evaluate(found) == pytest.approx([-1 / 2, -1 / 2, -1 / 8])
    assert evaluate([s.stress(0, "corners"), s.stress(0)]) == pytest.approx([3e4, 3e4 * 5 / 8])


@pytest.mark.parametrize("jitter, tolerance", [(0, 0.03), (0.15, 0.1)])
def test_the_edge_of_a_clamped_plate(jitter, tolerance):
    """Timoshenko and Woinowsky-Krieger: M = −0.0513 p a² in the middle of an edge."""
    model = plate(8, 8, jitter=jitter)
    s = pressed(model, [k for k in model.nodes if {k // 100, k % 100} & {0, 8}])
    exact = 6 * 0.0513 / 0.01**2 * (1 - 0.3 + 0.3**2) ** 0.5
    edge = evaluate([s.stress(name, "corners") for name in model.elements]).max()
    assert edge == pytest.approx(exact, tolerance)
    assert evaluate([s.stress(name) for name in model.elements]).max() < 0.65 * exact


def test_bending_in_the_plane():
    """One shell deep, the centre has no stress at all, and the edge has M/W."""
    model = plate(3, 1, 0.2, nu=0)
    model.fix(0), model.fix(1), model.load(300, fx=1), model.load(301, fx=-1)
    found = model.static().result(100, "sx_top", (100, 200))
    assert evaluate(found) == pytest.approx(0.2 / (0.01 * 0.2**2 / 6), 1e-2)


def test_a_uniform_state_on_a_distorted_mesh():
    model = plate(3, 3, jitter=0.25)
    for name, (x, y, _) in model.nodes.items():
        if {name // 100, name % 100} & {0, 3}:
            bent = {"uz": x * x + x * y - 2 * y * y, "rx": x - 4 * y, "ry": -2 * x - y}
            model.prescribe(name, ux=0.01 * x, uy=0.02 * x, rz=0.01, **bent)
    s = model.static()
    for name in ("Nx", "Nxy", "Mx", "My", "Mxy", "sy_bottom"):
        corners = evaluate([s.result(101, name, node) for node in model.elements[101].nodes])
        assert corners == pytest.approx([evaluate(s.result(101, name))] * 4, 1e-6)


@pytest.mark.parametrize("moves", [False, True])
def test_gradients(moves):
    model = plate(3, 2, t=Design("t", 0.05), nu=Design("nu", 0.3) if moves else 0.3)
    if moves:
        model.move(101, Design("dx", 0.05), 0, Design("dz", 0.02))
    model.load(300, fy=Design("P", 20))
    assert len(check_gradient(pressed(model, [0, 1]).stress(0, "corners")).exact) == 2 + 3 * moves


@pytest.mark.parametrize("at", [0.5, 200, (0, 101), (0, 0), ()])
def test_a_place_that_is_not_on_the_shell(at):
    with pytest.raises(ValueError, match="one of its nodes"):
        pressed(plate(2, 1), [0, 1]).stress(0, at)
