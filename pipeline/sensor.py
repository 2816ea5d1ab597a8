"""The sensors: one runs a quarter whose inputs have changed, and one reports failed runs."""

from collections.abc import Mapping
from datetime import UTC, datetime

import dagster as dg
from dagster._core.definitions.unresolved_asset_job_definition import UnresolvedAssetJobDefinition

from pipeline.arrivals import Memory, look
from pipeline.partitions import PARTITION_TAG
from pipeline.webhook import report_failure
from prudens.errors import PrudensError
from prudens.inputs.settings import read_operation
from prudens.operation import OperationSettings
from prudens.stage import Stage
from prudens.workspace import Workspace

_UNFINISHED = dg.RunsFilter(
    statuses=[dg.DagsterRunStatus.QUEUED, dg.DagsterRunStatus.STARTING, dg.DagsterRunStatus.STARTED]
)


def build_sensors(
    workspace: Workspace,
    operation: OperationSettings,
    jobs: Mapping[Stage, UnresolvedAssetJobDefinition],
) -> list[dg.SensorDefinition]:
    interval_seconds = min(30, operation.quiet_seconds)

    @dg.sensor(
        jobs=list(jobs.values()),
        minimum_interval_seconds=interval_seconds,
        default_status=dg.DefaultSensorStatus.RUNNING,
        description="Runs an unsigned quarter whose inputs arrive late or change.",
    )
    def changed_inputs(context: dg.SensorEvaluationContext) -> dg.SensorResult:
        memory = Memory.model_validate_json(context.cursor) if context.cursor else None
        # A killed command line stays "started" for good, so only the daemon's runs are waited for.
        runs = [run for run in context.instance.get_runs(_UNFINISHED) if run.remote_job_origin]
        running = {run.tags.get(PARTITION_TAG, "") for run in runs}
        found = look(workspace, read_operation(workspace), memory, datetime.now(UTC), running)
        return dg.SensorResult(
            run_requests=[
                dg.RunRequest(job_name=jobs[stage].name, partition_key=quarter)
                for quarter, stage in found.to_run.items()
            ],
            skip_reason=None if found.to_run else " ".join(found.held_back) or "No input is new.",
            cursor=found.memory.model_dump_json(),
        )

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

    return [changed_inputs, failed_runs]
