"""Start a run, show its progress and close with its summary."""

import json
import sys
from datetime import date
from pathlib import Path
from typing import Any

from pipeline.cli.summary import summary_lines
from pipeline.history.freshness import staleness
from pipeline.project.load import load_project
from pipeline.run import Run, open_run
from pipeline.warehouse.output import last_summary


def run_project(
    path: Path,
    out: Path | None,
    *,
    as_of: date | None = None,
    force: bool = False,
    forget: bool = False,
    as_json: bool = False,
    quiet: bool = False,
) -> None:
    with open_run(load_project(path), out, as_of=as_of, forget=forget, on_wait=_warn) as run:
        summary = None if force else run.unchanged()
        status = "unchanged" if summary else "published"
        if not summary:
            _materialize(run, show_progress=sys.stderr.isatty() and not quiet)
            summary = last_summary(run.out)
    assert summary is not None
    stale = _staleness(summary["run"])
    if as_json:
        print(json.dumps({"status": status, "out": str(run.out), "stale_log": stale, **summary}, indent=2))
    elif not quiet:
        if status == "unchanged":
            print(f"Nothing has changed since the last run, so {run.out} is up to date. --force runs anyway.")
        if status == "published" or sys.stdout.isatty():
            print("\n".join(summary_lines(summary, run.out)))
    if stale:
        _warn(f"Warning: {stale}")


def _warn(message: str) -> None:
    print(message, file=sys.stderr)


def _staleness(run: dict[str, Any]) -> str | None:
    return staleness(
        *(run[key] and date.fromisoformat(run[key]) for key in ("last_report_on", "stale_after"))
    )


def _materialize(run: Run, *, show_progress: bool) -> None:
    from rich.console import Console
    from rich.progress import BarColumn, Progress, SpinnerColumn, TimeElapsedColumn

    columns = (SpinnerColumn(), BarColumn(), TimeElapsedColumn(), "{task.description}")
    with Progress(*columns, console=Console(stderr=True), transient=True, disable=not show_progress) as bar:
        task = bar.add_task("Start.", total=None)
        from assets.in_process import materialize
        from pipeline.graph import STAGES

        bar.update(task, total=len(STAGES) + 1)
        run.on_stage = lambda stage: bar.update(task, advance=1, description=stage.description)
        materialize(run)
