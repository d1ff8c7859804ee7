"""The base of every section of the project file."""

from pathlib import Path

from pydantic import BaseModel, ConfigDict, PrivateAttr


class Section(BaseModel):
    """A table of the project file. An unknown key is an error."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


class SettingsFile(Section):
    """The top level of a file."""

    _file: Path = PrivateAttr(default=Path("mainsight.toml"))

    @property
    def file(self) -> Path:
        return self._file

    @property
    def folder(self) -> Path:
        """What the file's paths are relative to."""
        return self._file.parent
