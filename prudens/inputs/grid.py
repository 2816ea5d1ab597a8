"""Opens a file as a grid of text, so that every format goes through the same parsing."""

import csv
import io
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
from python_calamine import CalamineError, CalamineWorkbook

from prudens.errors import InputError, Problem
from prudens.inputs.files import SUFFIXES, InputFile


@dataclass(frozen=True)
class Grid:
    header: list[str]
    cells: pd.DataFrame
    """Trimmed text, by column number. The index is the row as a spreadsheet numbers it."""
    read_as: str
    typed: frozenset[int] = frozenset()
    """Columns whose every filled cell was a number, date or flag in a workbook or Parquet.

    They are written plainly (`-1234.5`, `1e-05`, `2018-11-22`, `true`), so never ambiguous.
    """
    typed_cells: Mapping[int, "pd.Series[bool]"] = field(default_factory=dict)
    """For a workbook's column that mixes such cells with text: which they are, by row."""
    header_row: int = 1
    separator: str | None = None
    """Of a text file."""


@dataclass(frozen=True)
class Sheet:
    """A sheet or a text file before its header is found. See `formats.raw_sheets`."""

    name: str
    """Empty for a file that has no sheets."""
    cells: pd.DataFrame
    """As a grid's, with titles and headers among them, and without empty rows."""
    read_as: str
    typed_cells: Mapping[int, "pd.Series[bool]"] = field(default_factory=dict)
    """By column and row: which cells were numbers, dates or flags. Empty for a text file."""
    separator: str | None = None


def open_grid(file: InputFile) -> Grid:
    suffix = "." + file.name.lower().rpartition(".")[2]
    if suffix not in SUFFIXES:
        remedy = f"Use one of {', '.join(SUFFIXES)}, or move it out of the folder."
        raise InputError([Problem("is in an unknown format", remedy, file.name)])
    try:
        if suffix == ".parquet":
            return _parquet(file)
        if suffix == ".xlsx":
            sheet = CalamineWorkbook.from_filelike(io.BytesIO(file.content)).get_sheet_by_index(0)
            return _from_rows(file, sheet.to_python(skip_empty_area=False), f"sheet {sheet.name}")
        text = io.StringIO(file.content.decode("utf-8-sig"), newline="")
        return _from_rows(file, csv.reader(text, strict=True), "UTF-8, comma-separated")
    except (UnicodeDecodeError, csv.Error, CalamineError, pa.ArrowException) as error:
        remedy = "Save it again as a workbook, or as comma-separated UTF-8."
        raise InputError([Problem(f"cannot be read: {error}", remedy, file.name)]) from None


def _parquet(file: InputFile) -> Grid:
    table = pq.read_table(pa.BufferReader(file.content))
    cells = pd.DataFrame({n: c.cast(pa.string()).to_pandas() for n, c in enumerate(table.columns)})
    return _grid(table.column_names, cells, "Parquet")


def _from_rows(file: InputFile, rows: Iterable[Sequence[Any]], read_as: str) -> Grid:
    header, *body = [[_text(cell) for cell in row] for row in rows] or [[]]
    ragged = [
        Problem(f"has {len(row)} cells under {len(header)} headers", "Correct it.", file.name, at)
        for at, row in enumerate(body, start=2)
        if len(row) != len(header) and any(row)
    ]
    if ragged:
        raise InputError(ragged)
    padded = [row if any(row) else [""] * len(header) for row in body]
    return _grid(header, pd.DataFrame(padded, columns=range(len(header)), dtype="str"), read_as)


def _grid(header: list[str], cells: pd.DataFrame, read_as: str) -> Grid:
    cells = pd.DataFrame({n: cells[n].fillna("").str.strip() for n in cells})
    cells.index += 2
    return Grid(header, cells[(cells != "").any(axis="columns")], read_as)


def _text(cell: Any) -> str:
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    return cell.date().isoformat() if isinstance(cell, datetime) else str(cell)
