"""Settings for linking failures to pipes."""

from pipeline.project.section import Section


class Linking(Section):
    pass
