"""Provides what the benchmarks share: timing, and the check that results agree."""

import os
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import KW_ONLY, dataclass
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike
from threadpoolctl import threadpool_limits


@dataclass(frozen=True)
class Measurement:
    """The time of one piece of work beside its peer's."""

    work: str
    peer: str
    seconds: float
    peer_seconds: float
    _: KW_ONLY
    as_speed: bool = False
    """The ratio is printed as so many times as fast, and not as a share of the peer's time."""
    note: str = ""
    peak_gib: float | None = None


class Disagreement(Exception):
    """Prudens and its peer give different results, so their times mean nothing."""


def agree(what: str, ours: ArrayLike, theirs: ArrayLike, rtol: float = 0, atol: float = 0) -> None:
    """Raise `Disagreement` unless both results are equal within tolerance.

    Call it before timing.
    """
    found, expected = np.asarray(ours, dtype=float), np.asarray(theirs, dtype=float)
    if found.shape != expected.shape or not found.size:
        raise Disagreement(f"{what}: shape {found.shape} against {expected.shape}")
    if not np.allclose(found, expected, rtol=rtol, atol=atol):
        raise Disagreement(f"{what}: they differ by up to {np.abs(found - expected).max():g}")


def best_of(repeats: int, *works: Callable[[], object]) -> list[float]:
    """Return each work's shortest time in seconds.

    The works take turns, so that noise affects them all alike.
    """
    rounds = [[_seconds(work) for work in works] for _ in range(repeats)]
    return [min(times) for times in zip(*rounds, strict=True)]


def _seconds(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


@contextmanager
def one_core() -> Iterator[None]:
    """Limit BLAS and OpenMP to one thread, and on Linux pin every thread to one core."""
    cores = os.sched_getaffinity(0) if sys.platform == "linux" else set()
    with threadpool_limits(1):
        _pin(set(sorted(cores)[-1:]))
        try:
            yield
        finally:
            _pin(cores)


def _pin(cores: set[int]) -> None:
    if sys.platform == "linux":
        import psutil

        for thread in psutil.Process().threads():
            with suppress(ProcessLookupError):  # it has just ended
                os.sched_setaffinity(thread.id, cores)


@dataclass(frozen=True)
class Command:
    """A finished command, timed from the interpreter's start to its exit."""

    seconds: float
    cpu_seconds: float
    peak_gib: float
    output: str


def prudens(workspace: Path, *arguments: str, checkout: Path | None = None) -> Command:
    """Run the command line in a workspace, and return its time, peak memory and output.

    With `checkout`, the code in that folder is run in place of the installed one.
    """
    command = str(Path(sys.executable).with_name("prudens"))
    done = subprocess.run(
        [sys.executable, "-c", _STOPWATCH, command, *arguments],
        cwd=workspace,
        env=os.environ | ({"PYTHONPATH": str(checkout)} if checkout else {}),
        capture_output=True,
        text=True,
    )
    if done.returncode:
        raise SystemExit(f"prudens {' '.join(arguments)} failed:\n{done.stderr}")
    *output, seconds, cpu_seconds, peak = done.stdout.splitlines()
    peak_gib = int(peak) / (2**30 if sys.platform == "darwin" else 2**20)
    return Command(float(seconds), float(cpu_seconds), peak_gib, "\n".join(output))


# A process's peak memory starts from its parent's, so a small process launches the command.
_STOPWATCH = """
import resource, subprocess, sys, time
start = time.perf_counter()
status = subprocess.call(sys.argv[1:])
print(time.perf_counter() - start)
usage = resource.getrusage(resource.RUSAGE_CHILDREN)
print(usage.ru_utime + usage.ru_stime)
print(usage.ru_maxrss)
sys.exit(status)
"""
