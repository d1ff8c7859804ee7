"""Zip the dashboard for Superset's import, connected to one warehouse. Needs only the standard library."""

import argparse
import json
import sys
from pathlib import Path
from zipfile import ZIP_DEFLATED, ZipFile

SOURCES = Path(__file__).parent / "dashboard"


def bundle(warehouse: Path, target: Path) -> None:
    # Not resolved: a link may be how Superset finds the file.
    location = warehouse.absolute().as_posix()
    if "?" in location:
        sys.exit(f"Superset cannot open {location}, because its path holds a '?'. Choose another folder.")
    uri = json.dumps(f"duckdb:///{location}", ensure_ascii=False)
    target.parent.mkdir(parents=True, exist_ok=True)
    with ZipFile(target, "w", ZIP_DEFLATED) as archive:
        for source in sorted(SOURCES.rglob("*.yaml")):
            text = source.read_text(encoding="utf-8").replace("WAREHOUSE_URI", uri)
            archive.writestr(f"mainsight/{source.relative_to(SOURCES).as_posix()}", text)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("warehouse", type=Path, help="warehouse.duckdb, at the path where Superset sees it")
    parser.add_argument("--zip", type=Path, default=Path("mainsight-superset.zip"), help="file to write")
    arguments = parser.parse_args()
    if arguments.warehouse.is_dir():
        parser.error(f"give the file, such as {arguments.warehouse / 'warehouse.duckdb'}")
    if arguments.zip.suffix != ".zip":
        parser.error("the name given to --zip must end in .zip")
    bundle(arguments.warehouse, arguments.zip)
    if not arguments.warehouse.exists():
        print(f"There is no {arguments.warehouse} here. It must exist where Superset runs.", file=sys.stderr)
    print(f"Wrote {arguments.zip}. In Superset, choose Dashboards, then Import.")


if __name__ == "__main__":
    main()
