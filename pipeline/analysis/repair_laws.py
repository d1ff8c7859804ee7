"""Are repair times Erlang? Order 2 and the best order of each cohort, against their rivals."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from pipeline.analysis.cohorts import cohorts
from pipeline.analysis.fit_rows import Row, fit_status, pearson_columns
from pipeline.stage import Workspace, stage
from pipeline.stats.laws import GAMMA, LOGNORMAL, WEIBULL, Erlang
from pipeline.stats.repair_law import LISTED_ORDERS, RepairFit, RepairSample
from pipeline.warehouse.catalogue.records import FAILURES
from pipeline.warehouse.catalogue.repairs import ERLANG_FIT, REPAIR_BINS, REPAIR_LAWS

Fits = dict[str, RepairFit | None]


@stage("statistics", reads=(FAILURES,), writes=(ERLANG_FIT, REPAIR_LAWS, REPAIR_BINS))
def fit_repair_laws(ws: Workspace) -> None:
    """Test the repair times against Erlang's law and its rivals."""
    repairs = ws.read(FAILURES, "material", "diameter_mm", "repair_hours").filter(pl.col("repair_hours") > 0)
    order_rows: list[Row] = []
    law_rows: list[Row] = []
    bin_rows: list[Row] = []
    for cohort, rows in cohorts(repairs):
        hours = rows["repair_hours"].to_numpy()
        sample = RepairSample(hours, upward=ws.project.repairs.rounding == "up")
        orders, best = sample.fit_orders(*LISTED_ORDERS) if sample.is_enough else ({2: None}, None)
        head = {**cohort, "repairs": sample.size}
        order_rows += [
            {**head, "mean_hours": hours.mean(), "erlang_order": order, "is_best": order == best}
            | _outcome(sample, fit)
            for order, fit in orders.items()
        ]
        fits: Fits = {
            "erlang_2": orders[2],
            "erlang_best": orders[best] if best else None,
            "exponential": orders.get(1),
            **{
                law.name: sample.fit(law) if sample.is_enough else None for law in (GAMMA, WEIBULL, LOGNORMAL)
            },
        }
        law_rows += [head | row for row in _law_rows(sample, fits)]
        bin_rows += [cohort | row for row in _bin_rows(sample, fits)]
    ws.write(ERLANG_FIT, order_rows)
    ws.write(REPAIR_LAWS, law_rows)
    ws.write(REPAIR_BINS, bin_rows)


def _outcome(sample: RepairSample, fit: RepairFit | None) -> Row:
    return {
        "status": fit_status(sample.is_enough, fit),
        "misfit": fit.misfit if fit else None,
        **pearson_columns(fit.test if fit else None),
    }


def _law_rows(sample: RepairSample, fits: Fits) -> Iterator[Row]:
    # A whole order, chosen from the data, counts as half a parameter: more than order 2, less than gamma.
    aics = {name: fit.peak.aic + (name == "erlang_best") for name, fit in fits.items() if fit}
    selected = min(aics, key=aics.__getitem__, default=None)
    for name, fit in fits.items():
        row = {"law": name, "is_selected": name == selected, **_outcome(sample, fit)}
        if fit:
            law, theta = fit.law, fit.peak.theta
            row |= {
                "erlang_order": law.order if isinstance(law, Erlang) else None,
                "shape": float(law.shape(theta)),
                "scale_hours": float(law.scale(theta)),
                "mean_hours": float(law.mean(theta)),
                "aic": aics[name],
            }
        yield row


def _bin_rows(sample: RepairSample, fits: Fits) -> Iterator[Row]:
    for name, fit in fits.items():
        if fit and fit.expected is not None:
            edges = [0.0, *sample.bins.cuts / 60, np.nan]
            for low, high, observed, expected in zip(
                edges, edges[1:], sample.observed, fit.expected, strict=False
            ):
                yield {
                    "law": name,
                    "from_hours": low,
                    "to_hours": high,
                    "observed": int(observed),
                    "expected": expected,
                }
