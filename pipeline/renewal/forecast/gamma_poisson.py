"""The simplest model: a cohort's rate, updated with the pipe's own record.

    rate = cohort rate × (k + failures) / (k + cohort rate × km × years)

The shape k is estimated from how much the pipes of one cohort differ.
"""

import numpy as np

from pipeline.renewal.forecast.prediction import ASSUMED_GROWTH, Prediction
from pipeline.renewal.forecast.record import Floats, Record
from pipeline.renewal.forecast.shrinkage import fit_shape, group_factor

# Failures' worth of belief that a material is like the network, and a diameter like its material.
_MATERIAL_SHAPE = 0.5
_DIAMETER_SHAPE = 2.0
_RECENT_YEARS = 20


def rate_basis(record: Record) -> tuple[Floats, Floats]:
    """Each pipe's failures and km-years. Pipes of unknown length count only if all failures are theirs."""
    counted = record.is_measured
    if not record.counts[counted].any() and not (counted.any() and len(record.unplaced.time)):
        counted = np.ones(len(record), bool)
    return record.counts * counted, record.km * record.years * counted


def unplaced_failures(record: Record, exposure: Floats) -> Floats:
    """The failures known only by cohort, shared among its pipes by exposure."""
    totals = np.bincount(record.cohort, exposure)
    counts = np.bincount(record.unplaced.owner, minlength=len(totals))[: len(totals)]
    return exposure * np.divide(counts, totals, out=np.zeros(len(totals)), where=totals > 0)[record.cohort]


def cohort_rates(record: Record, failures: Floats, exposure: Floats) -> Floats:
    """The rate of each pipe's material and diameter; a thin cohort borrows from its material."""
    rate = np.full(len(record), failures.sum() / max(exposure.sum(), 1e-12))
    rate *= group_factor(record.material, failures, rate * exposure, _MATERIAL_SHAPE)
    return rate * group_factor(record.cohort, failures, rate * exposure, _DIAMETER_SHAPE)


def predict_gamma_poisson(record: Record) -> Prediction:
    yearly = cohort_rates(record, *rate_basis(record)) * record.km
    expected = yearly * record.years
    shape = fit_shape(record.counts, expected)
    return Prediction(
        yearly * (shape + record.counts) / (shape + expected),
        np.full(len(record), ASSUMED_GROWTH),
        shape + record.counts,
    )


def new_pipe_rates(record: Record, failures: Floats, exposure: Floats) -> Floats:
    """The rate of the pipes laid in the last 20 years, or of the youngest tenth if that is more, by diameter.

    Without installation dates, the material with the lowest rate among those with 5% of the exposure
    stands in for them.
    """
    network = failures.sum() / exposure.sum()
    dated = record.is_dated & (exposure > 0)
    if dated.any():
        recent = record.laid >= min(record.end - _RECENT_YEARS, np.quantile(record.laid[dated], 0.9))
    else:
        km_years = np.bincount(record.material, exposure)
        common = np.flatnonzero(km_years >= min(0.05 * km_years.sum(), km_years.max()))
        rates = np.bincount(record.material, failures)[common] / km_years[common]
        recent = record.material == common[rates.argmin()]
    failures, exposure = failures * recent, exposure * recent
    rate = (_MATERIAL_SHAPE + failures.sum()) / (_MATERIAL_SHAPE / network + exposure.sum())
    sizes = np.nan_to_num(record.diameter).astype(np.intp)
    return rate * group_factor(sizes, failures, rate * exposure, 5 * _DIAMETER_SHAPE)
