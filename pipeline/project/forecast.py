"""Settings for the failure forecast and its back-test."""

from pipeline.project.section import Section


class Forecast(Section):
    pass
