"""A given design, put through the same final check as an optimum."""

import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from betaframe.reliability import form
from betaframe.reliability.first_order import HORIZON
from betaframe.sensitivity import Design, Discrete, evaluate
from betaframe.sensitivity.operation import tally
from betaframe.sensitivity.output import first_few
from betaframe.sensitivity.workers import worker_pool

from .nlp import NO_VALUE
from .requirements import Requirement, families
from .result import ASSESSMENT, ConstraintResult, Constraints, Iteration, Result
from .screening import WorkingSet, naming
from .start import Given, values_in
from .task import Task

# An optimum may fall short by this much: in beta, or as a relative change of the design.
_MET = 1e-5


def assess(task: Task, given: Given) -> Result:
    began, designs = time.perf_counter(), task.designs
    design = _complete(given, designs)
    with tally() as work:
        objective = evaluate(task.objective, design)
        records = _of_margins(task, design) | _of_betas(task, design)
    constraints = Constraints(records[r] for r in task.requirements)
    violation = max((abs(c.margin or 0) for c in constraints if c.active), default=0.0)
    return Result(
        converged=not any(c.active for c in constraints),
        method=ASSESSMENT,
        objective=objective,
        design=design,
        constraints=constraints,
        history=(Iteration(objective, violation, 0, design),),
        analyses=0,
        confirming_analyses=work["analyses"] or work["evaluations"],
        seconds=time.perf_counter() - began,
        sections={
            x.name: x.labels[design[x.name]]
            for x in designs
            if isinstance(x, Discrete) and x.labels
        },
    )


def _complete(given: Given, designs: Sequence[Design]) -> dict[str, float]:
    values = values_in(given, {x.name: x for x in designs}, "design")
    if lacking := [repr(x.name) for x in designs if x.name not in values]:
        raise ValueError(f"The design has no value for {first_few(lacking)}.")
    for x in designs:
        value = values[x.name]
        if not (value in x.values if isinstance(x, Discrete) else x.lower <= value <= x.upper):
            raise ValueError(f"The problem does not allow {x.name!r} to be {value:g}.")
    return {x.name: values[x.name] for x in designs}


def _of_margins(task: Task, design: dict[str, float]) -> dict[Requirement, ConstraintResult]:
    plain, records = [r for r in task.requirements if r.target is None], {}
    for members, tape in families(plain):
        graph = tape.graph
        free = np.array([design[x.name] * (not isinstance(x, Discrete)) for x in graph.designs])
        for k, margin in enumerate(tape.sweep_at(design).outputs.tolist()):
            r = members[k]
            shortfall = abs(margin) if r.equality else -margin
            if shortfall > 0 and free.any():
                slopes = tape.only(k).sweep_at(design).gradient(graph.design_slots)
                shortfall -= _MET * np.abs(slopes * free).sum()
            records[r] = r.record(bool(shortfall > 0), None, False, margin)
    return records


def _of_betas(task: Task, design: dict[str, float]) -> dict[Requirement, ConstraintResult]:
    targets = {r: r.target for r in task.requirements if r.target is not None}
    betas, records = _confirmed(targets, 0.0, task, design), {}
    # Far from the targets most betas are bounds, which would hide which limit state is the nearest.
    margins = {r: betas[r][0] - target for r, target in targets.items() if betas[r][0] < HORIZON}
    nearest = min(margins, key=margins.__getitem__, default=None)
    if nearest is not None and betas[nearest][1] and margins[nearest] > 0:
        known = [margin for r, margin in margins.items() if not betas[r][1]]
        with suppress(*NO_VALUE):
            lift = min(known) if known else form(nearest.margin, design).beta - targets[nearest]
            lift = min(lift, HORIZON - targets[nearest])
            betas = _confirmed(targets, lift, task, design)
    for r, target in targets.items():
        beta, is_bound = betas[r]
        if is_bound and beta < target:  # the medians fail, which is all that an optimizer asks
            with naming(r):
                beta, is_bound = form(r.margin, design).beta, False
        records[r] = r.record(beta < target - _MET, beta, is_bound, beta - target)
    return records


def _confirmed(
    targets: Mapping[Requirement, float], lift: float, task: Task, design: dict[str, float]
) -> dict[Requirement, tuple[float, bool]]:
    """Each beta and whether it is a bound, as if the targets were higher by `lift`."""
    lifted = {r: replace(r, target=target + lift) if lift else r for r, target in targets.items()}
    x = np.array(list(design.values()))
    working_set = WorkingSet(list(lifted.values()), task.designs, x)
    with worker_pool(task.workers, working_set.graphs) as working_set.pool:
        while len(working_set.betas) < len(targets):  # a pass may only split kinks or admit modes
            working_set.confirm(x, np.where(x == 0, 1.0, np.abs(x)))
    return {r: working_set.betas[own] for r, own in lifted.items()}
