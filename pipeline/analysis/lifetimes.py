"""Lifetimes of pipes to their first failure, and of units: survival curves, laws and percent lives."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import polars as pl

from pipeline.analysis.cohorts import cohorts
from pipeline.analysis.fit_rows import Block, Row, fit_status, pearson_columns, stacked
from pipeline.analysis.pipe_lives import watched_pipes
from pipeline.analysis.unit_lives import PER_YEAR, note_doubts, unit_lives
from pipeline.project.lifetimes import Lifetimes
from pipeline.stage import Workspace, stage
from pipeline.stats.laws import EXPONENTIAL, LIFETIME_LAWS, NORMAL, Floats, Law
from pipeline.stats.lifetime_fit import LifetimeFit, fit_lifetimes
from pipeline.stats.lifetime_pearson import lifetime_pearson
from pipeline.stats.lives import Lives
from pipeline.stats.survival import Curve, survival_curve
from pipeline.warehouse.catalogue.lifetimes import (
    INSPECTION_SOURCE,
    LIFETIME_FITS,
    LIFETIME_GROUPS,
    PERCENT_LIVES,
    STRUCTURE_SOURCE,
    SURVIVAL_CURVES,
)
from pipeline.warehouse.catalogue.quality import BLANKED_VALUES
from pipeline.warehouse.catalogue.records import FAILURES, OBSERVATION, PIPES

UNIT_READS = (STRUCTURE_SOURCE.clean, INSPECTION_SOURCE.clean, BLANKED_VALUES)
LEAST_UNIT_FAILURES = 5
_LEAST_PIPE_FAILURES = 10
_SEEN_FROM_NEW_YEARS = 1
_MOST_STEPS = 1000
_MOST_BELOW_ZERO = 0.05


@dataclass(frozen=True)
class Group:
    """The lives of one cohort or type of unit. Its curve is given every `step`, of `per_year` to a year."""

    key: Row
    lives: Lives
    least_failures: int
    step: float = 1
    per_year: float = 1


@stage(
    "statistics",
    reads=(PIPES, FAILURES, OBSERVATION, *UNIT_READS),
    writes=(LIFETIME_GROUPS, LIFETIME_FITS, SURVIVAL_CURVES, PERCENT_LIVES),
)
def fit_lifetime_laws(ws: Workspace) -> None:
    """Estimate how long pipes and units last before they first fail."""
    settings = ws.project.lifetimes
    group_rows, fit_rows, percent_rows, curves = [], [], [], []
    for group in (*_pipe_groups(ws), *_unit_groups(ws)):
        lives, curve = group.lives, survival_curve(group.lives)
        fits = fit_laws(lives, group.least_failures, settings.confidence)
        selected = _select(fits) if lives.failures >= group.least_failures else None
        group_rows.append(group.key | _counts(lives, curve))
        for law in LIFETIME_LAWS:
            fit = fits.get(law)
            head = {**group.key, "law": law.name, "is_selected": fit is not None and fit is selected}
            outcome = {"status": fit_status(law in fits, fit), "failed": lives.failures}
            fit_rows.append(head | outcome | (estimates(fit) | _tests(fit, curve) if fit else {}))
            percent_rows += [head | row for row in _percent_lives(fit, curve, settings)] if fit else []
        if curve:
            curves.append(_curve_block(group, curve, selected, settings.confidence))
    ws.write(LIFETIME_GROUPS, group_rows)
    ws.write(LIFETIME_FITS, fit_rows)
    ws.write(PERCENT_LIVES, percent_rows)
    ws.write(SURVIVAL_CURVES, stacked(curves))


def _lives(rows: pl.DataFrame) -> Lives:
    return Lives(*(rows[name].to_numpy() for name in ("entry", "low", "high")))


def _pipe_groups(ws: Workspace) -> Iterator[Group]:
    pipes = watched_pipes(ws)
    if pipes.is_empty() or not (pipes := pipes.drop_nulls("entry"))["failed"].any():
        return
    if older := int((pipes["entry"] > 0).sum()):
        ws.note(
            "info",
            "first_recorded_failure",
            f"{older:,} of {pipes.height:,} dated pipes are older than the log, and may have failed before "
            "it began. Lifetimes, survival and useful life run to the first recorded failure, not the first "
            "ever.",
        )
    for cohort, rows in cohorts(pipes):
        yield Group({"subject": "pipes", **cohort}, _lives(rows), _LEAST_PIPE_FAILURES)


def _unit_groups(ws: Workspace) -> Iterator[Group]:
    if not (ws.project.structures or ws.project.inspections):
        return
    units, unknown = unit_lives(ws)
    note_doubts(ws, units, unknown)
    settings = ws.project.lifetimes
    per_year = PER_YEAR[settings.age_unit]
    for (unit_type,), rows in units.sort("unit_type", maintain_order=True).group_by(
        "unit_type", maintain_order=True
    ):
        key = {"subject": "units", "unit_type": unit_type}
        yield Group(key, _lives(rows), LEAST_UNIT_FAILURES, settings.age_step or per_year, per_year)


def fit_laws(lives: Lives, least_failures: int, confidence: float) -> dict[Law, LifetimeFit | None]:
    """The laws that there are failures enough to try. The exponential law's limits hold from the first."""
    laws = LIFETIME_LAWS if lives.failures >= least_failures else (EXPONENTIAL,) if lives.failures else ()
    return {law: fit_lifetimes(law, lives, confidence) for law in laws}


