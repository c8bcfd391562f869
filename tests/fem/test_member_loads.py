"""Point loads, partial and varying line loads, and temperature."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from betaframe.fem import Material, Model, Rectangle, Section, Tube
from betaframe.fem.parts import ACTIVE, DOFS, FORCES
from betaframe.optimize import Problem
from betaframe.reliability import Normal, Uniform, beta, form
from betaframe.sensitivity import Design, DomainError, check_gradient, evaluate, gradient
from betaframe.sensitivity.branches import branches
from betaframe.sensitivity.tape import tape_of
from betaframe.sfem import Covariance, RandomField

STEEL, L = Material(E=2e8, density=7.85, expansion=1e-5), 6.0
SECTION = Section(A=5e-3, Iz=8e-5, Iy=3e-5, J=2e-5, Wz=5e-4, Wy=2e-4, Ay=2e-4, Az=3e-4)
EI = 2e8 * 8e-5


def beam(left="pin", right="roller", rise=0.0, section=SECTION, **options):
    model = Model(2)
    model.node("a", 0, 0), model.node("b", L, rise)
    model.beam(1, "a", "b", STEEL, section, **options)
    for node, kind in (("a", left), ("b", right)):
        if kind:
            model.support(node, "uy") if kind == "roller" else getattr(model, kind)(node)
    return model


def test_a_point_load_on_a_clamped_beam():
    """The textbook's P a b²/L², P a² b/L², 2 P a² b²/L³ and P a³ b³/(3 EI L³)."""
    model, (a, b) = beam("fix", "fix"), (1.5, 4.5)
    model.point_load(1, a / L, fy=-10)
    s = model.static()
    found = [s.moment(1, 0), s.moment(1, 1), s.moment(1, 0.25), s.deflection(1, "uy", 0.25)]
    moments = [-a * b * b / L**2, -a * a * b / L**2, 2 * (a * b) ** 2 / L**3]
    assert evaluate(found) == pytest.approx(10 * np.array([*moments, -((a * b / L) ** 3) / 3 / EI]))
    assert evaluate(s.shear(1, 0.2) - s.shear(1, 0.25)) == pytest.approx(10)


def test_a_triangular_load_peaks_between_the_stations():
    """M = q L²/(9 √3) at L/√3."""
    model = beam()
    model.line_load(1, qy=(0, -10))
    assert evaluate(model.static().stress(1)) == pytest.approx(10 * L**2 / 9 / 3**0.5 / 5e-4, 1e-12)


@pytest.mark.parametrize("between", [(0, 1), (0.25, 0.75)])
@pytest.mark.parametrize(
    "axes, fx, fy", [("global", 0, 7.5), ("projected", 0, 6), ("local", -4.5, 6)]
)
def test_the_three_directions_on_a_rafter(axes, fx, fy, between):
    """It is 7.5 long, 6 in plan and 4.5 high."""
    model = beam("fix", None, rise=4.5)
    model.line_load(1, qy=-1, axes=axes, between=between)
    found = evaluate([model.static().reaction("a", word) for word in ("fx", "fy")])
    assert found == pytest.approx(np.array([fx, fy]) * np.ptp(between), abs=1e-9)


@pytest.mark.parametrize("nonlinear", [False, True])
def test_loads_at_the_very_ends_go_to_the_nodes(nonlinear):
    model = beam()
    model.point_load(1, 0, fy=-3), model.point_load(1, 1, fy=-5)
    s = model.static(nonlinear=nonlinear)
    found = [s.reaction("a", "fy"), s.reaction("b", "fy"), s.shear(1, 0), s.shear(1, 1)]
    assert evaluate(found) == pytest.approx([3, 5, 0, 0], abs=1e-7)


def test_temperature():
    """Held, N = −EA α ΔT and M = EI α g, up to Euler's load. Free, it hogs by α g L²/8."""
    held, free = beam("fix", "fix"), beam()
    for model in (held, free):
        model.temperature(1, change=30, case="warm"), model.temperature(1, gradient=50)
    for nonlinear in (False, True):
        s = held.static(nonlinear=nonlinear)
        assert evaluate([s.axial_force(1), s.moment(1)]) == pytest.approx([-300, EI * 5e-4])
    s = free.static()
    found = [s.displacement("b", "ux"), s.deflection(1, "uy"), s.deflection(1, "ux"), s.stress(1)]
    assert evaluate(found) == pytest.approx([3e-4 * L, 5e-4 * L**2 / 8, 1.5e-4 * L, 0], abs=1e-9)
    critical = 4 * np.pi**2 * EI / L**2 / 300
    assert evaluate(held.buckling_factor(1, {"warm": 1})) == pytest.approx(critical, 1e-3)


