"""Where a source is, and how its columns map to Mainsight's."""

from typing import Literal

from pipeline.project.section import Section


class Units(Section):
    diameter: Literal["mm", "in"] | None = None
    length: Literal["m", "km", "ft", "mi"] | None = None


class SourceSettings(Section):
    path: str
    units: Units = Units()
    columns: dict[str, str | list[str]] = {}
    extra: dict[str, str] = {}
    keep: dict[str, list[str]] = {}
    drop: dict[str, list[str]] = {}
    date_order: (
        Literal["day_first", "month_first"] | dict[str, Literal["day_first", "month_first"]] | None
    ) = None
    timezone: str | None = None
    crs: str | None = None
