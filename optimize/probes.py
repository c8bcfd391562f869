"""Quick tests of a design: a constraint's margin at one fixed point of standard normal space.

If g < 0 at a point as far from the origin as the target, beta is below the target. So one analysis
can reject a design, though only a search for its design points can accept it.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from betaframe.reliability.modes import modes_of
from betaframe.sensitivity import ConvergenceError, Design, DomainError, Expr
from betaframe.sensitivity.arrays import Floats, Ints
from betaframe.sensitivity.graph import Graph
from betaframe.sensitivity.tape import Tape

from .requirements import Requirement

_NEAR = 0.3  # in beta


@dataclass(frozen=True, eq=False)
class Probe:
    """`sign` times a tape's value at `u`. The tape's design variables are x[columns]."""

    tape: Tape
    columns: Ints
    u: Floats | None = None
    sign: float = 1.0

    def __call__(self, x: Floats) -> float:
        """NaN where the model has no value."""
        try:
            return self.sign * float(self.tape.forward(x[self.columns], self.u).outputs[0])
        except (DomainError, ConvergenceError):
            return math.nan


def probes_of(roots: Sequence[Expr], standard: bool, designs: Sequence[Design]) -> list[Probe]:
    tape, place = Tape(Graph(roots, standard)), {design: k for k, design in enumerate(designs)}
    columns = np.array([place[design] for design in tape.graph.designs], int)
    return [Probe(tape.only(k), columns) for k in range(len(roots))]


class Prober:
    """Finds the probes of the constraints that a design misses or nearly misses."""

    def __init__(self, requirements: Sequence[Requirement], designs: Sequence[Design]) -> None:
        self.probes: dict[Requirement, Probe] = {}
        for standard in (True, False):
            if family := [r for r in requirements if (r.target is not None) == standard]:
                probes = probes_of([r.margin for r in family], standard, designs)
                self.probes.update(zip(family, probes, strict=True))

    def near(self, x: Floats) -> list[tuple[float, Requirement, Probe]]:
        """Worst first, each with its room: in beta, or about as a relative change of the design."""
        found = []
        for requirement, probe in self.probes.items():
            design, tape, target = x[probe.columns], probe.tape, requirement.target
            if target is None:
                sweep = tape.forward(design)
                reach = np.linalg.norm(sweep.gradient(tape.graph.design_slots) * design) or 1e-100
                room = float(sweep.outputs[0] / reach)
                for sign in (1.0, -1.0)[: 1 + requirement.equality]:
                    found.append((sign * room, requirement, Probe(tape, probe.columns, None, sign)))
                continue
            points = [
                mode.search(design, abs(target) + _NEAR).point for mode in modes_of(tape, design)
            ]
            point = min(points, key=lambda point: point.beta)
            at_target = Probe(tape, probe.columns, target * point.alpha)
            found.append((point.beta - target, requirement, at_target))
        return sorted((item for item in found if item[0] < _NEAR), key=lambda item: item[0])
