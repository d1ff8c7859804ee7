"""Each stage as a Dagster asset per table, with its row count and its checks."""

from collections.abc import Iterator

import dagster as dg
import pyarrow.parquet as pq

from pipeline.graph import SOURCES, STAGES, before
from pipeline.project.model import Project
from pipeline.run import Run
from pipeline.stage import Stage
from pipeline.warehouse.catalogue.model import Table


def stage_assets(project: Project) -> list[dg.AssetsDefinition]:
    """The stages of a source that the project lacks only write empty tables, and are not shown."""
    absent = {
        t for source in SOURCES if source.name not in project.sources for t in (source.raw, source.clean)
    }
    shown = [stage for stage in STAGES if absent.isdisjoint(stage.writes)]
    return [_asset(stage, [step for step in before(stage) if step in shown]) for stage in shown]


def _own_tables(stage: Stage) -> list[Table]:
    return [table for table in stage.writes if not table.shared]


def _keys(stage: Stage) -> list[str]:
    """A stage with no table of its own, such as the report, is an asset under its own name."""
    return [table.name for table in _own_tables(stage)] or [stage.name]


def _dependencies(stage: Stage, earlier: list[Stage]) -> list[str]:
    """The tables it reads. Publishing reads nearly all, so there one asset stands for each stage."""
    read = set() if stage.group == "publish" else {table.name for table in stage.reads}
    return [key for step in earlier for key in (sorted(read & set(_keys(step))) or _keys(step)[:1])]


def _asset(stage: Stage, earlier: list[Stage]) -> dg.AssetsDefinition:
    keys, tables, deps = _keys(stage), _own_tables(stage), _dependencies(stage, earlier)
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
