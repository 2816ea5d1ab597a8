"""Times Warsaw's 39 quarters against one, until curves: python -m benchmarks.backfill [JOBS]"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from tests.conftest import copy_workspace

BACKFILL = "backfill", "2016Q1", "2025Q3"
ONE_QUARTER = "run", "2020Q4"  # the middle one, as a quarter's cost grows with its history


def timed(label: str, folder: Path, *arguments: str) -> float:
    command = [sys.executable, "-c", "from pipeline.cli import main; main()", *arguments]
    before, start = os.times(), time.perf_counter()
    done = subprocess.run(
        [*command, "--until", "curves", "-w", str(folder)], capture_output=True, text=True
    )
    wall, after = time.perf_counter() - start, os.times()
    if done.returncode:
        sys.exit(done.stderr)
    cpu = (
        after.children_user + after.children_system - before.children_user - before.children_system
    )
    print(f"{label:<20}{wall:7.1f} s wall{cpu:7.1f} s CPU", flush=True)
    return wall


def main() -> None:
    jobs = ["--jobs", sys.argv[1]] if sys.argv[1:] else []
    with tempfile.TemporaryDirectory() as scratch:
        alone, together = (copy_workspace("warsaw", Path(scratch, name)) for name in "ab")
        one = timed("One quarter", alone, *ONE_QUARTER)
        every = timed("39 quarters", together, *BACKFILL, *jobs)
        timed("39 quarters again", together, *BACKFILL, *jobs)
    print(f"Ratio: {every / one:.1f}, on {os.cpu_count()} cores")


if __name__ == "__main__":
    main()
