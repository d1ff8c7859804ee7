"""Every stage of the pipeline, in an order in which they can run."""

import importlib
import pkgutil
import sys
from collections.abc import Iterator, Sequence
from functools import cache, partial
from graphlib import TopologicalSorter

from pipeline.stage import Stage
from pipeline.warehouse.catalogue.model import Source, Table
from pipeline.warehouse.catalogue.quality import FINDINGS
from pipeline.warehouse.gaps import gaps_stage
from pipeline.warehouse.publish import publish

_PACKAGES = ("warehouse.catalogue", "clean", "history", "analysis", "renewal", "systems", "report")


def _declared() -> Iterator[object]:
    for name in _PACKAGES:
        package = importlib.import_module(f"pipeline.{name}")
        for module in pkgutil.walk_packages(package.__path__, f"{package.__name__}."):
            try:
                yield from vars(importlib.import_module(module.name)).values()
            except Exception as error:
                print(f"skipping {module.name}: {error!r}", file=sys.stderr)


@cache
def sources() -> tuple[Source, ...]:
    return tuple({item.name: item for item in _declared() if isinstance(item, Source)}.values())


@cache
def stages() -> tuple[Stage, ...]:
    from pipeline.clean.stage import clean_stage
    from pipeline.ingest.stage import ingest_stage

    found = [make(source) for source in sources() for make in (ingest_stage, clean_stage)]
    steps = list({item.name: item for item in (*found, *_declared()) if isinstance(item, Stage)}.values())
    written = dict.fromkeys(table for step in steps for table in step.writes)
    public = [table for table in written if not table.internal and table != FINDINGS]
    last = Stage("warehouse", "publish", "Publish.", partial(publish, tables=[*public, FINDINGS]), (), ())
    steps += [gaps_stage(public), last]
    order = TopologicalSorter({step: _direct(step, steps) for step in steps}).static_order()
    return tuple(order)


def _direct(stage: Stage, steps: Sequence[Stage]) -> list[Stage]:
    if stage.name == "warehouse":
        return [step for step in steps if step is not stage]
    return [step for step in steps if not set(step.writes).isdisjoint(stage.reads)]


@cache
def before(stage: Stage) -> tuple[Stage, ...]:
    """The stages that this one waits for directly."""
    return tuple(_direct(stage, stages()))


def stages_for(*tables: Table) -> list[Stage]:
    """The stages that it takes to make these tables, in order."""
    wanted, chosen = set(tables), []
    for item in reversed(stages()):
        if wanted & set(item.writes):
            chosen.append(item)
            wanted |= set(item.reads)
    return chosen[::-1]
