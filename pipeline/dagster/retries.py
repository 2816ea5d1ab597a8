"""Finds the runs of the schedule and the sensor that died, and says when to try them again.

Dagster's own retries do not wait, and need a setting that an existing dagster.yaml lacks.
Nothing is remembered here: the runs in Dagster's storage are the memory.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from pathlib import Path

import dagster as dg
from filelock import FileLock, Timeout

from pipeline.dagster.partitions import PARTITION_TAG
from prudens.faults import IS_REFUSAL
from prudens.stage import Stage

UNTIL_TAG = "prudens/until"
ATTEMPT_TAG = "prudens/attempt"
MOST_ATTEMPTS = 6
FIRST_ATTEMPT = {ATTEMPT_TAG: "1"}

_WAIT_FACTOR = 5
_RUNS_LOOKED_AT = 500


@dataclass(frozen=True)
class DeadRun:
    """A quarter's last unattended run, which failed and was not refused."""

    quarter: str
    stage: Stage
    attempt: int
    ended: datetime

    def retry_at(self, first_wait_seconds: int) -> datetime | None:
        """Return when to try again, or None if this was the last attempt."""
        if self.attempt >= MOST_ATTEMPTS:
            return None
        wait_seconds = first_wait_seconds * _WAIT_FACTOR ** (self.attempt - 1)
        return self.ended + timedelta(seconds=wait_seconds)


def dead_runs(instance: dg.DagsterInstance) -> Iterator[DeadRun]:
    """Yield each quarter's last unattended run if it died, and no later run has done its work."""
    attempts = [str(number) for number in range(1, MOST_ATTEMPTS + 1)]
    unattended = dg.RunsFilter(tags={ATTEMPT_TAG: attempts})
    newest_first = instance.get_run_records(unattended, limit=_RUNS_LOOKED_AT)
    last = {each.dagster_run.tags[PARTITION_TAG]: each for each in reversed(newest_first)}
    for quarter, record in sorted(last.items()):
        run = record.dagster_run
        if run.status is not dg.DagsterRunStatus.FAILURE or _was_refused(instance, run):
            continue
        if not _was_closed_since(instance, record):
            ended = record.end_time or record.update_timestamp.replace(tzinfo=UTC).timestamp()
            attempt = int(run.tags[ATTEMPT_TAG])
            yield DeadRun(quarter, _stage(run), attempt, datetime.fromtimestamp(ended, UTC))


def is_refused_step(failure: dg.DagsterEvent) -> bool:
    """Return whether a step's failure event is a refusal."""
    told = failure.step_failure_data.user_failure_data
    return bool(told and IS_REFUSAL in told.metadata and told.metadata[IS_REFUSAL].value)


def claim_run(instance: dg.DagsterInstance, run_id: str) -> FileLock:
    """Return a held lock that shows the run's process to be alive. It goes with the process."""
    lock, claimed = _claim_of(instance, run_id)
    claimed.parent.mkdir(parents=True, exist_ok=True)
    lock.acquire()
    claimed.touch()
    return lock


def fail_abandoned_runs(instance: dg.DagsterInstance) -> None:
    """Fail each run whose process is gone.

    Dagster notices a dead worker only while the worker's parent lives, so not after a reboot.
    """
    for run in instance.get_runs(dg.RunsFilter(statuses=[dg.DagsterRunStatus.STARTED])):
        lock, claimed = _claim_of(instance, run.run_id)
        if not claimed.exists():
            continue
        try:
            lock.acquire(blocking=False)
        except Timeout:
            continue
        lock.release()
        # It may have ended in the ordinary way since it was listed.
        fail_if_unfinished(instance, run.run_id)


def fail_if_unfinished(instance: dg.DagsterInstance, run_id: str) -> None:
    """Mark a run whose process is gone as failed, unless it has ended or never started."""
    if (run := instance.get_run_by_id(run_id)) and not run.is_finished:
        instance.report_run_failed(run, "Its process was stopped before the run ended.")


def _claim_of(instance: dg.DagsterInstance, run_id: str) -> tuple[FileLock, Path]:
    """Return the run's lock, and the file that says that the lock was once taken."""
    folder = Path(instance.storage_directory()) / run_id
    return FileLock(folder / "worker.lock", thread_local=False), folder / "worker.started"


def _stage(run: dg.DagsterRun) -> Stage:
    return Stage(run.tags.get(UNTIL_TAG, Stage.CAPITAL))


def _was_refused(instance: dg.DagsterInstance, run: dg.DagsterRun) -> bool:
    failures = instance.all_logs(run.run_id, of_type=dg.DagsterEventType.STEP_FAILURE)
    return any(is_refused_step(entry.get_dagster_event()) for entry in failures)


def _was_closed_since(instance: dg.DagsterInstance, failed: dg.RunRecord) -> bool:
    """Return whether someone has since published the quarter, to that stage or a later one."""
    quarter = failed.dagster_run.tags[PARTITION_TAG]
    successes = dg.RunsFilter(statuses=[dg.DagsterRunStatus.SUCCESS], tags={PARTITION_TAG: quarter})
    return any(
        later.storage_id > failed.storage_id
        and UNTIL_TAG in later.dagster_run.tags
        and not later.dagster_run.asset_selection
        and _stage(later.dagster_run).rank >= _stage(failed.dagster_run).rank
        for later in instance.get_run_records(successes)
    )
