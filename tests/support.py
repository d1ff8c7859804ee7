"""Run stages without Dagster."""

from pipeline.graph import stages_for
from pipeline.project.load import load_project
from pipeline.stage import Workspace


def build(workspace, *tables):
    """Run every stage that the tables depend on, and return the workspace."""
    for stage in stages_for(*tables):
        stage(workspace)
    return workspace


def build_project(project, out, *tables):
    return build(Workspace(load_project(project), out), *tables)
