"""Laplace's test for a trend in the failures of a repairable unit."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import ndtr

LEAST_FAILURES = 4


@dataclass(frozen=True)
class LaplaceTrend:
    statistic: NDArray[np.float64]
    p_value: NDArray[np.float64]


def laplace_trend(failures: ArrayLike, mean_position: ArrayLike) -> LaplaceTrend:
    """U = (t̄/T − ½)·√(12n), standard normal at a constant rate; NaN below `LEAST_FAILURES`.

    `mean_position` is t̄/T: the mean time of the n failures as a share of the time observed.
    """
    count = np.asarray(failures, dtype=float)
    statistic = (np.asarray(mean_position, dtype=float) - 0.5) * np.sqrt(12 * count)
    statistic = np.where(count >= LEAST_FAILURES, statistic, np.nan)
    return LaplaceTrend(statistic, 2 * ndtr(-np.abs(statistic)))
