"""Costs, budgets and constraints of renewal."""

from pipeline.project.section import Section


class Costs(Section):
    pass


class Renewal(Section):
    pass
