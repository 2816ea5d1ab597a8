"""Closes a range of quarters in parallel. Each is a run of its own, and fails on its own.

A quarter that takes its curve history from earlier ones is put off until the others have ended.
Those then run one by one, in order, so that no result depends on the number of jobs.

Only the workers import the heavy libraries, once each, and only when a quarter needs them.
"""

import traceback
from collections.abc import Callable, Generator, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, field, replace
from enum import StrEnum
from typing import TYPE_CHECKING
from uuid import uuid4

from pipeline.workers import Died, cores, in_parallel
from prudens.errors import PrudensError, describe
from prudens.quarter import Quarter
from prudens.stage import Stage
from prudens.workspace import Workspace

if TYPE_CHECKING:
    from pipeline.close import Close

# Each worker holds a whole quarter in memory, and only one can publish at a time.
_MOST_JOBS_UNASKED = 8


class Status(StrEnum):
    PUBLISHED = "published"
    UNCHANGED = "unchanged"
    SIGNED = "signed"
    FAILED = "failed"
    STOPPED = "stopped"


@dataclass(frozen=True)
class Outcome:
    quarter: Quarter
    status: Status
    version: int | None = None
    note: str = ""
    figures: Mapping[str, str] = field(default_factory=dict)
    warnings: Sequence[str] = ()
    errors: Sequence[str] = ()
    made_up: bool = False


@dataclass(frozen=True)
class _Task:
    workspace: Workspace
    quarter: Quarter
    until: Stage
    run_id: str = field(default_factory=lambda: str(uuid4()))
    earlier_have_ended: bool = field(default=False, compare=False)


def backfill(
    workspace: Workspace,
    quarters: Sequence[Quarter],
    until: Stage,
    jobs: int | None,
    on_outcome: Callable[[Outcome], None],
) -> list[Outcome]:
    """An outcome for each quarter, in order. After Ctrl-C, the unfinished ones are `stopped`."""
    tasks = [_Task(workspace, quarter, until) for quarter in quarters]
    outcomes = {task: Outcome(task.quarter, Status.STOPPED) for task in tasks}
    jobs = jobs or min(cores(), _MOST_JOBS_UNASKED)
    cut_off: list[_Task] = []
    try:
        with closing(_results(tasks, jobs)) as results:
            for task, result in results:
                if isinstance(result, Died):
                    cut_off.append(task)
                    result = Outcome(task.quarter, Status.FAILED, errors=[_death(result)])
                outcomes[task] = result
                on_outcome(result)
    except KeyboardInterrupt:
        cut_off += [task for task in tasks if outcomes[task].status is Status.STOPPED]
    if cut_off:
        from pipeline.launch import end_runs

        end_runs(workspace, [task.run_id for task in cut_off])
    return list(outcomes.values())


def _results(
    tasks: Sequence[_Task], jobs: int
) -> Generator[tuple[_Task, Outcome | Died], None, None]:
    for at_once in jobs, 1:
        tasks = [
            replace(task, earlier_have_ended=at_once == 1 or task is tasks[0]) for task in tasks
        ]
        put_off = []
        with closing(in_parallel(_attempt, tasks, at_once)) as results:
            for task, result in results:
                if result is None:
                    put_off.append(task)
                else:
                    yield task, result
        if not (tasks := sorted(put_off, key=lambda task: task.quarter)):
            return


def _death(died: Died) -> str:
    code = died.exit_code or 0
    how = f"was killed by signal {-code}" if code < 0 else f"ended with status {code}"
    return f"Its worker {how}. If memory ran out, give fewer --jobs."


def _attempt(task: _Task) -> Outcome | None:
    """None for a quarter that has to wait for the earlier ones."""
    try:
        return _close(task)
    except (PrudensError, OSError) as error:
        return Outcome(task.quarter, Status.FAILED, errors=[describe(error)])
    except Exception:  # a fault of Prudens in one quarter must not cost the others
        return Outcome(task.quarter, Status.FAILED, errors=[traceback.format_exc()])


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
        from pipeline.launch import launch

        launch(close)
    outcome = _outcome(close)
    try:
        close.record_failure()
    except (PrudensError, OSError) as error:
        return replace(outcome, errors=[*outcome.errors, describe(error)])
    return outcome


def _outcome(close: "Close") -> Outcome:
    failed = [c for record in close.records.values() for c in record.checks if not c.success]
    if (published := close.publication) is None:
        errors = [message for check in failed if check.blocks for message in check.messages(3)]
        return Outcome(close.quarter, Status.FAILED, errors=errors)
    is_current = published.current_version == published.version
    return Outcome(
        close.quarter,
        Status.PUBLISHED if published.is_new else Status.UNCHANGED,
        published.version,
        "" if is_current else f"Version {published.current_version} reached a later stage.",
        close.figures,
        warnings=[check.expectation for check in failed],
        made_up=bool(close.settings and close.settings.undertaking.made_up),
    )
