"""Large families of limit states on a response surface. The reference is `form` on each one."""

import itertools
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from betaframe.fem import Box, Material, Model, Tube
from betaframe.optimize import InfeasibleError, Problem
from betaframe.optimize.formulations.nested import NestedProgram
from betaframe.optimize.nlp import driver, sqp
from betaframe.optimize.screening import confirmation, working_set
from betaframe.reliability import Gamma, Gumbel, Lognormal, Normal, Weibull, beta, correlated, form
from betaframe.reliability.first_order.modes import modes_of
from betaframe.reliability.response_surface.surface import ResponseSurface
from betaframe.sensitivity import Design, Function, evaluate
from betaframe.sensitivity.operation import tally
from betaframe.sensitivity.tape import tape_of

TARGET = 3.5


def nearest(surface, reach=8.0, most=100):
    """For each limit state, the least beta and floor of its modes."""
    indices = np.arange(len(surface.tape.outputs))
    modes, betas, floors = surface.nearest(indices, reach, most)
    firsts = surface.table.owners[modes].searchsorted(indices)
    return np.minimum.reduceat(betas, firsts), np.minimum.reduceat(floors, firsts)


def tower(uncertain="loads", dim=2, storeys=5, upper=1.0, scale=(1, 1), tubes=False, **analysis):
    """Three columns and two beams on each storey. Returns the model and its limit states."""
    model, strengths = Model(dim=dim), {}
    wind, snow = Gumbel("wind", 15e3 * scale[0], cov=0.3), Weibull("snow", 4e3 * scale[1], cov=0.4)
    if uncertain == "correlated":
        wind, snow = correlated([wind, snow], [[1, 0.5], [0.5, 1]])
    if uncertain == "products":
        wind = wind * Lognormal("gust", 1, cov=0.15)
    for floor, line in itertools.product(range(storeys + 1), range(3)):
        point = (5.0 * line, 3.0 * floor) if dim == 2 else (5.0 * line, line % 2, 3.0 * floor)
        model.node(10 * floor + line, *point)
    for floor in range(1, storeys + 1):
        E = Lognormal(f"E{floor}", 210e9, cov=0.1) if uncertain == "stiffness" else 210e9
        steel, live = Material(E=E, density=7850), Gumbel(f"live{floor}", 8e3, cov=0.3)
        fy, first = Lognormal(f"fy{floor}", 400e6, cov=0.07), 10 * floor
        column, beam = (Design(f"{kind}{floor}", min(0.3, upper), 0.05, upper) for kind in "cb")
        ends = [(first + k - 10, first + k, column) for k in range(3)]
        for i, j, size in [*ends, (first, first + 1, beam), (first + 1, first + 2, beam)]:
            section = Tube(size, size / 20) if tubes else Box(size, size, size / 20)
            model.beam(f"{i}-{j}", i, j, steel, section)
            strengths[f"{i}-{j}"] = fy
            if size is beam:
                model.line_load(f"{i}-{j}", **{"qy" if dim == 2 else "qz": -live - snow})
        model.load(first, fx=wind)
    for line in range(3):
        model.fix(line)
    static = model.static(**analysis)
    margins = {name: fy - static.stress(name) for name, fy in strengths.items()}
    for node in range(10, 10 * storeys + 1, 10):
        margins[f"sway {node}"] = 0.006 * node - abs(static.displacement(node, "ux"))
    return model, margins


def problem_of(model, margins):
    return Problem(model.mass(), {name: beta(g) >= TARGET for name, g in margins.items()})


def searched(margins, size):
    """The betas and floors on the surface, and the betas of FORM, with all sections of one size."""
    tape = tape_of(list(margins.values()), standard=True)
    at, surface = dict.fromkeys(tape.graph.starts, size), ResponseSurface(tape, 8.0)
    surface.fit(tape.at(at)[1])
    betas, floors = nearest(surface)
    exact = np.array([form(g, at).beta for g in margins.values()])
    assert 3 < np.count_nonzero(exact < 8) < len(exact)
    return np.minimum(betas, 8), np.minimum(floors, 8), np.minimum(exact, 8)


@pytest.mark.parametrize("dim", [2, 3])
def test_the_surface_is_exact_for_random_loads_and_strengths(dim):
    betas, floors, exact = searched(tower(dim=dim, storeys=2)[1], 0.2)
    assert betas == pytest.approx(exact, abs=1e-6)
    assert floors == pytest.approx(exact, abs=1e-6)


