"""Lays out plain text to fit the terminal. Nothing that a user wrote can break or style a line."""

import textwrap
from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

from pipeline.stored import StoredVersion

GAP = "  "


class StyledLine(NamedTuple):
    """One line of output, with the Rich style to print it in."""

    text: str = ""
    style: str = ""


StyledLines = Iterator[StyledLine]


def one_line(text: str) -> str:
    """Return the text with a question mark for each line break or other unprintable character."""
    return "".join(each if each.isprintable() else "?" for each in text)


def paragraph(
    text: str, width: int, indent: str = "", style: str = "", hang: str = ""
) -> StyledLines:
    """Yield the text wrapped to the width. `hang` is an extra indent after the first line."""
    for line in textwrap.wrap(
        one_line(text),
        max(width, len(indent) + 20),
        initial_indent=indent,
        subsequent_indent=indent + hang,
        break_on_hyphens=False,
        break_long_words=False,
    ):
        yield StyledLine(line, style)


def heading(text: str) -> StyledLines:
    """Yield an empty line, and then the text in bold."""
    yield StyledLine()
    yield StyledLine(one_line(text), "bold")


def title(version: StoredVersion, width: int) -> StyledLines:
    """Yield the opening lines: the undertaking, version, valuation date and currency."""
    name, day = version.setting("undertaking.name"), version.setting("valuation.date")
    yield from paragraph(f"{name}, {version}, at {day}", width, style="bold")
    made_up = " The insurer is made up, and so are its figures." if version.run.made_up else ""
    yield from paragraph(
        f"Amounts are in {version.setting('undertaking.currency')}.{made_up}", width
    )


def column_widths(rows: Sequence[Sequence[str]]) -> list[int]:
    """Return the length of the longest cell in each column."""
    return [max(map(len, column)) for column in zip(*rows, strict=True)]


def columns(
    header: Sequence[Sequence[str]],
    rows: Sequence[Sequence[str]],
    left: Collection[int] = (),
    indent: str = GAP,
) -> StyledLines:
    """Yield the lines of a table. No cell is cut or folded.

    `header` has a row for each of its lines. `left` holds the numbers, from 0, of the columns to
    align left.
    """
    table = [[one_line(cell) for cell in row] for row in (*header, *rows)]
    widths = column_widths(table)
    for number, row in enumerate(table):
        cells = (
            cell.ljust(widths[n]) if n in left else cell.rjust(widths[n])
            for n, cell in enumerate(row)
        )
        yield StyledLine((indent + GAP.join(cells)).rstrip(), "dim" if number < len(header) else "")
