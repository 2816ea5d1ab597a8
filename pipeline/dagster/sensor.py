"""Defines the sensors, which run changed quarters, update the warehouse and report failures."""

from collections.abc import Container, Mapping
from datetime import UTC, datetime
from typing import Any

import dagster as dg

from pipeline.dagster.arrivals import Decision, SensorMemory, decide_runs
from pipeline.dagster.partitions import PARTITION_TAG
from pipeline.dagster.retries import (
    ATTEMPT_TAG,
    FIRST_ATTEMPT,
    DeadRun,
    dead_runs,
    fail_abandoned_runs,
)
from pipeline.dagster.webhook import report_failure
from prudens.errors import PrudensError
from prudens.inputs.settings import read_operation
from prudens.settings.operation import OperationSettings
from prudens.stage import Stage
from prudens.warehouse.journal import Journal
from prudens.warehouse.store import Store
from prudens.warehouse.writer import catch_up
from prudens.workspace import Workspace

_UNFINISHED = dg.RunsFilter(
    statuses=[dg.DagsterRunStatus.QUEUED, dg.DagsterRunStatus.STARTING, dg.DagsterRunStatus.STARTED]
)


def build_sensors(
    workspace: Workspace, operation: OperationSettings, jobs: Mapping[Stage, Any]
) -> list[dg.SensorDefinition]:
    """Return the sensors `changed_inputs`, `lagging_warehouse` and `failed_runs`."""
    interval_seconds = min(30, operation.quiet_seconds)
    journal = Journal(Store(workspace.store))

    def request(quarter: str, stage: Stage, tags: Mapping[str, str]) -> dg.RunRequest:
        return dg.RunRequest(job_name=jobs[stage].name, partition_key=quarter, tags=tags)

    @dg.sensor(
        jobs=list(jobs.values()),
        minimum_interval_seconds=interval_seconds,
        default_status=dg.DefaultSensorStatus.RUNNING,
        description="Runs an unsigned quarter whose inputs arrive or change, or whose run died.",
    )
    def changed_inputs(context: dg.SensorEvaluationContext) -> dg.SensorResult:
        fail_abandoned_runs(context.instance)
        memory = SensorMemory.model_validate_json(context.cursor) if context.cursor else None
        # An earlier release's killed command line stays "started", so only launched runs count.
        runs = [run for run in context.instance.get_runs(_UNFINISHED) if run.remote_job_origin]
        running = {run.tags.get(PARTITION_TAG, "") for run in runs}
        now = datetime.now(UTC)
        found = decide_runs(workspace, read_operation(workspace), memory, now, running)
        requests = [request(*wanted, FIRST_ATTEMPT) for wanted in found.to_run.items()]
        reasons = list(found.held_back.values())
        for dead in dead_runs(context.instance):
            if _is_taken_care_of(dead.quarter, found, running) or journal.signature(dead.quarter):
                continue
            if (due := dead.retry_at(interval_seconds)) and due <= now:
                next_attempt = {ATTEMPT_TAG: str(dead.attempt + 1)}
                requests.append(request(dead.quarter, dead.stage, next_attempt))
            else:
                reasons.append(_why_not_retried(dead, due))
        return dg.SensorResult(
            run_requests=requests,
            skip_reason=None if requests else " ".join(reasons) or "No input is new.",
            cursor=found.memory.model_dump_json(),
        )

    @dg.sensor(
        minimum_interval_seconds=interval_seconds,
        default_status=dg.DefaultSensorStatus.RUNNING,
        description="Loads into the warehouse what was recorded while another program held it.",
    )
    def lagging_warehouse(context: dg.SensorEvaluationContext) -> dg.SkipReason:
        # Opening the file would lock out a client that writes, so that waits for a change.
        state = f"{len(journal.events())} entries, {_written_at(workspace)}"
        if state != context.cursor:
            if not catch_up(workspace):
                return dg.SkipReason("Another program holds the warehouse.")
            context.update_cursor(state)
        return dg.SkipReason("The warehouse holds all that is in the journal.")

    # It sees only runs that Dagster launched. The command line reports its own.
    @dg.run_failure_sensor(
        minimum_interval_seconds=interval_seconds,
        default_status=dg.DefaultSensorStatus.RUNNING,
        description="Tells [operation] failure_webhook of each failed run, if it is set.",
    )
    def failed_runs(context: dg.RunFailureSensorContext) -> None:
        run = context.dagster_run
        steps = [event.step_key for event in context.get_step_failure_events() if event.step_key]
        if trouble := report_failure(workspace, run.tags.get(PARTITION_TAG, ""), run.run_id, steps):
            context.instance.report_engine_event(trouble, run)
            raise PrudensError(trouble)

    return [changed_inputs, lagging_warehouse, failed_runs]


def _is_taken_care_of(quarter: str, found: Decision, running: Container[str]) -> bool:
    """Return whether a run is under way, or a newer change of its files will bring one."""
    return quarter in running or quarter in found.to_run or quarter in found.held_back


def _why_not_retried(dead: DeadRun, due: datetime | None) -> str:
    if due:
        return f"{dead.quarter}'s run died, and is tried again at {due:%H:%M:%S} UTC."
    return (
        f"{dead.quarter} is not closed: {dead.attempt} runs died. Mend the cause, and then "
        "run it or save one of its inputs again."
    )


def _written_at(workspace: Workspace) -> int | None:
    try:
        return workspace.warehouse.stat().st_mtime_ns
    except FileNotFoundError:
        return None
