"""What starts a run: the project's schedule, and a source that has changed and finished copying."""

import json
from pathlib import Path
from time import time

import dagster as dg

from pipeline.errors import MainsightError
from pipeline.history.facts import fingerprint, input_files
from pipeline.ingest.files import source_files
from pipeline.project.load import load_project
from pipeline.project.model import Project
from pipeline.warehouse.output import last_summary

_LONGEST_POLL_SECONDS = 30


def schedule(project: Project, job_name: str) -> dg.ScheduleDefinition:
    return dg.ScheduleDefinition(
        name="on_schedule",
        job_name=job_name,
        cron_schedule=project.schedule.cron,
        execution_timezone=project.schedule.timezone,
        default_status=dg.DefaultScheduleStatus.RUNNING,
    )


def sensor(project: Project, out: Path, job_name: str) -> dg.SensorDefinition:
    @dg.sensor(
        job_name=job_name,
        minimum_interval_seconds=min(project.schedule.settle_seconds, _LONGEST_POLL_SECONDS),
        default_status=dg.DefaultSensorStatus.RUNNING,
    )
    def on_new_export(context: dg.SensorEvaluationContext) -> dg.RunRequest | dg.SkipReason:
        """Runs when a source or the project file has changed and then stayed the same for a while."""
        try:
            return _look(context, load_project(project.file), out)
        except (MainsightError, OSError) as error:
            return dg.SkipReason(str(error))

    return on_new_export


def _look(context: dg.SensorEvaluationContext, project: Project, out: Path) -> dg.RunRequest | dg.SkipReason:
    files = [project.file]
    files += [file for source in project.sources.values() for file in source_files(source, project.folder)]
    state = [[str(file), file.stat().st_size, file.stat().st_mtime_ns] for file in files]
    # A copy may keep its original's time stamp, so the wait is measured by the sensor's own clock.
    cursor = json.loads(context.cursor or "{}")
    if cursor.get("state") != state:
        context.update_cursor(json.dumps({"state": state, "since": time()}))
        return dg.SkipReason("A file has changed; waiting for it to finish copying.")
    if cursor.get("handled"):
        return dg.SkipReason("No file has changed.")
    if time() - cursor["since"] < project.schedule.settle_seconds:
        return dg.SkipReason("Waiting for a file to finish copying.")
    mark = fingerprint(project, input_files(project), None)
    context.update_cursor(json.dumps({**cursor, "handled": True}))
    if mark and last_summary(out, mark):
        return dg.SkipReason("The warehouse already holds these files.")
    return dg.RunRequest()
