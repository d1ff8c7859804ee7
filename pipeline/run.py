"""One run of a project: it holds the output folder from before the first stage until after the last."""

import errno
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pipeline.errors import MainsightError, ProjectError
from pipeline.history.facts import RunFacts, fingerprint, input_files
from pipeline.project.model import Project
from pipeline.warehouse.output import WAREHOUSE, WORK, exclusive, last_summary

if TYPE_CHECKING:
    from pipeline.stage import Stage, Workspace

# How the libraries' own errors word a disk that is full, or a file past its size limit.
_NO_ROOM = ("No space left", "not enough space", "quota exceeded", "File too large")


def _silent(_: object) -> None:
    pass


@dataclass
class Run:
    project: Project
    out: Path
    as_of: date | None
    facts: RunFacts
    on_stage: Callable[["Stage"], None] = _silent
    _done: dict[str, "Workspace"] = field(default_factory=dict)

    def unchanged(self) -> dict[str, Any] | None:
        """The last run's summary, when this one would only repeat it."""
        mark = fingerprint(self.project, self.facts.inputs, self.as_of)
        return last_summary(self.out, mark) if mark and not self.facts.forget else None

    def execute(self, stage: "Stage") -> "Workspace":
        """Run the stage once, after any that it depends on: no table outlives a run to go stale."""
        from pipeline.graph import before
        from pipeline.stage import Workspace

        if stage.name not in self._done:
            for step in before(stage):
                self.execute(step)
            self.on_stage(stage)
            with disk_errors(self.out):
                self._done[stage.name] = stage(Workspace(self.project, self.out, self.as_of, run=self.facts))
        return self._done[stage.name]


@contextmanager
def open_run(
    project: Project,
    out: Path | None = None,
    *,
    as_of: date | None = None,
    forget: bool = False,
    on_wait: Callable[[str], None] = _silent,
) -> Iterator[Run]:
    out = (out or project.folder / "out").absolute()
    if out.exists() and not out.is_dir():
        raise ProjectError(f"{out} is a file. Give --out a folder.")
    start = project.observation.start
    if as_of and start and as_of <= start:
        raise ProjectError(f"--as-of {as_of} is not after observation.start, {start}. Give a later date.")
    earlier = out / WAREHOUSE
    with ExitStack() as stack:
        with disk_errors(out):
            inputs = input_files(project)
            stack.enter_context(exclusive(out, on_wait))
            if as_of and _is_present_day(earlier):
                # Dashboards read that warehouse, and the next run continues its history.
                out = out / f"as-of-{as_of}"
                stack.enter_context(exclusive(out, on_wait))
        yield Run(project, out, as_of, RunFacts(inputs, earlier, forget))


def _is_present_day(warehouse: Path) -> bool:
    from pipeline.history.stored import is_present_day

    return is_present_day(warehouse, warehouse.parent / WORK)


@contextmanager
def disk_errors(out: Path) -> Iterator[None]:
    """Turn a full disk or a refused file into a message."""
    try:
        yield
    except Exception as error:
        if getattr(error, "errno", None) == errno.ENOSPC or any(words in str(error) for words in _NO_ROOM):
            raise MainsightError(
                f"There is no room to write in {out}. The last warehouse stays. Free space and run again."
            ) from None
        if isinstance(error, OSError) and error.filename:
            raise MainsightError(
                f"{error.filename}: {error.strerror}. Check the path and its permissions; --out chooses "
                "where the results go."
            ) from None
        raise
