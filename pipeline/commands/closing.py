"""Commands that close quarters."""

from typing import Annotated

import typer

from pipeline import terminal
from pipeline.commands.app import HERE, Folder, QuarterArgument, Until, command
from prudens.errors import PrudensError
from prudens.stage import Stage
from prudens.workspace import Workspace


@command
def check(quarter: QuarterArgument, folder: Folder = HERE) -> None:
    """Read and gate a quarter's inputs, and list every problem at once."""
    from pipeline.close import Close
    from pipeline.graph import SETTINGS_NODE, nodes

    close = Close(Workspace.at(folder), quarter, on_record=terminal.show_progress)
    if close.resolve(SETTINGS_NODE).passed:
        for node in nodes():
            # A price in the wrong unit shows only in its yield, so yields count as inputs here.
            if node.step is None or (node.step.stage is Stage.YIELDS and close.can_run(node)):
                close.resolve(node)
    terminal.show_findings(close.records.values())
    if close.has_failed:
        raise PrudensError(f"The inputs of {quarter} are refused.")
    terminal.say(f"The inputs of {quarter} pass.")
    if absent := [n.name for n in nodes() if not n.step and close.records[n.name].not_applicable]:
        terminal.say(f"There is no file for: {', '.join(absent)}.")


@command
def run(quarter: QuarterArgument, folder: Folder = HERE, until: Until = Stage.CAPITAL) -> None:
    """Close a quarter and publish it to the warehouse."""
    workspace = Workspace.at(folder)
    terminal.say(f"Closing {quarter}, until {until}.", stderr=True)
    from pipeline.close import Close
    from pipeline.launch import launch

    close = Close(workspace, quarter, until, on_record=terminal.show_progress)
    try:
        launch(close)
    finally:
        terminal.show_findings(close.records.values())
    if close.has_failed:
        close.record_failure()
        raise PrudensError(f"{quarter} is not closed, and no figure is published.")
    terminal.show_figures(close)


@command
def ui(folder: Folder = HERE, port: Annotated[int, typer.Option(min=1, max=65535)] = 3000) -> None:
    """Start Dagster's web UI and daemon for the workspace, on loopback."""
    from pipeline.ui import HOST, serve

    workspace = Workspace.at(folder)
    terminal.say(f"Starting Dagster on http://{HOST}:{port}. Ctrl-C stops it.")
    serve(workspace, port)
