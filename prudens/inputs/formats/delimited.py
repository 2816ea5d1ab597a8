"""Reads CSV and other delimited text with Arrow, a block at a time."""

import csv
import io
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, islice
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
from numpy.typing import NDArray

from prudens.inputs.files import InputFile
from prudens.inputs.formats.code_pages import Encoding, as_utf8, encoding_of
from prudens.inputs.formats.grid import (
    SPACE,
    Needed,
    NeedsWholeFileError,
    Sheet,
    SheetBuilder,
    TableSearch,
    text_bytes,
)
from prudens.inputs.formats.limits import (
    LONGEST_CELL,
    MOST_ROWS,
    check_shape,
    refuse,
    refuse_long_cell,
)

_SEPARATORS = {"\t": "tab", ";": "semicolon", "|": "bar", ",": "comma"}
_SAMPLE_BYTES, _SAMPLE_ROWS = 2**19, 1_000
_WIDE_SAMPLE = 100  # so many rows are enough where each has as many cells
_MOST_UNEVEN_ROWS = 100_000
_LONGEST_ROW_BYTES = 2**23
_OPEN_QUOTE = 'opens a quote (") that is not closed', "Close it. The file may be cut short."


@dataclass(frozen=True)
class _Dialect:
    """How a text file is written."""

    file: str
    separator: str
    width: int
    encoding: Encoding
    read_as: str


@dataclass(frozen=True)
class TextPart:
    """Whole rows of a large text file, not yet split into cells. It can be sent to a worker."""

    dialect: _Dialect
    blocks: Sequence[bytes]
    rows: range
    """Their numbers in the file."""

    @property
    def size(self) -> int:
        """Return its number of bytes."""
        return sum(map(len, self.blocks))

    def followed_by(self, blocks: Sequence[bytes], rows: int) -> "TextPart":
        """Return the part with these blocks at its end, which hold so many rows."""
        numbers = range(self.rows.start, self.rows.stop + rows)
        return TextPart(self.dialect, (*self.blocks, *blocks), numbers)

    def sheet(self) -> Sheet:
        """Return the part's cells."""
        splitter = _Splitter(self.dialect, rows_done=self.rows.start - 1)
        sheet = splitter.sheet(self.blocks)
        if splitter.rows_done != self.rows.stop - 1:  # later parts would be numbered wrongly
            raise NeedsWholeFileError
        return sheet


def read_delimited(file: InputFile, search: TableSearch) -> Sheet:
    """Return all the cells of a CSV or other delimited file, before its headers are found."""
    dialect, chunks = _opened(file, search)
    splitter = _Splitter(dialect, search.needed)
    try:
        return splitter.sheet(block for block, _ in _blocks(chunks, dialect.separator))
    except _UnendedRowError as error:
        if b'"' in error.args[0]:
            refuse(file.name, *_OPEN_QUOTE, splitter.rows_done + 1)
        check_shape(file.name, columns=error.args[0].count(dialect.separator.encode()))
        refuse_long_cell(file.name, splitter.rows_done + 1)


def text_parts(file: InputFile, search: TableSearch, part_bytes: int) -> Iterator[TextPart]:
    """Yield a text file in parts of about `part_bytes` or more each."""
    dialect, chunks = _opened(file, search)
    full = filling = TextPart(dialect, (), range(1, 1))
    for block, rows in _blocks(chunks, dialect.separator):
        filling = filling.followed_by([block], rows)
        # A full part is held back for a while, so that a short end of the file can join it.
        if full.blocks and 2 * filling.size >= part_bytes:
            yield full
            full = TextPart(dialect, (), filling.rows[:0])
        if filling.size >= part_bytes:
            full, filling = filling, TextPart(dialect, (), filling.rows[len(filling.rows) :])
    yield full.followed_by(filling.blocks, len(filling.rows))


