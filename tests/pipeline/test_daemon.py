"""The schedule, the sensor and the webhook under one real Dagster daemon."""

import os
import signal
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from datetime import UTC, datetime, timedelta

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
from pipeline.home import LOCATION, daemon_environment, location_file
from pipeline.launch import open_instance
from prudens.operation import OperationSettings
from prudens.quarter import Quarter
from prudens.stage import Stage
from prudens.warehouse.signing import sign
from tests.conftest import query
from tests.pipeline.operating import SECRET, deliver, tiny_workspace, webhook, write_rates

pytestmark = pytest.mark.skipif(os.name != "posix", reason="Stops the daemon by process group.")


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


@contextmanager
def daemon(workspace, log):
    command = [sys.executable, "-m", "dagster._daemon", "run", "-w", location_file(workspace)]
    with log.open("w") as output:
        process = subprocess.Popen(
            command,
            env=daemon_environment(workspace),
            cwd=location_file(workspace).parent,
            stdout=output,
            stderr=output,
            start_new_session=True,
        )

    def wait_until(condition):
        deadline = time.monotonic() + 240
        while not condition():
            assert process.poll() is None, log.read_text()
            assert time.monotonic() < deadline, log.read_text()
            time.sleep(0.25)

    try:
        yield wait_until
    finally:
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.wait()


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

            with daemon(workspace, tmp_path / "daemon.log") as wait_until:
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
