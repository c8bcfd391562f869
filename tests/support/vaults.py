"""Random imperfect vaults, and a slow way to their first critical load that is hard to fool."""

import numpy as np

from betaframe.fem.assembly.balance import Balance
from betaframe.sensitivity import evaluate, gradient


def random_vault(critical, seed):
    """10% scatter in each area, and errors of the joints from a hair to twice the nominal ones."""
    rng = np.random.default_rng(seed)
    error = 10 ** rng.uniform(-2, 0.3)
    names = gradient(critical)
    at = {name: error * rng.normal() for name in names if name.startswith(("dx[", "dy[", "dz["))}
    return at | {name: 20 * np.exp(0.1 * rng.normal()) for name in names if name.startswith("area")}


def fine_trace(critical, at, steps=150):
    """The largest load before the first negative pivot, in `steps` equal steps to each unit of λ.

    The last step is walked again in ever smaller ones.
    """
    analysis = critical.analysis
    balance = Balance(analysis.mesh, analysis.loadings, evaluate(analysis.inputs, at))
    here = balance.at(np.zeros(balance.mesh.dofs), 0.0)
    unit = np.linalg.norm(here.tangent.solve(here.load))
    length = unit / steps
    while length > 1e-6 * unit:
        ahead = here.tangent.solve(here.load)
        dfactor = length / np.hypot(np.linalg.norm(ahead), unit)
        there = balance.at(here.u + dfactor * ahead, here.factor + dfactor)
        for _ in range(2):
            back, rate = (there.tangent.solve(f) for f in (-there.residual, there.load))
            change = -(ahead @ back) / (ahead @ rate + unit**2)
            there = balance.at(there.u + back + change * rate, there.factor + change)
        if there.tangent.negative_pivots:
            length /= 4
        else:
            here = there
    return here.factor
