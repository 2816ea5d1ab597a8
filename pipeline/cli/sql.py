"""Defines the command `sql`, which queries the warehouse."""

from typing import Annotated

import typer

from pipeline import terminal
from pipeline.cli.app import HERE, Folder, command
from prudens.workspace import Workspace


@command
def sql(
    query: Annotated[str, typer.Argument(metavar="QUERY", help='Try "SHOW TABLES".')],
    folder: Folder = HERE,
) -> None:
    """Query the warehouse: a table on a terminal, CSV in a pipe."""
    from prudens.warehouse.query import select

    with select(Workspace.at(folder), query) as cursor:
        terminal.show_result(cursor)