def _opened(file: InputFile, search: TableSearch) -> tuple[_Dialect, Iterator[bytes]]:
    """Return how the file is written, and its content in chunks of UTF-8."""
    if len(file.content) > MOST_ROWS:
        line_ends = (np.frombuffer(chunk, np.uint8) == ord("\n") for chunk in file.chunks())
        check_shape(file.name, rows=int(sum(map(np.count_nonzero, line_ends))))
    encoding = encoding_of(file, search.source.encoding, search.words, search.country)
    chunks = as_utf8(file, encoding, search.key)
    start = next(chunks, b"").removeprefix("\ufeff".encode())
    if b"\0" in start[:_SAMPLE_BYTES]:
        cause = "is in an unknown format, or is text with NUL bytes"
        refuse(file.name, cause, "Save it as CSV, xlsx or Parquet.")
    if re.match(rb"\s*<[?!a-zA-Z]", start):
        refuse(file.name, "is a web page or XML, not a table", "Save it as CSV or xlsx.")
    separator = search.source.separator
    # Excel hides this line, so it has no row number.
    if hint := re.match(rb'(?i)"?sep=([ -~\t])"?[,;\t]*(\r\n|\r|\n)', start):
        start, separator = start[hint.end() :], separator or hint[1].decode()
    sample = start[:_SAMPLE_BYTES].decode(errors="ignore")
    if re.match(r"[\w,]+\\\w+\t", sample):  # Eurostat packs several columns into its first
        separator = separator or "\t"
    is_aligned = separator in (None, " ") and _is_aligned(sample, separator, search)
    if is_aligned:
        start, separator = _with_tabs(b"".join([start, *chunks])), "\t"
        sample = start[:_SAMPLE_BYTES].decode(errors="ignore")
    separator = separator or max(_SEPARATORS, key=lambda each: _fit(sample, each, search))
    if not separator.isascii() or separator in '"\r\n\0':
        refuse(file.name, f"cannot be split at {separator!r}", f"Correct {search.key}.separator.")
    width, _ = _usual_width(_rows(sample, separator))
    check_shape(file.name, columns=width)

    read_as = f"{encoding}, {_SEPARATORS.get(separator, repr(separator))}-separated"
    read_as = f"{encoding}, aligned with spaces" if is_aligned else read_as
    dialect = _Dialect(file.name, separator, width, encoding, read_as)
    return dialect, filter(None, chain([start], chunks))


def _rows(sample: str, separator: str) -> list[list[str]]:
    rows: list[list[str]] = []
    try:
        records = csv.reader(io.StringIO(sample, newline=""), delimiter=separator)
        for row in islice((row for row in records if any(map(str.strip, row))), _SAMPLE_ROWS):
            rows.append(row)
            if min(len(rows), len(row)) >= _WIDE_SAMPLE:
                break
    except csv.Error:
        pass  # A cell that is too long, which the splitter will point at.
    return rows


def _usual_width(rows: list[list[str]]) -> tuple[int, int]:
    """Return the commonest number of cells above one, and how many rows have it."""
    widths = Counter(len(row) for row in rows if len(row) > 1)
    return max(widths.items(), key=lambda pair: (pair[1], pair[0]), default=(1, 0))


def _is_aligned(sample: str, separator: str | None, search: TableSearch) -> bool:
    """Return whether runs of spaces split most rows alike, and no other separator does."""
    lines = [line.split() for line in sample.splitlines()[:_SAMPLE_ROWS] if line.strip()]
    if '"' in sample or 2 * _usual_width(lines)[1] <= len(lines):
        return False
    if separator:
        return _usual_width(_rows(sample, " ")) != _usual_width(lines) and "  " in sample
    bare = [line for line in sample.splitlines()[:_SAMPLE_ROWS] if not _SEPARATORS.keys() & line]
    has_headers = any(_fit(sample, each, search)[0] > 1 for each in _SEPARATORS)
    return 2 * _usual_width([line.split() for line in bare])[1] > len(lines) and not has_headers


def _with_tabs(aligned: bytes) -> bytes:
    return b"".join(b"\t".join(line.split()) + b"\n" for line in aligned.splitlines())


def _fit(sample: str, separator: str, search: TableSearch) -> tuple[int, int]:
    """Return a separator's score: the headers that it reveals, then the rows of equal width."""
    rows = _rows(sample, separator)
    return max(map(search.known_headers, rows[:100]), default=0), _usual_width(rows)[1]


def _blocks(chunks: Iterator[bytes], separator: str) -> Iterator[tuple[bytes, int]]:
    """Yield the bytes in blocks of whole rows, each with their number.

    A line break inside quotes ends no row.
    """
    mark = re.escape(separator.encode())
    cell = rb'(?:"(?:[^"]++|"")*+"|(?!"))[^%s\r\n]*+' % mark
    whole_row = re.compile(rb"%s(?:%s%s)*+(?:\r\n|\n|\r(?=[^\n]))" % (cell, mark, cell))
    rest = b""
    for chunk in chain(chunks, [b""]):
        block = rest + chunk if chunk else rest and rest + b"\n"
        end = rows = 0
        if b'"' in block:
            while row := whole_row.match(block, end):
                end, rows = row.end(), rows + 1
        else:
            end = max(block.rfind(b"\n"), block.rfind(b"\r", 0, -1)) + 1
            rows = block.count(b"\n", 0, end)
            if b"\r" in block:
                rows += block.count(b"\r", 0, end) - block.count(b"\r\n", 0, end)
        if end:
            yield block[:end], rows
        rest = block[end:]
        if len(rest) > _LONGEST_ROW_BYTES or (rest and not chunk):
            raise _UnendedRowError(rest)


