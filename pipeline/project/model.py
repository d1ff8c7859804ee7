"""The project file as a whole."""

from datetime import date
from typing import Literal, Self

from pydantic import field_validator, model_validator

from pipeline.project.cleaning import Quality, Vocabulary
from pipeline.project.forecast import Forecast
from pipeline.project.lifetimes import Lifetimes, Repairs
from pipeline.project.linking import Linking
from pipeline.project.operations import History, Schedule
from pipeline.project.renewal import Costs, Renewal
from pipeline.project.section import Section, SettingsFile
from pipeline.project.sources import SourceSettings
from pipeline.project.statistics import Ageing, Statistics
from pipeline.project.systems import System


class Observation(Section):
    start: date | None = None
    end: date | None = None

    @field_validator("start", "end", mode="before")
    @classmethod
    def _not_a_number(cls, value: object) -> object:
        # Pydantic would read a bare year as seconds since 1970.
        if isinstance(value, int | float):
            raise ValueError(f"give a whole date, such as {value}-01-01")
        return value

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.start and self.end and self.end <= self.start:
            raise ValueError("'end' must be later than 'start'")
        return self


class Project(SettingsFile):
    name: str = "Network"
    network: Literal["water", "gravity_sewer", "pressure_sewer", "drainage"] = "water"
    supply_category: Literal["I", "II", "III"] = "I"
    observation: Observation = Observation()

    pipes: SourceSettings | None = None
    failures: SourceSettings | None = None
    cards: SourceSettings | None = None
    equipment: SourceSettings | None = None
    equipment_failures: SourceSettings | None = None
    structures: SourceSettings | None = None
    inspections: SourceSettings | None = None

    quality: Quality = Quality()
    vocabulary: Vocabulary = Vocabulary()
    linking: Linking = Linking()
    ageing: Ageing = Ageing()
    statistics: Statistics = Statistics()
    repairs: Repairs = Repairs()
    lifetimes: Lifetimes = Lifetimes()
    forecast: Forecast = Forecast()
    costs: Costs = Costs()
    renewal: Renewal = Renewal()
    systems: dict[str, System] = {}
    schedule: Schedule = Schedule()
    history: History = History()

    @property
    def sources(self) -> dict[str, SourceSettings]:
        """The sources that the project sets up, by section name."""
        return {name: value for name, value in self if isinstance(value, SourceSettings)}
