"""Failure rates with exact limits, at the finest grain and rolled up."""

import polars as pl

from pipeline.analysis.models import model, over
from pipeline.stage import Workspace, stage
from pipeline.stats.rates import rate_limits
from pipeline.units import KM_PER
from pipeline.warehouse.catalogue import rates
from pipeline.warehouse.catalogue.model import Table
from pipeline.warehouse.catalogue.records import FAILURES

_INPUTS = (rates.EXPOSURE_BY_AGE, rates.EXPOSURE_BY_YEAR, FAILURES)
# The cells that each table sums.
_CELLS = {
    rates.INTENSITY: "(SELECT *, 0 AS failures_left_out FROM exposure_by_year)",
    rates.NETWORK_RATE: "cohort_cells",
    rates.BY_MATERIAL: "cohort_cells",
    rates.BY_DIAMETER: "cohort_cells",
    rates.BY_MATERIAL_DIAMETER: "cohort_cells",
    rates.BY_YEAR: "cohort_cells",
    rates.BY_AGE_BAND: "age_band_cells",
    rates.BY_MATERIAL_AGE_BAND: "age_band_cells",
    rates.BY_CATEGORY: "(FROM category_cells WHERE scope = 'network')",
    rates.BY_MODE: "mode_cells",
}


@stage("rates", reads=_INPUTS, writes=(*_CELLS, rates.FAILURE_COUNTS))
def failure_rates(ws: Workspace) -> None:
    """Work out the failure rates."""
    with over(ws, _INPUTS) as connection:
        connection.execute(f"CREATE TABLE failure_counts AS {model('failure_counts')}")
        ws.write(rates.FAILURE_COUNTS, connection.table("failure_counts").pl())
        if ws.read(rates.EXPOSURE_BY_YEAR).is_empty():
            return
        for name in ("cohort_cells", "age_band_cells"):
            connection.execute(f"CREATE VIEW {name} AS {model(name)}")
        for kind in ("category", "mode"):
            connection.execute(f"CREATE VIEW {kind}_cells AS {model('kind_cells', kind=kind)}")
        for table, cells in _CELLS.items():
            sums = connection.sql(model("intensity", keys=_keys(table), cells=cells)).pl()
            ws.write(table, _with_rates(sums).select(column.name for column in table.columns))


def _keys(table: Table) -> str:
    names = [column.name for column in table.columns]
    return "".join(f"{name}, " for name in names[: names.index("failures")])


def _with_rates(sums: pl.DataFrame) -> pl.DataFrame:
    sums = sums.cast({"failures": pl.Int64, "failures_left_out": pl.Int64})
    low, high = rate_limits(sums["failures"].to_numpy(), sums["exposure_km_years"].to_numpy())
    exposure = pl.when(pl.col("exposure_km_years") > 0).then("exposure_km_years")
    rate = pl.col("failures") / exposure
    everything = pl.col("failures") + pl.col("failures_left_out")
    return sums.with_columns(
        rate_per_km_year=rate,
        rate_low=low,
        rate_high=high,
        rate_per_100_km_year=100 * rate,
        rate_per_100_miles_year=100 * KM_PER["mi"] * rate,
        all_failures=everything,
        all_rate_per_km_year=everything / exposure,
    )
