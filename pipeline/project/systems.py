"""Descriptions of stations and systems."""

from pipeline.project.section import Section


class System(Section):
    pass
