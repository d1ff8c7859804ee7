"""The report: one HTML file that needs nothing else."""

import base64
import hashlib
from datetime import timedelta
from importlib.resources import files

from markupsafe import Markup

from pipeline.report import wording
from pipeline.report.sections import (
    ageing,
    backtest,
    counts,
    lifetimes,
    quality,
    rates,
    renewal,
    repairs,
    scenarios,
    systems,
)
from pipeline.stage import Workspace, stage
from pipeline.warehouse.catalogue.history import RUNS

REPORT = "report.html"
_SECTIONS = {
    "quality": quality,
    "rates": rates,
    "ageing": ageing,
    "counts": counts,
    "repairs": repairs,
    "backtest": backtest,
    "renewal": renewal,
    "scenarios": scenarios,
    "systems": systems,
    "lifetimes": lifetimes,
}
_READS = tuple(dict.fromkeys((RUNS, *(table for part in _SECTIONS.values() for table in part.READS))))


@stage("publish", reads=_READS, writes=())
def write_report(ws: Workspace) -> None:
    """Write the report."""
    from jinja2 import Environment, PackageLoader, StrictUndefined

    environment = Environment(
        loader=PackageLoader("pipeline.report"),
        autoescape=True,
        undefined=StrictUndefined,
        lstrip_blocks=True,
        optimized=False,  # Each template is compiled for one use.
    )
    environment.filters.update({function.__name__: function for function in wording.FILTERS})
    run = ws.read(RUNS).sort("run_number").row(-1, named=True)
    script = _asset("report.js")
    page = environment.get_template("report.html").render(
        {name: section.gather(ws) for name, section in _SECTIONS.items()},
        run=run,
        last_day=run["end_on"] and run["end_on"] - timedelta(days=1),
        project=ws.project,
        currency=ws.project.costs.currency,
        needs={table.name: table.needs for table in _READS},
        style=_asset("report.css"),
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )
    ws.output(REPORT).write_text(page, encoding="utf-8", newline="\n")


def _asset(name: str) -> Markup:
    return Markup((files("pipeline.report") / "templates" / name).read_text(encoding="utf-8"))
