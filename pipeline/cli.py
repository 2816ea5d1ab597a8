"""The `prudens` command. Each command imports what it needs, so that --help answers at once."""

from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import Annotated, ParamSpec

import typer

from pipeline import terminal
from prudens.errors import PrudensError, describe
from prudens.quarter import Quarter
from prudens.stage import Stage
from prudens.workspace import Workspace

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


def _rate(text: str) -> float:
    try:
        # Shifting the exponent gives 3.3% the very same float as 0.033.
        return float(text.replace("%", "e-2"))
    except ValueError:
        raise typer.BadParameter("Write a decimal (0.033) or a percentage (3.3%).") from None


QuarterArgument = Annotated[
    Quarter, typer.Argument(parser=_quarter, metavar="QUARTER", help="Such as 2018Q4.")
]
Folder = Annotated[Path, typer.Option("--workspace", "-w", metavar="DIR", help="The workspace.")]
Until = Annotated[Stage, typer.Option(help="Run this stage and the earlier ones.")]
NewFolder = Annotated[Path, typer.Argument(metavar="DIR", help="A new or empty folder.")]
Example = Annotated[str, typer.Option(metavar="NAME", help="Which example.")]

HERE = Path()


def command(function: Callable[P, None]) -> Callable[P, None]:
    """A command whose refusals end with their cause and status 1, and no traceback."""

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


@command
def demo(folder: NewFolder = Path("demo"), example: Example = "belgrade") -> None:
    """Write an example workspace and close its quarters."""
    from prudens.examples import holds_example, write_example

    if not holds_example(example, folder):
        write_example(example, folder)
    for quarter in Workspace.at(folder).quarters():
        run(quarter, folder)
    terminal.say(f'Next: prudens sql -w {folder} "FROM capital", or prudens ui -w {folder}')


@command
def init(
    folder: NewFolder,
    example: Example = "belgrade",
    policies: Annotated[int, typer.Option(min=1, help="How many made-up policies.")] = 10_000,
) -> None:
    """Write a commented, runnable workspace."""
    from prudens.examples import write_example

    quarters = write_example(example, folder, policies)
    terminal.say(f"Wrote the {example} example to {folder}. Its insurer is made up.")
    terminal.say(f"Next: prudens run {quarters[0]} -w {folder}")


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
def sql(
    query: Annotated[str, typer.Argument(metavar="QUERY", help='Try "SHOW TABLES".')],
    folder: Folder = HERE,
) -> None:
    """Query the warehouse: a table on a terminal, CSV in a pipe."""
    from prudens.warehouse.query import select

    with select(Workspace.at(folder), query) as cursor:
        terminal.show_result(cursor)


@command
def ui(folder: Folder = HERE, port: Annotated[int, typer.Option(min=1, max=65535)] = 3000) -> None:
    """Start Dagster's web UI and daemon for the workspace, on loopback."""
    from pipeline.ui import HOST, serve

    workspace = Workspace.at(folder)
    terminal.say(f"Starting Dagster on http://{HOST}:{port}. Ctrl-C stops it.")
    serve(workspace, port)


@command
def curve(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="With the columns tenor and rate.")],
    *,
    ufr: Annotated[float, typer.Option(parser=_rate, metavar="RATE", help="As 0.033 or 3.3%.")],
    coupon_frequency: Annotated[
        int, typer.Option(metavar="N", help="Payments a year of par rates; 0 for zero-coupon ones.")
    ] = 0,
    cra_bp: Annotated[float, typer.Option(metavar="BP", help="Taken off each rate.")] = 0,
    convergence_point: Annotated[
        float | None,
        typer.Option(metavar="YEARS", help="By default the last tenor plus 40, and at least 60."),
    ] = None,
    alpha: Annotated[
        float | None, typer.Option(metavar="SPEED", help="By default the smallest that converges.")
    ] = None,
    va_bp: Annotated[
        int | None, typer.Option(metavar="BP", help="Give the curve with this VA.")
    ] = None,
) -> None:
    """Fit one Smith-Wilson curve to a file of rates, with no workspace."""
    from pipeline.one_curve import show_curve

    show_curve(
        file,
        ufr=ufr,
        coupon_frequency=coupon_frequency,
        cra_bp=cra_bp,
        convergence_point=convergence_point,
        alpha=alpha,
        va_bp=va_bp,
    )


def main() -> None:
    app(prog_name="prudens")
