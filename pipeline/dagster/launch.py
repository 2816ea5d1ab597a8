"""Runs a close through Dagster in this process, so that the UI shows it."""

import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager

import dagster as dg
from filelock import FileLock
from sqlalchemy.exc import DBAPIError

from pipeline import terminal
from pipeline.close import Close
from pipeline.dagster.event_log import syncing_at_checkpoints
from pipeline.dagster.home import LOCATION, dagster_home, overrides
from pipeline.dagster.jobs import build_definitions, job_name
from pipeline.dagster.retries import claim_run, fail_if_unfinished, is_refused_step
from pipeline.dagster.webhook import report_failure
from prudens.errors import PrudensError
from prudens.faults import Fault
from prudens.workspace import Workspace

_SILENT = {"loggers": {"console": {"config": {"log_level": "CRITICAL"}}}}
# Lists the run under its job, as if the UI had launched it.
_IN_LOCATION = {".dagster/repository": f"__repository__@{LOCATION}"}


def open_instance(workspace: Workspace, *, for_services: bool = False) -> dg.DagsterInstance:
    """Return Dagster's instance for the workspace, after creating its tables if it is new."""
    home = dagster_home(workspace)
    laid_over = overrides(home, for_services=for_services)
    with FileLock(home / "setup.lock"):  # two first runs would both create Dagster's tables
        try:
            # Despite its name, this opens the lasting instance in the folder that it is given.
            return dg.DagsterInstance.local_temp(str(home), overrides=laid_over)
        except Exception as error:
            if isinstance(getattr(error, "orig", error), OSError | sqlite3.Error):
                raise
            # Each storage has errors of its own, for a wrong setting or a server that is down.
            raise PrudensError(
                f"Dagster's storage cannot be opened: {str(error).strip()}\n"
                f"Check {home / 'dagster.yaml'}, and that any database that it names is running."
            ) from None


def launch(close: Close) -> None:
    """Run the close as a Dagster job in this process, and tell the webhook if it fails.

    A failed gate is left in `close`. Any other failure is raised.
    """
    definitions = build_definitions(close.workspace, closing=close.quarter)
    with _storage_faults(), syncing_at_checkpoints(), ExitStack() as held:
        instance = held.enter_context(open_instance(close.workspace))
        held.callback(claim_run(instance, close.run_id).release)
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
    """Mark these runs as failed if they have not ended, because their processes are gone.

    They would otherwise stay in progress, and hold up the queue.
    """
    with _storage_faults(), open_instance(workspace) as instance:
        for run_id in run_ids:
            fail_if_unfinished(instance, run_id)


@contextmanager
def _storage_faults() -> Iterator[None]:
    try:
        yield
    except (sqlite3.Error, DBAPIError) as error:
        raise Fault(
            f"Dagster could not write its log of runs: {getattr(error, 'orig', error)}. "
            "Check the space on the disk, and run again. Every published version is whole.\n"
            "If the log is damaged, move .dagster/ away: it holds no figure."
        ) from None


def _raise_cause(result: dg.ExecuteInProcessResult) -> None:
    """Raise the error that ended a failed run: a refusal, a fault, a bug or an interruption."""
    for event in result.get_step_failure_events():
        failure = event.step_failure_data
        if failure.user_failure_data:
            kind = PrudensError if is_refused_step(event) else Fault
            raise kind(failure.user_failure_data.description)
        if failure.error and failure.error.cls_name == dg.DagsterExecutionInterruptedError.__name__:
            break
        raise RuntimeError(f"{event.step_key} failed. Please report this.\n{failure.error}")
    raise PrudensError("The run was stopped. Nothing is published.")
