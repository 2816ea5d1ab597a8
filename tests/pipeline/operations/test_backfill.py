"""`prudens backfill` with real worker processes, on three made-up quarters of swap rates."""

import json
import os
import shutil
import signal
import subprocess
import sys
import time

import dagster as dg
import psutil
import pytest

from pipeline.dagster.launch import open_instance
from pipeline.operations import backfill
from pipeline.operations.workers import Died, in_parallel
from prudens.quarter import Quarter
from prudens.stage import Stage
from prudens.workspace import Workspace
from tests.conftest import edit, query, run_prudens
from tests.processes import PATIENCE_SECONDS, started

pytestmark = pytest.mark.slow

SETTINGS = """
undertaking = { name = "Made-up Life", country = "AT", currency = "EUR", made_up = true }
curves.EUR = { source = "swaps", cra_bp = 10, inflation_target = 0.02 }
"""
RANGE = "2017Q4", "2018Q2", "--until", "curves"
VERSIONS = "SELECT quarter, version FROM history.runs WHERE version > 0 ORDER BY ALL"
# A shell has its background jobs ignore Ctrl-C, and the tests may be one.
IN_THE_FOREGROUND = """
import signal, pipeline.cli
signal.signal(signal.SIGINT, signal.default_int_handler)
pipeline.cli.main()
"""

on_posix = pytest.mark.skipif(os.name != "posix", reason="sends signals")


def add_rates(folder, day, rate):
    rows = [f"{day},EUR,swap,{tenor},{rate}" for tenor in (1, 2, 5, 10, 20)]
    text = "\n".join(["date,currency,instrument,tenor,rate", *rows])
    (folder / f"inputs/rates/{day}.csv").write_text(text)


def write_workspace(folder):
    """The middle quarter has no rates."""
    (folder / "inputs/rates").mkdir(parents=True)
    (folder / "prudens.toml").write_text(SETTINGS)
    add_rates(folder, "2017-12-29", 0.01)
    add_rates(folder, "2018-06-29", 0.03)
    return folder


def dagster_runs(folder):
    with open_instance(Workspace.at(folder)) as instance:
        return instance.get_runs(ascending=True)


def statuses(folder):
    return [(run.tags["dagster/partition"], run.status.value) for run in dagster_runs(folder)]


@pytest.fixture(scope="module")
def first(tmp_path_factory):
    folder = write_workspace(tmp_path_factory.mktemp("backfill"))
    return folder, run_prudens("backfill", *RANGE, "-w", folder, "--jobs", 2)


@pytest.fixture
def folder(first, tmp_path):
    return shutil.copytree(first[0], tmp_path / "copy")


def test_one_bad_quarter_does_not_stop_the_others(first):
    folder, result = first
    assert result.exit_code == 1
    assert "2 published, 1 failed" in result.stdout
    assert "Error: 2018Q1: prudens.toml, [curves.EUR]" in result.stderr
    assert "3 of 3" in result.stderr
    assert len(query(folder, "FROM quality_results WHERE quarter = '2018Q1' AND NOT success"))


def test_each_quarter_has_the_rates_and_the_ufr_of_its_date(first):
    # Flat par rates for 1 and 2 years are spot rates too, less the CRA.
    spots = "FROM curves WHERE curve = 'basic' AND maturity = 2 ORDER BY quarter"
    assert query(first[0], spots)["spot_rate"].tolist() == [0.009, 0.029]
    # EIOPA's UFR for the euro in 2017 and 2018.
    ufr = query(first[0], "FROM curve_parameters ORDER BY quarter")["ufr"]
    assert ufr.tolist() == [0.042, 0.0405]


def test_each_quarter_is_a_run_in_dagster(first):
    expected = [("2017Q4", "SUCCESS"), ("2018Q1", "FAILURE"), ("2018Q2", "SUCCESS")]
    assert sorted(statuses(first[0])) == expected
    assert {run.job_name for run in dagster_runs(first[0])} == {"close_until_curves"}


def test_a_second_run_does_what_is_missing_or_changed_unless_it_is_signed(folder):
    assert run_prudens("sign", "2017Q4", "--by", "Chief Actuary", "-w", folder).exit_code == 0
    add_rates(folder, "2018-03-29", 0.02)
    edit(folder / "prudens.toml", "cra_bp = 10", "cra_bp = 11")
    result = run_prudens("backfill", *RANGE, "-w", folder, "--jobs", 1)
    assert result.exit_code == 0, result.output
    assert "2017Q4: Signed by Chief Actuary, so left alone" in result.stdout
    versions = query(folder, VERSIONS).to_numpy().tolist()
    assert versions == [["2017Q4", 1], ["2018Q1", 1], ["2018Q2", 1], ["2018Q2", 2]]


def test_an_unchanged_quarter_starts_no_run_but_restores_a_lost_warehouse(folder):
    (folder / "warehouse.duckdb").unlink()
    result = run_prudens("backfill", "2018Q2", "2018Q2", "--until", "curves", "-w", folder)
    assert "1 unchanged" in result.stdout
    assert "4.05%" in result.stdout
    assert len(statuses(folder)) == 3
    assert len(query(folder, VERSIONS)) == 2


