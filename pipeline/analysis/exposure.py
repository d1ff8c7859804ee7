"""Kilometre-years in service, cut at the window, installation, retirement and period limits."""

import duckdb

from pipeline.analysis.models import model, over
from pipeline.errors import DataError
from pipeline.stage import Workspace, stage
from pipeline.units import DAYS_PER_YEAR
from pipeline.warehouse.catalogue.rates import EXPOSURE_BY_AGE, EXPOSURE_BY_YEAR
from pipeline.warehouse.catalogue.records import FAILURES, INVENTORY_TOTALS, OBSERVATION, PIPES

_RECORDS = (PIPES, INVENTORY_TOTALS, FAILURES)


@stage("rates", reads=(*_RECORDS, OBSERVATION), writes=(EXPOSURE_BY_AGE, EXPOSURE_BY_YEAR))
def exposure(ws: Workspace) -> None:
    """Add up the km-years in service."""
    window = ws.read(OBSERVATION, "start_on", "end_on")
    if window.is_empty():
        return
    literals = {
        **{name: f"DATE '{day}'" for name, day in window.row(0, named=True).items()},
        "run_in": round(ws.project.ageing.run_in_years * DAYS_PER_YEAR * 4),
        "wear_out": round(ws.project.ageing.wear_out_years * DAYS_PER_YEAR * 4),
    }
    with over(ws, _RECORDS) as connection:
        try:
            for name in ("service", "counted"):
                connection.execute(f"CREATE TABLE {name} AS {model(name, **literals)}")
            for table in (EXPOSURE_BY_AGE, EXPOSURE_BY_YEAR):
                ws.write(table, connection.sql(model(table.name, **literals)).pl())
        except duckdb.OutOfRangeException:
            raise DataError("The pipes add up to millions of kilometres. Check pipes.units.length.") from None
