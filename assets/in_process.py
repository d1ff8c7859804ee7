"""Materialise every asset in this process, with no server and no stored Dagster state."""

import dagster as dg

from assets.stages import stage_assets
from pipeline.run import Run

# The caller reports errors in its own words.
QUIET = {"loggers": {"console": {"config": {"log_level": "CRITICAL"}}}}


def materialize(run: Run) -> dg.ExecuteInProcessResult:
    return dg.materialize(stage_assets(run.project), resources={"run": run}, run_config=QUIET)
