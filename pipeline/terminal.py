"""Prints the commands' output. Users' text is never read as markup."""

import csv
import errno
import io
import re
import sys
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

from rich import box
from rich.cells import cell_len
from rich.console import Console
from rich.table import Table
from rich.text import Text

from prudens.errors import ON_WINDOWS, PrudensError, left_out_in_words

if TYPE_CHECKING:
    from duckdb import DuckDBPyConnection

    from prudens.quarter import Quarter
    from prudens.reports.files import Reports
    from prudens.warehouse.records import CheckResult, StepRecord

ROWS_ON_A_TERMINAL = 200
_WIDEST_UNFOLDED = 30  # A longer cell is text, which may run over several lines.
_BETWEEN_COLUMNS = 3
_FORMULA = re.compile(r"(?![+-][\d.]*(\de[+-]?\d+)?\Z)(\s*[=+\-@]|[\t\r])")


def prepare_streams() -> None:
    """Make redirected output UTF-8 with LF line ends, so that it is the same on every system.

    Windows would use a code page that lacks letters such as Č, and turn a CR LF inside a cell
    into CR CR LF. Another form of Unicode that the user chose with PYTHONIOENCODING is kept.
    """
    if ON_WINDOWS and isinstance(sys.stdout, io.TextIOWrapper) and not sys.stdout.isatty():
        pipe = _WindowsPipe(sys.stdout.fileno(), "w", closefd=False)
        sys.stdout = io.TextIOWrapper(io.BufferedWriter(pipe), sys.stdout.encoding)
    for stream in sys.stdout, sys.stderr:
        if not isinstance(stream, io.TextIOWrapper):
            continue
        if not stream.isatty():
            is_unicode = stream.encoding.lower().startswith("utf")
            stream.reconfigure(encoding=stream.encoding if is_unicode else "utf-8", newline="\n")
        # Windows counts NUL as a terminal, and gives it a code page.
        stream.reconfigure(errors="backslashreplace")


class _WindowsPipe(io.FileIO):
    """Windows reports a reader that has left as "Invalid argument", not as a broken pipe."""

    def write(self, content: Any, /) -> int:
        try:
            return super().write(content)
        except OSError as error:
            if error.errno == errno.EINVAL:
                raise BrokenPipeError(errno.EPIPE, "The reader has closed the pipe") from None
            raise


def console(*, stderr: bool = False) -> Console:
    """Return a console that prints text as it is, with no markup, emoji or highlighting."""
    return Console(stderr=stderr, markup=False, emoji=False, highlight=False)


def say(message: str, style: str = "", *, stderr: bool = False) -> None:
    """Print a message in a Rich style, with control characters replaced by question marks."""
    console(stderr=stderr).print(printable(message), style=style or None, soft_wrap=True)


def complain(message: str) -> None:
    """Print an error in red, on standard error."""
    say(message, "red", stderr=True)


def warn(message: str) -> None:
    """Print a warning in yellow, on standard error."""
    say(f"Warning: {message}", "yellow", stderr=True)


def show_findings(records: Iterable["StepRecord"]) -> None:
    """Print the rows left out and the failed checks, with the errors nearest the prompt."""
    records = list(records)
    show_rows_left_out(records)
    failed = [check for record in records for check in record.checks if not check.success]
    for check in sorted(failed, key=lambda check: check.blocks):
        label, style = ("Error", "red") if check.blocks else ("Warning", "yellow")
        for message in messages_of(check):
            say(f"{label}: {message}", style, stderr=True)


def messages_of(check: "CheckResult") -> list[str]:
    """Return a failed check's first messages, or all of them if it is about unread input."""
    from prudens.warehouse.records import ACCOUNTING_CHECKS, FEW

    most = FEW if check.blocks else 3
    return check.messages(None if check.expectation in ACCOUNTING_CHECKS else most)


def show_rows_left_out(records: Iterable["StepRecord"]) -> None:
    """Print, for each input, how many rows were left out for their status or by a setting."""
    for record in records:
        if record.left_out:
            counts = ((each.reason, each.rows) for each in record.left_out)
            say(left_out_in_words(record.step, counts), stderr=True)


def require_reports(reports: "Reports") -> None:
    """Print the reports' warnings, and raise an error if any file could not be written."""
    for warning in reports.warnings:
        warn(warning)
    if reports.problems:
        raise PrudensError("\n".join(reports.problems))


