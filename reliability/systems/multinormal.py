"""The probability of a union of intersections of half-spaces αⱼ · u ≥ βⱼ, with its gradient.

Each intersection, a cut set, is sampled from within by sequential conditioning (Genz 1992) on
fixed Sobol points. A point that lies in several cut sets is shared out among them in proportion
to h = Π (αⱼ · u − βⱼ)². As h fades toward a set's boundary, the estimate is smooth enough to
optimize on, even if the planes are linearly dependent or all but coincide.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache
from itertools import compress, count, groupby

import numpy as np
from scipy.special import log_ndtr, ndtri, ndtri_exp

from betaframe.sensitivity.arrays import Floats, Ints
from betaframe.sensitivity.compiled import kernel, reordered

from ..variables import log_density

POINTS = 1 << 13
_BLOCK = 128  # points at a time, so that their work stays in cache
_BATCH = 1 << 14  # samples of cut sets that are drawn together, for the same reason
_PAIRED = 1 << 22  # points for all pairs of cut sets together, about
_ON_PLANE, _WIDTH = 64, 0.02  # points on each plane, and the width of their kernel in beta
_NUGGET = 1e-9  # keeps the correlation matrix of a cut set regular
_NEGLIGIBLE = math.log(1e-7)  # a cut set, beside the likeliest one


@lru_cache(maxsize=2)
def _sobol(depth: int, size: int) -> tuple[Floats, Floats]:
    """The logarithms of uniform numbers (depth, points), and normal ones (size, points)."""
    from scipy.stats import qmc

    points = qmc.Sobol(depth + size, seed=0).random(POINTS).T + 2.0**-31
    return np.log(points[:depth]), ndtri(points[depth:])


class _CutSets:
    """Samples `x` (s, k, points) of α · u within each of s intersections of k `members` (s, k).

    With x = L y, each yⱼ is drawn above the limit `low` that the earlier ones leave it. The mean
    of the products of those tail probabilities is the probability of the set.
    """

    def __init__(self, members: Ints, betas: Floats, correlation: Floats, log_v: Floats) -> None:
        order, k = np.argsort(-betas[members], kind="stable"), members.shape[1]
        self.members = members = np.take_along_axis(members, order, 1)
        self.pairs = members[:, :, None], members[:, None]
        self.correlation = correlation[self.pairs] + _NUGGET * np.eye(k)
        self.L = L = np.linalg.cholesky(self.correlation)
        self.log_v = log_v
        self.y, self.low, self.log_tails = y, low, log_tails = np.zeros(
            (3, *members.shape, log_v.shape[1])
        )
        for j, limits in enumerate(betas[members].T):
            low[:, j] = (limits[:, None] - np.vecmat(L[:, j, :j], y[:, :j])) / L[:, j, j, None]
            log_tails[:, j] = log_ndtr(-low[:, j] if j else -low[:, 0, :1])
            y[:, j] = -ndtri_exp(log_v[j] + log_tails[:, j])
        self.x, self.log_weights = L @ y, log_tails.sum(axis=1) - math.log(log_v.shape[1])
        top = np.maximum(self.log_weights.max(axis=1), -1e300)  # SciPy's logsumexp is far slower
        sums = np.exp(self.log_weights - top[:, None]).sum(axis=1)
        self.log_p = top + np.log(np.where(sums, sums, 1.0))

    def pullback(self, on_x: Floats, on_log_weights: Floats) -> tuple[Floats, Floats]:
        """The adjoints of the members' betas (s, k) and of their correlations (s, k, k)."""
        L, y, low, on_betas = self.L, self.y, self.low, np.zeros(self.members.shape)
        on_L, on_y = np.tril(on_x @ y.mT), L.mT @ on_x
        for j in reversed(range(k := L.shape[1])):
            level = log_density(low[:, j])
            # Far in the tail these differences are rounding errors, and the weights are zero.
            hazard = np.exp(np.minimum(level - self.log_tails[:, j], 50))
            slope = np.exp(np.minimum(self.log_v[j] + level - log_density(y[:, j]), 0))
            on_low = (on_y[:, j] * slope - on_log_weights * hazard) / L[:, j, j, None]
            on_betas[:, j] = on_low.sum(axis=1)
            on_L[:, j, :j] -= np.matvec(y[:, :j], on_low)
            on_L[:, j, j] -= np.vecdot(low[:, j], on_low)
            on_y[:, :j] -= L[:, j, :j, None] * on_low[:, None]
        inner, inverse = np.tril(L.mT @ on_L) * (1 - np.eye(k) / 2), np.linalg.inv(L)
        return on_betas, inverse.mT @ inner @ inverse


