"""The forecast stage."""

import numpy as np
import polars as pl

from pipeline.renewal.forecast.gamma_poisson import (
    cohort_rates,
    new_pipe_rates,
    predict_gamma_poisson,
    rate_basis,
)
from pipeline.renewal.forecast.load import load_record
from pipeline.stage import Workspace, stage
from pipeline.units import DAYS_PER_YEAR
from pipeline.warehouse.catalogue.forecast import (
    BACKTEST_CURVES,
    BACKTEST_SCORES,
    FORECAST_MODELS,
    FORECAST_TOTALS,
    PIPE_FORECAST,
)
from pipeline.warehouse.catalogue.records import FAILURES, OBSERVATION, PIPE_ATTRIBUTES, PIPES


@stage(
    "renewal",
    reads=(OBSERVATION, PIPES, PIPE_ATTRIBUTES, FAILURES),
    writes=(PIPE_FORECAST, FORECAST_TOTALS, FORECAST_MODELS, BACKTEST_SCORES, BACKTEST_CURVES),
)
def forecast_failures(ws: Workspace) -> None:
    """Forecast each pipe's failures, and test the forecast on the past."""
    window = ws.read(OBSERVATION)
    if window.is_empty() or not ws.read(PIPES, "in_service")["in_service"].any():
        return
    pipes, record = load_record(ws, *window.row(0))
    if not record.counts.any():
        ws.write(PIPE_FORECAST, pipes.select("pipe_id", past_failures=0).filter(record.in_service))
        return
    prediction, years = predict_gamma_poisson(record), ws.project.forecast.years
    columns = {
        "forecast_rate_per_km_year": prediction.next_year / record.km,
        "past_failures": record.counts,
        "last_failure_on": np.round(record.last_failure(record.end) * DAYS_PER_YEAR),
        "cohort_rate_per_km_year": cohort_rates(record, *rate_basis(record)),
        "growth_per_year": prediction.growth,
        "new_pipe_rate_per_km_year": new_pipe_rates(record, *rate_basis(record)),
    }
    for suffix, horizon in (("1y", 1), ("5y", 5), ("horizon", years)):
        columns[f"expected_failures_{suffix}"] = prediction.expected(horizon)
        columns[f"failure_chance_{suffix}"] = prediction.chance(horizon)
    rows = pl.DataFrame(columns).with_columns(
        pipes["pipe_id"],
        pl.col("last_failure_on").cast(pl.Int32, strict=False),
        horizon_years=years,
        model=pl.lit("gamma_poisson"),
        evidence=pl.format(
            "{} failures on record; pipes of its material and size fail {} times per km a year",
            pl.col("past_failures").cast(pl.Int64),
            pl.col("cohort_rate_per_km_year").round(2),
        ),
    )
    ws.write(PIPE_FORECAST, rows.filter(record.in_service))
