"""Small structures for the tests of FORM and of the optimizer."""

import math

from scipy import optimize

from betaframe.fem import Material, Model, Section
from betaframe.reliability import Lognormal

_RISE, _E, _LOAD = 0.05, 2e11, 1e4


def two_bars(area, fy, nonlinear=True):
    """A shallow two-bar truss: its stress limit, and the area for a beta against snap-through.

    With bars of length L(h) at the height h, the load is 2 E A (1/L(h) − 1/L(rise)) h.
    """
    model, steel = Model(2), Material(E=Lognormal("E", _E, cov=0.05))
    model.node("top", 0, _RISE)
    for side in (-1, 1):
        model.node(side, side, 0), model.pin(side)
        model.truss(side, side, "top", steel, Section(A=area))
    model.load("top", fy=-Lognormal("P", _LOAD, cov=0.2))
    peak = -optimize.minimize_scalar(
        lambda h: -2 * h * (1 / math.hypot(1, h) - 1 / math.hypot(1, _RISE)),
        bounds=(0, _RISE),
        options={"xatol": 1e-12},
    ).fun

    def area_for(index):
        medians = _LOAD / math.sqrt(1.04) / (peak * _E / math.sqrt(1.0025))
        return medians * math.exp(index * math.sqrt(math.log(1.04 * 1.0025)))

    return fy - model.static(nonlinear=nonlinear).stress(1), area_for
