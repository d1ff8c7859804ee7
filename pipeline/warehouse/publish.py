"""The one step that writes the warehouse."""

from collections.abc import Sequence
from pathlib import Path

from pipeline.errors import ProjectError
from pipeline.history.facts import fingerprint
from pipeline.ingest.files import source_files
from pipeline.stage import Workspace
from pipeline.warehouse.build import add_macros, add_table, add_views, export_parquet, new_warehouse
from pipeline.warehouse.catalogue.model import Table
from pipeline.warehouse.connection import read_parquet
from pipeline.warehouse.output import WAREHOUSE, files_under, move_into_place
from pipeline.warehouse.summary import summarise


def publish(ws: Workspace, tables: Sequence[Table]) -> None:
    """Build the warehouse from the stages' Parquet, and move it and their other outputs into place."""
    warehouse = ws.output(WAREHOUSE)
    with new_warehouse(warehouse) as connection:
        for table in tables:
            add_table(connection, table, read_parquet(ws.files(table)))
        add_macros(connection)
        add_views(connection)
        ready = {table.name: ws.path(table) for table in tables if not table.shared}
        export_parquet(connection, ws.output("parquet"), ready)
        summary = summarise(connection)
    files = files_under(*warehouse.parent.parent.iterdir())
    _spare_the_sources(ws, [ws.out / name for name in files])
    summary["outputs"] = sorted({name.split("/")[0] for name in files})
    move_into_place(ws.out, files, fingerprint(ws.project, ws.run.inputs, ws.as_of), summary)


def _spare_the_sources(ws: Workspace, targets: Sequence[Path]) -> None:
    folder = ws.project.folder
    sources = {file.resolve() for s in ws.project.sources.values() for file in source_files(s, folder)}
    for target in targets:
        if target.resolve() in sources:
            raise ProjectError(f"{target} is a source, and the run would write over it. Give another --out.")
