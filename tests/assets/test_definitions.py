import ast

import dagster as dg

from assets import triggers
from assets.definitions import defs
from pipeline.graph import TABLES
from tests.support import ROOT, query, run_project, small_project


def test_the_job_shows_row_counts_and_names_offenders(tmp_path, monkeypatch):
    log = small_project(tmp_path, 20) / "log.csv"
    log.write_text(log.read_text() + "\nX,P1,some day")
    monkeypatch.setenv("MAINSIGHT_PROJECT", str(tmp_path))
    result = defs().resolve_job_def("refresh").execute_in_process()

    counts = {
        event.asset_key.to_user_string(): event.materialization.metadata.get("dagster/row_count")
        for event in result.get_asset_materialization_events()
    }
    assert {table.name for table in TABLES if not table.shared} | {"warehouse"} <= set(counts)
    assert [counts[name].value for name in ("raw_failures", "failures", "pipes")] == [21, 20, 10]
    [failed] = [check for check in result.get_asset_check_evaluations() if not check.passed]
    assert failed.asset_key == dg.AssetKey("clean_failures")
    assert failed.metadata["offenders"].value == ["log.csv:22"]
    assert query(tmp_path / "out", "SELECT count(*) FROM failures") == [(20,)]


def test_the_schedule_comes_from_the_project(tmp_path, monkeypatch):
    settings = small_project(tmp_path, 1) / "mainsight.toml"
    settings.write_text(settings.read_text() + '[schedule]\ncron = "30 4 * * 1"\ntimezone = "Europe/Kyiv"')
    monkeypatch.setenv("MAINSIGHT_PROJECT", str(tmp_path))
    [schedule] = defs().schedules
    assert (schedule.cron_schedule, schedule.execution_timezone) == ("30 4 * * 1", "Europe/Kyiv")


def test_the_sensor_waits_until_a_copy_has_finished(tmp_path, monkeypatch):
    run_project(small_project(tmp_path, 5), None)
    monkeypatch.setenv("MAINSIGHT_PROJECT", str(tmp_path))
    [sensor] = defs().sensors
    context = dg.build_sensor_context()

    def fires_at(second):
        with monkeypatch.context() as patch:
            patch.setattr(triggers, "time", lambda: second)
            return isinstance(sensor(context), dg.RunRequest)

    assert not any(fires_at(second) for second in (0, 100)), "the warehouse already holds these files"
    for second, rows in ((200, 6), (240, 7)):
        small_project(tmp_path, rows)
        assert not fires_at(second)
    assert [fires_at(second) for second in (260, 280, 400)] == [False, True, False]
    (tmp_path / "log.csv").unlink()
    assert not fires_at(500)


def test_only_the_command_line_reaches_dagster():
    for file in (ROOT / "pipeline").rglob("*.py"):
        nodes = list(ast.walk(ast.parse(file.read_text(encoding="utf-8"))))
        names = [alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names]
        names += [node.module for node in nodes if isinstance(node, ast.ImportFrom)]
        if file.parent.name != "cli":
            assert not {name.split(".")[0] for name in names} & {"assets", "dagster"}, file
