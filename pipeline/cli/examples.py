"""Defines the commands `demo` and `init`, which write an example workspace."""

from pathlib import Path
from typing import Annotated

import typer

from pipeline import terminal
from pipeline.cli.app import command
from pipeline.cli.closing import close_quarters, run
from prudens.errors import PrudensError
from prudens.stage import Stage
from prudens.workspace import Workspace

NewFolder = Annotated[Path, typer.Argument(metavar="DIR", help="A new or empty folder.")]
Example = Annotated[str, typer.Option(metavar="NAME", help="belgrade, history, zagreb or blank.")]
Policies = Annotated[
    int | None, typer.Option(min=1, help="How many policies to draw, in place of 10,000.")
]


@command
def demo(folder: NewFolder = Path("demo"), example: Example = "belgrade") -> None:
    """Write an example workspace and close its quarters."""
    from prudens.examples import BLANK, holds_example, write_example

    if example == BLANK:
        raise PrudensError(
            f"A blank workspace has nothing to close. Write one: prudens init DIR --example {BLANK}"
        )
    if not holds_example(example, folder):
        write_example(example, folder)
    workspace = Workspace.at(folder)
    if len(quarters := workspace.quarters()) > 1:
        close_quarters(workspace, quarters, Stage.CAPITAL)
    elif quarters:
        run(quarters[0], folder)
    terminal.say(f'Next: prudens sql -w {folder} "FROM capital", or prudens ui -w {folder}')


@command
def init(folder: NewFolder, example: Example = "belgrade", policies: Policies = None) -> None:
    """Write a commented workspace: an example that runs, or a blank one for your own files."""
    from prudens.examples import BLANK, write_example

    quarters = write_example(example, folder, policies)
    if example == BLANK:
        terminal.say(f"Wrote a blank workspace to {folder}. Its README.md says what to fill in.")
        terminal.say(f"Next: prudens check {quarters[0]} -w {folder}")
        return
    terminal.say(f"Wrote the {example} example to {folder}. Its insurer is made up.")
    closing = f"backfill {quarters[0]} {quarters[-1]}" if quarters[1:] else f"run {quarters[0]}"
    terminal.say(f"Next: prudens {closing} -w {folder}")
