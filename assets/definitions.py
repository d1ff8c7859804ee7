"""What `dagster dev` and `mainsight serve` load.

MAINSIGHT_PROJECT names the project (default: the one in the current folder, else the demo town), and
MAINSIGHT_OUT the output folder.
"""

import os
from collections.abc import Iterator
from pathlib import Path

import dagster as dg

from assets.stages import stage_assets
from assets.triggers import schedule, sensor
from pipeline.bundled import DEMO, SAMPLES
from pipeline.project.load import FILE_NAME, load_project
from pipeline.run import Run, open_run


@dg.definitions
def defs() -> dg.Definitions:
    named = os.environ.get("MAINSIGHT_PROJECT") or (FILE_NAME if Path(FILE_NAME).is_file() else None)
    project = load_project(Path(named) if named else SAMPLES / DEMO)
    out = Path(os.environ.get("MAINSIGHT_OUT") or (project.folder / "out" if named else "out")).absolute()

    @dg.resource
    def run(context: dg.InitResourceContext) -> Iterator[Run]:
        with open_run(load_project(project.file), out) as opened:
            yield opened

    job = dg.define_asset_job("refresh", description=f"Rebuild the warehouse of {project.name}.")
    return dg.Definitions(
        assets=stage_assets(project),
        jobs=[job],
        schedules=[schedule(project, job.name)],
        sensors=[sensor(project, out, job.name)],
        resources={"run": run},
        # One process, because the run holds the output folder's lock from first stage to last.
        executor=dg.in_process_executor,
    )
