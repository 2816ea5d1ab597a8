"""The command that says what changed between two quarters or versions, and why."""

import sys
from typing import Annotated

import typer

from pipeline import terminal
from pipeline.cli.app import HERE, Folder, command
from prudens.errors import PrudensError
from prudens.stage import Stage
from prudens.workspace import Workspace


@command
def diff(
    first: Annotated[str, typer.Argument(metavar="A", help="Such as 2018Q3, or 2018Q4@1.")],
    second: Annotated[str, typer.Argument(metavar="B", help="Such as 2018Q4, or 2018Q4@2.")],
    folder: Folder = HERE,
) -> None:
    """Show why the figures moved from A to B: a table on a terminal, CSV in a pipe."""
    from pipeline.diff import layout
    from pipeline.diff.analysis import analyse, common_stage
    from pipeline.diff.differences import differences
    from pipeline.stored import StoredVersion, parse_version

    try:
        parse_version(first), parse_version(second)
    except PrudensError as error:
        raise typer.BadParameter(str(error)) from None
    workspace = Workspace.at(folder)
    opening, closing = (StoredVersion.of(workspace, name) for name in (first, second))
    lines, details = analyse(opening, closing), differences(opening, closing)

    in_pipe = not sys.stdout.isatty()
    name, currency = closing.setting("undertaking.name"), closing.setting("undertaking.currency")
    title = f"{name}, from {opening} to {closing}, in {currency}"
    terminal.say(title, "bold", stderr=in_pipe)
    if opening.run.made_up or closing.run.made_up:
        terminal.say("The insurer is made up, and so are its figures.", stderr=in_pipe)
    if (stage := common_stage(opening, closing)) != Stage.CAPITAL:
        terminal.say(f"They are compared as far as both were run: {stage}.", stderr=in_pipe)
    if (old := opening.run.code_version) != (new := closing.run.code_version):
        terminal.say(f"The code differs: {old} → {new}.", stderr=in_pipe)
    (layout.write_csv if in_pipe else layout.show)(lines, details)
