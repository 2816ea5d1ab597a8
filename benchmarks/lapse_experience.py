"""Measures the policy-level lapse model: python -m benchmarks.lapse_experience [POLICIES]"""

import os
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from datetime import date
from pathlib import Path

from tests.lapse import histories
from tests.shared import SHARED

SETTINGS = """
[undertaking]
name = "Made-up Life"
country = "AT"
currency = "EUR"
made_up = true
"""


def write_workspace(folder: Path, policies: int) -> None:
    (folder / "inputs").mkdir()
    (folder / "prudens.toml").write_text(SETTINGS)
    history = histories.made_up(policies, years=30, term=30, death_rate=0.005)
    history.to_csv(folder / "inputs/lapse_experience.csv", index=False)


def whole_run(policies: int) -> None:
    with tempfile.TemporaryDirectory() as folder:
        # In another process, because a child's peak memory starts from its parent's.
        with ProcessPoolExecutor(1) as pool:
            pool.submit(write_workspace, Path(folder), policies).result()
        command = [Path(sys.executable).with_name("prudens"), "run", "2018Q4", "--until", "lapse"]
        started = time.perf_counter()
        _, status, usage = os.wait4(subprocess.Popen(command, cwd=folder).pid, 0)
    if status:
        sys.exit("The run failed.")
    peak_gib = usage.ru_maxrss / (2**30 if sys.platform == "darwin" else 2**20)
    print(
        f"{policies:,} policies: {peak_gib:.2f} GiB at most, {time.perf_counter() - started:.0f} s "
        f"({usage.ru_utime + usage.ru_stime:.0f} s of processor time)"
    )


def real_policies(path: Path) -> None:
    records = histories.us_whole_life(path)
    for factors in [], histories.US_FACTORS:
        by_fold = histories.held_out_deviance(records, factors, date(2008, 12, 31))
        names = ", ".join(["policy year", *factors])
        print(f"Held-out deviance {by_fold.sum():,.1f} {by_fold.round(1)}: {names}")


if __name__ == "__main__":
    whole_run(int(sys.argv[1]) if sys.argv[1:] else 1_000_000)
    if (real := SHARED / "data/lapse/uslapseagent.csv.gz").exists():
        real_policies(real)