def union_beta(
    betas: Floats, alphas: Floats, cuts: Sequence[Ints], samples: int = POINTS
) -> tuple[float, Floats, Floats]:
    """−Φ⁻¹ of the probability, and its derivatives by `betas` (m,) and by `alphas` (m, normals).

    Each of `cuts` lists the half-spaces of one intersection. `samples` is a power of two.
    """
    log_v, z = (points[:, :samples] for points in _sobol(max(map(len, cuts)), alphas.shape[1]))
    correlation = alphas @ alphas.T
    batches = _likely_sets(betas, correlation, cuts, log_v)
    sets, log_ps = _listed(batches)
    used, members = np.unique(np.concatenate(sets), return_inverse=True)
    ends, likeliest = np.cumsum([0, *map(len, sets)]), sets[log_ps.argmax()]
    free, scale = alphas[used] @ z, float(log_ps.max())

    total, on_free, number = 0.0, np.zeros(free.shape), count()
    on_betas, on_correlation = np.zeros(len(betas)), np.zeros(correlation.shape)
    free_excess = free - betas[used, None]
    for batch in batches:
        # Every α · u, conditional on those of each cut set.
        places, rows = used.searchsorted(batch.members), (batch.members[:, :, None], used)
        regression = np.linalg.solve(batch.correlation, correlation[rows])
        shift, scores = batch.x - free[places], np.exp(batch.log_weights - scale)
        on_shift, on_regression = np.zeros(shift.shape), np.zeros(regression.shape)
        for k, place in enumerate(places):
            on_shift[k], on_regression[k], on_excess = _share(
                free_excess,
                regression[k],
                shift[k],
                members,
                ends,
                next(number),
                scores[k],
                on_free,
            )
            on_free[place] -= on_shift[k]
            on_betas[used] -= on_excess
        total += scores.sum()
        on_rows = np.linalg.solve(batch.correlation, on_regression)
        on_own, on_block = batch.pullback(on_shift, scores)
        np.add.at(on_betas, batch.members, on_own)
        np.add.at(on_correlation, rows, on_rows)
        np.add.at(on_correlation, batch.pairs, on_block - on_rows @ regression.mT)

    log_p = scale + math.log(total)
    if len(sets) > 1 and log_p > math.log(0.9) and all(len(cut) == 1 for cut in cuts):
        # Survival is the smaller probability, and for a series system it is one intersection.
        beta, by_betas, by_alphas = union_beta(-betas, -alphas, [np.concatenate(cuts)])
        return -beta, by_betas, by_alphas
    if len(sets) > 1 and log_p > math.log(0.995):  # 1 − p is lost in the error of p
        return union_beta(betas, alphas, [likeliest])
    if log_p > -1e-12:  # and here in its rounding
        hardest = np.arange(len(betas)) == likeliest[0]
        return float(betas[hardest][0]), 1.0 * hardest, np.zeros(alphas.shape)
    beta = float(-ndtri_exp(log_p))
    on_alphas = (on_correlation + on_correlation.T) @ alphas
    on_alphas[used] += on_free @ z.T
    factor = -math.exp(scale - log_density(beta))
    return beta, factor * on_betas, factor * on_alphas


@kernel
def _share(
    free: Floats,
    regression: Floats,
    shift: Floats,
    members: Ints,
    ends: Ints,
    own: int,
    scores: Floats,
    on_free: Floats,
) -> tuple[Floats, Floats, Floats]:
    """Multiply `scores` (points,) by the share h of the cut set `own`, and pull their sum back.

    The planes are exceeded by `free` (m, points) + regressionᵀ (m, k) shift (k, points), and set s
    has members[ends[s]:ends[s + 1]]. Returns the adjoints of `shift` and of `regression`, and that
    of the excess summed over the points (m,), which unsummed is added to `on_free`.
    """
    (k, m), sets, n = regression.shape, len(ends) - 1, _BLOCK
    on_shift, on_regression, on_sum = np.zeros(shift.shape), np.zeros((k, m)), np.zeros(m)
    excess, on_log, h, total = np.empty((m, n)), np.empty((m, n)), np.empty((sets, n)), np.empty(n)
    for first in range(0, len(scores), n):
        score = scores[first : first + n]
        for j in range(m):
            given = free[j, first : first + n]
            for p in range(n):
                excess[j, p], on_log[j, p] = given[p], 0.0
            for i in range(k):
                moved, slope = shift[i, first : first + n], regression[i, j]
                for p in range(n):
                    excess[j, p] += slope * moved[p]
        for p in range(n):
            total[p] = 0.0
        for s in range(sets):
            for p in range(n):
                h[s, p] = 1.0
            for j in members[ends[s] : ends[s + 1]]:
                for p in range(n):
                    h[s, p] *= max(excess[j, p], 0.0) ** 2
            for p in range(n):
                h[s, p] += 1e-300 * (s == own)
                total[p] += h[s, p]
        for p in range(n):
            total[p] = 1 / total[p]
            score[p] *= h[own, p] * total[p]
        for s in range(sets):
            for j in members[ends[s] : ends[s + 1]]:
                for p in range(n):
                    on_log[j, p] += score[p] * ((s == own) - h[s, p] * total[p])
        for j in range(m):
            on_excess, block = on_log[j], slice(first, first + n)
            on_sum[j] += _pull_logarithm(excess[j], on_excess, on_free[j, block])
            for i in range(k):
                on_regression[i, j] += _pull_product(
                    regression[i, j], shift[i, block], on_excess, on_shift[i, block]
                )
    return on_shift, on_regression, on_sum


