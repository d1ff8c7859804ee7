"""Settings for the ageing curves, count tests and indicators."""

from pipeline.project.section import Section


class Statistics(Section):
    pass


class Ageing(Section):
    run_in_years: float = 4
    wear_out_years: float = 20
