"""Whole runs of the command line on the Belgrade example, and their reruns."""

import shutil
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.harness import Command, Disagreement, Row, Within, agree, prudens
from benchmarks.projection import lifelib_seconds_a_point

DEMO, MILLION, TEN_MILLION = 10_000, 1_000_000, 10_000_000
RUN = "run", "2018Q4"


@dataclass(frozen=True)
class Runs:
    first: Command
    again: Command


def demo() -> Iterator[Row]:
    yield _rerun("the demo", _runs(DEMO, repeats=2))


def million() -> Iterator[Row]:
    runs = _runs(MILLION, repeats=2)
    peer = "lifelib's one basis, scaled from 10,000"
    yield _whole(MILLION, runs.first, peer, MILLION * lifelib_seconds_a_point(), Within(0.4))
    yield _rerun(f"{MILLION:,} policies", runs)


def ten_million() -> Iterator[Row]:
    small, large = _runs(MILLION, repeats=2), _runs(TEN_MILLION, repeats=1)
    yield _whole(TEN_MILLION, large.first, "the million", small.first.seconds, Within(11, gib=4))


def _whole(policies: int, run: Command, peer: str, peer_seconds: float, target: Within) -> Row:
    work = f"`prudens run`, {policies:,} policies"
    return Row(work, peer, run.seconds, peer_seconds, target, peak_gib=run.peak_gib)


def _rerun(what: str, runs: Runs) -> Row:
    work = f"A rerun with nothing changed, {what}"
    return Row(work, "the first run", runs.again.seconds, runs.first.seconds, Within(1 / 3))


@cache
def _runs(policies: int, repeats: int) -> Runs:
    """The quickest first run and rerun, each repeat in a new workspace."""
    _compile()
    with TemporaryDirectory() as scratch:
        prudens(Path(scratch), "init", "example", "--policies", str(policies))
        done = [_twice(Path(scratch, "example"), policies) for _ in range(repeats)]
    return Runs(_best([runs.first for runs in done]), _best([runs.again for runs in done]))


def _best(commands: list[Command]) -> Command:
    """The shortest time, but the most memory."""
    quickest = min(commands, key=lambda command: command.seconds)
    return replace(quickest, peak_gib=max(command.peak_gib for command in commands))


def _twice(example: Path, policies: int) -> Runs:
    workspace = Path(shutil.copytree(example, example.with_name("closed")))
    runs = Runs(prudens(workspace, *RUN), prudens(workspace, *RUN))
    valued = prudens(workspace, "sql", "SELECT count(DISTINCT policy_id) FROM policy_results")
    agree("the number of policies valued", int(valued.output.split()[-1]), policies)
    figures, is_new, _ = runs.first.output.partition("Published as version 1")
    if not is_new or not runs.again.output.startswith(f"{figures}Nothing has changed"):
        raise Disagreement("the figures of a run and its rerun")
    shutil.rmtree(workspace)
    return runs


@cache
def _compile() -> None:
    """The first run after installation compiles the projection, which no later one does."""
    with TemporaryDirectory() as scratch:
        prudens(Path(scratch), "init", ".", "--policies", "25000")
        prudens(Path(scratch), *RUN)