def show_report(reports: "Reports", quarter: "Quarter") -> None:
    """Print where the quarter's report is. Raise an error if any file could not be written."""
    require_reports(reports)
    if reports.page_of(quarter).exists():
        say(f"Report: {reports.page_of(quarter)}")


def show_table(header: Sequence[str], rows: Iterable[Sequence[str]], right: set[int]) -> None:
    """Print a table. `right` holds the numbers, from 0, of the columns to align right."""
    table = Table(box=box.SIMPLE_HEAD, show_header=bool(header))
    for name in header:
        table.add_column(Text(printable(name)))
    for row in rows:
        table.add_row(*(Text(printable(cell)) for cell in row))
    for number, column in enumerate(table.columns):
        column.overflow = "fold"
        column.justify = "right" if number in right else "left"
    out = console()
    if not out.is_terminal:  # a log file has no edge at which to fold a number
        out.width = max(out.width, 160)
    out.print(table)


def show_numbers(header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    """Print rows of numbers as a table on a terminal, and as CSV in a pipe."""
    if sys.stdout.isatty():
        show_table(header, rows, right=set(range(len(header))))
    else:
        write_csv([header, *rows])


def show_result(cursor: "DuckDBPyConnection") -> None:
    """Print a query's result: its first rows as a table on a terminal, or all as CSV in a pipe."""
    header = [column[0] for column in cursor.description]
    if not sys.stdout.isatty():
        write_csv([header])
        while rows := cursor.fetchmany(10_000):
            write_csv(rows)
        return
    rows = cursor.fetchmany(ROWS_ON_A_TERMINAL)
    numbers = {n for row in rows for n, cell in enumerate(row) if isinstance(cell, int | float)}
    _show_wide_table([header, *([_shown(cell) for cell in row] for row in rows)], numbers)
    if cursor.fetchone():
        say(f"These are the first {ROWS_ON_A_TERMINAL} rows. Send the output to a file for all.")


def _show_wide_table(lines: Sequence[Sequence[str]], right: set[int]) -> None:
    """Print a header and rows. If they are too wide, print the columns in several tables.

    Each of those then starts with the rows' numbers, by which a row is followed through them.
    """
    widths = [
        min(max(map(cell_len, column)), _WIDEST_UNFOLDED) + _BETWEEN_COLUMNS
        for column in zip(*lines, strict=True)
    ]
    room = console().width - 1
    if sum(widths) <= room:
        show_table(lines[0], lines[1:], right)
        return
    room -= len(str(len(lines))) + _BETWEEN_COLUMNS
    parts: list[list[int]] = [[]]
    for column, width in enumerate(widths):
        if parts[-1] and sum(widths[each] for each in parts[-1]) + width > room:
            parts.append([])
        parts[-1].append(column)
    for part in parts:
        header, *rows = ([str(n or "#"), *(line[c] for c in part)] for n, line in enumerate(lines))
        show_table(header, rows, {0, *(n for n, c in enumerate(part, 1) if c in right)})


def _shown(cell: Any) -> str:
    if isinstance(cell, float):
        return f"{cell:,.2f}" if abs(cell) >= 1000 else f"{cell:.7g}"
    return "" if cell is None else str(cell)


class _UnixLines:
    """Passes CSV rows to standard output with LF in place of their CR LF.

    Told to end rows with LF itself, `csv` would leave a CR in a cell unquoted, and a reader would
    take that for a new row.
    """

    def write(self, line: str) -> None:
        sys.stdout.write(line.removesuffix("\r\n") + "\n")


def write_csv(rows: Iterable[Iterable[Any]]) -> None:
    """Write rows to standard output as CSV, with no cell that a spreadsheet would run."""
    csv.writer(_UnixLines()).writerows(map(never_a_formula, row) for row in rows)


def never_a_formula(cell: Any) -> Any:
    """Return the cell, with an apostrophe before text that a spreadsheet would run as a formula.

    A signed number is left as it is.
    """
    risky = isinstance(cell, str) and _FORMULA.match(cell)
    return f"'{cell}" if risky else cell


def printable(text: str) -> str:
    """Return the text with a question mark in place of each control character."""
    return re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]", "?", text)
