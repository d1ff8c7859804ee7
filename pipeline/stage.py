"""A stage: one step of the pipeline, and the workspace through which it reads and writes."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from pathlib import Path
from typing import Literal

import polars as pl

from pipeline.history.facts import RunFacts
from pipeline.project.model import Project
from pipeline.warehouse.catalogue.model import Table
from pipeline.warehouse.catalogue.quality import FINDINGS
from pipeline.warehouse.frames import Rows, conform
from pipeline.warehouse.output import WORK


@dataclass(frozen=True)
class Check:
    """The outcome of one check, shown by Dagster on the stage's first table."""

    passed: bool
    description: str
    offenders: tuple[str, ...] = ()


@dataclass
class Workspace:
    """What a stage sees: the project, the tables of earlier stages and a place for its own."""

    project: Project
    out: Path
    as_of: date | None = None
    stage: str = "setup"
    run: RunFacts = field(default_factory=RunFacts)
    checks: dict[str, Check] = field(default_factory=dict)
    _findings: list[dict[str, str]] = field(default_factory=list)

    @property
    def folder(self) -> Path:
        return self.out / WORK

    def path(self, table: Table) -> Path:
        """The table's Parquet file; for a shared table, this stage's part of it."""
        if table.shared:
            return self.folder / table.name / f"{self.stage}.parquet"
        return self.folder / f"{table.name}.parquet"

    def files(self, table: Table) -> list[Path]:
        """The table's Parquet files; for a shared table, the parts of all stages so far."""
        path = self.path(table)
        return sorted(path.parent.glob("*.parquet")) if table.shared else [path]

    def scan(self, table: Table) -> pl.LazyFrame:
        files = self.files(table)
        return pl.scan_parquet(files, glob=False, hive_partitioning=False) if files else conform(table).lazy()

    def read(self, table: Table, *columns: str) -> pl.DataFrame:
        """The table, or only the named columns of it."""
        return self.scan(table).select(columns or pl.all()).collect()

    def write(self, table: Table, rows: Rows = ()) -> None:
        path = self.path(table)
        path.parent.mkdir(parents=True, exist_ok=True)
        conform(table, rows).write_parquet(
            path,
            compression="lz4" if table.internal else "zstd",
            compression_level=None if table.internal else 1,
        )

    def note(self, severity: Literal["warning", "info"], code: str, message: str) -> None:
        """Add a row to `findings`."""
        self._findings.append({"severity": severity, "code": code, "message": message})
        self.write(FINDINGS, self._findings)

    def output(self, name: str) -> Path:
        """Where to write a file or folder that publishing moves to `out/<name>`."""
        folder = self.folder / "outputs" / self.stage
        folder.mkdir(parents=True, exist_ok=True)
        return folder / name


@dataclass(frozen=True, eq=False)
class Stage:
    """One step. A table in `writes` that the step leaves unwritten is stored empty."""

    name: str
    group: str
    description: str
    run: Callable[[Workspace], None]
    reads: Sequence[Table]
    writes: Sequence[Table]
    checks: Sequence[str] = ()

    def __call__(self, workspace: Workspace) -> Workspace:
        """Run the step, and return its own workspace, which holds its checks."""
        own = replace(workspace, stage=self.name, checks={}, _findings=[])
        for table in (*self.writes, FINDINGS):
            own.path(table).unlink(missing_ok=True)
        self.run(own)
        for table in self.writes:
            if not own.path(table).exists():
                own.write(table)
        return own


def stage(
    group: str, *, reads: Sequence[Table], writes: Sequence[Table], checks: Sequence[str] = ()
) -> Callable[[Callable[[Workspace], None]], Stage]:
    """Make a stage of a function. The first line of its docstring is shown as progress."""

    def declare(run: Callable[[Workspace], None]) -> Stage:
        description = (run.__doc__ or run.__name__).strip().splitlines()[0]
        return Stage(run.__name__, group, description, run, reads, writes, checks)

    return declare
