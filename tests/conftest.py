import os
from pathlib import Path

import pytest
from filelock import FileLock

from pipeline.project.model import Project
from pipeline.stage import Workspace
from tests.support import mainsight, unavailable


@pytest.fixture(scope="session")
def real_data():
    """The folder of real utility files. Its absence skips a test, and fails it in CI."""
    folder = os.environ.get("MAINSIGHT_REAL_DATA")
    if not folder or not Path(folder).is_dir():
        unavailable("set MAINSIGHT_REAL_DATA to the folder of real utility files")
    return Path(folder).resolve()


@pytest.fixture
def workspace(tmp_path):
    """Make an empty workspace for a project with the given settings, whose paths start in `tmp_path`."""

    def make(**settings):
        project = Project.model_validate(settings)
        project._file = tmp_path / "mainsight.toml"
        return Workspace(project, tmp_path / "out")

    return make


def _published(tmp_path_factory, name, *command):
    """The folder that the command publishes to. Parallel workers share it."""
    base = tmp_path_factory.getbasetemp()
    out = (base.parent if os.environ.get("PYTEST_XDIST_WORKER") else base) / name
    with FileLock(f"{out}.lock"):
        if not (out / "warehouse.duckdb").exists():
            mainsight(*command, "--out", out)
    return out


@pytest.fixture(scope="session")
def demo_out(tmp_path_factory):
    """The demo town's results. Read only."""
    return _published(tmp_path_factory, "demo", "demo")


@pytest.fixture(scope="session")
def kitchener_out(tmp_path_factory, real_data):
    """Kitchener's results. Read only."""
    return _published(tmp_path_factory, "kitchener", "run", real_data / "kitchener")
