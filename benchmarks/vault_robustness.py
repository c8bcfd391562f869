"""The first critical load of 300 random imperfect vaults, against a trace in very fine steps."""

import timing  # noqa: F401  # isort: skip

import sys
from pathlib import Path

sys.path.append(str(Path(__file__).parents[1] / "tests" / "support"))

from vaults import fine_trace, random_vault

from betaframe.cases.snap_through_truss import critical
from betaframe.sensitivity import evaluate

if __name__ == "__main__":
    errors = {}
    for seed in range(int(sys.argv[1]) if sys.argv[1:] else 300):
        at = random_vault(critical, seed)
        errors[seed] = abs(evaluate(critical, at) / fine_trace(critical, at) - 1)
    missed = [seed for seed, error in errors.items() if not error < 1e-7]
    print(f"{len(errors)} vaults, largest difference {max(errors.values()):.1e}, missed: {missed}")
    sys.exit(bool(missed))