@pytest.mark.parametrize("nonlinear", [False, True])
def test_loads_on_a_truss_bar(nonlinear):
    """The lever rule across it; along it, the two parts share the load by their stiffness."""
    model = Model(2)
    model.node("a", 0, 0), model.node("b", L, 0), model.pin("a"), model.pin("b")
    model.truss(1, "a", "b", STEEL, SECTION)
    model.point_load(1, 0.25, fx=8, fy=-4), model.temperature(1, change=0.1)
    s = model.static(nonlinear=nonlinear)
    found = [s.reaction("a", "fy"), s.axial_force(1, 0), s.axial_force(1, 1), s.moment(1)]
    assert evaluate(found) == pytest.approx([3, 5, -3, 0])
    assert evaluate([s.stress(1), s.yield_margin(1, 2e3)]) == pytest.approx([1e3, 0.5])
    assert evaluate(s.deflection(1, "ux", 0.25)) == pytest.approx(6 * 1.5 / 1e6)


def test_the_largest_axial_force_may_lie_inside():
    """A load from q to −q along a bar held at one end: N = −q L/4 in the middle."""
    model = beam()
    model.line_load(1, qx=(-4, 4))
    assert evaluate(model.static().yield_margin(1, 2e3)) == pytest.approx(1 - L / 10)


def test_a_beam_column_with_a_point_load():
    """Timoshenko and Gere: M = Q L tan u/(4u), w = Q L³ (tan u − u)/(16 EI u³), u = kL/2."""
    model = beam(section=Section(A=50, Iz=8e-5))  # the theory leaves out the shortening
    u = np.pi / 2 * 0.5**0.5
    model.point_load(1, 0.5, fy=-0.01), model.load("b", fx=-0.5 * np.pi**2 * EI / L**2)
    s = model.static(nonlinear=True)
    exact = [0.01 * L * np.tan(u) / (4 * u), -0.01 * L**3 * (np.tan(u) - u) / (16 * EI * u**3)]
    assert evaluate([s.moment(1), s.deflection(1, "uy")]) == pytest.approx(exact, 2e-4)


def loaded_and_split(dim, seed, divisions=1, moments=True, section=SECTION, **options):
    """One member with loads on it, and the same as five members with nodes at the loads."""
    rng = np.random.default_rng(seed)
    cuts = np.array([0, 0.2, 0.4, 0.6, 0.8, 1]) + np.pad(rng.uniform(-0.08, 0.08, 4), 1)
    span, q = rng.uniform(2, 4, dim) * rng.choice([-1, 1], dim), rng.normal(size=(2, dim)) * 5
    words = [FORCES[k] for k in ACTIVE[dim] if moments or k < 3]
    forces = [dict(zip(words, 10 * rng.normal(size=6), strict=False)) for _ in range(2)]
    whole, split = Model(dim), Model(dim)
    options |= {"roll": 30 * (dim - 2)}
    for k, x in enumerate(cuts):
        for model in (whole, split) if k in (0, 5) else (split,):
            model.node(k, *x * span)
    whole.beam(0, 0, 5, STEEL, section, release_j="rz", divisions=divisions, **options)
    for k in range(5):
        split.beam(k, k, k + 1, STEEL, section, release_j="rz" if k == 4 else (), **options)
    for k, force in zip((1, 3), forces, strict=True):
        whole.point_load(0, cuts[k], **force), split.load(k, **force)
    whole.line_load(0, *q.T, between=cuts[[2, 4]])
    middle = q[0] + (q[1] - q[0]) * (cuts[3] - cuts[2]) / (cuts[4] - cuts[2])
    split.line_load(2, *zip(q[0], middle, strict=True))
    split.line_load(3, *zip(middle, q[1], strict=True))
    for model in (whole, split):
        model.fix(0), model.self_weight(9.81), model.load(5, *-40 * span)
        model.spring(5, **{DOFS[k]: 2e3 for k in ACTIVE[dim]})
    return whole, split, cuts


def along(s, member, at, dim):
    forces = [s.axial_force(member, at), s.moment(member, at), s.shear(member, at)]
    if dim == 3:
        forces += [s.moment(member, at, "y"), s.shear(member, at, "z"), s.torque(member, at)]
    return forces, [s.deflection(member, DOFS[k], at) for k in ACTIVE[dim]]


