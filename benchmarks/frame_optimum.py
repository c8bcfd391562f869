"""The whole optimization of the frame-313 case, beside OpenSeesPy, a small FORM and SLSQP.

The peer is written to need few analyses. One analysis with direct differentiation gives a
mean-value beta for all 358 limit states. Only the near ones get a FORM search, which starts at its
last design point and stops early. At the end so does every one whose beta may be below 8.
SLSQP did best on the areas themselves; their logarithms and reciprocals stall at a saddle.
Each call starts both sides from the same new design, and the least weights are compared.
"""

import functools
import math
from collections.abc import Sequence

import frames
import numpy as np
import opensees_frames
import openseespy.opensees as ops
from race import Peer, Race
from scipy.optimize import minimize

from betaframe.cases import frame_313 as case
from betaframe.sensitivity import evaluate
from betaframe.sensitivity.arrays import Floats

GROUPS, COV, LIMIT, TARGET, BOUNDS = frames.GROUPS, 0.05, 4.0, 3.09, (18.5, 100.0)
DENSITY, INERTIA = 0.283, 0.2072  # the inertia is this times the area cubed
NEAR, REMOTE = 4.5, 10.0  # mean-value betas, which run high here: 3.5 for 3.09, and 8.9 for 8


def as_frame() -> frames.Frame:
    model, groups = case.model, {section: k for k, section in enumerate(case.sections.values())}
    loads = {floor[0]: (4e3 if k else 2e3, 0.0) for k, floor in enumerate(case.floors[:-1])}
    for floor, (on_column, on_tip) in case.TIPS.items():
        loads |= {case.floors[floor][-1]: (0.0, on_column), case.tips[floor]: (0.0, on_tip)}
    return frames.Frame(
        {node: tuple(evaluate(point).tolist()) for node, point in model.nodes.items()},
        [(member.i, member.j, groups[member.section]) for member in model.members.values()],
        list(case.floors[-1]),
        loads,
    )


FRAME = as_frame()
WATCHED = [(node, dof) for node in FRAME.nodes if node not in FRAME.fixed for dof in (1, 2)]


def margins(areas: Floats, states: Sequence[int]) -> tuple[Floats, Floats]:
    """g (states,) and its derivatives by the areas (states, groups), from one analysis."""
    opensees_frames.analyse([*areas.tolist(), *(INERTIA * areas**3).tolist()])
    moves = np.array([ops.nodeDisp(*WATCHED[k]) for k in states])
    slopes = np.array([opensees_frames.slopes(*WATCHED[k], 2 * GROUPS) for k in states])
    slopes = slopes[:, :GROUPS] + 3 * INERTIA * areas**2 * slopes[:, GROUPS:]
    return LIMIT - np.abs(moves), -np.sign(moves)[:, None] * slopes


def form(means: Floats, state: int, u: Floats) -> tuple[float, Floats, Floats]:
    """Beta, its derivatives by the means and the design point, by Rackwitz and Fiessler from u."""
    for _ in range(50):
        areas = means * (1 + COV * u)
        (g,), (slopes,) = margins(areas, [state])
        normal = COV * means * slopes
        size = np.linalg.norm(normal)
        beta = (g - normal @ u) / size
        u, before = -beta * normal / size, u
        if np.linalg.norm(u - before) < 0.03:
            return beta, slopes * areas / means / size, u
    raise RuntimeError(f"FORM did not converge for {WATCHED[state]}.")


def screened(means: Floats, below: float, points: dict[int, Floats]) -> tuple[Floats, Floats]:
    """All betas and their derivatives. `points` keeps the design points for the next call."""
    g, slopes = margins(means, range(len(WATCHED)))
    normals = COV * means * slopes
    sizes = np.linalg.norm(normals, axis=1)
    betas, slopes = g / sizes, slopes / sizes[:, None]
    for k in np.flatnonzero(betas < below):
        start = points.get(k, -betas[k] * normals[k] / sizes[k])
        betas[k], slopes[k], points[k] = form(means, k, start)
    return betas, slopes


def with_opensees(start: Sequence[float]) -> float:
    weights = np.zeros(GROUPS)
    for i, j, group in FRAME.members:
        weights[group] += DENSITY * math.dist(FRAME.nodes[i], FRAME.nodes[j])
    costs, points = 30 * weights / weights.sum(), {}  # SLSQP is quickest at about this scale

    @functools.lru_cache(1)
    def betas(*shares: float) -> tuple[Floats, Floats]:
        return screened(frames.AREA * np.array(shares), NEAR, points)

    result = minimize(
        lambda shares: (costs @ shares, costs),
        np.divide(start, frames.AREA),
        jac=True,
        method="SLSQP",
        bounds=[np.divide(BOUNDS, frames.AREA)] * GROUPS,
        constraints={
            "type": "ineq",
            "fun": lambda shares: betas(*shares)[0] - TARGET,
            "jac": lambda shares: betas(*shares)[1] * frames.AREA,
        },
        options={"ftol": 1e-4},
    )
    means = frames.AREA * result.x
    if not result.success or screened(means, REMOTE, points)[0].min() < TARGET - 1e-3:
        raise RuntimeError(f"SLSQP found no safe optimum: {result.message}")
    return weights @ means


def with_betaframe(start: Sequence[float]) -> float:
    return case.problem.solve(start={f"A{k}": area for k, area in enumerate(start, 1)}).objective


def race() -> Race:
    opensees_frames.build(FRAME, derivatives=True, properties=("A", "I"))
    return Race(
        "the whole `frame-313` optimization",
        with_betaframe,
        [Peer("OpenSeesPy's derivatives, FORM and SLSQP", with_opensees, 50)],
        frames.new_areas(8, 1, spread=0.02),  # a busy machine can double one short run
        tolerance=1e-4,
    )
