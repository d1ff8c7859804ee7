import os
from pathlib import Path

import pytest

from pipeline.project.model import Project
from pipeline.stage import Workspace


@pytest.fixture(scope="session")
def real_data():
    """The folder of real utility files. Its absence skips a test, and fails it in CI."""
    folder = os.environ.get("MAINSIGHT_REAL_DATA")
    if not folder or not Path(folder).is_dir():
        stop = pytest.fail if os.environ.get("MAINSIGHT_REQUIRE_ALL") else pytest.skip
        stop("set MAINSIGHT_REAL_DATA to the folder of real utility files")
    return Path(folder).resolve()


@pytest.fixture
def workspace(tmp_path):
    """Make an empty workspace for a project with the given settings, whose paths start in `tmp_path`."""

    def make(**settings):
        project = Project.model_validate(settings)
        project._file = tmp_path / "mainsight.toml"
        return Workspace(project, tmp_path / "out")

    return make
