"""Defines the commands `sign` and `reopen`, which lock and unlock a quarter."""

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING, Annotated

import typer

from pipeline import terminal
from pipeline.cli.app import HERE, Folder, QuarterArgument, command
from prudens.quarter import Quarter
from prudens.stage import Stage
from prudens.workspace import Workspace

if TYPE_CHECKING:
    from prudens.warehouse.journal import Journal
    from prudens.warehouse.records import RunRecord


@command
def sign(
    quarter: QuarterArgument,
    by: Annotated[str, typer.Option(metavar="NAME", help="Who signs.")],
    folder: Folder = HERE,
) -> None:
    """Lock a quarter's current version under a name."""
    from prudens.warehouse import signing
    from prudens.warehouse.journal import Journal
    from prudens.warehouse.store import Store

    workspace = Workspace.at(folder)
    signature = signing.sign(workspace, quarter, by, partial(_report_warnings, quarter))
    journal = Journal(Store(workspace.store))
    runs = [run for run in journal.runs() if run.quarter == str(quarter)]
    signed = next(run for run in runs if run.version == signature.version)
    terminal.say(f"{quarter} version {signature.version} is signed by {signature.by}.")
    terminal.show_table((), signed.figures.items(), right={1})
    _show_warnings(signed, signature.warnings)
    terminal.say("It takes no new version unless it is reopened.")
    # The signature's own entry need not be the last: another process may have added one since.
    entry = journal.events().index(signature) + 1
    fingerprint = journal.fingerprints()[entry - 1]
    terminal.say(f"Fingerprint of the history up to entry {entry}: {fingerprint}")
    terminal.say("Keep it outside the workspace. It covers this signature and all before it.")
    if signed.stage is not Stage.CAPITAL:
        terminal.warn(f"This version stops at {signed.stage}, and has no SCR.")
    if runs[-1].version != signed.version:
        outcome = f"stopped at {runs[-1].stage}" if runs[-1].passed else "failed"
        terminal.warn(f"A later run {outcome}. What changed for that run is not in this version.")
    _report(workspace, quarter)


@command
def reopen(
    quarter: QuarterArgument,
    reason: Annotated[str, typer.Option(metavar="TEXT", help="Why. It is logged for good.")],
    folder: Folder = HERE,
) -> None:
    """Unlock a signed quarter, so that it can be restated."""
    from prudens.warehouse import signing
    from prudens.warehouse.signed_reports import SignedReports

    workspace = Workspace.at(folder)
    lifted = signing.reopen(workspace, quarter, reason)
    terminal.say(f"{quarter} is reopened. Version {lifted.version}, signed by {lifted.by}, stays.")
    if (kept := SignedReports(workspace, lifted).archive_folder).exists():
        terminal.say(f"Its signed files are kept in {kept}")
    _report(workspace, quarter)


def _report_warnings(quarter: Quarter, journal: "Journal") -> list[str]:
    """Return the report's own warnings. They come from the store, as the warehouse may be held."""
    from prudens.reports.page import own_warnings
    from prudens.reports.results import QuarterResults
    from prudens.warehouse.replica import replica

    with replica(journal.store, journal.events()) as source:
        return own_warnings(QuarterResults(source, str(quarter)))


def _show_warnings(signed: "RunRecord", warnings: Sequence[str] | None) -> None:
    """Print the rows that the version left out, and the warnings that the signature holds."""
    terminal.show_rows_left_out(signed.steps)
    if warnings:
        terminal.say("These warnings are open, and are recorded with the signature:", "bold")
        for warning in warnings:
            terminal.say(f"- {warning}", "yellow")
    elif warnings is not None:
        terminal.say("No warning is open.")


def _report(workspace: Workspace, quarter: Quarter) -> None:
    from pipeline.version import code_version
    from prudens.reports.files import Reports

    reports = Reports(workspace, code_version())
    reports.write(quarter)
    terminal.show_report(reports, quarter)
