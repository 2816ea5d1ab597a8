"""Defines the commands `check`, `run`, `quality`, `backfill` and `ui`."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Annotated

import typer

from pipeline import terminal
from pipeline.cli.app import HERE, Folder, QuarterArgument, Until, command, quarter_argument
from pipeline.operations.second_core import judge_for_a_run
from prudens.errors import PrudensError
from prudens.quarter import Quarter
from prudens.stage import Stage
from prudens.workspace import Workspace

if TYPE_CHECKING:
    from pipeline.close import Close
    from prudens.warehouse.records import CheckResult

_INTERRUPTED = 130  # as shells report Ctrl-C

First = Annotated[Quarter, quarter_argument("FROM", "The first quarter, such as 2016Q1.")]
Last = Annotated[Quarter, quarter_argument("TO", "The last quarter.")]
Jobs = Annotated[
    int | None,
    typer.Option(min=1, metavar="N", help="Quarters at a time. By default one a core, up to 8."),
]
CheckedUntil = Annotated[
    Stage | None,
    typer.Option(help="Check this stage and the earlier ones. By default, all that have inputs."),
]
Scheduler = Annotated[
    str | None,
    typer.Option(metavar="ADDRESS", help="Have this Dask cluster value the policies."),
]
Verbose = Annotated[bool, typer.Option("--verbose", help="Show every step and key figure.")]
Json = Annotated[bool, typer.Option("--json", help="Print the outcome as JSON, for scripts.")]


@command
def check(
    quarter: QuarterArgument,
    folder: Folder = HERE,
    until: CheckedUntil = None,
    verbose: Verbose = False,
    json: Json = False,
) -> None:
    """List at once all that a run would refuse, and that shows without projecting."""
    from pipeline import check as checking
    from pipeline.cli.output import for_scripts
    from pipeline.close import Close
    from prudens.warehouse.journal import Journal

    close = Close(Workspace.at(folder), quarter, until or Stage.CAPITAL)
    if json:
        with for_scripts.as_json(close, has_report=False) as other_checks:
            foreseen = _check(close, until is None, verbose)
            other_checks.append(foreseen.sampled())
            _refuse_rejected(close, foreseen)
    else:
        _refuse_rejected(close, _check(close, until is None, verbose))
    only = "" if close.until is Stage.CAPITAL else f", for a run with --until {close.until}"
    terminal.say(f"The inputs of {quarter} pass{only}.", stderr=json)
    if absent := checking.inputs_without_file(close):
        terminal.say(f"There is no file for: {', '.join(absent)}.", stderr=json)
    if Journal(close.store).signature(str(quarter)):
        terminal.warn(f"{quarter} is signed. A run on changed inputs needs `prudens reopen` first.")


def _check(close: "Close", as_far_as_inputs_go: bool, verbose: bool) -> "CheckResult":
    """Gate what needs no projection, and return what the rest of a run would refuse."""
    from pipeline import check as checking
    from pipeline.cli.output import progress
    from prudens.warehouse.records import CheckResult

    with progress.shown(close, verbose=verbose):
        if as_far_as_inputs_go:
            checking.check_inputs(close)
            close.until = checking.last_stage_with_inputs(close)
        foreseen = checking.check_steps(close, close.until)
    terminal.show_findings(close.records.values())
    return CheckResult.of("the inputs", "A run has what its later steps need", foreseen)


def _refuse_rejected(close: "Close", foreseen: "CheckResult") -> None:
    """Write rejected.csv, and raise an error if there is anything to list in it."""
    from pipeline.rejected import write_rejected

    for message in terminal.messages_of(foreseen.sampled()):
        terminal.complain(f"Error: {message}")
    rejected = [*close.rejected, *foreseen.problems]
    write_rejected(path := close.workspace.rejected_of(close.quarter), rejected)
    if rejected or close.has_failed:
        raise PrudensError(
            f"The inputs of {close.quarter} are refused. Every error is listed in {path}"
        )


@command
def run(
    quarter: QuarterArgument,
    folder: Folder = HERE,
    until: Until = Stage.CAPITAL,
    scheduler: Scheduler = None,
    verbose: Verbose = False,
    json: Json = False,
) -> None:
    """Close a quarter and publish it to the warehouse."""
    workspace = Workspace.at(folder)
    terminal.say(f"Closing {quarter}{_until_in_words(until)}.", stderr=True)
    with judge_for_a_run() as judge:
        from pipeline.cli.output import figures, for_scripts
        from pipeline.close import Close

        close = Close(workspace, quarter, until, judge=judge)
        if json:
            with for_scripts.as_json(close):
                _close(close, scheduler, verbose)
                terminal.require_reports(close.reports)
        else:
            _close(close, scheduler, verbose)
            figures.show(close, verbose=verbose)
            terminal.show_report(close.reports, quarter)


def _close(close: "Close", scheduler: str | None, verbose: bool) -> None:
    """Run a close, with its progress and findings. Raise an error if it publishes nothing."""
    from pipeline.cli.output import progress
    from pipeline.operations.cluster import on_cluster
    from pipeline.operations.rerun import run_unless_unchanged
    from pipeline.operations.workers import cores
    from prudens.mapping import mapping_with, one_by_one, side_by_side

    here = mapping_with(side_by_side if cores() > 1 else one_by_one)
    workers = here if scheduler is None else on_cluster(scheduler)
    try:
        with workers, progress.shown(close, verbose=verbose):
            run_unless_unchanged(close)
    finally:
        terminal.show_findings(close.records.values())
    if close.has_failed:
        close.record_failure()
        for warning in close.reports.warnings:
            terminal.warn(warning)
        verdict = f"{close.quarter} is not closed, and no figure is published."
        if not close.reports.problems:
            verdict += f" The errors are listed in {close.workspace.rejected_of(close.quarter)}"
        raise PrudensError("\n".join([*close.reports.problems, verdict]))


def _until_in_words(until: Stage) -> str:
    return "" if until is Stage.CAPITAL else f", until {until}"


@command
def quality(quarter: QuarterArgument, folder: Folder = HERE) -> None:
    """Write Great Expectations' Data Docs on what the quarter's gates found."""
    from pipeline.audit.quality_pages import run_to_show, write_data_docs

    workspace = Workspace.at(folder)
    shown = run_to_show(workspace, quarter)
    index = write_data_docs(workspace, quarter, shown)
    checks = [check for step in shown.steps for check in step.checks]
    terminal.say(shown.description)
    terminal.say(f"{sum(check.success for check in checks):,} of {len(checks):,} checks passed.")
    terminal.say(f"Data Docs: {index}")


@command
def backfill(
    first: First,
    last: Last,
    folder: Folder = HERE,
    until: Until = Stage.CAPITAL,
    jobs: Jobs = None,
    json: Json = False,
) -> None:
    """Close a range of quarters in parallel: those that are missing or have changed."""
    if last < first:
        raise typer.BadParameter(f"{last} is before {first}. Give the earlier quarter first.")
    close_quarters(Workspace.at(folder), first.through(last), until, jobs, json=json)


def close_quarters(
    workspace: Workspace,
    quarters: Sequence[Quarter],
    until: Stage,
    jobs: int | None = None,
    *,
    json: bool = False,
) -> None:
    """Close the quarters in parallel, print a summary and write their reports.

    It raises an error if a quarter failed or was stopped, or a report could not be written.
    """
    from pipeline.cli.output import backfill as backfill_report
    from pipeline.operations import backfill
    from pipeline.version import code_version

    terminal.say(f"Closing {quarters[0]} to {quarters[-1]}{_until_in_words(until)}.", stderr=True)
    progress = backfill_report.progress(len(quarters))
    outcomes = backfill.backfill(workspace, quarters, until, jobs, progress)
    if not json:
        backfill_report.show_summary(outcomes)
    backfill_report.show_findings(outcomes)
    from prudens.reports.files import Reports  # heavy, so not before the workers have started

    reports = Reports(workspace, code_version())
    # A report shows earlier quarters too, and those may have finished after it was written.
    reports.write(quarters[0], and_later=True)
    closed = [each.quarter for each in outcomes if each.version]
    for problem in reports.problems:
        terminal.complain(f"Error: {problem}")
    if json:
        from pipeline.cli.output import for_scripts

        for_scripts.write_backfill(outcomes, until, reports)
    if closed and not reports.problems and not json:
        terminal.show_report(reports, closed[-1])
    else:
        for warning in reports.warnings:
            terminal.warn(warning)
    if any(outcome.status is backfill.Status.STOPPED for outcome in outcomes):
        terminal.complain("Stopped. What is published stays; run it again to do the rest.")
        raise typer.Exit(_INTERRUPTED)
    if failed := [str(each.quarter) for each in outcomes if each.status is backfill.Status.FAILED]:
        raise PrudensError(f"Not closed: {', '.join(failed)}.")
    if reports.problems:
        raise typer.Exit(1)


@command
def ui(folder: Folder = HERE, port: Annotated[int, typer.Option(min=1, max=65535)] = 3000) -> None:
    """Start Dagster's web UI and daemon for the workspace, on loopback."""
    from pipeline.dagster.ui import HOST, serve

    workspace = Workspace.at(folder)
    terminal.say(f"Starting Dagster on http://{HOST}:{port}. Ctrl-C stops it.")
    serve(workspace, port)