@pytest.mark.parametrize("uncertain", ["stiffness", "products", "correlated"])
def test_the_floor_lies_under_the_true_beta(uncertain):
    betas, floors, exact = searched(tower(uncertain, storeys=3)[1], 0.21)
    assert np.abs(betas - exact).max() > 1e-3
    assert (floors <= exact).all()
    assert (floors > 0.4 * exact).all()


def test_a_failing_median_has_a_negative_beta():
    """Closed form: (limit − 5)/2 for a normal load. A Gamma one checks the table of shapes."""
    load, skewed = Normal("load", 5, 2), Gamma("skewed", 5, 2)
    margins = [limit - x for x in (load, skewed) for limit in (1, 4, 12)]
    surface = ResponseSurface(tape_of(margins, standard=True), 8.0)
    surface.fit(np.zeros(0))
    betas = nearest(surface, most=1)[0]
    assert betas[:3] == pytest.approx([-2, -0.5, 3.5], abs=1e-9)
    assert betas[3:] == pytest.approx([form(g).beta for g in margins[3:]], abs=1e-6)


def test_a_final_fit_follows_a_shape_that_the_design_changes():
    """Closed form: ln x is normal, with σ² = ln(1 + cov²) and the mean −σ²/2."""
    load = Lognormal("load", 1, cov=Design("cov", 0.1))
    surface = ResponseSurface(tape_of([3 - load], standard=True), 8.0)
    surface.fit(np.array([0.1]))
    surface.fit(np.array([0.4]), is_final=True)
    sigma = np.log1p(0.4**2) ** 0.5
    exact = np.log(3) / sigma + sigma / 2
    assert surface.points(np.array([0]))[0] == pytest.approx([exact], abs=1e-6)


@pytest.mark.parametrize("uncertain", ["loads", "stiffness"])
def test_a_mode_has_the_same_slopes_alone_as_in_a_batch(uncertain):
    """With a tolerance, a single point is analysed without lanes. The batch is the reference."""
    tape = tape_of(list(tower(uncertain, storeys=2)[1].values()), standard=True)
    surface, design = ResponseSurface(tape, 8.0), tape.at(None)[1]
    surface.fit(design)
    modes = np.flatnonzero(surface.table.is_mode)[::7]
    u = np.random.default_rng(0).standard_normal((len(modes), len(surface.origin)))
    together = surface.linearize(modes, design, u, 1e-3)
    for k in range(len(modes)):
        alone = surface.linearize(modes[k : k + 1], design, u[k : k + 1], 1e-3)
        for one, all_ in zip(alone, together, strict=True):
            assert one[0] == pytest.approx(all_[k], abs=1e-10 * np.abs(all_[k]).max())


def test_a_degenerate_hessian_is_renewed(monkeypatch):
    """The reference is the same run with its own Hessian. This one lets a variable only crawl."""
    problem, update = problem_of(*tower()), sqp.Sqp.update
    usual = problem.solve()

    def spoiling(self, *step):
        update(self, *step)
        if self.first.x is self.program.start:
            self.hessian = np.diag(np.append(1e9, self.curvatures[1:]))

    monkeypatch.setattr(sqp.Sqp, "update", spoiling)
    monkeypatch.setattr(driver, "_IDLE_STEPS", 1000)
    result = problem.solve()
    assert result.objective == pytest.approx(usual.objective, rel=1e-6)
    assert len(result.history) < 2 * len(usual.history) + 12


def test_the_surface_splits_the_same_modes_as_form():
    tape = tape_of(list(tower(dim=3, storeys=1)[1].values()), standard=True)
    surface, design = ResponseSurface(tape, 8.0), tape.at(None)[1]
    surface.fit(design)
    for index, count in [(0, 16), (3, 24), (5, 2)]:  # 8 corners at 2 or 3 places; 2 signs
        modes = [mode.branch.rewrites for mode in modes_of(tape.only(index), design)]
        assert len(modes) == count
        assert list(map(surface.table.sides, surface.table.modes(index))) == modes


@pytest.mark.parametrize("margin, bend", [(12, 0.4), (11.2, 0.7), (30, 3), (20, 0.4)])
def test_the_surface_looks_past_a_saddle(margin, bend):
    """Closed form: m − z − c y² is nearest at z = 1/(2c), where beta² = m/c − 1/(4c²)."""
    g = margin - Normal("z", 0, 1) - bend * Normal("y", 0, 1) ** 2
    surface = ResponseSurface(tape_of([g], standard=True), 8.0)
    surface.fit(np.zeros(0))
    exact = (margin / bend - 1 / (4 * bend**2)) ** 0.5
    assert nearest(surface, most=1)[0] == pytest.approx([exact])


