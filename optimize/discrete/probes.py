"""Quick tests of a design: a constraint's margin at one fixed point of standard normal space.

If g < 0 at a point as far from the origin as the target, beta is below the target. So one analysis
can reject a design, though only a search for its design points can accept it.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from betaframe.reliability import beta
from betaframe.reliability.first_order import Mode, modes_of
from betaframe.sensitivity import ConvergenceError, Design, DomainError, Expr
from betaframe.sensitivity.arrays import Floats, Ints
from betaframe.sensitivity.graph import Graph
from betaframe.sensitivity.tape import Tape

from ..requirements import Requirement

_NEAR = 0.3  # in beta
_SKEW = 3  # how far a tangent at the origin may overstate beta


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
        self._modes: dict[Requirement, list[Mode]] = {}
        self._last: tuple[bytes, list[tuple[float, Requirement, Probe]]] | None = None
        requirements = [
            Requirement(r.name, beta(r.margin) - r.target)
            if r.is_system and r.target is not None
            else r
            for r in requirements
        ]
        for standard in (True, False):
            if family := [r for r in requirements if (r.target is not None) == standard]:
                probes = probes_of([r.margin for r in family], standard, designs)
                self.probes.update(zip(family, probes, strict=True))

    def near(self, x: Floats) -> list[tuple[float, Requirement, Probe]]:
        """Worst first, each with its slack: in beta, or about as a relative change of the design.

        Only the likeliest modes are searched, so this guides a search and confirms nothing.
        """
        if self._last is None or self._last[0] != x.tobytes():
            found = (item for item in self._slacks(x) if item[0] < _NEAR)
            self._last = x.tobytes(), sorted(found, key=lambda item: item[0])
        return self._last[1]

    def _slacks(self, x: Floats) -> Iterator[tuple[float, Requirement, Probe]]:
        likely = []  # all origins come first, so that they share their analyses
        for requirement, probe in self.probes.items():
            design, tape, target = x[probe.columns], probe.tape, requirement.target
            if target is None:
                sweep = tape.forward(design)
                reach = np.linalg.norm(sweep.gradient(tape.graph.design_slots) * design) or 1e-100
                for sign in (1.0, -1.0)[: 1 + requirement.equality]:
                    slack = float(sign * sweep.outputs[0] / reach)
                    yield slack, requirement, replace(probe, sign=sign)
                continue
            if requirement not in self._modes:
                self._modes[requirement] = modes_of(tape, design)
            starts = [(mode.at_origin(design), mode) for mode in self._modes[requirement]]
            for start, mode in sorted(starts, key=lambda pair: pair[0].beta)[:2]:
                if start.beta < _SKEW * (abs(target) + _NEAR):
                    likely.append((requirement, probe, target, mode, start))
        for requirement, probe, target, mode, start in likely:
            point = mode.search(x[probe.columns], abs(target) + _NEAR, start).point
            yield point.beta - target, requirement, replace(probe, u=target * point.alpha)
