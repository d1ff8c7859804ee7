"""What can be checked without Superset. `python -m bi.superset.check` does the rest."""

import subprocess
import sys
from zipfile import ZipFile

import pytest
import yaml

from bi.superset.expected import QUERIES
from tests.support import ROOT, query


def bundle(warehouse, target):
    command = [sys.executable, ROOT / "bi" / "superset" / "bundle.py", warehouse, "--zip", target]
    return subprocess.run(command, capture_output=True, text=True)


@pytest.fixture(scope="module")
def bundled(tmp_path_factory):
    folder = tmp_path_factory.mktemp("bundle")
    warehouse = folder / "Водоканал #1 o'clock" / "warehouse.duckdb"
    assert "must exist where Superset runs" in bundle(warehouse, folder / "dashboard.zip").stderr
    parts = {"warehouse": warehouse}
    with ZipFile(folder / "dashboard.zip") as archive:
        for name in archive.namelist():
            parts.setdefault(name.split("/")[1], []).append(yaml.safe_load(archive.read(name)))
    return parts


def test_the_connection_is_read_only_and_to_the_given_file(bundled):
    (database,) = bundled["databases"]
    assert database["sqlalchemy_uri"] == f"duckdb:///{bundled['warehouse'].as_posix()}"
    assert database["extra"]["engine_params"]["connect_args"]["read_only"] is True


def test_every_chart_is_on_the_dashboard_and_has_expected_numbers(bundled):
    (dashboard,) = bundled["dashboards"]
    placed = {item["meta"]["uuid"] for key, item in dashboard["position"].items() if key.startswith("CHART")}
    assert placed == {chart["uuid"] for chart in bundled["charts"]}
    assert {chart["slice_name"] for chart in bundled["charts"]} == set(QUERIES)


def test_every_column_and_metric_of_the_datasets_has_values(bundled, demo_out):
    for dataset in bundled["datasets"]:
        measures = [f"max({column['column_name']})" for column in dataset["columns"]]
        measures += [metric["expression"] for metric in dataset["metrics"]]
        (row,) = query(demo_out, f"SELECT {', '.join(measures)} FROM ({dataset['sql']})")
        assert None not in row, dataset["table_name"]


@pytest.mark.parametrize(
    ("warehouse", "target", "words"),
    [("", "a.zip", "give the file"), ("a?b/w.duckdb", "a.zip", "'?'"), ("w.duckdb", "w.duckdb", ".zip")],
)
def test_a_wrong_path_is_refused(tmp_path, warehouse, target, words):
    done = bundle(tmp_path / warehouse, tmp_path / target)
    assert done.returncode
    assert words in done.stderr
    assert not (tmp_path / target).exists()