def compare(whole, split, cuts, dim, tolerance):
    for kind in (0, 1):
        found, expected = [], []
        for k, x in [(0, 0), (1, 0), (1, 0.5), (2, 0.3), (3, 0.7), (4, 1)]:
            found += along(whole, 0, cuts[k] + x * (cuts[k + 1] - cuts[k]), dim)[kind]
            expected += along(split, k, x, dim)[kind]
        expected = evaluate(expected)
        assert evaluate(found) == pytest.approx(expected, abs=tolerance * np.abs(expected).max())
    largest = evaluate([split.stress(k) for k in range(5)]).max()
    assert evaluate(whole.stress(0)) == pytest.approx(largest, tolerance)


@settings(max_examples=8)
@given(st.sampled_from([2, 3]), st.integers(0, 10**6), st.booleans())
def test_as_a_model_split_at_the_loads(dim, seed, shear):
    whole, split, cuts = loaded_and_split(dim, seed, shear=shear)
    compare(whole.static(), split.static(), cuts, dim, 1e-9)


@pytest.mark.parametrize(
    "dim, divisions, moments, shear",
    [(2, 1, True, False), (2, 3, True, True), (3, 2, False, False), (3, 32, True, False)],
)
def test_second_order_as_a_model_split_at_the_loads(dim, divisions, moments, shear):
    whole, split, cuts = loaded_and_split(dim, 1, divisions, moments, shear=shear)
    compare(whole.static(nonlinear=True), split.static(nonlinear=True), cuts, dim, 3e-4)
    factors = evaluate([whole.buckling_factor(), split.buckling_factor()])
    assert factors[0] == pytest.approx(factors[1], 2e-3)


def test_a_large_point_moment_in_space_acts_as_one_on_a_node():
    """It turns the section by 0.3 radians about each axis, so the twist needs many elements."""
    found = []
    for is_split in (False, True):
        model, moment = Model(3), {"mx": 100, "my": 1200, "mz": 400}
        model.node(0, 0, 0, 0), model.node(2, L, 0, 0), model.fix(0)
        if is_split:
            model.node(1, 4, 0, 0), model.load(1, **moment), model.beam(1, 1, 2, STEEL, SECTION)
        model.beam(0, 0, 1 if is_split else 2, STEEL, SECTION, divisions=64)
        if not is_split:
            model.point_load(0, 4 / L, **moment)
        s = model.static(nonlinear=True)
        moves = [s.displacement(2, way) for way in DOFS]
        shares = [x / 1200 for x in (s.moment(0, 0), s.moment(0, 0, "y"), s.torque(0, 0))]
        found.append(evaluate([*moves, *shares, model.buckling_factor()]))
    assert found[0] == pytest.approx(found[1], rel=1e-2, abs=1e-3)


@pytest.mark.parametrize("section", [SECTION, Tube(0.3, 0.01)])
@pytest.mark.parametrize("seed", range(3))
def test_the_largest_stress_is_found_wherever_moving_loads_put_it(section, seed):
    rng, model = np.random.default_rng(seed), Model(3)
    model.node(0, 0, 0, 0), model.node(1, 5, 1, 2), model.fix(0), model.pin(1)
    model.beam(0, 0, 1, STEEL, section, release_i=("rz", "ry"))
    a, b, c, d = (Design(name, 0.5) for name in "abcd")
    model.point_load(0, a, *rng.normal(size=6)), model.point_load(0, b, *rng.normal(size=3))
    model.point_load(0, 0.4, mz=1), model.line_load(0, *rng.normal(size=(3, 2)), between=(c, d))
    s = model.static()
    anywhere = s.stress(0, Design("x", 0.5))
    largest, tape = s.stress(0), tape_of([anywhere])
    for _ in range(6):
        at = dict(zip("abcd", [*rng.uniform(size=2), *np.sort(rng.uniform(size=2))], strict=True))
        places = [x + h for x in (at["a"], at["b"], 0.4) for h in (-1e-9, 0)]
        design = tape.at(at)[1]
        x = np.array([[*np.linspace(0, 1, 400), *places]])
        scanned = tape.batch(design, np.array([tape.graph.slot_of["x"]]), x).max()
        assert scanned * (1 - 1e-9) <= evaluate(largest, at) <= scanned * (1 + 1e-4)


