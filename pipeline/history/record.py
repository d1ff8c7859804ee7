"""Add this run to the history."""

from collections.abc import Iterator
from dataclasses import asdict

import polars as pl

from pipeline import __version__
from pipeline.history.facts import FORMAT_VERSION, InputFile, describe_file
from pipeline.history.freshness import stale_after, staleness
from pipeline.stage import Check, Workspace, stage
from pipeline.warehouse.catalogue import rates
from pipeline.warehouse.catalogue.history import EARLIER, RANK_HISTORY, RATE_HISTORY, RUN_INPUTS, RUNS
from pipeline.warehouse.catalogue.model import Source, Table
from pipeline.warehouse.catalogue.records import FAILURES, OBSERVATION
from pipeline.warehouse.catalogue.renewal import RENEWAL_PRIORITY
from pipeline.warehouse.frames import Rows, conform

_LOG = (RUNS, RUN_INPUTS, RATE_HISTORY, RANK_HISTORY)
_RATES = {
    "network": rates.NETWORK_RATE,
    "material": rates.BY_MATERIAL,
    "material_diameter": rates.BY_MATERIAL_DIAMETER,
}


@stage(
    "history",
    reads=(*(EARLIER[table] for table in _LOG), *_RATES.values(), RENEWAL_PRIORITY, OBSERVATION, FAILURES),
    writes=_LOG,
    checks=("log_is_fresh",),
)
def record_run(ws: Workspace) -> None:
    """Record the run."""
    days = ws.scan(FAILURES).select(pl.col("reported_at").dt.date().unique().sort()).collect().to_series()
    last_report_on = days[-1] if len(days) else None
    setting = ws.project.schedule.stale_after_days
    end = ws.project.observation.end
    is_open = not ws.as_of and (end is None or end > ws.run.started_at.date())
    fresh_until = stale_after(days.to_list(), setting) if last_report_on and is_open else None
    warning = staleness(last_report_on, fresh_until)
    ws.checks["log_is_fresh"] = Check(not warning, warning or "The log is growing, or its window is closed.")

    run = {
        "run_number": ws.read(EARLIER[RUNS]).height + 1,
        "started_at": ws.run.started_at,
        "format_version": FORMAT_VERSION,
        "mainsight_version": __version__,
        "project_name": ws.project.name,
        "as_of": ws.as_of,
        **next(ws.read(OBSERVATION, "start_on", "end_on").iter_rows(named=True), {}),
        "last_report_on": last_report_on,
        "stale_after": fresh_until,
        "settings": ws.project.model_dump_json(by_alias=True),
    }
    _append(ws, RUNS, [run])
    _append(ws, RUN_INPUTS, [asdict(file) for file in (*ws.run.inputs, *_query_results(ws))])
    scoped = [ws.read(table).with_columns(scope=pl.lit(scope)) for scope, table in _RATES.items()]
    _append(ws, RATE_HISTORY, _own_columns(RATE_HISTORY, pl.concat(scoped, how="diagonal").lazy()))
    first = ws.scan(RENEWAL_PRIORITY).filter(pl.col("rank") <= ws.project.history.ranks_kept)
    _append(ws, RANK_HISTORY, _own_columns(RANK_HISTORY, first))


def _query_results(ws: Workspace) -> Iterator[InputFile]:
    for name, settings in ws.project.sources.items():
        if settings.query:
            yield describe_file(name, ws.path(Source(name, "", ()).raw), "query")


def _own_columns(table: Table, rows: pl.LazyFrame) -> pl.DataFrame:
    return rows.select(column.name for column in table.columns if column.name != "run_id").collect()


def _append(ws: Workspace, table: Table, rows: Rows) -> None:
    new = conform(table, rows).with_columns(run_id=pl.lit(ws.run.run_id))
    ws.write(table, pl.concat([ws.read(EARLIER[table]), new]))
