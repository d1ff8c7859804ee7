"""Settings for scheduled runs and for what one run keeps for the next."""

from zoneinfo import ZoneInfo

from pydantic import Field, field_validator

from pipeline.project.section import Section


class Schedule(Section):
    cron: str = "0 2 * * *"
    timezone: str = "UTC"
    settle_seconds: int = Field(default=30, ge=1)
    stale_after_days: int | None = Field(default=None, ge=1)

    @field_validator("timezone")
    @classmethod
    def _known_zone(cls, name: str) -> str:
        try:
            ZoneInfo(name)
        except (LookupError, ValueError, OSError):
            raise ValueError(f"'{name}' is no time zone. Give a name such as Europe/Kyiv.") from None
        return name


class History(Section):
    max_lost_share: float = Field(default=0.1, ge=0, le=1)
    ranks_kept: int = Field(default=2000, ge=0)