@pytest.mark.parametrize("start", [0.0, 0.5, 1.0])
@pytest.mark.parametrize("nonlinear", [False, True])
def test_the_slope_for_a_position_on_a_bound_or_on_a_division(start, nonlinear):
    """By statics the reaction at a is P (1 − at), and the moment at a pin stays zero."""
    model = beam(divisions=2)
    model.point_load(1, Design("at", start), fy=-0.01)
    s = model.static(nonlinear=nonlinear)
    assert gradient(s.reaction("a", "fy"))["at"] == pytest.approx(-0.01, 1e-5)
    assert [gradient(s.moment(1, x))["at"] for x in (0, 1)] == pytest.approx([0, 0], abs=1e-7)


def test_failure_modes_stay_few():
    """Four for each end, each place where a load stands or starts, and each stretch between."""
    model = beam("fix")
    model.point_load(1, Design("at", 0.3), fy=-Design("P", 10))
    model.line_load(1, qy=(-1, -2)), model.line_load(1, qy=-3, between=(0.6, 1))
    tape = tape_of([1 - model.static().stress(1)])
    assert len(branches(tape, tape.at({})[1])) == 4 * (4 + 3)


@pytest.mark.parametrize("width", [0, 0.002])
def test_form_finds_the_load_that_is_small_but_uncertain(width):
    """Under P2, M = (0.04 P1 + 0.16 P2) L. Under P1, which governs at the mean, beta is 3.8."""
    model = beam()
    for at, P in ((0.2, Normal("P1", mean=50, std=7)), (0.8, Normal("P2", mean=-10, std=25))):
        if width:
            model.line_load(1, qy=-P / (width * L), between=(at - width / 2, at + width / 2))
        else:
            model.point_load(1, at, fy=-P)
    exact = (80 - 0.24 * 50 + 0.96 * 10) / np.hypot(0.24 * 7, 0.96 * 25)
    assert form(80 / 5e-4 - model.static().stress(1)).beta == pytest.approx(exact, 1e-6 + 2 * width)


def test_a_random_and_a_designed_position():
    """The same problem by hand: the stress is P L a (1 − a)/W under the load."""
    P, height = Normal("P", mean=40, std=8), Design("h", 0.3, lower=0.05, upper=1)
    place = Design("place", 0.3, lower=0.1, upper=0.4)
    at = place + Uniform("scatter", lower=-0.05, upper=0.05)
    model = beam(section=Rectangle(0.1, height))
    model.point_load(1, at, fy=-P)
    stresses = model.static().stress(1), P * L * at * (1 - at) / (0.1 * height**2 / 6)
    check_gradient(stresses[0])
    found, expected = (
        Problem(height + 3 * (place - 0.3) ** 2, [beta(2e4 - stress) >= 3]).solve().design
        for stress in stresses
    )
    assert 0.11 < expected["place"] < 0.29
    assert found == pytest.approx(expected, 1e-4)


@pytest.mark.parametrize(
    "load, cause",
    [
        (lambda m: m.point_load(1, 2.5, fy=1), "from 0 to 1"),
        (lambda m: m.point_load(1, 0.5, fz=1), "'fz' is not a direction"),
        (lambda m: m.point_load(1, 0.5, fy=1, axes="projected"), "`axes` is one of"),
        (lambda m: m.point_load("bar", 0.5, mz=1), "truss bar cannot"),
        (lambda m: m.line_load(1, qy=(1, 2, 3)), "needs 2 values"),
        (lambda m: m.line_load(1, qy=1, between=(0.6, 0.4)), "less its start"),
        (lambda m: m.temperature("bar", 20), "`expansion`"),
        (lambda m: m.temperature(1, gradient=(1, 2)), "needs 1 value"),
    ],
)
def test_bad_loads(load, cause):
    model = beam()
    model.truss("bar", "a", "b", Material(E=1), SECTION)
    with pytest.raises(ValueError, match=cause):
        load(model)


def test_a_position_that_leaves_the_member_is_refused():
    model = beam()
    model.point_load(1, Design("at", 0.5), fy=1)
    with pytest.raises(DomainError, match=r"must lie in 0\.\.1"):
        evaluate(model.static().moment(1), {"at": 1.2})


def test_a_random_field_takes_only_uniform_loads():
    """A local load on a level beam is the global one: M = q L²/8."""
    model = Model(2)
    model.node("a", 0, 0), model.node("b", L, 0), model.pin("a"), model.support("b", "uy")
    model.beam(
        1, "a", "b", Material(E=RandomField("E", 2e8, Covariance.exponential(0.1, L))), SECTION
    )
    model.line_load(1, qy=-8, axes="local")
    assert evaluate(model.static().moment(1)) == pytest.approx(L**2)
    model.point_load(1, 0.5, fy=-1)
    with pytest.raises(ValueError, match="random field"):
        model.static()
