"""Call `mainsight run PROJECT --out DIR`, and print each stage's seconds and peak bytes as JSON.

Linux only: the peak is the kernel's high-water mark, reset as each stage starts.
"""

import json
import re
import sys
import time
from pathlib import Path


def take_peak() -> int:
    [kilobytes] = re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())
    Path("/proc/self/clear_refs").write_text("5")
    return int(kilobytes) * 1024


def main(project: str, out: str) -> None:
    stages: dict[str, tuple[float, int]] = {}
    between = "imports and Dagster"
    since = time.perf_counter()

    def close(name: str) -> None:
        nonlocal since
        seconds, peak = stages.get(name, (0, 0))
        stages[name] = (seconds + time.perf_counter() - since, max(peak, take_peak()))
        since = time.perf_counter()

    from pipeline.cli import app
    from pipeline.stage import Stage

    call = Stage.__call__

    def measured(stage, workspace):
        close(between)
        own = call(stage, workspace)
        close(stage.name)
        return own

    Stage.__call__ = measured
    sys.argv[1:] = ["run", project, "--out", out, "--quiet"]
    try:
        app.main()
    finally:
        close(between)
        print(json.dumps(stages))


if __name__ == "__main__":
    main(*sys.argv[1:])
