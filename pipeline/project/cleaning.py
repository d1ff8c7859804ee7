"""Settings for reading names and for how much bad input a run tolerates."""

from pipeline.project.section import Section


class Quality(Section):
    pass


class Vocabulary(Section):
    pass
