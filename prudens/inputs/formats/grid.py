"""Holds a file as a grid of text, so that every format goes through the same parsing."""

import re
import unicodedata
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from prudens.errors import Problem
from prudens.inputs.account import Account
from prudens.inputs.formats.code_pages import Encoding
from prudens.inputs.formats.limits import LONGEST_CELL, refuse, refuse_long_cell
from prudens.settings.sources import SourceSettings
from prudens.tables.table import Input

# With the no-break and zero-width spaces, a joined file's byte-order mark, and DOS's end of file.
SPACE = " \t\r\n\v\f\x1a\xa0\u2007\u2009\u200b\u200e\u200f\u202f\u3000\ufeff"
_SMALL_SHEET_CELLS = 10**6
_COMBINING_ACCENTS = "\N{COMBINING CARON}".encode()[0]

Needed = Callable[[Sequence[str]], Sequence[int]]
"""Returns the positions of the columns that are needed, given a file's first row."""


class NeedsWholeFileError(Exception):
    """The file must be read whole, because reading it in parts might give another result."""


@dataclass(frozen=True)
class TextGrid:
    """The headers and the rows of one table in a file, still as text."""

    header: list[str]
    cells: pd.DataFrame
    """Trimmed text, by column number. The index is the row as a spreadsheet numbers it."""
    read_as: str
    typed: frozenset[int] = frozenset()
    """Columns whose every filled cell was a number, date or flag in a workbook or Parquet.

    They are written plainly (`-1234.5`, `1e-05`, `5.875%`, `2018-11-22`, `true`).
    """
    typed_cells: Mapping[int, "pd.Series[bool]"] = field(default_factory=dict)
    """For a workbook's column that mixes such cells with text: which they are, by row."""
    header_row: int = 1
    separator: str | None = None
    """The character between the cells, if it is a text file."""
    encoding: Encoding | None = None
    problems: tuple[Problem, ...] = ()
    """The rows that are left out because their cells do not line up with the headers."""
    account: Account = field(default_factory=Account)
    """The workbook's other sheets, and this one's hidden rows."""
    repeated_headers: tuple[int, ...] = ()
    """The first two rows of the file so far that repeat the headers."""

    def position(self, header: str) -> int:
        """Return the position of a header that the grid is known to have."""
        return [*map(header_key, self.header)].index(header_key(header))

    def is_typed(self, at: int) -> "pd.Series[bool]":
        """Return which cells of a column were numbers, dates or flags in a workbook or Parquet."""
        if at in self.typed_cells:
            return self.typed_cells[at].reindex(self.cells.index, fill_value=False)
        return pd.Series(at in self.typed, self.cells.index)


GridPart = Callable[[Sequence[int]], TextGrid]
"""Returns the cells of one part of a large file. It can be sent to a worker.

It takes the numbers of earlier rows that repeat the headers, so that its notes can name the first.
"""


@dataclass(frozen=True)
class Sheet:
    """A workbook's sheet or a text file, before its headers are found."""

    name: str
    """Empty for a file that has no sheets."""
    cells: pd.DataFrame
    """Trimmed text as in a `TextGrid`, with titles and headers, and without empty rows."""
    read_as: str
    typed_cells: Mapping[int, "pd.Series[bool]"] = field(default_factory=dict)
    """By column and row: which cells were numbers, dates or flags. Empty for a text file."""
    separator: str | None = None
    encoding: Encoding | None = None
    width: int | None = None
    """The number of cells in most rows of a text file."""
    uneven: Mapping[int, list[str]] = field(default_factory=dict)
    """The rows that have another number of cells, as they were written."""
    is_hidden: bool = False
    merged: Sequence[tuple[range, range]] = ()
    """The rows and the column numbers of each merged cell."""
    hidden_rows: Collection[int] = ()
    """The rows that Excel does not show, because they are hidden, filtered or folded."""
    filled_sheets: Sequence[str] = ()
    """The names of all the workbook's sheets that have any cell."""

    def row(self, number: int) -> list[str]:
        """Return the cells of a row, which is numbered as in a spreadsheet."""
        if number in self.uneven:
            return self.uneven[number]
        if number not in self._rows_read:
            at = int(self.cells.index.searchsorted(number))
            self._rows_read[number] = [column[at] for column in self._columns]
        return list(self._rows_read[number])

    @cached_property
    def _rows_read(self) -> dict[int, list[str]]:
        """Return the rows asked for so far. The search for a header asks for each many times."""
        return {}

    @cached_property
    def _columns(self) -> list[Any]:
        return [self.cells[at].array for at in self.cells.columns[: self.width]]


@dataclass(frozen=True)
class TableSearch:
    """The table that is looked for in a file, and what the settings say of that file."""

    table: Input
    source: SourceSettings = field(default_factory=SourceSettings)
    country: str | None = None
    needed: Needed | None = None
    """It saves time on a very wide text file, whose other columns may still be read."""

    @property
    def key(self) -> str:
        """Return the section of the settings for this table, to be named in messages."""
        return f"inputs.{self.table.name}"

    @property
    def words(self) -> Iterator[str]:
        """Yield the headers and values that the settings expect the file to hold."""
        yield from self.source.columns.values()
        for header, values in (*self.source.where.items(), *self.source.where_not.items()):
            yield from (header, *values)
        for codes in self.source.codes.values():
            yield from codes

    def known_headers(self, row: Sequence[str]) -> int:
        """Return how many of the expected headers a row holds."""
        return len(self._headers.intersection(map(header_key, row)))

    @cached_property
    def _headers(self) -> set[str]:
        own = [column.name for column in self.table.columns]
        return set(map(header_key, [*own, *self.source.headers]))


