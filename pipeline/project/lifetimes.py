"""Settings for repair times and lifetimes."""

from pipeline.project.section import Section


class Repairs(Section):
    pass


class Lifetimes(Section):
    pass
