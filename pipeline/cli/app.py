"""Holds what all commands share: the application, common arguments and the handling of errors."""

from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import Annotated, ParamSpec

import typer

from pipeline import terminal
from prudens.errors import PrudensError, describe
from prudens.quarter import Quarter
from prudens.stage import Stage

P = ParamSpec("P")

app = typer.Typer(
    help="Closes a life insurer's Solvency II quarter, from bond trades to the SCR in DuckDB.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)


def _quarter(text: str) -> Quarter:
    try:
        return Quarter.parse(text)
    except PrudensError as error:
        raise typer.BadParameter(str(error)) from None


def quarter_argument(name: str, help_text: str) -> object:
    """Return a Typer argument that is parsed as a quarter, and shown as `name` in the help."""
    return typer.Argument(parser=_quarter, metavar=name, help=help_text)


QuarterArgument = Annotated[Quarter, quarter_argument("QUARTER", "Such as 2018Q4.")]
Folder = Annotated[Path, typer.Option("--workspace", "-w", metavar="DIR", help="The workspace.")]
Until = Annotated[Stage, typer.Option(help="Run this stage and the earlier ones.")]

HERE = Path()


def command(function: Callable[P, None]) -> Callable[P, None]:
    """Return the function as a command whose errors print their cause and end with status 1."""

    @wraps(function)
    def guarded(*arguments: P.args, **options: P.kwargs) -> None:
        try:
            function(*arguments, **options)
        except BrokenPipeError:
            raise
        except (PrudensError, OSError) as error:
            terminal.complain(f"Error: {describe(error)}")
            raise typer.Exit(1) from None

    return app.command()(guarded)
