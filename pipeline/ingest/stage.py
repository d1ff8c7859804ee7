"""The stage that turns a source's files into one table of text."""

import polars as pl

from pipeline.ingest import layout
from pipeline.stage import Stage, Workspace
from pipeline.warehouse.catalogue.model import Source


def ingest_stage(source: Source) -> Stage:
    def run(ws: Workspace) -> None:
        settings = ws.project.sources.get(source.name)
        if settings is None:
            return
        cells = pl.read_csv(ws.project.folder / settings.path, infer_schema=False)
        cells = cells.select(pl.all().str.strip_chars().replace("", None))
        keys = [column.input.key for column in source.columns if column.input]
        mapping = {key: key for key in keys if key in cells.columns} | settings.columns
        mapping |= {layout.EXTRA + name: header for name, header in settings.extra.items()}
        reasons = [pl.lit(None, pl.String)]
        for header, values in settings.keep.items():
            kept = pl.col(header).is_in(values).fill_null(False)
            reasons.append(pl.when(~kept).then(pl.lit(f"{header} is not a value to keep.")))
        for header, values in settings.drop.items():
            reasons.append(pl.when(pl.col(header).is_in(values)).then(pl.lit(f"{header} is a value to drop.")))
        raw = cells.select(
            *(pl.concat_str(headers, separator=" ").alias(key) for key, headers in mapping.items()),
            pl.lit(settings.path).alias(layout.FILE),
            (pl.int_range(pl.len()) + 2).alias(layout.ROW),
            pl.concat_str(pl.all().fill_null(""), separator=",").alias(layout.RAW),
            pl.coalesce(reasons).alias(layout.FILTERED),
            pl.lit(None, pl.String).alias(layout.BROKEN),
            pl.lit(".").alias(layout.DECIMAL),
        )
        ws.write(source.raw, raw)

    return Stage(f"ingest_{source.name}", "ingest", f"Read the {source.name} source.", run, (), (source.raw,))
