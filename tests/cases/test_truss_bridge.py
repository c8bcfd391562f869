"""The bridge is statically determinate, so its betas follow from the equilibrium of its joints."""

import numpy as np
import pytest
from scipy import optimize, special

from betaframe.cases import truss_bridge as bridge
from betaframe.sensitivity import evaluate

TARGET = 4.2


def lognormal(u, mean, cov):
    variance = np.log1p(cov**2)
    return mean * np.exp(u * variance**0.5 - variance / 2)


def least_margin(dead, deck, traffic, capacity):
    """Of capacity(u) − |force|, on the sphere of the target: zero where beta is the target."""
    scale = 24e3 * 6**0.5 / np.pi

    def margin(angles):
        (a, b), (c, d) = np.cos(angles), np.sin(angles)
        u = TARGET * np.array([a * b, c * b, d])
        gumbel = 120e3 - scale * (np.euler_gamma + np.log(-special.log_ndtr(u[0])))
        return 1 - (dead + deck * 180e3 * (1 + 0.08 * u[1]) + traffic * gumbel) / capacity(u[2])

    return optimize.minimize(margin, [0, -0.3], tol=1e-7).fun


def test_every_member_just_meets_its_target():
    result, model = bridge.problem.solve(), bridge.model
    nodes, members = list(model.nodes), list(model.members.values())
    points = evaluate(list(model.nodes.values()), result.design)
    A, inertia = evaluate([(m.section.A, m.section.Iz) for m in members], result.design).T
    ends = np.array([(nodes.index(m.i), nodes.index(m.j)) for m in members])
    spans = points[ends[:, 1]] - points[ends[:, 0]]
    L = np.linalg.norm(spans, axis=1)
    joints, loads = np.zeros((len(nodes), 2, len(members))), np.zeros((len(nodes), 2, 4))
    for k, (i, j) in enumerate(ends):
        joints[i, :, k], joints[j, :, k] = spans[k] / L[k], -spans[k] / L[k]
        loads[[i, j], 1, 0] += 7850 * 9.81 * A[k] * L[k] / 2
    loads[1:6, 1, 1:] = [(1, 1, 0), (1, 1, 0), (1, 0.5, 0.5), (1, 0, 1), (1, 0, 1)]
    free = np.delete(np.arange(2 * len(nodes)), [0, 1, 13])
    forces = np.linalg.solve(joints.reshape(-1, len(members))[free], loads.reshape(-1, 4)[free])

    for k, (weight, deck, left, right) in enumerate(forces):
        along = 7850 * 9.81 * A[k] * abs(spans[k, 1]) / 2  # its own weight, at its worse end
        euler, patterns = np.pi**2 * inertia[k] / L[k] ** 2, (left + right, left, right)
        checks = [
            (1, lambda u, k=k: A[k] * lognormal(u, 400e6, 0.07)),
            (-1, lambda u, k=k: A[k] * lognormal(u, 400e6, 0.07)),
            (-1, lambda u, euler=euler: euler * lognormal(u, 210e9, 0.03)),
        ]
        margins = [
            least_margin(sign * weight + along, sign * deck, traffic, capacity)
            for sign, capacity in checks
            if (traffic := max(sign * pattern for pattern in patterns)) > 0
        ]
        assert min(margins) == pytest.approx(0, abs=1e-5), members[k].name
    assert result.objective == pytest.approx(7850 * A @ L)
    assert result.objective < 0.25 * result.history[0].objective
