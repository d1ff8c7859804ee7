"""Each stage as a Dagster asset per table, with its row count and its checks."""

from collections.abc import Iterator

import dagster as dg
import pyarrow.parquet as pq

from pipeline.graph import before, stages
from pipeline.run import Run
from pipeline.stage import Stage
from pipeline.warehouse.catalogue.model import Table


def stage_assets() -> list[dg.AssetsDefinition]:
    return [_asset(stage) for stage in stages()]


def _own_tables(stage: Stage) -> list[Table]:
    return [table for table in stage.writes if not table.shared]


def _keys(stage: Stage) -> list[str]:
    """A stage with no table of its own, such as the report, is an asset under its own name."""
    return [table.name for table in _own_tables(stage)] or [stage.name]


def _dependencies(stage: Stage) -> list[str]:
    read = {table.name for table in stage.reads}
    return [key for step in before(stage) for key in (sorted(read & set(_keys(step))) or _keys(step))]


def _asset(stage: Stage) -> dg.AssetsDefinition:
    keys, tables, deps = _keys(stage), _own_tables(stage), _dependencies(stage)
    meanings = [table.meaning for table in tables] or [stage.description]

    @dg.multi_asset(
        name=stage.name,
        description=stage.description,
        group_name=stage.group,
        specs=[
            dg.AssetSpec(key, description=text, deps=deps) for key, text in zip(keys, meanings, strict=True)
        ],
        check_specs=[dg.AssetCheckSpec(name, asset=keys[0]) for name in stage.checks],
    )
    def compute(run: dg.ResourceParam[Run]) -> Iterator[dg.MaterializeResult[None] | dg.AssetCheckResult]:
        ws = run.execute(stage)
        for table in tables:
            with ws.path(table).open("rb") as file:
                rows = pq.read_metadata(file).num_rows
            yield dg.MaterializeResult(asset_key=table.name, metadata={"dagster/row_count": rows})
        if not tables:
            yield dg.MaterializeResult(asset_key=stage.name)
        for name in stage.checks:
            check = ws.checks.get(name)
            yield dg.AssetCheckResult(
                asset_key=keys[0],
                check_name=name,
                passed=check.passed if check else True,
                severity=dg.AssetCheckSeverity.WARN,
                description=check.description if check else "The project has no such values.",
                metadata={"offenders": list(check.offenders)} if check and check.offenders else {},
            )

    return compute
