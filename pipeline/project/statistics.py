"""Settings for the ageing curves and the count statistics."""

from typing import Self

from pydantic import Field, model_validator

from pipeline.project.section import Section


class Statistics(Section):
    regression_columns: list[str] | None = None


class Ageing(Section):
    run_in_years: float = Field(4, gt=0, le=50)
    wear_out_years: float = Field(20, gt=0, le=200)
    fit_period_limits: bool = True
    min_failures: int = Field(30, ge=10)
    extrapolate_years: int = Field(30, ge=0, le=100)

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.wear_out_years <= self.run_in_years:
            raise ValueError(
                f"'wear_out_years' ({self.wear_out_years:g}) must be more than "
                f"'run_in_years' ({self.run_in_years:g})"
            )
        return self
