"""What identifies a run and its inputs. Imports nothing heavy: a run with nothing to do stops here."""

import hashlib
import json
import uuid
from dataclasses import dataclass, field
from datetime import UTC, date, datetime
from pathlib import Path

from pipeline import __version__
from pipeline.ingest.files import relative_name, source_files
from pipeline.project.model import Project

#: Version of the history stored in a warehouse. Raise it, with a migration in `recall`, when an
#: earlier warehouse could no longer be read as it is. A new column needs neither.
FORMAT_VERSION = 1


@dataclass(frozen=True)
class InputFile:
    source: str
    file: str
    size_bytes: int
    sha256: str


@dataclass(frozen=True)
class RunFacts:
    """`earlier` is the warehouse whose history the run continues; `forget` drops its records."""

    inputs: tuple[InputFile, ...] = ()
    earlier: Path | None = None
    forget: bool = False
    run_id: str = field(default_factory=lambda: uuid.uuid4().hex)
    started_at: datetime = field(default_factory=lambda: datetime.now(UTC).replace(tzinfo=None))


def describe_file(source: str, path: Path, name: str) -> InputFile:
    with path.open("rb") as file:
        return InputFile(source, name, path.stat().st_size, hashlib.file_digest(file, "sha256").hexdigest())


def input_files(project: Project) -> tuple[InputFile, ...]:
    return tuple(
        describe_file(name, path, relative_name(path, project.folder))
        for name, settings in project.sources.items()
        for path in source_files(settings, project.folder)
    )


def fingerprint(project: Project, inputs: tuple[InputFile, ...], as_of: date | None) -> str | None:
    """Equal for runs that give the same tables. None with a database source, which only a read can tell."""
    if any(settings.query for settings in project.sources.values()):
        return None
    by_time = [
        sorted(source_files(settings, project.folder), key=lambda path: path.stat().st_mtime_ns)
        for settings in project.sources.values()
        if settings.newest == "modified"
    ]
    facts = [__version__, project.model_dump_json(), inputs, by_time, as_of]
    return hashlib.sha256(json.dumps(facts, default=str).encode()).hexdigest()
