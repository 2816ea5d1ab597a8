"""A rerun leaves Dagster out only where nothing has changed and Dagster shows as much."""

import shutil
import subprocess
import sys

import dagster as dg
import pytest

from pipeline.close import Close
from pipeline.dagster.launch import open_instance
from pipeline.operations import rerun
from prudens.checks.expectations import plain_judge
from prudens.quarter import Quarter
from prudens.stage import Stage
from prudens.workspace import Workspace
from tests.conftest import edit, query, run_prudens
from tests.processes import PATIENCE_SECONDS
from tests.warehouse.tiny import RUN, set_rate, write_workspace

pytestmark = pytest.mark.slow

NO_TELEMETRY = {"telemetry": {"enabled": False}}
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


def test_a_warehouse_that_could_not_be_created_on_the_side_is_created_by_publishing(
    tiny, monkeypatch
):
    tried = []

    def on_a_full_disk(workspace):
        tried.append(workspace.root)
        raise OSError("No space left on device")

    monkeypatch.setattr("prudens.warehouse.writer.create_if_new", on_a_full_disk)
    assert run_prudens(*RUN, "-w", tiny).exit_code == 0
    assert tried == [tiny]
    assert list(query(tiny, "FROM runs")["version"]) == [1]


def test_passes_hold_for_later_runs_of_the_same_software(tiny, monkeypatch):
    def judged_at(rate):
        asked = set()

        def listening(name, suite, rows):
            asked.update((name, *each.columns) for each in suite)
            return plain_judge(name, suite, rows)

        set_rate(tiny, rate)
        close = Close(Workspace.at(tiny), Quarter(2018, 4), Stage.CURVES, judge=listening)
        rerun.run_unless_unchanged(close)
        assert close.publication.is_new
        return {each for each in asked if each[0] == "curves"}

    everything, changed = judged_at(0.02), judged_at(0.03)
    assert ("curves", "spot_rate") in changed
    assert ("curves", "currency") in everything - changed
    monkeypatch.setattr(rerun, "package_versions", lambda: {"great-expectations": "next"})
    assert judged_at(0.04) == everything
    (tiny / "store/steps/passes.json").write_bytes(b"\xff damaged")
    assert judged_at(0.05) == everything


def test_the_quick_event_log_records_what_dagsters_own_does(tmp_path, monkeypatch):
    def provenance(folder):
        write_workspace(folder)
        for rate in 0.02, 0.03:
            set_rate(folder, rate)
            assert run_prudens(*RUN, "-w", folder).exit_code == 0
        with open_instance(Workspace.at(folder), for_services=True) as instance:
            latest = instance.get_latest_materialization_events(instance.get_asset_keys())
            checked = {key: target_of_check(instance, key) for key in latest}
        return {
            key: (made.asset_materialization.tags, checked[key]) for key, made in latest.items()
        }

    def target_of_check(instance, key):
        """The id of the materialisation that the asset's last check names, which is its last."""
        check = instance.get_latest_asset_check_evaluation_record(dg.AssetCheckKey(key, "quality"))
        if check is None:
            return None
        target = check.evaluation.target_materialization_data
        [made] = instance.fetch_materializations(key, limit=1).records
        assert (target.run_id, target.timestamp) == (made.run_id, made.timestamp)
        assert target.storage_id == made.storage_id
        return target.storage_id

    monkeypatch.delenv("DAGSTER_HOME", raising=False)
    quick = provenance(tmp_path / "quick")
    monkeypatch.setattr("pipeline.dagster.launch.overrides", lambda *_, **__: NO_TELEMETRY)
    tags, checked = quick[dg.AssetKey("curves")]
    assert "dagster/input_data_version/rates" in tags
    assert checked
    assert quick == provenance(tmp_path / "stock")
