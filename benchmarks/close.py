"""Times whole runs of the command line on the Belgrade example, and their reruns."""

import shutil
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd

from benchmarks.harness import Command, Disagreement, Measurement, agree, prudens

DEMO, MILLION, TEN_MILLION = 10_000, 1_000_000, 10_000_000
WITH_PROFIT = 100_000
RUN = "run", "2018Q4"
RATIONAL_LAPSES = "rational_lapse = 0.05\n"
ON_ASSETS = """equity_volatility = 0.2
property_volatility = 0.1

[profit_sharing]
crediting = "assets"
smoothing = 0.5
terminal_bonus = 0.5
lapse_sensitivity = 2
"""
"""What follows the rates' keys under [scenarios], with every management rule in use."""


@dataclass(frozen=True)
class Runs:
    """A first run, and a rerun with nothing changed."""

    first: Command
    again: Command


def demo() -> Iterator[Measurement]:
    """Yield the time of the demo's rerun against its first run."""
    yield _rerun("the demo", _runs(DEMO, repeats=2))


def million() -> Iterator[Measurement]:
    """Yield the time to close a million policies against lifelib's, and that of a rerun."""
    from benchmarks.projection import lifelib_seconds_a_point  # the others here need no lifelib

    runs = _runs(MILLION, repeats=2)
    peer = "lifelib unstressed, scaled from 10,000"
    yield _first_run(MILLION, runs.first, peer, MILLION * lifelib_seconds_a_point())
    yield _rerun(f"{MILLION:,} policies", runs)


def plain_million() -> Command:
    """Return the close of a million policies of the Belgrade example, which others are held to."""
    return _runs(MILLION, repeats=2).first


def ten_million() -> Iterator[Measurement]:
    """Yield the time to close ten million policies against that for one million."""
    small, large = _runs(MILLION, repeats=2), _runs(TEN_MILLION, repeats=1)
    yield _first_run(TEN_MILLION, large.first, "the million", small.first.seconds)


def with_profit() -> Iterator[Measurement]:
    """Yield the time to close 100,000 with-profit policies against a million of the usual mix.

    The example's endowments share profits and lapse rationally, on 1,000 scenarios.
    """
    million = plain_million()
    with TemporaryDirectory() as scratch:
        folder = Path(scratch)
        _share_profits(
            folder, "first", 25_000, RATIONAL_LAPSES
        )  # compiles the pass that sums the groups
        run = _share_profits(folder, "second", WITH_PROFIT * 3, RATIONAL_LAPSES)
    work = f"`prudens run`, {WITH_PROFIT:,} with-profit policies, 1,000 scenarios"
    yield Measurement(work, "the million", run.seconds, million.seconds, peak_gib=run.peak_gib)


def asset_crediting() -> Iterator[Measurement]:
    """Yield the time to close 100,000 policies whose bonuses follow the assets.

    The peer is the same book with bonuses that follow the risk-free rate, and no further lapses.
    """
    with TemporaryDirectory() as scratch:
        folder = Path(scratch)
        _share_profits(folder, "first", 25_000, added=ON_ASSETS)  # compiles all that both need
        peer = _share_profits(folder, "rates", WITH_PROFIT * 3)
        run = _share_profits(folder, "assets", WITH_PROFIT * 3, added=ON_ASSETS)
        query = "sql", "SELECT sum(guaranteed_benefits) FROM product_results"
        sums = [float(prudens(folder / n, *query).output.split()[-1]) for n in ("assets", "rates")]
    agree("the guaranteed benefits", *sums, rtol=1e-9)
    work = f"`prudens run`, {WITH_PROFIT:,} policies credited from the assets, 1,000 scenarios"
    yield Measurement(work, "the risk-free rule", run.seconds, peer.seconds, peak_gib=run.peak_gib)


def _share_profits(
    scratch: Path, name: str, drawn: int, product_keys: str = "", added: str = ""
) -> Command:
    """Return a timed close of an example whose endowments share profits.

    Of the policies drawn, it keeps the first endowments and the few that the funds need. Those
    products also get `product_keys`, and the settings end with `added`.
    """
    prudens(scratch, "init", name, "--policies", str(drawn))
    settings, book = scratch / name / "prudens.toml", scratch / name / "inputs/2018Q4/policies.csv"
    kind = 'kind = "endowment"\n'
    shared = f"{kind}profit_share = 0.8\n{product_keys}"
    scenarios = f"\n[scenarios]\nvolatility = 0.01\nmean_reversion = 0.1\n{added}"
    settings.write_text(settings.read_text("utf-8").replace(kind, shared) + scenarios, "utf-8")
    policies = pd.read_csv(book, dtype=str)
    savings = policies[policies["product"].isin(["endowment", "euro_endowment"])]
    linked = policies.dropna(subset="fund_value").head(100)
    pd.concat([savings.head(WITH_PROFIT), linked]).to_csv(book, index=False)
    if drawn > WITH_PROFIT:
        agree("the number of with-profit policies", min(len(savings), WITH_PROFIT), WITH_PROFIT)
    return prudens(scratch / name, *RUN)


def _first_run(policies: int, run: Command, peer: str, peer_seconds: float) -> Measurement:
    work = f"`prudens run`, {policies:,} policies"
    return Measurement(work, peer, run.seconds, peer_seconds, peak_gib=run.peak_gib)


def _rerun(what: str, runs: Runs) -> Measurement:
    work = f"A rerun with nothing changed, {what}"
    return Measurement(work, "the first run", runs.again.seconds, runs.first.seconds)


@cache
def _runs(policies: int, repeats: int) -> Runs:
    """Return the quickest first run and rerun. Each repeat has a new workspace."""
    compile_projection()
    with TemporaryDirectory() as scratch:
        prudens(Path(scratch), "init", "example", "--policies", str(policies))
        done = [_twice(Path(scratch, "example"), policies) for _ in range(repeats)]
    return Runs(_best([runs.first for runs in done]), _best([runs.again for runs in done]))


def _best(commands: list[Command]) -> Command:
    """Return the quickest command, but with the highest peak memory of them all."""
    quickest = min(commands, key=lambda command: command.seconds)
    return replace(quickest, peak_gib=max(command.peak_gib for command in commands))


def _twice(example: Path, policies: int) -> Runs:
    """Return a timed run and rerun in a copy of the example, after checking their results."""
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
def compile_projection() -> None:
    """Close a small example, so that no timed run includes compiling the projection."""
    with TemporaryDirectory() as scratch:
        prudens(Path(scratch), "init", ".", "--policies", "25000")
        prudens(Path(scratch), *RUN)
