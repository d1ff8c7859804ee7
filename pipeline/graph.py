"""Every stage of the pipeline, in an order in which they can run."""

import importlib
import pkgutil
import sys
from collections.abc import Iterator
from functools import cache
from graphlib import TopologicalSorter

from pipeline.stage import Stage
from pipeline.warehouse.catalogue.model import Source, Table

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
    by_name = {item.name: item for item in (*found, *_declared()) if isinstance(item, Stage)}
    needs = {
        name: [other.name for other in by_name.values() if set(other.writes) & set(item.reads)]
        for name, item in by_name.items()
    }
    return tuple(by_name[name] for name in TopologicalSorter(needs).static_order())


def stages_for(*tables: Table) -> list[Stage]:
    """The stages that it takes to make these tables, in order."""
    wanted, chosen = set(tables), []
    for item in reversed(stages()):
        if wanted & set(item.writes):
            chosen.append(item)
            wanted |= set(item.reads)
    return chosen[::-1]
