"""How often the check by sampling warns of a design that meets its targets.

    python benchmarks/false_misses.py [SEEDS]

The stresses of this lattice tower are linear in its normal loads, so FORM is exact.
"""

import sys
import warnings

from betaframe.fem import Material, Model, Section
from betaframe.optimize import Problem
from betaframe.reliability import Lognormal, Normal, beta
from betaframe.sensitivity import Design

LEVELS = 8


def tower() -> Problem:
    model = Model(dim=3)
    steel = Material(E=Lognormal("E", mean=210e9, cov=0.05), density=7850)
    for level in range(LEVELS + 1):
        half = 3 - 2 * level / LEVELS
        for k, (x, y) in enumerate([(1, 1), (-1, 1), (-1, -1), (1, -1)]):
            model.node(node := f"{level}.{k}", x * half, y * half, 4 * level)
            if not level:
                model.pin(node)
                continue
            model.load(node, fx=4e3, case=f"wx{(level - 1) // 2}")
            model.load(node, fy=3e3, case=f"wy{(level - 1) // 2}")
            model.load(node, fz=-8e3, case="dead")
    for level in range(1, LEVELS + 1):
        groups = ("leg", "dx", "dy", "ring")
        sections = {g: Section(A=Design(f"{g}{level}", 5e-3, 1e-6, 5e-2)) for g in groups}
        for k in range(4):
            foot, top, beside = f"{level - 1}.{k}", f"{level}.{k}", f"{level}.{(k + 1) % 4}"
            bars = {"leg": (foot, top), groups[1 + k % 2]: (foot, beside), "ring": (top, beside)}
            for group, ends in bars.items():
                model.truss(f"{group}{level}.{k}", *ends, steel, sections[group])
    winds = [f"w{axis}{zone}" for zone in range(LEVELS // 2) for axis in "xy"]
    factors = {"dead": Normal("dead", mean=1, cov=0.1)}
    static = model.static(factors | {wind: Normal(wind, mean=1, cov=0.25) for wind in winds})
    return Problem(model.mass(), {m: beta(355e6 - static.stress(m)) >= 3.8 for m in model.members})


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    result, seeds = tower().solve(), int(sys.argv[1]) if sys.argv[1:] else 30
    checks = [result.check(seed=seed, workers=1).sampling for seed in range(seeds)]
    print(
        f"{sum(c.active for c in result.constraints)} of {len(result.constraints)} limits active. "
        f"{sum(bool(check.warnings) for check in checks)} of {seeds} checks warn, with "
        f"{sum(check.evaluations for check in checks) / seeds:,.0f} evaluations each."
    )
