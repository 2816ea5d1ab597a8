"""Defines the command `explain`, which says where a figure comes from."""

import sys
from collections.abc import Iterable
from typing import TYPE_CHECKING, Annotated

import typer

from pipeline import terminal
from pipeline.cli.app import HERE, Folder, command
from prudens.errors import PrudensError
from prudens.workspace import Workspace

if TYPE_CHECKING:
    from pipeline.stored import StoredVersion

WIDEST_TREE = 100


@command
def explain(
    quarter: Annotated[
        str, typer.Argument(metavar="QUARTER", help="Such as 2018Q4, or a version: 2018Q4@2.")
    ],
    item: Annotated[
        str | None,
        typer.Argument(
            metavar="[ITEM]",
            help="An item of capital, such as scr; best_estimate; lapse_forecast; or a currency.",
        ),
    ] = None,
    policy: Annotated[
        str | None,
        typer.Option(
            metavar="ID", help="That policy month by month: a table on a terminal, CSV in a pipe."
        ),
    ] = None,
    cover: Annotated[
        str | None, typer.Option(metavar="NAME", help="Only this cover of a policy with several.")
    ] = None,
    folder: Folder = HERE,
) -> None:
    """Show where a figure comes from, down to the input files, or one policy month by month."""
    if (item is None) == (policy is None):
        raise typer.BadParameter("Give either an ITEM, such as scr, or --policy ID.")
    if cover is not None and policy is None:
        raise typer.BadParameter("--cover goes with --policy ID.")
    from pipeline.audit.explain.figures import explain_figure
    from pipeline.stored import StoredVersion, parse_version

    try:
        parse_version(quarter)
    except PrudensError as error:
        raise typer.BadParameter(str(error)) from None
    version = StoredVersion.of(Workspace.at(folder), quarter)
    if policy is not None:
        _show_policy(version, policy, cover)
    elif item is not None:
        _show(explain_figure(version, item, min(terminal.console().width, WIDEST_TREE)))


def _show_policy(version: "StoredVersion", policy_id: str, cover: str | None) -> None:
    from pipeline.audit.explain.policy import (
        CannotProject,
        explain_policy,
        lines_of,
        reconciliation,
        statements_of,
    )

    try:
        statements = statements_of(version, policy_id, cover)
    except CannotProject as reason:
        terminal.say(str(reason), stderr=not sys.stdout.isatty())
        return
    if sys.stdout.isatty():
        width = terminal.console().width
        _show(line for each in statements for line in explain_policy(version, each, width))
    else:
        conclusions = [reconciliation(version, each) for each in statements]
        lines_of(statements).to_csv(sys.stdout, index=False, lineterminator="\n")
        for conclusion in conclusions:
            terminal.say(conclusion, stderr=True)


def _show(lines: Iterable[tuple[str, str]]) -> None:
    """Print the lines once all are made, so that an error leaves no half of an explanation."""
    for text, style in list(lines):
        terminal.say(text, style)
