"""The one-level formulation, JOINT 5, and the four cases of the two papers by Rackwitz."""

import math
from collections import Counter

import numpy as np
import problems
import pytest
from hock_schittkowski import PROBLEMS
from scipy import integrate, optimize, stats

from betaframe.cases import air_gap, short_column, steel_column, ten_bar_truss, two_bay_frame
from betaframe.optimize import Problem, costs
from betaframe.optimize.formulations.joint import JointProgram
from betaframe.optimize.formulations.nested import NestedProgram
from betaframe.optimize.task import Task
from betaframe.reliability import Normal, RectangularWave, beta, form, outcrossing_rate, pf, sorm
from betaframe.sensitivity import ConvergenceError, Design, evaluate

# The cases' expected values are independent computations of each as stated; see the docs.
BOTH = pytest.mark.parametrize("method", ["ria", "one-level"])


@pytest.mark.parametrize("variant", ["", "-zero", "-numerical", "-sqp"])
def test_short_column(variant):
    result = short_column.problem.solve(f"one-level{variant}")
    assert result.method == f"one-level{variant}"
    assert result.design == pytest.approx({"b": 9.5389, "h": 25}, rel=1e-5)
    nested = short_column.problem.solve("ria").constraints[0]
    assert result.constraints[0].multiplier == pytest.approx(nested.multiplier, rel=1e-4)


@BOTH
def test_ten_bar_truss(method):
    result = ten_bar_truss.problem.solve(method)
    assert result.objective == pytest.approx(1472.42, abs=5e-3)
    assert evaluate(ten_bar_truss.model.mass(), result.design) == pytest.approx(1410.2, abs=0.05)
    assert result.constraints["deflection"].beta == pytest.approx(3.033, abs=5e-4)
    p = [1.359, 0.906, 1.340, 0.472, 0.1, 0.1, 1.281, 0.1, 1.912, 0.1]
    assert list(result.design.values()) == pytest.approx(p, abs=5e-4)


@BOTH
@pytest.mark.parametrize(
    ("discount", "total", "thickness"),
    [(0.01, 5168.39, 22.733), (0.05, 4971.77, 21.746), (0.10, 4886.54, 21.316)],
)
def test_steel_column(method, discount, total, thickness):
    case = steel_column
    cost = costs.poisson_failures(case.construction, rate=case.rate, damage=5e5, discount=discount)
    problem = case.problem if discount == case.DISCOUNT else Problem(cost, [case.rate <= 1e-4])
    result = problem.solve(method)
    assert result.objective == pytest.approx(total, abs=5e-3)
    assert list(result.design.values()) == pytest.approx([200, thickness, 100], abs=5e-4)


@BOTH
def test_air_gap(method):
    result = air_gap.problem.solve(method)
    assert result.design["gap"] == pytest.approx(25.344, abs=5e-4)
    assert result.objective == pytest.approx(1.13224, abs=5e-6)
    assert result.constraints[0].margin == pytest.approx(1e-4 - 3.80e-5, abs=5e-8)


@BOTH
def test_two_bay_frame(method):
    result = two_bay_frame.problem.solve(method)
    assert result.design == pytest.approx({"p1": 16.89, "p2": 38.62}, abs=5e-3)
    assert result.objective == pytest.approx(98.009, abs=5e-4)


def test_the_modes_of_the_two_bay_frame_at_the_published_design():
    betas = [form(g, {"p1": 16.95, "p2": 38.45}).beta for g in two_bay_frame.modes]
    expected = [6.428, 3.620, 4.838, 6.682, 5.638, 4.929, 6.264, 6.222]
    assert betas == pytest.approx(expected, abs=5e-4)


def formulated(problem):
    nested = NestedProgram(Task(problem._objective, problem._requirements), Counter())
    return JointProgram(nested, nested.start, curved=True)


@pytest.mark.parametrize("case", [short_column, steel_column, air_gap])
def test_the_jacobian_away_from_the_design_points(case):
    program, rng = formulated(case.problem), np.random.default_rng(0)
    x = program.start + 0.05 * rng.standard_normal(len(program.start))
    here = program.sample(x)
    for step in 1e-5 * np.eye(len(x)):
        above, below = program.sample(x + step), program.sample(x - step)
        assert here.gradient @ step == pytest.approx((above.f - below.f) / 2, rel=1e-3, abs=1e-10)
        assert here.jacobian @ step == pytest.approx((above.c - below.c) / 2, rel=1e-3, abs=1e-9)


