"""Measures the caller's share of the CPU time of a close on a Dask cluster on this machine.

It closes ten million policies. Amdahl's law turns the share into a speed-up.
"""

import resource
import subprocess
import sys
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from shutil import copytree
from tempfile import TemporaryDirectory

import numpy as np
import psutil

from benchmarks.close import RUN, TEN_MILLION
from benchmarks.harness import Disagreement, Measurement, prudens

WARM_UP = 1_000_000
WORKERS = 2
CALCULATED_FOR_WORKERS = 8, 32
_ON_LOOPBACK = "--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"


@dataclass(frozen=True)
class _Cluster:
    address: str
    scheduler: psutil.Process
    workers: Sequence[psutil.Process]


@dataclass(frozen=True)
class _CpuSeconds:
    """The CPU time of one book's close on the cluster, and of its close without one."""

    caller: float
    """With the process in which Great Expectations judges for it."""
    scheduler: float
    workers: float
    alone: float

    @property
    def on_cluster(self) -> float:
        return self.caller + self.scheduler + self.workers


def compare() -> Iterator[Measurement]:
    """Yield the caller's share, and the speed-ups that it implies."""
    with TemporaryDirectory() as scratch, _cluster(Path(scratch)) as cluster:
        # The workers import and compile once in their lives, which no close should be charged.
        prudens(Path(scratch), "init", "first", "--policies", str(WARM_UP))
        prudens(Path(scratch, "first"), *RUN, "--scheduler", cluster.address)
        book = _closes(Path(scratch), TEN_MILLION, cluster)
    work = f"The caller's CPU time, {TEN_MILLION:,} policies"
    peer = f"with the scheduler's {book.scheduler:.1f} s and the workers' {book.workers:.1f} s"
    yield Measurement(work, peer, book.caller, book.on_cluster)
    for workers in CALCULATED_FOR_WORKERS:
        # Each has one core, and nothing overlaps.
        seconds = book.caller + book.scheduler + book.workers / workers
        work, peer = f"{TEN_MILLION:,} policies on {workers} workers", "one core, with no cluster"
        yield Measurement(work, peer, seconds, book.alone, as_speed=True, note="calculated")


def _closes(scratch: Path, policies: int, cluster: _Cluster) -> _CpuSeconds:
    """Return the times of a book's two closes, after checking that they store the same files."""
    remote, local = scratch / f"remote{policies}", scratch / f"local{policies}"
    prudens(scratch, "init", remote.name, "--policies", str(policies))
    copytree(remote, local)
    start = _cpu_seconds(cluster)
    prudens(remote, *RUN, "--scheduler", cluster.address)
    between = _cpu_seconds(cluster)
    prudens(local, *RUN)
    alone = (_cpu_seconds(cluster) - between)[0]
    stored = [{path.name for path in each.glob("store/objects/*")} for each in (remote, local)]
    if not stored[0] or stored[0] != stored[1]:
        raise Disagreement("the tables stored with and without a cluster")
    caller, scheduler, workers = between - start
    return _CpuSeconds(caller, scheduler, workers, alone)


def _cpu_seconds(cluster: _Cluster) -> np.ndarray:
    """Return the CPU time so far of the commands that have ended, the scheduler and the workers."""
    ended = resource.getrusage(resource.RUSAGE_CHILDREN)
    scheduler, *workers = (sum(p.cpu_times()[:2]) for p in (cluster.scheduler, *cluster.workers))
    return np.array([ended.ru_utime + ended.ru_stime, scheduler, sum(workers)])


@contextmanager
def _cluster(folder: Path) -> Iterator[_Cluster]:
    """Yield a scheduler and its workers on loopback, each in a process of its own."""
    from distributed import Client

    file = folder / "scheduler.json"
    with ExitStack() as stack:

        def start(program: str, *options: str) -> psutil.Process:
            command = [sys.executable, "-m", f"distributed.cli.{program}", *_ON_LOOPBACK, *options]
            command += ["--scheduler-file", str(file)]
            process = subprocess.Popen(command, cwd=folder, stderr=subprocess.DEVNULL)
            stack.enter_context(process)
            stack.callback(process.kill)
            return psutil.Process(process.pid)

        scheduler = start("dask_scheduler", "--port", "0")
        options = "--no-nanny", "--nthreads", "1", "--local-directory", "."
        workers = [start("dask_worker", *options) for _ in range(WORKERS)]
        with Client(scheduler_file=str(file), timeout=60) as client:
            client.wait_for_workers(WORKERS, timeout=60)
            address = client.scheduler.address
        yield _Cluster(address, scheduler, workers)
