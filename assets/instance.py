"""Where Dagster keeps its own state."""

from pathlib import Path

_SETTINGS = """\
# Mainsight writes this file each time it starts Dagster.
telemetry:
  enabled: false
nux:
  enabled: false
retention:
  sensor:
    purge_after_days: 7
"""


def prepare_home(out: Path) -> Path:
    home = out / ".dagster"
    home.mkdir(parents=True, exist_ok=True)
    (home / "dagster.yaml").write_text(_SETTINGS, encoding="utf-8")
    return home