def test_a_formula_that_is_flat_at_the_medians_has_no_floor():
    x, y = (np.maximum(Normal(name, 0, 1) - 1, 0) for name in "xy")
    surface = ResponseSurface(tape_of([1 - x * y], standard=True), 8.0)
    surface.fit(np.zeros(0))
    assert nearest(surface)[1] == -np.inf


def test_modes_too_many_to_list_have_no_floor():
    """Closed form: 12 − |x| − |y| has beta 12/√2. Ten such terms have 1,024 modes."""
    sizes = [abs(Normal(f"x{k}", 0, 1)) for k in range(10)]
    margins = [12 - sum(sizes), 12 - sum(sizes[:2])]
    surface = ResponseSurface(tape_of(margins, standard=True), 9.0)
    surface.fit(np.zeros(0))
    betas, floors = nearest(surface, 9.0)
    assert betas == pytest.approx([12 / 10**0.5, 12 / 2**0.5])
    assert floors == pytest.approx([-np.inf, 12 / 2**0.5])


def test_a_branch_that_is_no_failure_has_no_floor():
    """Beyond y = 1 the factor is negative, and there only the lesser of x and −x counts."""
    x, y = Normal("x", 0, 1), Normal("y", 0, 1)
    surface = ResponseSurface(tape_of([3 - y - 0.2 * (1 - y) * abs(x)], standard=True), 8.0)
    surface.fit(np.zeros(0))
    assert nearest(surface)[1] == -np.inf


def test_a_surface_is_refused_where_it_could_hide_a_mode():
    x, y = Normal("x", 0, 1), Gamma("y", 3, 1)

    def sees(g):
        return ResponseSurface(tape_of([g], standard=True), 8.0).has_floors

    assert sees(5 - abs(x) - y)
    assert not sees(5 - Function(abs, x))
    assert not sees(5 - Gamma("z", 1 + abs(x), 1))


def assert_betas_are_true(result, margins):
    for record in result.constraints:
        true = form(margins[record.name], result.design).beta
        assert true > TARGET - 1e-6
        if record.beta_is_bound:
            assert TARGET < record.beta <= true
        else:
            assert record.beta == pytest.approx(true, abs=2e-6)


@pytest.mark.parametrize("uncertain", ["loads", "stiffness", "correlated"])
def test_the_optimum_is_that_of_a_row_for_every_mode(uncertain, monkeypatch):
    model, margins = tower(uncertain, storeys=1)
    screened = problem_of(model, margins).solve()
    monkeypatch.setattr(working_set, "_FEW", 1000)
    plain = problem_of(model, margins).solve()
    assert (
        plain.analyses + plain.confirming_analyses
        > screened.analyses + screened.confirming_analyses
    )
    assert screened.objective == pytest.approx(plain.objective, rel=1e-6)
    assert_betas_are_true(screened, margins)


@pytest.mark.parametrize("seed", range(8))
def test_every_beta_and_bound_of_a_random_problem_agrees_with_form(seed):
    """Plane and in space, linear and second order, boxes and tubes under line loads."""
    rng = np.random.default_rng(seed)
    model, margins = tower(
        ["loads", "stiffness", "products", "correlated"][rng.integers(4)],
        dim=2 + (seed % 4 == 1),
        storeys=1 + (seed % 4 != 1),
        scale=rng.uniform(0.5, 2, 2),
        tubes=seed % 3 == 1,
        nonlinear=seed % 4 >= 2,
    )
    assert_betas_are_true(problem_of(model, margins).solve(), margins)


def test_deterministic_constraints_are_screened_too(monkeypatch):
    """The reference has a row for every branch of every constraint."""
    model, margins = tower(storeys=3)
    problem = Problem(model.mass(), {name: g >= 0 for name, g in margins.items()})
    screened = problem.solve()
    monkeypatch.setattr(working_set, "_FEW", 1000)
    assert screened.objective == pytest.approx(problem.solve().objective, rel=1e-6)
    assert min(evaluate(list(margins.values()), screened.design) / 4e8) > -1e-7


