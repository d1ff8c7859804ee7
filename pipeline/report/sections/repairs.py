"""Observed repair times against the fitted laws."""

import lets_plot as lp
import polars as pl
from markupsafe import Markup

from pipeline.report import drawing
from pipeline.report.reading import IS_NETWORK, Row, largest_first, rows
from pipeline.stage import Workspace
from pipeline.warehouse.catalogue.repairs import REPAIR_BINS, REPAIR_LAWS, REPAIR_TIMES

READS = (REPAIR_TIMES, REPAIR_LAWS, REPAIR_BINS)


def gather(ws: Workspace) -> Row:
    times = largest_first(ws, REPAIR_TIMES, "repairs").to_dicts()
    laws = rows(ws, REPAIR_LAWS, IS_NETWORK, pl.col("status") == "fitted")
    bins = ws.read(REPAIR_BINS).filter(IS_NETWORK)
    shown = [
        (law, bins.filter(law=law["law"])) for law in laws if law["is_selected"] or law["law"] == "erlang_2"
    ]
    shown = [(law, own) for law, own in shown if own.height > 1]
    size = drawing.HALF if len(shown) > 1 else drawing.WIDE
    return {
        "times": times,
        "network": next(iter(times), None),
        "laws": sorted(laws, key=lambda law: law["aic"]),
        "panels": [
            {**law, "chart": _chart(own, size), "tail": own.row(-1, named=True)} for law, own in shown
        ],
    }


def _chart(bins: pl.DataFrame, size: int) -> Markup:
    """Bins differ in width, so heights are per hour. The last bin has no end and cannot be drawn."""
    width = pl.col("to_hours") - pl.col("from_hours")
    bins = bins.drop_nulls("to_hours").with_columns(pl.col("observed", "expected") / width)
    chart = (
        drawing.plot(bins, x="Repair time, hours", y="Repairs per hour of the range")
        + lp.geom_rect(
            lp.aes(xmin="from_hours", xmax="to_hours", ymax="observed"),
            ymin=0,
            fill=drawing.PALE,
            color=drawing.MID,
            size=0.3,
        )
        + lp.geom_segment(
            lp.aes("from_hours", "expected", xend="to_hours", yend="expected"), color=drawing.DARK, size=1.1
        )
    )
    return drawing.svg(chart, size)
