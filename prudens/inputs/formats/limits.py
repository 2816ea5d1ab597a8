"""Limits what an input file may hold: far above real use, and checked before it is in memory."""

from typing import NoReturn

from prudens.errors import InputError, Problem

MOST_ROWS = 100_000_000
MOST_COLUMNS = 2_000
LONGEST_CELL = 32_767
"""The most characters in a cell, as in Excel."""
MOST_UNPACKED_BYTES = 20 * 10**9
MOST_FILES_IN_A_ZIP = 5_000
MOST_PROBLEMS_IN_A_COLUMN = 100_000

# Tables pack some 5 to 30 times, and deflate reaches 1,000 times only on nonsense.
MOST_PACKING = 200
_ALWAYS_UNPACKED_BYTES = 100 * 10**6


def refuse(file: str, cause: str, remedy: str, row: int | None = None) -> NoReturn:
    """Raise an InputError with this one problem."""
    raise InputError([Problem(cause, remedy, file, row)]) from None


def check_shape(file: str, rows: int = 0, columns: int = 0) -> None:
    """Refuse a file that has too many rows or columns."""
    if rows > MOST_ROWS:
        refuse(file, f"has more than {MOST_ROWS:,} rows", "Group alike rows, or split it.")
    if columns > MOST_COLUMNS:
        refuse(file, f"has more than {MOST_COLUMNS:,} columns", "Remove those that are not needed.")


def check_unpacked(file: str, packed: int, unpacked: int, packing: int = MOST_PACKING) -> None:
    """Refuse a file that unpacks to too many bytes for its packed size.

    `packing` is the highest ratio allowed. Up to 100 MB is always allowed.
    """
    most = min(MOST_UNPACKED_BYTES, max(_ALWAYS_UNPACKED_BYTES, packed * packing))
    if unpacked > most:
        cause = f"unpacks to more than {most // 10**6:,} MB, the most for a file of its size"
        refuse(file, cause, "If it is sound, supply it as plain CSV.")


def refuse_long_cell(file: str, row: int | None) -> NoReturn:
    """Refuse a file for a cell that is too long, as an unclosed quote makes it."""
    cause = f"has a cell of more than {LONGEST_CELL:,} characters"
    refuse(file, cause, 'Shorten it, or close the quote (") that it opens.', row)
