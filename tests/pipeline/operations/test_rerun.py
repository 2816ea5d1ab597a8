"""A rerun leaves Dagster out only where nothing has changed and Dagster shows as much."""

import shutil
import subprocess
import sys

import pytest

from pipeline.dagster.launch import open_instance
from prudens.workspace import Workspace
from tests.conftest import edit, query, run_prudens
from tests.processes import PATIENCE_SECONDS
from tests.warehouse.tiny import RUN, set_rate, write_workspace

HEAVY = "dagster", "great_expectations", "numba", "statsmodels"
WITHOUT_THEM = f"""
import sys
sys.modules.update(dict.fromkeys({HEAVY}))
from pipeline.cli import main
main()
"""


@pytest.fixture
def tiny(tmp_path, monkeypatch):
    monkeypatch.delenv("DAGSTER_HOME", raising=False)
    return write_workspace(tmp_path / "tiny")


def successes(folder):
    with open_instance(Workspace.at(folder)) as instance:
        return [run.is_success for run in instance.get_runs(ascending=True)]


def test_without_the_heavy_libraries_it_repeats_the_findings_and_restores_what_is_missing(tiny):
    (tiny / "inputs/ratse.csv").write_text("mistyped")
    first = run_prudens(*RUN, "-w", tiny)
    curves = query(tiny, "FROM curves ORDER BY ALL")
    (tiny / "warehouse.duckdb").unlink()
    shutil.rmtree(tiny / "reports")

    command = [sys.executable, "-c", WITHOUT_THEM, *RUN, "-w", tiny]
    again = subprocess.run(command, capture_output=True, text=True, timeout=PATIENCE_SECONDS)
    assert again.returncode == 0, again.stderr
    assert (
        again.stdout.split("Nothing has")[0].split() == first.stdout.split("Published")[0].split()
    )
    assert "ratse.csv" in again.stderr
    assert query(tiny, "FROM curves ORDER BY ALL").equals(curves)
    assert (tiny / "reports/2018Q4/report.html").exists()


def test_dagster_runs_after_a_change_a_failure_and_the_loss_of_its_history(tiny):
    def run():
        return run_prudens(*RUN, "-w", tiny).stdout

    run()
    set_rate(tiny, 0.03)
    assert "Published as version 2" in run()
    edit(tiny / "inputs/rates.csv", "0.03", "three")
    run()
    set_rate(tiny, 0.03)
    assert "Nothing has changed since version 2" in run()
    assert "Nothing has changed since version 2" in run()
    assert successes(tiny) == [True, True, False, True]

    shutil.rmtree(tiny / ".dagster")
    run()
    assert successes(tiny) == [True]
