"""Materialise every asset in this process, with no server and no stored Dagster state."""

import dagster as dg

from assets.stages import stage_assets
from pipeline.run import Run

# The caller reports errors in its own words.
QUIET = {"loggers": {"console": {"config": {"log_level": "CRITICAL"}}}}


def materialize(run: Run) -> dg.ExecuteInProcessResult:
    with dg.DagsterInstance.ephemeral() as instance:
        # The result carries the events. Filing each in a log that ends with the run takes over a second.
        instance.event_log_storage.store_event = lambda event: None  # type: ignore[method-assign]
        return dg.materialize(stage_assets(run.project), QUIET, instance, resources={"run": run})