@reordered
def _pull_logarithm(x: Floats, adjoint: Floats, on_x: Floats) -> float:
    """Turn the `adjoint` of ln x² into that of x > 0, add it to `on_x`, and return its sum."""
    total = 0.0
    for p in range(_BLOCK):
        adjoint[p] *= 2 * (x[p] > 0) / max(x[p], 1e-100)
        on_x[p] += adjoint[p]
        total += adjoint[p]
    return total


@reordered
def _pull_product(a: float, x: Floats, adjoint: Floats, on_x: Floats) -> float:
    """From the `adjoint` of a x, add that of x to `on_x`, and return that of a."""
    total = 0.0
    for p in range(_BLOCK):
        on_x[p] += a * adjoint[p]
        total += x[p] * adjoint[p]
    return total


def series_curvature(betas: Floats, alphas: Floats, beta: float) -> Floats:
    """A smoothed guess at −∇²β (m, m) by `betas`, for a series system whose index is `beta`.

    Where two planes are nearly parallel, β is nearly the lesser of theirs. Its curvature is then
    the density of the edge in which they meet, which points on each plane find by their distance
    from the next. The kernel has long tails, so that a plane counts before it takes over.
    """
    free = alphas @ _sobol(1, alphas.shape[1])[1][:, :_ON_PLANE]
    edges = np.zeros((len(betas), len(betas)))
    for i, correlations in enumerate(alphas @ alphas.T):
        excess = free + np.outer(correlations, betas[i] - free[i]) - betas[:, None]
        excess[i] = -np.inf
        density = _WIDTH / 2 / (_WIDTH + np.abs(excess.max(axis=0))) ** 2
        edges[i] = np.bincount(excess.argmax(axis=0), density, len(betas)) / _ON_PLANE
    edges *= np.exp(np.minimum(beta**2 - betas**2, 0) / 2)[:, None]
    edges = (edges + edges.T) / 2
    return np.asarray(np.diag(edges.sum(axis=1)) - edges)


def ditlevsen_bounds(betas: Floats, alphas: Floats, cuts: Sequence[Ints]) -> tuple[float, float]:
    """Bounds on the probability from the cut sets alone and in pairs (Ditlevsen 1979)."""
    log_v, correlation = _sobol(2 * max(map(len, cuts)), 0)[0], alphas @ alphas.T
    sets, log_ps = _listed(_likely_sets(betas, correlation, cuts, log_v))
    order = np.argsort(-log_ps, kind="stable")
    alone, pairs = np.exp(log_ps[order]), np.zeros((len(sets), len(sets)))
    log_v = log_v[:, : max(_PAIRED >> 2 * len(sets).bit_length(), _BLOCK)]
    places = np.tril_indices(len(sets), -1)
    both = [np.union1d(sets[i], sets[j]) for i, j in order[np.array(places).T]]
    batches = _in_batches(both, log_v.shape[1])
    found = (_CutSets(batch, betas, correlation, log_v).log_p for batch in batches)
    pairs[places] = np.exp([x for log_p in found for x in log_p])
    lower = np.maximum(alone - pairs.sum(axis=1), 0).sum()
    return float(min(lower, 1)), float(min((alone - pairs.max(axis=1)).sum(), 1))


def _likely_sets(
    betas: Floats, correlation: Floats, cuts: Sequence[Ints], log_v: Floats
) -> list[_CutSets]:
    """The cut sets that matter. None is likelier than its hardest member alone."""

    def sampled(sets: Iterable[Ints]) -> list[_CutSets]:
        runs = _in_batches(sorted(sets, key=len), log_v.shape[1])
        return [_CutSets(members, betas, correlation, log_v) for members in runs]

    bounds = log_ndtr(-np.array([betas[members].max() for members in cuts]))
    first = sampled([cuts[bounds.argmax()]])[0].log_p[0]
    sets, log_ps = _listed(batches := sampled(compress(cuts, bounds >= first + _NEGLIGIBLE)))
    matters = log_ps >= log_ps.max() + _NEGLIGIBLE
    return batches if matters.all() else sampled(compress(sets, matters))


def _in_batches(sets: Iterable[Ints], points: int) -> Iterator[Ints]:
    """Runs (s, k) of sets of one size, in their order."""
    for size, run in groupby(sets, len):
        members, most = np.array(list(run)), max(_BATCH // (size * points), 1)
        yield from (members[k : k + most] for k in range(0, len(members), most))


def _listed(batches: Sequence[_CutSets]) -> tuple[list[Ints], Floats]:
    """The members of each set, and the logarithms of their probabilities."""
    sets = [members for batch in batches for members in batch.members]
    return sets, np.concatenate([batch.log_p for batch in batches])