def test_a_cost_and_a_constraint_share_their_design_point():
    assert len(formulated(ten_bar_truss.problem).start) == 10 + 13


def test_the_dropped_condition_is_not_that_of_an_idle_variable():
    """Without the last condition, as in the paper, the first two would leave u₃ undetermined."""
    size, x = Design("size", 6, 1, 20), [Normal(f"x{k}", 0, 1) for k in range(3)]
    problem = Problem(size, [beta(size - 3 * x[0] - 4 * x[1] - 0 * x[2]) >= 3])
    program = formulated(problem)
    assert np.linalg.cond(program.sample(program.start).jacobian[1:, 1:]) < 2
    assert problem.solve("one-level").objective == pytest.approx(15)


def test_a_saddle_is_not_taken_for_the_design_point_of_a_cost():
    """The run starts on the axis. Beyond size 1.25 the nearest point has β² = size/0.4 − 1/0.64."""
    size, x, y = Design("size", 1, 0.1, 20), Normal("x", 0, 1), Normal("y", 0, 1)
    result = Problem(size + 1e3 * pf(size - x - 0.4 * y**2)).solve("one-level")
    least = problems.least(lambda s: s + 1e3 * stats.norm.sf(math.sqrt(s / 0.4 - 1 / 0.64)), 2, 9)
    assert result.objective == pytest.approx(least)


def test_a_zero_hessian_says_when_it_is_not_enough():
    with pytest.raises(ConvergenceError, match="how alpha turns") as caught:
        problems.alpha_matters()[0].solve("one-level-zero")
    assert not caught.value.state.converged


def test_inconsistent_linearizations_go_to_the_extended_subproblem():
    """At the start the linearized constraints ask for x >= 5.05 and x <= 2."""
    x = Design("x", 0.1)
    assert Problem(x, [x**2 >= 1, x <= 2, x >= 0]).solve("one-level").objective == pytest.approx(1)


# In the narrow or flat valleys of 1, 26 and 38, a method without curvature gives up and says so.
@pytest.mark.parametrize("number", sorted(PROBLEMS.keys() - {1, 26, 38}))
def test_joint5_on_hock_and_schittkowski(number):
    start, lower, upper, optimum, statement = PROBLEMS[number]
    given = np.broadcast(start, np.array(lower, object), np.array(upper, object))
    f, at_least, zero = statement(*(Design(f"x{k}", *values) for k, values in enumerate(given)))
    problem = Problem(f, [c >= 0 for c in at_least] + [c.equals(0) for c in zero])
    assert problem.solve("one-level").objective == pytest.approx(optimum, rel=1e-5, abs=1e-6)


def parabola(size):
    """P(x >= size + 0.1 y²) by quadrature. SORM is exact for it."""
    return integrate.quad(lambda y: stats.norm.pdf(y) * stats.norm.sf(size + 0.1 * y**2), -9, 9)[0]


def test_sorm_corrects_a_constraint_a_probability_and_a_rate():
    size = Design("size", 5, 1, 9)
    g = size - RectangularWave(Normal("x", 0, 1), rate=2) + 0.1 * Normal("y", 0, 1) ** 2
    needed = optimize.brentq(lambda s: parabola(s) - 1e-3, 1, 9)
    for limit in (pf(g) <= 1e-3, 2 * pf(g) <= 2e-3, outcrossing_rate(g, jumps="bound") <= 2e-3):
        assert Problem(size, [limit]).solve("one-level-sorm").objective == pytest.approx(
            needed, 1e-5
        )
    result = Problem(size + 1e3 * pf(g)).solve("one-level-sorm")
    assert result.objective == pytest.approx(
        result.design["size"] + 1e3 * parabola(result.design["size"])
    )
    assert result.objective == pytest.approx(
        problems.least(lambda s: s + 1e3 * parabola(s), 2, 9), 1e-5
    )


def test_sorm_on_the_short_column():
    result = short_column.problem.solve("one-level-sorm")
    assert sorm(short_column.g, result.design).pf == pytest.approx(1e-3, rel=1e-4)
    collapse = result.constraints[0]
    assert (collapse.beta, collapse.target) == pytest.approx([stats.norm.isf(1e-3)] * 2, abs=1e-5)