def test_limit_states_that_get_no_form_report_a_true_bound(monkeypatch):
    monkeypatch.setattr(confirmation, "_SEARCHES", (0, 0))
    model, margins = tower("stiffness", storeys=3)
    result = problem_of(model, margins).solve()
    assert any(c.beta_is_bound and c.beta < 8 for c in result.constraints)
    assert_betas_are_true(result, margins)


def test_confirming_does_not_cost_a_form_for_each_limit_state():
    model, margins = tower(storeys=8)
    with tally() as work:
        result = problem_of(model, margins).solve()
    assert result.confirming_analyses < len(margins)
    assert work["evaluations"] < len(margins) * len(result.history)


def test_a_failure_with_no_slope_at_the_medians_is_found():
    """Closed form: 1 − x y / size fails at beta = √(2 size), so size = 3.5² / 2."""
    size, x, y = Design("size", 20, 0.1, 50), Normal("x", 0, 1), Normal("y", 0, 1)
    model, steel = Model(dim=2), Material(E=1.0)
    model.node(0, 0, 0)
    model.node(1, 1, 0)
    model.truss("bar", 0, 1, steel, Box(1, 1, 0.5))
    model.pin(0)
    model.support(1, "uy")
    model.load(1, fx=x * y)
    hidden = 1 - model.static().axial_force("bar") / size
    others = [size + k - Normal(f"z{k}", 0, 1) for k in range(5)]
    result = Problem(size, [beta(g) >= TARGET for g in (*others, hidden)]).solve()
    assert result.objective == pytest.approx(TARGET**2 / 2, rel=1e-6)


def test_an_unreachable_target_is_named():
    with pytest.raises(InfeasibleError, match=r"'(0-10|1-11)': (beta is|failure is)"):
        problem_of(*tower(storeys=2, upper=0.13)).solve()


@pytest.mark.parametrize("method", ["pma", "sora", "one-level"])
def test_other_methods_share_the_screening(method):
    problem = problem_of(*tower(storeys=2))
    assert problem.solve(method).objective == pytest.approx(problem.solve().objective, rel=1e-5)


def test_workers_share_the_limit_states_of_an_iteration(monkeypatch):
    class Counting(ThreadPoolExecutor):
        jobs = 0

        def submit(self, *args):
            self.jobs += 1
            return super().submit(*args)

    monkeypatch.setattr(working_set, "_PATIENCE", 0.0)
    monkeypatch.setattr(working_set, "_FEW", 1000)  # a batch has no need of workers
    problem = problem_of(*tower("stiffness", storeys=1))
    serial = problem.solve()
    with Counting(2) as threads:
        for workers in (2, threads):
            shared = problem.solve(workers=workers)
            assert (shared.design, shared.constraints) == (serial.design, serial.constraints)
    assert threads.jobs > len(serial.history)


@pytest.mark.parametrize("dim", [2, 3])
def test_the_floor_is_closer_where_only_the_stiffness_is_not_linear(dim):
    """A linear analysis is linear in its loads, and few design points change the moduli much."""
    margins = tower("stiffness", dim, storeys=2)[1]
    tape = tape_of(list(margins.values()), standard=True)
    at, analysis = dict.fromkeys(tape.graph.starts, 0.2), tape.calls[-1].operation
    exact, gaps = np.minimum([form(g, at).beta for g in margins.values()], 8), []
    for nonlinear_inputs in (None, analysis.nonlinear_inputs):
        analysis.nonlinear_inputs = nonlinear_inputs
        (surface := ResponseSurface(tape, 8.0)).fit(tape.at(at)[1])
        gaps.append((exact - nearest(surface)[1])[exact < 8])
    assert (gaps[1] >= 0).all()
    assert (gaps[1] <= gaps[0] + 1e-9).all()
    assert (gaps[1] < gaps[0] / 2).any()


