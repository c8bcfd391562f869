"""Load processes, their outcrossing rates, and the cost models that use them."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

from betaframe.fem import Material, Model, Section
from betaframe.optimize import Problem, costs
from betaframe.reliability import (
    GaussianProcess,
    Gumbel,
    Lognormal,
    Normal,
    PiersonMoskowitz,
    RectangularWave,
    Weibull,
    correlated,
    form,
    outcrossing_rate,
    pf,
    pf_over,
)
from betaframe.sensitivity import Design, DomainError, Function, check_gradient, evaluate


def rice(cycles, level):
    """Rice (1944): the rate of upcrossings of a level, in standard deviations above the mean."""
    return cycles * math.exp(-(level**2) / 2)


def omega_of(**how):
    process = GaussianProcess("S", 0, 1, **how)
    return 2 * math.pi * evaluate(outcrossing_rate(2 - process)) / rice(1, 2)


@given(level=st.floats(0.1, 20), rate=st.floats(1e-3, 1e3))
def test_one_wave_jumps_from_below_a_level_to_above_it(level, rate):
    g = level - RectangularWave(Normal("S", 0, 1), rate)
    above = stats.norm.sf(level)
    assert evaluate(outcrossing_rate(g)) == pytest.approx(rate * above * (1 - above), 1e-8, 0)
    assert evaluate(outcrossing_rate(g, jumps="bound")) == pytest.approx(rate * above, 1e-8, 0)


def test_any_amplitude():
    g = 20 - RectangularWave(Gumbel.from_location_scale("S", 10, 2), rate=3)
    above = stats.gumbel_r.sf(20, 10, 2)
    assert evaluate(outcrossing_rate(g)) == pytest.approx(3 * above * (1 - above))


def test_jumps_and_rice_add_up_as_in_the_paper():
    """Streicher and Rackwitz, eqs. (2.6) and (2.7), with beta = 2 and alpha = (2, 3, 6)/7."""
    wave, wind = RectangularWave(Normal("A", 0, 3), 5), GaussianProcess("B", 0, 6, cycle_rate=4)
    both = stats.multivariate_normal(cov=[[1, 40 / 49], [40 / 49, 1]]).cdf([-2, -2])
    expected = 5 * (stats.norm.cdf(-2) - both) + rice(4 * 6 / 7, 2)
    g = Normal("R", 14, 2) - wave - wind
    assert evaluate(outcrossing_rate(g)) == pytest.approx(expected, rel=1e-4)


def test_both_sides_of_an_abs_count_but_one_design_point_counts_once():
    S = GaussianProcess("S", 0.5, 1, cycle_rate=2)
    assert evaluate(outcrossing_rate(4 - abs(S))) == pytest.approx(rice(2, 3.5) + rice(2, 4.5))
    assert evaluate(outcrossing_rate(np.minimum(4 - S, 8 - 2 * S))) == pytest.approx(rice(2, 3.5))


def wave_path(rng, times, rate, draw):
    jumps = np.cumsum(rng.exponential(1 / rate, int(1.2 * rate * times[-1]) + 100))
    return draw(len(jumps) + 1)[np.searchsorted(jumps, times)]


def smooth_path(rng, size, step, length):
    """White noise through a Gaussian filter has the autocorrelation exp(−(τ/length)²)."""
    kernel = np.exp(-2 * (np.arange(-3 * length, 3 * length, step) / length) ** 2)
    return np.convolve(rng.standard_normal(size), kernel / np.linalg.norm(kernel), "same")


def counted(margin, times):
    return np.count_nonzero((margin[:-1] > 0) & (margin[1:] <= 0)) / times[-1]


def test_rates_against_simulated_histories():
    """Each history has over 4000 crossings, so it scatters by about 2%."""
    rng, times = np.random.default_rng(0), np.arange(0, 1e5, 0.05)
    a, b = (wave_path(rng, times, rate, rng.standard_normal) for rate in (0.3, 1.0))
    z1, z2 = (smooth_path(rng, len(times), 0.05, 1.0) for _ in range(2))
    A, B = RectangularWave(Normal("A", 0, 1), 0.3), RectangularWave(Normal("B", 0, 1), 1.0)
    X, Y = (GaussianProcess(n, 0, 1, autocorrelation=lambda t: np.exp(-t * t)) for n in "XY")
    X, Y = correlated([X, Y], [[1, 0.6], [0.6, 1]])
    x, y = z1, 0.6 * z1 + 0.8 * z2
    for g, history in [
        (3 - 2 * A - B, 3 - 2 * a - b),
        (3 - X - 2 * Y, 3 - x - 2 * y),
        (2.5 - A - B - X, 2.5 - a - b - x),
        (2 - abs(X), 2 - abs(x)),
    ]:
        assert evaluate(outcrossing_rate(g)) == pytest.approx(counted(history, times), rel=0.05)


@given(rho=st.floats(-0.95, 0.95), fast=st.floats(0.1, 10), a=st.floats(0.2, 5))
def test_a_sum_of_correlated_processes_is_one_process(rho, fast, a):
    pair = [GaussianProcess("X", 0, 1, cycle_rate=1), GaussianProcess("Y", 0, 1, cycle_rate=fast)]
    X, Y = correlated(pair, [[1, rho], [rho, 1]])
    std, speed = (math.sqrt(1 + 2 * rho * k + k * k) for k in (a, a * fast))
    rate = evaluate(outcrossing_rate(3 * std - X - a * Y))
    assert rate == pytest.approx(rice(speed / std, 3), rel=1e-5)
    assert evaluate(outcrossing_rate(3 - Y)) == pytest.approx(rice(fast, 3), rel=1e-5)


@pytest.mark.parametrize("unit", [1e-8, 1, 3e7])
@pytest.mark.parametrize(
    ("rho", "omega"),  # √−ρ''(0), by hand
    [
        (lambda t: np.exp(-t * t), math.sqrt(2)),
        (lambda t: (1 + abs(t)) * math.exp(-abs(t)), 1),
        (lambda t: math.sin(t) / t, math.sqrt(1 / 3)),
    ],
)
def test_autocorrelation_in_any_unit_of_time(rho, omega, unit):
    assert omega_of(autocorrelation=lambda t: rho(t / unit)) == pytest.approx(omega / unit, 1e-6, 0)


def test_spectra():
    def sea(omega):  # Pierson and Moskowitz, as Kuschel and Rackwitz print it
        peak = (2 * math.pi / 8) ** 4
        return 36 / (4 * math.pi) * peak / omega**5 * math.exp(-peak / math.pi / omega**4)

    for spectrum in (sea, PiersonMoskowitz(height=6, period=8)):
        wave = GaussianProcess("wave", 0, spectrum=spectrum)
        assert evaluate(outcrossing_rate(4.5 - wave)) == pytest.approx(rice(1 / 8, 3), rel=1e-7)
    band = omega_of(spectrum=lambda omega: float(2e6 < omega < 5e6))
    # Quadrature does not resolve the edges of a band as finely as a smooth spectrum.
    assert band == pytest.approx(1e6 * math.sqrt((5**3 - 2**3) / 3 / (5 - 2)), rel=1e-4)


def test_the_air_gap_at_the_published_design():
    """An independent computation gives these. The period is taken at the design point."""
    from betaframe.cases.air_gap import g, rate

    assert form(g, {"gap": 17.5}).beta == pytest.approx(5.7899, abs=1e-4)
    assert evaluate(rate, {"gap": 17.5}) == pytest.approx(5.58e-2, rel=1e-3)


def test_probability_over_a_period():
    g, rate = 3 - GaussianProcess("S", 0, 1, cycle_rate=2), rice(2, 3)
    assert evaluate(pf_over(g, 10)) == pytest.approx(stats.norm.sf(3) + 10 * rate)
    assert evaluate(pf_over(g, 10, estimate="poisson")) == pytest.approx(1 - math.exp(-10 * rate))


@pytest.mark.parametrize("jumps", ["exact", "bound"])
@pytest.mark.parametrize("wrapped", [False, True])
def test_gradients_with_everything_depending_on_everything(jumps, wrapped):
    a, b, c, d = (Design(name, start) for name, start in zip("abcd", (9, 0.8, 2, 3), strict=True))
    climate = Weibull("climate", 1, cov=0.3)
    snow = RectangularWave(Gumbel("snow", b * climate, cov=0.3), rate=c * climate)
    X, Y = correlated(
        [
            GaussianProcess("X", 1, climate / 2, autocorrelation=lambda t: np.exp(-((c * t) ** 2))),
            GaussianProcess("Y", 0, b, cycle_rate=Lognormal("pace", climate, cov=0.2)),
        ],
        [[1, -0.3], [-0.3, 1]],
    )
    inputs = Lognormal("R", a, std=1), snow, X, Y, b

    def margin(R, snow, X, Y, b):
        return R - snow - b * X**2 / 3 - Y

    g = Function(margin, *inputs) if wrapped else margin(*inputs)
    assert check_gradient(pf_over(g, d, jumps=jumps), tolerance=2e-5).error < 2e-5


def test_the_turn_of_alpha_is_part_of_the_gradient():
    """Beta is 3 whatever the angle, so nothing else changes the rate, which goes as its cosine."""
    angle = Design("angle", 0.7)
    g = 3 - np.cos(angle) * GaussianProcess("S", 0, 1, cycle_rate=1)
    rate = outcrossing_rate(g - np.sin(angle) * Normal("R", 0, 1))
    assert check_gradient(rate).exact["angle"] == pytest.approx(-rice(math.sin(0.7), 3))


@pytest.mark.parametrize("method", ["ria", "one-level"])
def test_a_frame_under_a_wind_process(method):
    """A portal with a rigid girder sways F h³/24EI, so Rice's formula gives the I it needs."""
    inertia, model, steel = Design("I", 2e-5, 1e-6, 1e-2), Model(2), Material(E=210e9)
    for side in (0, 1):
        model.node(f"foot {side}", 6 * side, 0)
        model.node(f"eaves {side}", 6 * side, 4)
        model.beam(side, f"foot {side}", f"eaves {side}", steel, Section(A=1e3, Iz=inertia))
        model.fix(f"foot {side}")
    model.beam("girder", "eaves 0", "eaves 1", steel, Section(A=1e3, Iz=1e3))
    model.load("eaves 0", fx=GaussianProcess("wind", 40e3, 10e3, cycle_rate=1e4))
    rate = outcrossing_rate(0.02 - abs(model.static().displacement("eaves 0", "ux")))
    result = Problem(inertia, {"sway": rate <= 1e-3}).solve(method)  # the start fails at the mean
    force = 40e3 + 10e3 * math.sqrt(2 * math.log(1e4 / 1e-3))
    assert result.objective == pytest.approx(force * 4**3 / (24 * 210e9 * 0.02), rel=1e-5)
    sway = result.constraints["sway"]
    assert sway.active and abs(sway.margin) < 1e-9
    slope = check_gradient(rate, result.design, tolerance=1e-4).exact["I"]
    assert sway.multiplier == pytest.approx(-1 / slope, rel=1e-4)