@lru_cache(maxsize=2**12)
def header_key(header: str) -> str:
    """Return a header in lower case with underscores, the form in which headers are compared."""
    return re.sub(r"[\s_-]+", "_", unicodedata.normalize("NFKC", header).strip().lower())


def letter(at: int) -> str:
    """Return a spreadsheet's letter for a column: A for position 0, and AA for 26."""
    return (letter(at // 26 - 1) if at >= 26 else "") + chr(ord("A") + at % 26)


def text_bytes(text: pa.Array) -> NDArray[np.uint8]:
    """Return the bytes of all cells, so that one quick scan shows whether any needs work."""
    _, offsets, data = text.buffers()
    if not len(text) or data is None:
        return np.empty(0, np.uint8)
    ends = np.frombuffer(offsets, np.int64 if text.type == pa.large_string() else np.int32)
    return np.frombuffer(data, np.uint8)[ends[text.offset] : ends[text.offset + len(text)]]


class SheetBuilder:
    """Collects blocks of text into the cells of a sheet, and checks them against the limits."""

    def __init__(self, file: str, width: int) -> None:
        self.file = file
        self.columns: list[list[pa.Array]] = [[] for _ in range(width)]
        self.rows: list[NDArray[np.int64]] = [np.empty(0, np.int64)]

    def add(self, columns: Sequence[pa.Array], rows: NDArray[np.int64]) -> None:
        """Append a block's cells, trimmed and without empty rows. `rows` holds their numbers."""
        is_filled, trimmed = np.zeros(len(rows), bool), []
        for text in columns:
            if not len(letters := text_bytes(text)):  # many columns of a wide file are empty
                trimmed.append(text)
                continue
            if letters.view(np.int8).min(initial=127) <= ord(" "):
                text = pc.utf8_trim(text, SPACE)
                if (letters == _COMBINING_ACCENTS).any():  # as macOS may write č: c and a caron
                    text = pc.utf8_normalize(text, "NFC")
                if not letters.all():
                    row = int(rows[pc.index(pc.match_substring(text, "\0"), True).as_py()])
                    refuse(self.file, "is damaged: it has a zero byte", "Export it again.", row)
            sizes = pc.binary_length(text).to_numpy()
            if sizes.max(initial=0) > LONGEST_CELL:
                for row in rows[pc.utf8_length(text).to_numpy() > LONGEST_CELL]:
                    refuse_long_cell(self.file, int(row))
            is_filled |= sizes > 0
            trimmed.append(text)
        for chunks, text in zip(self.columns, trimmed, strict=True):
            chunks.append(text if is_filled.all() else text.filter(is_filled))
        self.rows.append(rows[is_filled])

    def keep_only(self, positions: Sequence[int]) -> None:
        """Drop every column but those at these positions."""
        self.columns = [self.columns[at] for at in positions]

    def first_row(self) -> list[str]:
        """Return the cells of the first row that is not empty, or none if there is no such row."""
        return [chunks[0][0].as_py() for chunks in self.columns if chunks and len(chunks[0])]

    def cells(self, uneven: Mapping[int, list[str]] | None = None) -> pd.DataFrame:
        """Return all cells by row number, with the `uneven` rows put in their places.

        In a large file, the uneven rows are cut to the usual width.
        """
        uneven, rows = uneven or {}, np.concatenate(self.rows)
        widest = max(map(len, uneven.values()), default=0)
        if widest * (len(rows) + len(uneven)) < _SMALL_SHEET_CELLS:
            blank = pa.repeat(pa.scalar("", pa.large_string()), len(rows))
            self.columns += [[blank] for _ in range(len(self.columns), widest)]
        places = np.searchsorted(rows, list(uneven)).tolist()
        columns, as_text = {}, pd.StringDtype("pyarrow", na_value=np.nan)
        for at, chunks in enumerate(self.columns):
            text = pa.chunked_array(chunks, pa.large_string())
            if uneven:
                added = [cells[at] if at < len(cells) else "" for cells in uneven.values()]
                text = _inserted(text, places, pa.array(added, pa.large_string()))
            columns[at] = pd.array(text, dtype=as_text)
        index = pd.Index(np.insert(rows, places, list(uneven)) if uneven else rows, copy=False)
        return pd.DataFrame(columns, index=index, copy=False)


def _inserted(text: pa.ChunkedArray, places: list[int], added: pa.Array) -> pa.ChunkedArray:
    chunks, start = [], 0
    for at, place in enumerate(places):
        chunks += [*text.slice(start, place - start).chunks, added.slice(at, 1)]
        start = place
    joined = pa.chunked_array([*chunks, *text.slice(start).chunks], text.type)
    return pa.chunked_array([joined.combine_chunks()]) if len(places) > 100 else joined


def without_rows(cells: pd.DataFrame, rows: Sequence[int]) -> pd.DataFrame:
    """Return the cells without these rows. Dropping rows at either end makes no copy."""
    if not len(rows):
        return cells
    places = np.unique(cells.index.searchsorted(list(rows)))
    start = int((places == np.arange(len(places))).sum())
    end = int((places[start:] == np.arange(len(cells) - len(places) + start, len(cells))).sum())
    inner = places[start : len(places) - end] - start
    cells = cells.iloc[start : len(cells) - end]
    return cells[~np.isin(np.arange(len(cells)), inner)] if len(inner) else cells
