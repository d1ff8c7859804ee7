"""Poisson counts with gamma-distributed rates: the arithmetic that every model here shares.

A unit expected to have e failures that had n has the posterior mean factor (k + n) / (k + e). The smaller
the gamma shape k, the more units differ and the more a unit's own record counts.
"""

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.special import gammaln

from pipeline.renewal.forecast.record import Floats, Ints

# Settings such as a shape are estimated from at most about this many pipes with failures, and as many without.
_SAMPLE = 20_000


def sample(failed: Floats, limit: int = _SAMPLE, seed: int = 0) -> tuple[Ints, Floats]:
    """At most `limit` rows with failures and `limit` without, drawn with a fixed seed, and their weights."""
    rng = np.random.default_rng(seed)
    has_failed = failed > 0
    sizes = np.array([len(failed) - has_failed.sum(), has_failed.sum()])
    chance = (limit / np.maximum(sizes, limit))[has_failed.astype(np.intp)]
    rows = np.flatnonzero(rng.random(len(failed)) < chance)
    return rows, 1 / chance[rows]


def fit_shape(observed: Floats, expected: Floats) -> float:
    """The gamma shape k of greatest negative binomial likelihood, drawn weakly towards 1."""
    rows, weight = sample(observed)
    n, e = observed[rows], np.maximum(expected[rows], 1e-12)
    failed = n > 0
    failed_n, failed_weight = n[failed], weight[failed]

    def loss(log_shape: float) -> float:
        k = np.exp(log_shape)
        counts = failed_weight @ (gammaln(k + failed_n) - gammaln(k) - failed_n * log_shape)
        return weight @ ((k + n) * np.log1p(e / k)) - counts + log_shape**2 / 4

    return float(np.exp(minimize_scalar(loss, bounds=(-3, 6), method="bounded", options={"xatol": 0.01}).x))


def group_factor(codes: Ints, observed: Floats, expected: Floats, shape: float) -> Floats:
    """For each row, its group's observed over expected failures, drawn towards 1."""
    return ((shape + np.bincount(codes, observed)) / (shape + np.bincount(codes, expected)))[codes]


def combine(first: Ints, second: Ints) -> Ints:
    """Small codes for the pairs of two codes, in the order of the pairs."""
    pairs = first.astype(np.int64) * (int(second.max()) + 1) + second
    if pairs.max() > 8 * len(pairs):
        return np.unique(pairs, return_inverse=True)[1]
    return (np.cumsum(np.bincount(pairs) > 0) - 1)[pairs]