@pytest.mark.parametrize("uncertain", ["stiffness", "products"])
def test_a_search_that_ends_early_gives_a_true_floor(uncertain):
    """The reference is the same search, taken to its end."""
    tape = tape_of(list(tower(uncertain, storeys=3)[1].values()), standard=True)
    surface, design = ResponseSurface(tape, 8.0), np.full(6, 0.17)
    surface.fit(design, is_final=True)
    modes, betas, _ = surface.nearest(np.arange(len(tape.outputs)), 8.0, 2)
    u = surface.points(modes := modes[(betas > 2) & (betas < 6)])[2]
    with tally() as in_full:
        ends = surface.refine(modes, design, u, 1e-6, np.full(len(modes), 8.0))[0]
    kept = [k for k, end in enumerate(ends) if end]  # one that is slow to end is left to `Search`
    modes, u, exact = modes[kept], u[kept], np.array([ends[k].point.beta for k in kept])
    assert len(kept) > 10
    with tally() as early:
        floors = surface.refine(modes, design, surface.unstiffened(u, 0.3), 1e-6, exact - 0.02)[1]
    assert (exact - 0.02 < floors).all()
    assert (floors <= exact + 1e-7).all()
    assert early["evaluations"] < in_full["evaluations"] / 2


def test_a_dear_model_is_confirmed_with_true_bounds(monkeypatch):
    model, margins = tower("stiffness", storeys=6)
    usual = problem_of(model, margins).solve()
    monkeypatch.setattr(confirmation, "TOO_MUCH", 0)
    monkeypatch.setattr(confirmation, "_SEARCHES", (0, 0))
    result = problem_of(model, margins).solve()
    assert result.objective == pytest.approx(usual.objective, rel=1e-6)
    assert result.confirming_analyses < usual.confirming_analyses / 2
    assert not any(c.beta_is_bound for c in result.constraints if c.active)
    assert_betas_are_true(result, margins)


def test_a_second_confirmation_recalls_the_first(monkeypatch):
    """Nearby it needs fewer analyses, and farther away it must not trust what it recalls."""
    monkeypatch.setattr(confirmation, "TOO_MUCH", 0)
    monkeypatch.setattr(confirmation, "_SEARCHES", (0, 0))
    model, margins = tower("stiffness", storeys=3)
    problem = problem_of(model, margins)
    optimum, designs = problem.solve().design, tape_of([model.mass()]).graph.designs
    x = 1.002 * np.array([optimum[design.name] for design in designs])
    screen, counts = working_set.WorkingSet(problem._requirements, designs, x), []
    for moved in (x, x * (1 + 1e-6), x * np.resize([1.1, 1.0], len(x))):
        with tally() as work:
            screen.confirm(moved, moved)
        counts.append(work["evaluations"])
        at = {design.name: value for design, value in zip(designs, moved, strict=True)}
        for requirement, (found, _) in screen.betas.items():
            assert found <= form(requirement.margin, at).beta + 2e-6
    assert counts[1] < counts[0] / 2


def test_an_assessment_knows_its_nearest_limit_state(monkeypatch):
    """Though every floor is far above its target."""
    monkeypatch.setattr(confirmation, "_SEARCHES", (0, 0))
    model, margins = tower("products", storeys=3)
    design = {f"{kind}{floor}": 0.21 for kind in "cb" for floor in (1, 2, 3)}
    least = min(problem_of(model, margins).assess(design).constraints, key=lambda c: c.beta)
    assert not least.beta_is_bound
    assert least.beta == pytest.approx(min(form(g, design).beta for g in margins.values()))
    assert least.beta > TARGET + 1


def test_steps_in_logarithms_lead_to_the_same_optimum(monkeypatch):
    """The reference steps in the sizes themselves."""
    problem = problem_of(*tower("stiffness", storeys=6))
    found = problem.solve()
    monkeypatch.setattr(NestedProgram, "is_sizing", property(lambda _: False, lambda *_: None))
    assert found.objective == pytest.approx(problem.solve().objective, rel=1e-6)


def test_an_idle_row_follows_its_gradient_within_its_stated_error():
    """The reference is `form`. A row that the step could bring to its target must search."""
    g = tower("stiffness", storeys=2)[1]["0-10"]
    tape, problem = tape_of([g], standard=True), Problem(0, [beta(g) >= TARGET])
    names, x = list(tape.graph.starts), np.full(4, 0.17)
    screen = working_set.WorkingSet(problem._requirements, tape.graph.designs, x)
    screen.review(x, x)
    screen.evaluate(x, 1e-6)
    row = min(screen.working, key=lambda row: row.excess(x))
    near = x * [0.99, 1.01, 1.0, 0.995]
    assert row.extrapolate(near, 1e-3)
    exact = form(g, dict(zip(names, near, strict=True))).beta
    assert 0 < abs(row.excess(near) + TARGET - exact) < row.error
    row.aim_at(exact - row.error)
    assert not row.extrapolate(near * (1 + 1e-9), 1e-3)
