"""Which failed runs the sensor tries again. Real runs and storage; test_daemon.py kills workers."""

from datetime import UTC, datetime, timedelta

import dagster as dg
import pytest

from pipeline.close import Close
from pipeline.dagster import sensor
from pipeline.dagster.jobs import build_definitions
from pipeline.dagster.launch import open_instance
from pipeline.dagster.retries import FIRST_ATTEMPT, claim_run
from prudens.quarter import Quarter
from prudens.stage import Stage
from prudens.valuation import work
from prudens.warehouse.signing import sign
from tests.pipeline.operating import deliver, tiny_workspace

pytestmark = pytest.mark.slow

# Its closing day has not come and it has no run, so only a retry makes the sensor ask for it.
QUARTER = str(Quarter.of(datetime.now(UTC).date()))


class Daemon:
    def __init__(self, workspace, instance, monkeypatch):
        self.workspace, self.instance, self.monkeypatch = workspace, instance, monkeypatch
        self.definitions = build_definitions(workspace)
        self.job = self.definitions.resolve_job_def("close_until_curves")

    def run(self, tags=FIRST_ATTEMPT):
        self.job.execute_in_process(
            instance=self.instance, partition_key=QUARTER, tags=tags, raise_on_error=False
        )

    def start(self, tags=FIRST_ATTEMPT):
        tags = {**tags, "dagster/partition": QUARTER}
        return self.instance.create_run_for_job(
            self.job, tags=tags, status=dg.DagsterRunStatus.STARTED
        )

    def tick(self, after_seconds):
        class Later(datetime):
            @classmethod
            def now(cls, zone):
                return datetime.now(zone) + timedelta(seconds=after_seconds)

        self.monkeypatch.setattr(sensor, "datetime", Later)
        context = dg.build_sensor_context(self.instance, definitions=self.definitions)
        return self.definitions.resolve_sensor_def("changed_inputs").evaluate_tick(context)

    def attempts_asked_for(self, after_seconds):
        return [run.tags["prudens/attempt"] for run in self.tick(after_seconds).run_requests]


@pytest.fixture
def daemon(tmp_path, monkeypatch):
    monkeypatch.delenv("DAGSTER_HOME", raising=False)
    workspace = tiny_workspace(tmp_path)
    deliver(workspace, QUARTER)
    with open_instance(workspace) as instance:
        yield Daemon(workspace, instance, monkeypatch)


@pytest.mark.parametrize("fault", [OSError(28, "No space left"), ZeroDivisionError()], ids=repr)
def test_a_fault_is_retried_until_a_run_succeeds(daemon, monkeypatch, fault):
    def fail(*_):
        raise fault

    with monkeypatch.context() as broken:
        broken.setattr(work, "compute", fail)
        daemon.run()
    [request] = daemon.tick(31).run_requests
    assert (request.job_name, request.partition_key) == ("close_until_curves", QUARTER)
    daemon.run(tags={})  # by hand
    assert daemon.attempts_asked_for(31) == []


def test_a_refusal_is_not_retried(daemon):
    deliver(daemon.workspace, QUARTER, rate="a lot")
    daemon.run()
    tick = daemon.tick(3600)
    assert tick.run_requests == []
    assert "died" not in tick.skip_message
    assert not list(sensor.dead_runs(daemon.instance))


def test_the_waits_grow_and_the_sixth_attempt_is_the_last(daemon):
    for attempt, wait_seconds in enumerate([30, 150, 750, 3750, 18_750], 1):
        daemon.instance.report_run_failed(daemon.start({"prudens/attempt": str(attempt)}))
        assert "is tried again at" in daemon.tick(wait_seconds - 25).skip_message
        assert daemon.attempts_asked_for(wait_seconds) == [str(attempt + 1)]
    daemon.instance.report_run_failed(daemon.start({"prudens/attempt": "6"}))
    assert f"{QUARTER} is not closed: 6 runs died" in daemon.tick(200_000).skip_message


def test_a_run_is_failed_once_its_process_is_gone_and_no_sooner(daemon):
    run = daemon.start()
    assert daemon.attempts_asked_for(60) == [], "its worker is still starting"
    lock = claim_run(daemon.instance, run.run_id)
    assert daemon.attempts_asked_for(60) == []
    lock.release()
    assert daemon.attempts_asked_for(60) == ["2"]


def test_no_retry_follows_a_run_by_hand_a_termination_or_a_signature(daemon):
    daemon.instance.report_run_failed(daemon.start(tags={}))
    assert daemon.attempts_asked_for(60) == []
    daemon.instance.report_run_canceled(daemon.start())
    assert daemon.attempts_asked_for(60) == []
    daemon.instance.report_run_failed(daemon.start())
    Close(daemon.workspace, Quarter.parse(QUARTER), Stage.CURVES).publish()
    sign(daemon.workspace, Quarter.parse(QUARTER), "The signatory")
    assert daemon.attempts_asked_for(60) == []
