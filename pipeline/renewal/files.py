"""The renewal list and plan as files to hand on."""

from concurrent.futures import ThreadPoolExecutor

from pipeline.renewal.geojson import write_geojson
from pipeline.renewal.workbook import write_workbook
from pipeline.stage import Workspace, stage
from pipeline.warehouse.catalogue import renewal
from pipeline.warehouse.catalogue.records import OBSERVATION, PIPES

WORKBOOK, MAP = "renewal.xlsx", "renewal.geojson"


@stage(
    "renewal",
    reads=(
        OBSERVATION,
        PIPES,
        renewal.RENEWAL_PRIORITY,
        renewal.RENEWAL_ASSUMPTIONS,
        renewal.RENEWAL_PLAN,
        renewal.RENEWAL_JOBS,
        renewal.RENEWAL_YEARS,
        renewal.RENEWAL_SCENARIOS,
        renewal.RENEWAL_SCENARIO_TOTALS,
    ),
    writes=(renewal.RENEWAL_FILES,),
)
def write_renewal_files(ws: Workspace) -> None:
    """Write the renewal workbook and map layer."""
    for name in (WORKBOOK, MAP):
        ws.output(name).unlink(missing_ok=True)
    if ws.read(renewal.RENEWAL_PRIORITY, "rank").is_empty():
        return
    # The workbook keeps one core busy with Python, and Polars can make the map on another.
    with ThreadPoolExecutor(1) as pool:
        mapped = pool.submit(write_geojson, ws, MAP)
        write_workbook(ws, ws.output(WORKBOOK))
        mapped.result()
    ws.write(renewal.RENEWAL_FILES, ({"file": name} for name in (WORKBOOK, MAP) if ws.output(name).exists()))