class _UnendedRowError(NeedsWholeFileError):
    """A row does not end. Only a reading of the whole file says which."""


class _Splitter:
    """Splits rows into cells. Arrow does those of the usual width, and `csv` the others."""

    def __init__(self, dialect: _Dialect, needed: Needed | None = None, rows_done: int = 0) -> None:
        self.dialect, self.needed, self.rows_done = dialect, needed, rows_done
        self.file, self.separator = dialect.file, dialect.separator
        self.names = [str(at) for at in range(dialect.width)]
        self.uneven: dict[int, list[str]] = {}
        self.builder = SheetBuilder(dialect.file, dialect.width)

    def sheet(self, blocks: Iterable[bytes]) -> Sheet:
        for block in blocks:
            self._add(block)
        if self.needed and not self.uneven and (first := self.builder.first_row()):
            self.builder.keep_only(self.needed(first))
        cells, dialect = self.builder.cells(self.uneven), self.dialect
        usual = min(dialect.width, len(cells.columns))
        return Sheet(
            "", cells, dialect.read_as, {}, self.separator, dialect.encoding, usual, self.uneven
        )

    def _add(self, block: bytes) -> None:
        if not block.strip(b"\r\n"):
            self.rows_done += len(block) - block.count(b"\r\n")
            return check_shape(self.file, rows=self.rows_done)
        skipped: dict[int, str] = {}

        def set_aside(row: Any) -> str:
            skipped[row.number] = row.text
            return "skip" if len(self.uneven) + len(skipped) <= _MOST_UNEVEN_ROWS else "error"

        try:
            table = self._parse(block, set_aside)
        except pa.ArrowInvalid:
            cause = f"has over {_MOST_UNEVEN_ROWS:,} rows without the usual {len(self.names)} cells"
            row = self.rows_done + max(skipped, default=1)
            refuse(self.file, cause, "Give each row as many cells as there are headers.", row)
        count = table.num_rows + len(skipped)
        rows = self.rows_done + np.delete(np.arange(1, count + 1), [row - 1 for row in skipped])
        columns = [column.combine_chunks() for column in table.columns]
        if b'"' in block:
            columns = [self._unquoted(column, rows) for column in columns]
        self.builder.add(columns, rows)
        for row, text in skipped.items():
            self._keep_uneven(self.rows_done + row, text)
        self.rows_done += count
        return check_shape(self.file, rows=self.rows_done)

    def _parse(self, block: bytes, set_aside: Callable[[Any], str]) -> pa.Table:
        # Arrow numbers the rows that it sets aside only when it works on one thread.
        return pyarrow.csv.read_csv(
            pa.BufferReader(block),
            pyarrow.csv.ReadOptions(
                use_threads=False, block_size=len(block) + 1, column_names=self.names
            ),
            pyarrow.csv.ParseOptions(
                delimiter=self.separator,
                newlines_in_values=True,
                ignore_empty_lines=False,
                invalid_row_handler=set_aside,
            ),
            pyarrow.csv.ConvertOptions(
                check_utf8=False, column_types=dict.fromkeys(self.names, pa.large_string())
            ),
        )

    def _unquoted(self, column: pa.Array, rows: NDArray[np.int64]) -> pa.Array:
        letters = text_bytes(column).tobytes()
        if b"\n" in letters or b"\r" in letters:
            # Between two stray quotes, whole rows would pass for one cell.
            other = f"[^{re.escape(self.separator)}\\r\\n]*"
            cut = f"{other}{re.escape(self.separator)}"
            least = min(max(len(self.names) - 1, 1), 500)
            swallowed = pc.match_substring_regex(column, f"[\\r\\n]({cut}){{{least}}}")
            if (at := pc.index(swallowed, True).as_py()) >= 0:
                refuse(self.file, *_OPEN_QUOTE, int(rows[at]))
        if b'"' in letters:
            # Quotes after a space, and the ="007" by which an export keeps Excel off its zeros.
            return pc.replace_substring_regex(column, r'^(?: +|=)"([^"]*)" *$', r"\1")
        return column

    def _keep_uneven(self, row: int, text: str) -> None:
        try:
            cells = next(csv.reader([text], delimiter=self.separator), [])
        except csv.Error:
            refuse_long_cell(self.file, row)
        check_shape(self.file, columns=len(cells))
        if max(map(len, cells), default=0) > LONGEST_CELL:
            refuse_long_cell(self.file, row)
        if any(cells := [cell.strip(SPACE) for cell in cells]):
            self.uneven[row] = cells