def _select(fits: dict[Law, LifetimeFit | None]) -> LifetimeFit | None:
    """The lowest AIC. A normal law that has much of its weight below age zero is no law of lifetimes."""
    possible = [
        fit
        for law, fit in fits.items()
        if fit and (law is not NORMAL or law.life(fit.peak.theta, 1 - _MOST_BELOW_ZERO) > 0)
    ]
    return min(possible, key=lambda fit: fit.peak.aic, default=None)


def _counts(lives: Lives, curve: Curve | None) -> Row:
    return {
        "lifetimes": len(lives.low),
        "failed": lives.failures,
        "failed_between_inspections": lives.interval_failures,
        "censored": len(lives.low) - lives.failures,
        "late_entries": int((lives.entry > 0).sum()),
        "youngest_years": curve.start if curve else None,
        "oldest_years": lives.oldest,
        "status": fit_status(True, curve),
    }


def _ages(name: str, estimate: tuple[float, float, float]) -> Row:
    """An age and its limits as columns. Only the normal law gives one below zero, which is no age."""
    value, low, high = estimate
    if not value > 0:
        return {}
    return {f"{name}_years": value, f"{name}_low_years": np.maximum(low, 0), f"{name}_high_years": high}


def estimates(fit: LifetimeFit) -> Row:
    law, theta = fit.law, fit.peak.theta
    row = {"scale_years": float(law.scale(theta)), "confidence": fit.confidence, "aic": fit.peak.aic}
    if law is EXPONENTIAL:
        row["rate_per_year"] = 1 / float(law.mean(theta))
    else:
        row |= dict(zip(("shape", "shape_low", "shape_high"), fit.estimate(law.shape), strict=True))
    return {**row, **_ages("mean", fit.estimate(law.mean))}


def _tests(fit: LifetimeFit, curve: Curve | None) -> Row:
    misfit = {"misfit": curve.distance(fit.survival(curve.ages, curve.start)) if curve else None}
    return {**misfit, **({} if fit.lives.interval_failures else pearson_columns(lifetime_pearson(fit)))}


def _percent_lives(fit: LifetimeFit, curve: Curve | None, settings: Lifetimes) -> Iterator[Row]:
    lives = fit.lives
    from_new = curve if curve and curve.start <= _SEEN_FROM_NEW_YEARS else None
    # Before the first inspection that found a failure, only the law says when units fail.
    earliest = lives.high.min() if lives.interval_failures else 0
    for percent in sorted({*settings.percents, settings.useful_life_percent}, reverse=True):
        life = fit.percent_life(percent)
        yield {
            "percent_surviving": float(percent),
            **_ages("life", life),
            "confidence": fit.confidence,
            "is_extrapolated": not (from_new and earliest <= life[0] <= lives.oldest),
            "observed_life_years": from_new.life(percent / 100) if from_new and not earliest else None,
        }


def _steps(group: Group, start: float) -> Floats:
    """The multiples of the step from just below the curve's start to the oldest age or just above."""
    span = (group.lives.oldest - start) * group.per_year / group.step
    step = group.step * max(np.ceil(span / _MOST_STEPS), 1)
    first, last = np.round(np.array([start, group.lives.oldest]) * group.per_year / step, 9)
    return np.arange(np.floor(first), max(np.ceil(last), np.floor(first) + 1) + 1) * step / group.per_year


def _curve_block(group: Group, curve: Curve, selected: LifetimeFit | None, confidence: float) -> Block:
    edges = np.maximum(_steps(group, curve.start), curve.start)
    # An age that equals a step's end but for rounding belongs to that step.
    just_after, just_before = edges * (1 + 1e-12), edges * (1 - 1e-12)
    low, high = curve.limits(just_after[1:], confidence)
    density, hazard = curve.life_table(just_after)
    columns = {
        "age_years": edges[1:],
        "at_risk": curve.at_risk(just_before[1:]),
        "survival": curve.at(just_after[1:]),
        "is_interpolated": curve.is_interpolated(just_before[1:]) & curve.is_interpolated(just_after[1:]),
        "survival_low": low,
        "survival_high": high,
        "fitted_survival": selected.survival(edges[1:], curve.start)
        if selected
        else np.full_like(low, np.nan),
        "density_per_year": density,
        "hazard_per_year": hazard,
    }
    return {**group.key, "confidence": confidence}, columns