def test_json_has_the_object_of_a_run_for_each_quarter(folder):
    assert run_prudens("sign", "2017Q4", "--by", "Chief Actuary", "-w", folder).exit_code == 0
    result = run_prudens("backfill", *RANGE, "-w", folder, "--jobs", 1, "--json")
    signed, failed, unchanged = json.loads(result.stdout)
    assert result.exit_code == 1
    assert (signed["result"], signed["version"], signed["made_up"]) == ("signed", 1, True)
    assert (failed["result"], failed["version"]) == ("failed", None)
    assert "[curves.EUR]" in failed["error"]
    assert "[curves.EUR]" in (folder / "reports/2018Q1/rejected.csv").read_text("utf-8")
    run = run_prudens("run", "2018Q2", "--until", "curves", "-w", folder, "--json")
    assert unchanged == json.loads(run.stdout) | {"result": "unchanged"}


@pytest.mark.parametrize("wrong", [("2018Q2", "2018Q1"), ("2018Q1", "2018Q2", "--jobs", 0)])
def test_wrong_usage(wrong):
    assert run_prudens("backfill", *wrong).exit_code == 2


def square_or_die(number):
    return os._exit(3) if number == 2 else (number**2, os.getpid())


def test_a_worker_serves_many_tasks_and_a_dead_one_is_replaced():
    results = dict(in_parallel(square_or_die, range(4), jobs=1))
    assert results.pop(2) == Died(3)
    squares, workers = zip(*results.values(), strict=True)
    assert squares == (0, 1, 9)
    assert workers[0] == workers[1] != workers[2]


def test_a_retry_takes_the_place_of_its_task_and_goes_first():
    def retry(number, result):
        return 5 if isinstance(result, Died) else None

    results = in_parallel(square_or_die, [2, 3], jobs=1, retry=retry)
    assert [(number, square) for number, (square, _) in results] == [(5, 25), (3, 9)]


def test_a_fault_is_tried_three_times(tmp_path, monkeypatch):
    monkeypatch.delenv("DAGSTER_HOME", raising=False)
    folder = write_workspace(tmp_path)
    (folder / "store/publish.lock").mkdir(parents=True)  # so that publishing meets an OSError
    workspace, quarters = Workspace.at(folder), [Quarter(2017, 4)]
    [outcome] = backfill.backfill(workspace, quarters, Stage.CURVES, 1, lambda outcome: None)
    assert outcome.status is backfill.Status.FAILED
    assert outcome.note.startswith("Tried 3 times.")
    assert statuses(folder) == [("2017Q4", "FAILURE")] * 3


def await_run(process, instance, count):
    """The worker, once it has started that many runs."""
    running = dg.RunsFilter(statuses=[dg.DagsterRunStatus.STARTED])
    deadline = time.monotonic() + PATIENCE_SECONDS
    while instance.get_runs_count() < count or not instance.get_runs(running, limit=1):
        assert process.poll() is None, process.communicate(timeout=PATIENCE_SECONDS)
        assert time.monotonic() < deadline
        time.sleep(0.05)
    children = psutil.Process(process.pid).children()
    return next(child for child in children if "spawn_main" in " ".join(child.cmdline()))


@on_posix
def test_a_killed_worker_and_then_ctrl_c_end_cleanly(tmp_path, monkeypatch):
    monkeypatch.delenv("DAGSTER_HOME", raising=False)
    command = [sys.executable, "-c", IN_THE_FOREGROUND, "backfill", *RANGE]
    command += ["--jobs", "1", "-w", write_workspace(tmp_path)]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with (
        open_instance(Workspace.at(tmp_path)) as instance,
        started(command, start_new_session=True, **pipes) as process,
    ):
        await_run(process, instance, 1).kill()
        replacement = await_run(process, instance, 2)
        os.killpg(process.pid, signal.SIGINT)
        output, errors = process.communicate(timeout=PATIENCE_SECONDS)
    assert process.returncode == 130
    assert "3 stopped" in output
    assert "Traceback" not in errors
    assert not replacement.is_running()
    assert statuses(tmp_path) == [("2017Q4", "FAILURE")] * 2


@on_posix
def test_the_quarter_of_a_killed_worker_is_closed_by_the_next(tmp_path, monkeypatch):
    monkeypatch.delenv("DAGSTER_HOME", raising=False)
    command = [sys.executable, "-c", IN_THE_FOREGROUND, "backfill", "2017Q4", "2017Q4"]
    command += ["--until", "curves", "-w", write_workspace(tmp_path)]
    with (
        open_instance(Workspace.at(tmp_path)) as instance,
        started(command, stdout=subprocess.PIPE, text=True) as process,
    ):
        await_run(process, instance, 1).kill()
        output, _ = process.communicate(timeout=PATIENCE_SECONDS)
    assert process.returncode == 0
    assert "1 published" in output
    assert "Tried 2 times. The first fault: Its worker was killed by signal 9" in output
    assert statuses(tmp_path) == [("2017Q4", "FAILURE"), ("2017Q4", "SUCCESS")]
