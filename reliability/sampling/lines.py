"""Line sampling (Koutsourelakis, Pradlwarter and Schuëller 2004), toward every design point."""

import numpy as np
from scipy.special import log_ndtr, ndtr, softmax

from betaframe.sensitivity.arrays import Floats

from .estimates import SampledResult, Scores, estimate
from .experiment import Experiment, fails

_STATIONS = np.array([-9, -6, -4, -2.5, -1.5, -0.5, 0.5, 1.5, 3])  # from the design point
_BISECTIONS = 6
_SPOT_CHECKS = 4


def line_sampling(experiment: Experiment, centres: Floats) -> SampledResult:
    """pf = the mean probability of failure along random lines parallel to `centres` (k, normals).

    Each direction α counts only the points where its own excess α·u − β is the largest, so
    nothing is counted twice. A line may enter and leave the failure domain several times;
    spot checks at random make up for any stretch of failure that lies between two stations.
    """
    betas = np.linalg.norm(centres, axis=1)
    alphas = centres / betas[:, None]
    shares = softmax(log_ndtr(-betas) / 2)

    def task(rng: np.random.Generator, size: int) -> Scores:
        chosen = rng.choice(len(betas), size, p=shares)
        alpha, beta = alphas[chosen], betas[chosen, None]
        feet = rng.standard_normal((size, experiment.size))
        feet -= (feet * alpha).sum(axis=1)[:, None] * alpha
        overtakes = (feet @ alphas.T - betas + beta) / np.maximum(1 - alpha @ alphas.T, 1e-12)
        overtakes[np.arange(size), chosen] = -np.inf

        # Shifted at random, so that the error of a root averages out.
        t = beta + _STATIONS + rng.uniform(-0.5, 0.5, (size, 1))
        g = _along(experiment, feet, alpha, t)
        # Each station stands for the stretch of line up to the next change of state.
        ends = np.pad((t[:, 1:] + t[:, :-1]) / 2, [(0, 0), (1, 1)], constant_values=np.inf)
        ends[:, 0] = -np.inf
        line, k = np.nonzero(fails(g[:, 1:]) != fails(g[:, :-1]))
        pairs = line, np.array([k, k + 1])
        ends[line, k + 1] = _roots(experiment, feet[line], alpha[line], t[pairs], g[pairs])
        first = overtakes.max(axis=1)[:, None]
        tails = ndtr(-np.maximum(ends, first))
        weights = (tails[:, :-1] - tails[:, 1:]) * fails(g)

        spots = beta + rng.standard_normal((size, _SPOT_CHECKS))
        found = _along(experiment, feet, alpha, spots)
        assumed = np.take_along_axis(g, (spots[..., None] > ends[:, None, 1:]).sum(axis=2), axis=1)
        errors = (1.0 * fails(found) - fails(assumed)) * (spots > first)
        errors *= np.exp(beta * (beta / 2 - spots)) / _SPOT_CHECKS

        weights = np.hstack([weights, errors]) / shares[chosen, None]
        g, counted = np.hstack([g, np.where(fails(found), found, assumed)]), np.nonzero(weights)
        return Scores.of(size, g[counted], weights[counted], counted[0])

    cost = len(_STATIONS) + _BISECTIONS + _SPOT_CHECKS
    return estimate(experiment, "line", task, cost, batch=8, most=1000, resolution=1e-3)


def _along(experiment: Experiment, feet: Floats, alpha: Floats, t: Floats) -> Floats:
    """The margins (lines, k) at the distances t (lines, k) from the feet of the lines."""
    u = feet[:, None] + t[..., None] * alpha[:, None]
    return experiment.margins(u.reshape(-1, experiment.size)).reshape(t.shape)


def _roots(experiment: Experiment, feet: Floats, alpha: Floats, t: Floats, g: Floats) -> Floats:
    """(m,) where each line changes state between t (2, m), at which its margins are g (2, m)."""
    lines = np.arange(len(feet))
    for _ in range(_BISECTIONS):
        middle = t.mean(axis=0)
        margin = _along(experiment, feet, alpha, middle[:, None])[:, 0]
        side = (fails(margin) == fails(g[1])).astype(int)
        t[side, lines], g[side, lines] = middle, margin
    g = np.where(np.isfinite(g).all(axis=0), g, [[1], [-1]])
    return np.asarray(t[0] + (t[1] - t[0]) * g[0] / (g[0] - g[1]))
