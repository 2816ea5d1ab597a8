"""Runs tasks in long-lived worker processes, of which one may die without harm to the others.

The standard library's pools lose every task, or wait for ever, when one worker is killed.
"""

import multiprocessing
import os
import signal
from collections import deque
from collections.abc import Callable, Generator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from multiprocessing.connection import Connection, wait
from typing import Any, TypeVar

Task = TypeVar("Task")
Result = TypeVar("Result")

_THREAD_VARIABLES = "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "NUMBA_NUM_THREADS"
_SECONDS_TO_EXIT = 1


@dataclass(frozen=True)
class Died:
    """The result of a task whose worker process ended before it answered."""

    exit_code: int | None
    """The process's exit status, or minus the number of the signal that killed it."""


def cores() -> int:
    """Return the number of processor cores that this process may use."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def in_parallel(
    do: Callable[[Task], Result],
    tasks: Sequence[Task],
    jobs: int,
    retry: Callable[[Task, Result | Died], Task | None] = lambda task, result: None,
) -> Generator[tuple[Task, Result | Died], None, None]:
    """Yield each task with its result, as they finish. Closing the generator ends the workers.

    Where `retry` gives another task for a result, that one takes its place and starts next.
    """
    waiting, jobs = deque(tasks), min(jobs, len(tasks))
    idle: list[_Worker] = []
    busy: dict[Any, tuple[_Worker, Task]] = {}
    started: list[_Worker] = []
    try:
        while waiting or busy:
            while waiting and len(busy) < jobs:
                if not idle:
                    started.append(_Worker(do, threads=max(1, cores() // jobs)))
                    idle.append(started[-1])
                worker, task = idle.pop(), waiting.popleft()
                busy[worker.pipe] = worker, task
                with suppress(OSError):  # a dead worker shows when its answer is read
                    worker.pipe.send(task)
            for pipe in wait(list(busy)):
                worker, task = busy.pop(pipe)
                try:
                    result = worker.pipe.recv()
                    idle.append(worker)
                except (EOFError, OSError):
                    result = Died(worker.end())
                if (again := retry(task, result)) is None:
                    yield task, result
                else:
                    waiting.appendleft(again)
        # A worker that is killed leaves its libraries' locks behind, and Python warns of them.
        for worker in idle:
            worker.pipe.close()
        for worker in idle:
            worker.process.join(_SECONDS_TO_EXIT)
    finally:
        for worker in started:
            worker.end()


class _Worker:
    def __init__(self, do: Callable[[Any], Any], threads: int) -> None:
        context = multiprocessing.get_context("spawn")
        self.pipe, theirs = context.Pipe()
        self.process = context.Process(target=_serve, args=(do, theirs, threads), daemon=True)
        # The worker inherits this, so Ctrl-C is the parent's to handle from the first moment.
        usual = signal.signal(signal.SIGINT, signal.SIG_IGN)
        try:
            self.process.start()
        finally:
            signal.signal(signal.SIGINT, usual)
        theirs.close()

    def end(self) -> int | None:
        """Return the exit code after killing the process. The store and warehouse survive that."""
        self.process.kill()
        self.process.join()
        self.pipe.close()
        return self.process.exitcode


def _serve(do: Callable[[Any], Any], pipe: Connection, threads: int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    for variable in _THREAD_VARIABLES:
        os.environ.setdefault(variable, str(threads))
    with suppress(EOFError, ConnectionError):  # the parent is gone
        while True:
            pipe.send(do(pipe.recv()))
