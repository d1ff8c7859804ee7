"""Say why tables are empty."""

from collections import defaultdict
from collections.abc import Sequence

import polars as pl

from pipeline.stage import Stage, Workspace
from pipeline.warehouse.catalogue.model import Table
from pipeline.warehouse.catalogue.quality import FINDINGS


def gaps_stage(tables: Sequence[Table]) -> Stage:
    """The last stage to write findings: a stage that reads `findings` after it sees them all."""

    def run(ws: Workspace) -> None:
        empty = defaultdict(list)
        for table in tables:
            if not ws.scan(table).select(pl.len()).collect().item():
                empty[table.needs].append(f"`{table.name}`")
        for needs, names in empty.items():
            verb = "is empty: it needs" if len(names) == 1 else "are empty: they need"
            ws.note("info", "empty_tables", f"{', '.join(names)} {verb} {needs.rstrip('.')}.")

    return Stage("explain_gaps", "publish", "Explain the empty tables.", run, tables, (FINDINGS,))
