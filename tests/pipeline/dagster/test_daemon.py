"""The schedule, the sensor and the webhook under one real Dagster daemon."""

import os
import sys
import time
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from pathlib import Path

import duckdb
import psutil
import pytest
from dagster._core.definitions.run_request import InstigatorType
from dagster._core.remote_origin import (
    RegisteredCodeLocationOrigin,
    RemoteInstigatorOrigin,
    RemoteRepositoryOrigin,
)
from dagster._core.scheduler.instigation import (
    InstigatorState,
    InstigatorStatus,
    ScheduleInstigatorData,
)

from pipeline.close import Close
from pipeline.dagster.home import LOCATION, daemon_environment, location_file
from pipeline.dagster.launch import open_instance
from prudens.quarter import Quarter
from prudens.settings.operation import OperationSettings
from prudens.stage import Stage
from prudens.warehouse.journal import Journal
from prudens.warehouse.signing import sign
from prudens.warehouse.store import Store
from tests.conftest import query
from tests.pipeline.operating import SECRET, deliver, service, tiny_workspace, webhook, write_rates

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(os.name != "posix", reason="Stops the daemon by process group."),
]


def start_schedule_long_ago(instance):
    """As if the daemon had been down on the closing day. It then makes up for the last tick."""
    repository = RemoteRepositoryOrigin(RegisteredCodeLocationOrigin(LOCATION), "__repository__")
    since = datetime.now(UTC) - timedelta(days=100)
    instance.add_instigator_state(
        InstigatorState(
            RemoteInstigatorOrigin(repository, "quarterly_close"),
            InstigatorType.SCHEDULE,
            InstigatorStatus.RUNNING,
            ScheduleInstigatorData("0 6 * * *", since.timestamp()),
        )
    )


def daemon(workspace, log):
    command = [sys.executable, "-m", "dagster._daemon", "run", "-w", location_file(workspace)]
    return service(command, daemon_environment(workspace), location_file(workspace).parent, log)


def test_daemon_closes_due_and_late_quarters_and_reports_a_failure(tmp_path, monkeypatch):
    monkeypatch.delenv("DAGSTER_HOME", raising=False)
    now = datetime.now(UTC)
    recent = [Quarter.of(now.date()).shifted(-back) for back in (1, 2)]
    due = next(quarter for quarter in recent if OperationSettings().due(quarter) <= now)
    late, bad, signed = (str(due.shifted(-back)) for back in (1, 2, 3))

    with webhook() as (url, received):
        settings = f'quiet_seconds = 1\nfailure_webhook = "{url}"'
        workspace = tiny_workspace(tmp_path / "tiny", settings)
        write_rates(workspace.inputs, due)
        deliver(workspace, signed)
        Close(workspace, Quarter.parse(signed), Stage.CURVES).publish()
        sign(workspace, Quarter.parse(signed), "The signatory")

        with open_instance(workspace) as instance:
            start_schedule_long_ago(instance)

            def ticks():
                [state] = [
                    state
                    for state in instance.all_instigator_state()
                    if state.instigator_name == "changed_inputs"
                ] or [None]
                found = state and instance.get_ticks(state.instigator_origin_id, state.selector_id)
                return [tick for tick in found or [] if tick.skip_reason]

            def finished():
                return sum(run.is_finished for run in instance.get_runs())

            with daemon(workspace, tmp_path / "daemon.log") as (_, wait_until):
                wait_until(ticks)
                deliver(workspace, late)
                deliver(workspace, bad, rate="a lot")
                deliver(workspace, signed, rate=0.04)
                wait_until(lambda: finished() >= 3 and received)
                ended = time.time()
                wait_until(lambda: ticks()[0].timestamp > ended)
            runs, last_word = instance.get_runs(), ticks()[0].skip_reason

    assert sorted(
        (
            run.tags["dagster/partition"],
            run.tags.get("dagster/schedule_name") or run.tags["dagster/sensor_name"],
            run.is_success,
        )
        for run in runs
    ) == [
        (bad, "changed_inputs", False),
        (late, "changed_inputs", True),
        (str(due), "quarterly_close", True),
    ]
    assert last_word == f"{signed} is signed."
    [message], [failed] = received, [run for run in runs if not run.is_success]
    assert (message["quarter"], message["run_id"]) == (bad, failed.run_id)
    assert message["steps"] == ["rates"]
    assert SECRET not in (tmp_path / "daemon.log").read_text()
    versions = query(workspace.root, "FROM history.runs WHERE version > 0 ORDER BY quarter")
    assert versions["quarter"].tolist() == [signed, late, str(due)]


def test_a_quarter_is_closed_despite_a_killed_worker_a_reboot_and_a_held_warehouse(
    tmp_path, monkeypatch
):
    monkeypatch.delenv("DAGSTER_HOME", raising=False)
    workspace = tiny_workspace(tmp_path / "tiny", "quiet_seconds = 1")
    deliver(workspace, "2024Q4")
    Close(workspace, Quarter(2024, 4), Stage.CURVES).publish()
    deliver(workspace, "2024Q4", rate=0.04)
    journal = Journal(Store(workspace.store))

    with open_instance(workspace) as instance:

        def runs():
            return instance.get_runs(ascending=True)

        def is_at_work(attempt):
            folders = [Path(instance.storage_directory(), run.run_id) for run in runs()]
            return len(folders) == attempt and (folders[-1] / "worker.started").exists()

        def worker_of(process):
            events = [entry.dagster_event for entry in instance.all_logs(runs()[-1].run_id)]
            pid = next(
                event.pid
                for event in events
                if event and event.event_type_value == "PIPELINE_START"
            )
            return next(c for c in psutil.Process(process.pid).children(True) if c.pid == pid)

        def versions():
            with suppress(duckdb.IOException):  # while the daemon writes
                return query(workspace.root, "FROM runs")["version"].tolist()

        client = duckdb.connect(workspace.warehouse, read_only=True)
        with daemon(workspace, tmp_path / "first.log") as (process, wait_until):
            wait_until(lambda: is_at_work(1))
            worker_of(process).kill()
            wait_until(lambda: is_at_work(2))
        # Killed with its daemon, the second run has nobody left to record its end.
        assert not runs()[-1].is_finished
        with daemon(workspace, tmp_path / "second.log") as (_, wait_until):
            wait_until(lambda: len(runs()) == 3 and runs()[-1].is_finished)
            assert [run.version for run in journal.runs()] == [1, 2]
            assert client.sql("SELECT version FROM runs").fetchall() == [(1,)]
            client.close()
            wait_until(lambda: versions() == [2])
        outcomes = [(run.tags["prudens/attempt"], run.status.value) for run in runs()]

    assert outcomes == [("1", "FAILURE"), ("2", "FAILURE"), ("3", "SUCCESS")]
    spot = query(workspace.root, "FROM curves WHERE curve = 'basic' AND maturity = 1")["spot_rate"]
    assert spot.item() == 0.039  # the new rate less the CRA
