"""Closes a range of quarters in parallel. Each is a run of its own, and fails on its own.

A quarter that takes its curve history from earlier ones is put off until the others have ended.
Those then run one by one, in order, so that no result depends on the number of jobs.

Only the workers import the heavy libraries, once each, and only when a quarter needs them.
"""

import time
import traceback
from collections.abc import Callable, Generator, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, field, replace
from enum import StrEnum
from typing import TYPE_CHECKING
from uuid import uuid4

from pipeline.operations.workers import Died, cores, in_parallel
from prudens.errors import PrudensError, describe
from prudens.faults import is_refusal
from prudens.quarter import Quarter
from prudens.stage import Stage
from prudens.workspace import Workspace

if TYPE_CHECKING:
    from pipeline.close import Close
    from prudens.warehouse.records import CheckResult

# Each worker holds a whole quarter in memory, and only one can publish at a time.
_MOST_JOBS_BY_DEFAULT = 8
_MOST_ATTEMPTS = 3
_RETRY_WAIT_SECONDS = 2


class Status(StrEnum):
    """How a quarter of a backfill ended. `stopped` means that Ctrl-C came before its end."""

    PUBLISHED = "published"
    UNCHANGED = "unchanged"
    SIGNED = "signed"
    FAILED = "failed"
    STOPPED = "stopped"


@dataclass(frozen=True)
class Outcome:
    """How the close of one quarter ended, with its version, key figures and messages."""

    quarter: Quarter
    status: Status
    version: int | None = None
    note: str = ""
    figures: Mapping[str, str] = field(default_factory=dict)
    failed_checks: Sequence["CheckResult"] = ()
    errors: Sequence[str] = ()
    currency: str | None = None
    made_up: bool | None = None
    is_fault: bool = False
    """Whether it failed for a cause that may pass, and not on a refusal."""

    @classmethod
    def of(cls, close: "Close", other_checks: Sequence["CheckResult"] = ()) -> "Outcome":
        """Return how a close has ended. One that has published nothing counts as failed."""
        checks = [check for record in close.records.values() for check in record.checks]
        failed = [check for check in (*checks, *other_checks) if not check.success]
        insurer = close.settings.undertaking if close.settings else None
        outcome = cls(
            close.quarter,
            Status.FAILED,
            failed_checks=failed,
            errors=[message for check in failed if check.blocks for message in check.messages(3)],
            currency=insurer.currency if insurer else None,
            made_up=insurer.made_up if insurer else None,
        )
        if (published := close.publication) is None:
            return outcome
        current = published.current_version
        return replace(
            outcome,
            status=Status.PUBLISHED if published.is_new else Status.UNCHANGED,
            version=published.version,
            note=""
            if current == published.version
            else f"Version {current} reached a later stage.",
            figures=close.figures,
        )


@dataclass(frozen=True)
class _Task:
    workspace: Workspace
    quarter: Quarter
    until: Stage
    run_id: str = field(default_factory=lambda: str(uuid4()))
    earlier_have_ended: bool = False
    faults: tuple[str, ...] = ()
    """What ended each earlier attempt."""


def backfill(
    workspace: Workspace,
    quarters: Sequence[Quarter],
    until: Stage,
    jobs: int | None,
    on_outcome: Callable[[Outcome], None],
) -> list[Outcome]:
    """Return each quarter's outcome, in order, after closing `jobs` quarters at a time.

    `on_outcome` is called as each one ends. A quarter that fails on a fault is tried up to three
    times. After Ctrl-C, the unfinished ones are `stopped`.
    """
    tasks = [_Task(workspace, quarter, until) for quarter in quarters]
    outcomes = {quarter: Outcome(quarter, Status.STOPPED) for quarter in quarters}
    jobs = jobs or min(cores(), _MOST_JOBS_BY_DEFAULT)
    attempts = list(tasks)
    cut_off: list[_Task] = []

    def retry(task: _Task, result: Outcome | Died | None) -> _Task | None:
        if isinstance(result, Died):
            cut_off.append(task)
            result = _death(task, result)
        if not (result and result.is_fault) or len(task.faults) + 1 >= _MOST_ATTEMPTS:
            return None
        faults = (*task.faults, result.errors[-1])
        attempts.append(replace(task, run_id=str(uuid4()), faults=faults))
        return attempts[-1]

    try:
        with closing(_results(tasks, jobs, retry)) as results:
            for task, result in results:
                outcome = _death(task, result) if isinstance(result, Died) else result
                outcomes[task.quarter] = _with_attempts(outcome, task.faults)
                on_outcome(outcomes[task.quarter])
    except KeyboardInterrupt:
        cut_off += [task for task in attempts if outcomes[task.quarter].status is Status.STOPPED]
    if cut_off:
        from pipeline.dagster.launch import end_runs

        end_runs(workspace, [task.run_id for task in cut_off])
    return list(outcomes.values())


