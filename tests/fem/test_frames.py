"""General frames: adjoint gradients, invariances, and OpenSeesPy where it is installed."""

import numpy as np
import pytest
from frames import general_frame, responses
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from betaframe.fem import Material, Model, Section
from betaframe.fem.parts import DOFS, FORCES
from betaframe.sensitivity import Design, check_gradient, evaluate, gradient
from betaframe.sensitivity.operation import tally

seeds, dims = st.integers(0, 10**6), st.sampled_from([2, 3])


def solved(dim, seed, **options):
    model, loads = general_frame(dim, seed, **options)
    found = responses(model.static(loads), dim)
    return dict(zip(found, evaluate(list(found.values())), strict=True))


@pytest.mark.parametrize("dim", [2, 3])
def test_every_response_by_every_input(dim):
    model, loads = general_frame(dim, 0, number=Design)
    found = list(responses(model.static(loads), dim).values())
    slopes, sizes = [gradient(response) for response in found], np.abs(evaluate(found))
    assert len(slopes[0]) == {2: 45, 3: 65}[dim]
    for name in slopes[0]:
        (variable,) = (x for x in found[0].cache[False, False][1].graph.designs if x.name == name)
        step = 1e-5 * max(abs(variable.start), 0.01)
        above, below = (evaluate(found, {name: variable.start + h}) for h in (step, -step))
        exact = np.array([slope.get(name, 0.0) for slope in slopes])
        error = np.abs(exact - (above - below) / (2 * step))
        assert (error <= 1e-6 * np.abs(exact) + 1e-11 * (sizes + 1) / step).all(), name


@pytest.mark.parametrize("varying", ["x4.", "q3.", "box", "F6.", "settlement", "roll"])
def test_gradients_when_little_varies(varying):
    model, loads = general_frame(3, 1, lambda n, v: Design(n, v) if n.startswith(varying) else v)
    static = model.static(loads)
    assert any(check_gradient(static.displacement(6, "uy")).exact.values())
    assert any(check_gradient(static.stress(1)).exact.values())


@given(dim=dims, seed=seeds)
def test_renumbering(dim, seed):
    assert solved(dim, seed, shuffle=True) == pytest.approx(solved(dim, seed), rel=1e-8, abs=1e-10)


@given(seed=seeds, angle=st.floats(-180, 180))
def test_turning_about_the_vertical(seed, angle):
    turned = solved(3, seed, turn=Rotation.from_euler("z", angle, degrees=True).as_matrix())
    for name, value in solved(3, seed).items():
        if name[-1] not in "xy":
            assert turned[name] == pytest.approx(value, rel=1e-7, abs=1e-9), name


@given(
    dim=dims, seed=seeds, length=st.sampled_from([1e-3, 1e3]), force=st.sampled_from([1e-6, 1e6])
)
def test_units(dim, seed, length, force):
    scaled, plain = solved(dim, seed, length=length, force=force), solved(dim, seed)
    units = {"u uy": length, "u rz": 1, "R2 fx": force, "M3": force * length, "w4": length}
    for name, unit in {**units, "stress1": force / length**2}.items():
        assert scaled[name] / unit == pytest.approx(plain[name], rel=1e-7), name


@given(motion=st.tuples(*[st.floats(-1, 1)] * 6))
def test_a_rigid_motion_strains_nothing(motion):
    model, points = Model(3), np.array([(0, 0, 0), (1, 2, 3), (4, 1, 2.0)])
    for node, point in enumerate(points):
        model.node(node, *point)
    for i in (0, 1):
        model.beam(i, i, i + 1, Material(E=1), Section(1, 1, 2, 1, 1, 1), roll=25)
    moves = np.array(motion[:3]) + np.cross(motion[3:], points)
    for node in (0, 2):
        model.prescribe(node, **dict(zip(DOFS, [*moves[node], *motion[3:]], strict=True)))
    static = model.static()
    assert evaluate([static.stress(0), static.stress(1)]) == pytest.approx([0, 0], abs=1e-12)
    inside = evaluate([static.deflection(1, d, 0.3) for d in DOFS[:3]])
    assert inside == pytest.approx(0.7 * moves[1] + 0.3 * moves[2], abs=1e-12)


@pytest.mark.parametrize("dim", [2, 3])
def test_divisions_change_nothing(dim):
    """So the formulas inside a member agree with nodes put there."""
    coarse, loads = general_frame(dim, 2)
    fine, _ = general_frame(dim, 2)
    for name, member in fine.members.items():
        if member.is_beam:
            fine._parts.members[name] = type(member)(**{**vars(member), "divisions": 20})
    a, b = (evaluate(list(responses(m.static(loads), dim).values())) for m in (coarse, fine))
    assert a == pytest.approx(b, rel=1e-6, abs=1e-8)


def test_responses_and_gradients_share_one_analysis():
    model, loads = general_frame(2, 0, number=Design)
    found = responses(model.static(loads), 2)
    with tally() as work:
        for response in found.values():
            evaluate(response), gradient(response)
    assert work["analyses"] == 1


def test_space_frame_beside_opensees():
    try:
        import openseespy.opensees as ops
    except (ImportError, RuntimeError):
        pytest.skip("OpenSeesPy is not installed")
    rng, model = np.random.default_rng(0), Model(3)
    points = rng.uniform(0, 5, (8, 3))
    ops.wipe()
    ops.model("basic", "-ndm", 3, "-ndf", 6)
    ops.timeSeries("Constant", 1)
    ops.pattern("Plain", 1, 1)
    for node, point in enumerate(points):
        load = rng.normal(size=6)
        model.node(node, *point)
        model.load(node, *load)
        ops.node(node, *point)
        ops.load(node, *load)
    for k, (i, j) in enumerate([(a, b) for a in range(8) for b in (a + 1, a + 3) if b < 8], 1):
        x = (points[j] - points[i]) / np.linalg.norm(points[j] - points[i])
        z, roll, q = np.cross(x, (0, 0, 1)), rng.uniform(-3, 3), rng.normal(size=3)
        z = Rotation.from_rotvec(roll * x).apply(z / np.linalg.norm(z))
        model.beam(k, i, j, Material(E=260), Section(3, 2, 1, 0.7), roll=np.degrees(roll))
        model.line_load(k, *q)
        ops.geomTransf("Linear", k, *z)
        ops.element("elasticBeamColumn", k, i, j, 3, 260, 100, 0.7, 1, 2, k)
        ops.eleLoad("-ele", k, "-type", "-beamUniform", q @ np.cross(z, x), q @ z, q @ x)
    model.fix(0)
    ops.fix(0, *[1] * 6)
    ops.system("FullGeneral")
    ops.numberer("Plain")
    ops.constraints("Plain")
    ops.algorithm("Linear")
    ops.integrator("LoadControl", 1)
    ops.analysis("Static")
    ops.analyze(1)
    ops.reactions()
    static = model.static()
    assert evaluate([static.displacement(7, d) for d in DOFS]) == pytest.approx(ops.nodeDisp(7))
    assert evaluate([static.reaction(0, f) for f in FORCES]) == pytest.approx(ops.nodeReaction(0))