X = Normal("X", 0, 1)
WIND = GaussianProcess("wind", 0, 1, cycle_rate=1)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: RectangularWave(X, -1), "jump rate of 'X' must be positive"),
        (lambda: RectangularWave(2 * X, 1), "amplitude .* is a random variable"),
        (lambda: RectangularWave(WIND, 1), "'wind' is correlated or a process"),
        (lambda: evaluate(outcrossing_rate(3 - RectangularWave(X, Design("r", -1)))), "jump rate"),
        (lambda: GaussianProcess("S", 0, 1), "one of autocorrelation="),
        (lambda: omega_of(cycle_rate=-2), "cycle rate of 'S' must be positive"),
        (lambda: omega_of(autocorrelation=lambda t: np.exp(-abs(t))), "not twice differentiable"),
        (lambda: omega_of(autocorrelation=lambda t: np.exp(-(t**1.99))), "not twice diff"),
        (lambda: omega_of(autocorrelation=lambda t: 4 * np.exp(-t * t)), "tend to 1"),
        (lambda: omega_of(autocorrelation=lambda t: 1 + t * t), "exceeds 1"),
        (lambda: omega_of(autocorrelation=lambda t: 1), "never falls"),
        (lambda: omega_of(spectrum=lambda w: 1 / (1 + w) ** (5 / 3)), "not twice differentiable"),
        (lambda: omega_of(spectrum=lambda w: -1), "negative"),
        (lambda: omega_of(spectrum=lambda w: math.exp(-w) / w), "no finite integral"),
        (lambda: omega_of(spectrum=lambda w: X * w), "plain numbers"),
        (lambda: correlated([X, WIND], np.eye(2)), "only Gaussian ones"),
        (lambda: outcrossing_rate(3 - X), "no load process"),
        (lambda: outcrossing_rate(3 - WIND, jumps="upper"), "'exact' or 'bound'"),
        (lambda: evaluate(outcrossing_rate(-6 - WIND)), "fails most of the time"),
        (lambda: pf_over(3 - WIND, 0), "period must be positive"),
        (lambda: Problem(X, {"a": outcrossing_rate(3 - WIND) <= -1}), "'a' needs a rate"),
        (lambda: costs.poisson_failures(1, rate=-1, damage=1, discount=0.1), "rate must not be"),
        (lambda: costs.poisson_failures(1, rate=1, damage=1, discount=0), "discount rate"),
        (lambda: costs.one_mission(1, rate=1, damage=1, discount=0), "discount rate"),
        (lambda: costs.one_mission(1, rate=1, damage=1, discount=-1, life=5), "discount rate"),
        (lambda: costs.renewal(1, mean_time=0, damage=1, discount=0.1), "mean time"),
        (lambda: costs.time_invariant(1, pf=0.1, damage=1, benefit=1), "needs a discount rate"),
        (lambda: costs.time_invariant(1, pf=1, damage=1), "1 - pf"),
        (lambda: costs.time_invariant(1, pf=[0.1, 0.2], damage=[1]), "2 failure modes and 1"),
        (lambda: costs.poisson_disturbances(1, rate=1, pf=2, damage=1, discount=1), "exceed 1"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises((ValueError, TypeError), match=message):
        call()


def test_every_row_of_table_1():
    """Streicher and Rackwitz's Z by hand, with b = 6, γ = 0.05, C = 100 and H = 400."""
    money = {"damage": 400, "discount": 0.05, "benefit": 6}
    assert -costs.time_invariant(100, pf=0.2, **money) == pytest.approx(120 - 100 - 125)
    assert -costs.one_mission(100, rate=0.01, **money) == pytest.approx(100 - 100 - 400 / 6)
    assert -costs.renewal(100, mean_time=1000, **money) == pytest.approx(120 - 100 - 10)
    assert -costs.poisson_failures(100, rate=0.002, **money) == pytest.approx(120 - 100 - 20)
    assert -costs.poisson_disturbances(100, rate=0.5, pf=0.1, **money) == pytest.approx(20 - 250)


@given(rate=st.floats(0, 0.1), discount=st.floats(0, 0.1), life=st.floats(1, 200))
def test_one_mission_against_its_defining_integral(rate, discount, life):
    def flow(t):  # two modes, which share the rate as 1 to 3
        return (rate * (400 / 4 + 800 * 3 / 4) - 6) * math.exp(-(rate + discount) * t)

    modes = {"rate": [rate / 4, 3 * rate / 4], "damage": [400, 800]}
    cost = costs.one_mission(100, **modes, discount=discount, benefit=6, life=life)
    assert cost == pytest.approx(100 + integrate.quad(flow, 0, life)[0])


def test_costs_are_expressions_with_gradients():
    size, discount = Design("size", 3), Design("discount", 0.03)
    rates = [outcrossing_rate(size - WIND), outcrossing_rate(size + 0.5 + WIND)]
    chances, money = [pf(size - X), pf(size + X)], {"damage": [9, 50 * size], "discount": discount}
    for cost in (
        costs.time_invariant(size, pf=chances, benefit=1, **money),
        costs.one_mission(size, rate=rates, life=50, benefit=1, **money),
        costs.renewal(size, mean_time=[1 / rate for rate in rates], **money),
        costs.poisson_disturbances(size, rate=2, pf=chances, **money),
    ):
        assert check_gradient(cost).error < 1e-5
    with pytest.raises(DomainError, match="discount rate"):
        evaluate(cost, {"discount": 0})
