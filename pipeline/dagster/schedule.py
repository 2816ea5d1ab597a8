"""Defines the schedule that closes each quarter a set number of days after its end."""

import dagster as dg

from pipeline.dagster.retries import FIRST_ATTEMPT
from prudens.quarter import Quarter
from prudens.settings.operation import OperationSettings
from prudens.warehouse.journal import Journal
from prudens.warehouse.store import Store
from prudens.workspace import Workspace


def build_schedule(
    workspace: Workspace, operation: OperationSettings, job_name: str
) -> dg.ScheduleDefinition:
    """Return the schedule that runs the job when a quarter is due, unless the quarter is signed."""
    any_year = [operation.due(Quarter(2020, number)) for number in range(1, 5)]

    @dg.schedule(
        job_name=job_name,
        cron_schedule=[f"{due.minute} {due.hour} {due.day} {due.month} *" for due in any_year],
        execution_timezone="UTC",
        default_status=dg.DefaultScheduleStatus.RUNNING,
        description=f"Closes each quarter {operation.close_after_days} days after its end.",
    )
    def quarterly_close(context: dg.ScheduleEvaluationContext) -> dg.RunRequest | dg.SkipReason:
        quarter = str(Quarter.of(context.scheduled_execution_time.date()).shifted(-1))
        if Journal(Store(workspace.store)).signature(quarter):
            return dg.SkipReason(f"{quarter} is signed.")
        return dg.RunRequest(partition_key=quarter, tags=FIRST_ATTEMPT)

    return quarterly_close
