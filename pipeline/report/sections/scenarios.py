"""What each budget would do to the number of failures."""

import lets_plot as lp
import polars as pl
from markupsafe import Markup

from pipeline.report import drawing
from pipeline.report.reading import Row, first
from pipeline.stage import Workspace
from pipeline.warehouse.catalogue.renewal import (
    RENEWAL_HOLDING_BUDGET,
    RENEWAL_SCENARIO_TOTALS,
    RENEWAL_SCENARIOS,
)

READS = (RENEWAL_SCENARIOS, RENEWAL_SCENARIO_TOTALS, RENEWAL_HOLDING_BUDGET)

_OTHER_BUDGETS = ((drawing.MID, "longdash"), (drawing.DARK, "dotdash"), (drawing.MID, "twodash"))


def gather(ws: Workspace) -> Row:
    totals = ws.read(RENEWAL_SCENARIO_TOTALS)
    years = ws.read(RENEWAL_SCENARIOS)
    at_budget = totals.filter((pl.col("budget_multiple") == 1) | (pl.col("strategy") == "do_nothing"))
    main = {row["strategy"]: row for row in at_budget.to_dicts()}
    return {
        "totals": totals.to_dicts(),
        "main": main,
        "first_year": years["year"].min(),
        "last_year": years["year"].max(),
        "holding": first(ws, RENEWAL_HOLDING_BUDGET, pl.col("strategy") == "plan"),
        "chart": _chart(years, totals, main) if years.height else None,
    }


def _chart(years: pl.DataFrame, totals: pl.DataFrame, main: dict[str, Row]) -> Markup:
    looks = {
        "do_nothing": (drawing.GREY, "dotted"),
        "oldest_first": (drawing.ACCENT, "dashed"),
        "plan": (drawing.DARK, "solid"),
    }
    styles = {row["scenario"]: looks[strategy] for strategy, row in main.items()}
    others = totals.filter(pl.col("budget_multiple") != 1, strategy="plan")["scenario"]
    styles |= dict(zip(others, _OTHER_BUDGETS, strict=False))
    # The legend runs in the order in which the lines end.
    order = totals.sort("last_year_failures", descending=True, maintain_order=True)["scenario"]
    shown = years.filter(pl.col("scenario").is_in(list(styles)))
    axis = years["year"].unique().sort().to_list()
    chart = (
        drawing.plot(shown, x="Year", y="Expected failures a year")
        + lp.geom_line(lp.aes("year", "failures", color="scenario", linetype="scenario"), size=1)
        + drawing.lines({name: styles[name] for name in order if name in styles})
        + lp.scale_x_continuous(breaks=axis[:: (len(axis) + 9) // 10], format="d")
        + lp.scale_y_continuous(limits=[0, None])
        + lp.theme(legend_key_width=44)
    )
    return drawing.svg(chart, drawing.WIDE, 300)
