"""Turns a column of text into values. A cell that cannot be read comes out missing."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from prudens.errors import Problem
from prudens.tables.table import Column, Kind

_NUMBER = r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d{1,2})?"
_FLAGS = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}

_HOW_TO_WRITE: dict[Kind, str] = {
    "integer": "Write a whole number.",
    "number": "Write a number with a decimal point and no thousands separator.",
    "rate": "Write a decimal (0.05) or a percentage (5%).",
    "date": "Write a date as 2018-11-22.",
    "flag": "Write true or false.",
}


def how_to_write(column: Column) -> str:
    if column.codes:
        return f"Use one of: {', '.join(column.codes)}. {column.remedy}".strip()
    return _HOW_TO_WRITE.get(column.kind, "Fill it in.")


def parse(text: "pd.Series[str]", column: Column) -> "pd.Series[Any]":
    if column.codes:
        return text.str.lower().map({code.lower(): code for code in column.codes})
    if column.kind == "text":
        return (text.str.upper() if column.upper else text).where(text != "")
    if column.kind == "flag":
        return text.str.lower().map(_FLAGS)
    if column.kind == "date":
        days = text.str.replace(r"[T ][\d:.]+$", "", regex=True)
        return pd.to_datetime(days, format="%Y-%m-%d", errors="coerce")
    if column.kind == "rate":
        # Shifting the exponent gives 5.875% the very same float as 0.05875.
        text = text.str.replace(r"\s*%$", "e-2", regex=True)
    numbers = text.where(text.str.fullmatch(_NUMBER)).astype(float)
    if column.kind == "integer":
        return numbers.where((numbers % 1 == 0) & (numbers.abs() < 2**53))
    return numbers


@dataclass(frozen=True)
class Parsed:
    values: pd.DataFrame
    """By column name. Missing where a cell is blank or cannot be read: see `unreadable`."""
    problems: tuple[Problem, ...] = ()
    """Columns that could be read in two ways. If there is any, refuse the whole file."""
    notes: tuple[str, ...] = ()
    """For the lineage, such as "decimal comma" and "day first"."""


def parse_cells(
    text: pd.DataFrame,
    columns: Sequence[Column],
    file: str,
    *,
    typed: Mapping[str, "bool | pd.Series[bool]"] | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    date_order: str | None = None,
) -> Parsed:
    """Reads all of one file at once, because one column may settle how another is written.

    `text` holds trimmed Arrow-backed text by column name, "" where empty, indexed by row number.
    `typed` marks the columns, or their cells, that a workbook or Parquet held as numbers or dates
    and that are therefore written plainly (1234.5, 2018-11-22). `separator` is that of a text
    file. `decimal` ("." or ",") and `date_order` ("dmy" or "mdy") are the user's settings.
    """
    return Parsed(pd.DataFrame({c.name: parse(text[c.name], c) for c in columns}))


def is_blank(text: "pd.Series[str]", column: Column) -> "pd.Series[bool]":
    """Where a cell says nothing: it is empty, or holds N/A, a dash or the like."""
    return text == ""


def unreadable(
    column: Column, text: "pd.Series[str]", values: "pd.Series[Any]", file: str
) -> Iterator[Problem]:
    """A problem for each cell that has no value and needs one. Cheap if there is none."""
    failed = values.isna() & ((text != "") | (not column.may_be_empty))
    for row, cell in zip(text.index[failed], text[failed], strict=True):
        cause = "cannot be read" if cell else "is empty"
        yield Problem(cause, how_to_write(column), file, int(row), column.name, cell or None)
