"""Runs a close through Dagster in this process, so that the UI shows it."""

import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import dagster as dg
from filelock import FileLock
from sqlalchemy.exc import DBAPIError

from pipeline import terminal
from pipeline.close import Close
from pipeline.definitions import build_definitions, job_name
from pipeline.event_log import kept_open
from pipeline.home import LOCATION, dagster_home
from pipeline.webhook import report_failure
from prudens.errors import PrudensError
from prudens.workspace import Workspace

_SILENT = {"loggers": {"console": {"config": {"log_level": "CRITICAL"}}}}
# Lists the run under its job, as if the UI had launched it.
_IN_LOCATION = {".dagster/repository": f"__repository__@{LOCATION}"}


def open_instance(workspace: Workspace) -> dg.DagsterInstance:
    home = dagster_home(workspace)
    with FileLock(home / "setup.lock"):  # two first runs would both create Dagster's tables
        return dg.DagsterInstance.from_config(str(home))


def launch(close: Close) -> None:
    """A failed gate is left in `close`; any other failure is raised."""
    definitions = build_definitions(close.workspace, also=[close.quarter])
    with _storage_faults(), open_instance(close.workspace) as instance, kept_open(instance):
        result = definitions.resolve_job_def(job_name(close.until)).execute_in_process(
            run_config=_SILENT,
            instance=instance,
            partition_key=str(close.quarter),
            run_id=close.run_id,
            resources={"close": close},
            tags=_IN_LOCATION,
            raise_on_error=False,
        )
    if not result.success:
        steps = sorted(result.get_failed_step_keys())
        if trouble := report_failure(close.workspace, str(close.quarter), close.run_id, steps):
            terminal.complain(trouble)
    if not result.success and not close.has_failed:
        _raise_cause(result)


def end_runs(workspace: Workspace, run_ids: Sequence[str]) -> None:
    """Runs whose process is gone would otherwise stay in progress, and hold up the queue."""
    with _storage_faults(), open_instance(workspace) as instance:
        for run in instance.get_runs(dg.RunsFilter(run_ids=list(run_ids))):
            if not run.is_finished:
                instance.report_run_failed(run, "Its process was stopped before the run ended.")


@contextmanager
def _storage_faults() -> Iterator[None]:
    try:
        yield
    except (sqlite3.Error, DBAPIError) as error:
        raise PrudensError(
            f"Dagster could not write its log of runs: {getattr(error, 'orig', error)}. "
            "Check the space on the disk, and run again. Every published version is whole.\n"
            "If the log is damaged, move .dagster/ away: it holds no figure."
        ) from None


def _raise_cause(result: dg.ExecuteInProcessResult) -> None:
    for event in result.get_step_failure_events():
        failure = event.step_failure_data
        if failure.user_failure_data:
            raise PrudensError(failure.user_failure_data.description)
        if failure.error and failure.error.cls_name == dg.DagsterExecutionInterruptedError.__name__:
            break
        raise RuntimeError(f"{event.step_key} failed. Please report this.\n{failure.error}")
    raise PrudensError("The run was stopped. Nothing is published.")
