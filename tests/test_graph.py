from pipeline.graph import PUBLISH, SOURCES, STAGES, TABLES, before
from pipeline.project.model import Project
from pipeline.project.sources import SourceSettings


def test_each_stage_comes_after_those_it_waits_for():
    for position, stage in enumerate(STAGES):
        assert set(before(stage)) <= set(STAGES[:position]), stage.name
        assert set(stage.reads) <= {table for step in before(stage) for table in step.writes}, stage.name


def test_publishing_waits_for_every_stage():
    waited = {PUBLISH}
    for stage in reversed(STAGES):
        if stage in waited:
            waited.update(before(stage))
    assert waited == set(STAGES)


def test_names_are_unique():
    names = [item.name for item in (*STAGES, *TABLES)]
    assert len(names) == len(set(names))


def test_every_source_section_is_read():
    fields = Project.model_fields.items()
    sections = {name for name, field in fields if field.annotation == SourceSettings | None}
    assert sections == {source.name for source in SOURCES}
