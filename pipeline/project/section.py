"""The base of every section of the project file."""

from pydantic import BaseModel, ConfigDict


class Section(BaseModel):
    """A table of the project file. An unknown key is an error."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)