def _results(
    tasks: Sequence[_Task],
    jobs: int,
    retry: Callable[[_Task, Outcome | Died | None], _Task | None],
) -> Generator[tuple[_Task, Outcome | Died], None, None]:
    """Yield each task with its result: first in parallel, then one by one for those put off."""
    for at_once in jobs, 1:
        tasks = [
            replace(task, earlier_have_ended=at_once == 1 or task is tasks[0]) for task in tasks
        ]
        put_off = []
        with closing(in_parallel(_attempt, tasks, at_once, retry)) as results:
            for task, result in results:
                if result is None:
                    put_off.append(task)
                else:
                    yield task, result
        if not (tasks := sorted(put_off, key=lambda task: task.quarter)):
            return


def _death(task: _Task, died: Died) -> Outcome:
    code = died.exit_code or 0
    how = f"was killed by signal {-code}" if code < 0 else f"ended with status {code}"
    cause = f"Its worker {how}. If memory ran out, give fewer --jobs."
    return Outcome(task.quarter, Status.FAILED, errors=[cause], is_fault=True)


def _with_attempts(outcome: Outcome, faults: Sequence[str]) -> Outcome:
    """Return the outcome, with a note of the faults that came before it."""
    if not faults:
        return outcome
    note = f"Tried {len(faults) + 1} times. The first fault: {faults[0].strip().splitlines()[-1]}"
    return replace(outcome, note=f"{outcome.note} {note}".strip())


def _attempt(task: _Task) -> Outcome | None:
    """Return the outcome of one try, or None if the quarter has to wait for earlier ones."""
    time.sleep(_RETRY_WAIT_SECONDS * len(task.faults))
    try:
        return _close(task)
    except Exception as error:  # a fault of Prudens in one quarter must not cost the others
        if isinstance(error, PrudensError | OSError):
            cause = describe(error)
        else:
            cause = traceback.format_exc()
        return Outcome(task.quarter, Status.FAILED, errors=[cause], is_fault=not is_refusal(error))


def _close(task: _Task) -> Outcome | None:
    from pipeline.close import Close
    from prudens.warehouse.journal import Journal

    close = Close(
        task.workspace, task.quarter, task.until, task.run_id, reports_later_quarters=False
    )
    if signature := Journal(close.store).signature(str(task.quarter)):
        note = f"Signed by {signature.by}, so left alone. `prudens reopen` unlocks a quarter."
        return Outcome(task.quarter, Status.SIGNED, signature.version, note)
    # On a copy, so that the run itself starts with nothing resolved.
    if not task.earlier_have_ended and replace(close).reads_earlier_quarters():
        return None
    if close.is_up_to_date():
        close.publish()  # adds no version, but brings a missing or lagging warehouse up to date
    else:
        from pipeline.dagster.launch import launch

        launch(close)
    outcome = Outcome.of(close)
    try:
        close.record_failure()
    except (PrudensError, OSError) as error:
        return replace(outcome, errors=[*outcome.errors, describe(error)])
    if close.has_failed:  # rejected.csv or the report may not have been written
        return replace(outcome, errors=[*outcome.errors, *close.reports.problems])
    return outcome
