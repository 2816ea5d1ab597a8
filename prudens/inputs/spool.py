"""Holds the rows of a large table, in memory and then in a temporary file, until they are used."""

import weakref
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from io import BufferedRandom
from tempfile import TemporaryFile
from threading import Lock
from typing import Any, Self

import pandas as pd
import pyarrow as pa

from prudens import batches
from prudens.arrow import as_frame
from prudens.batches import Batches, Decode, Portable

_COMPRESSED = pa.ipc.IpcWriteOptions(compression="lz4")


@dataclass(frozen=True)
class Piece:
    """Some rows, column by column. They are compressed when they travel to or from a worker."""

    rows: int
    types: Mapping[str, pa.DataType]
    columns: Mapping[str, pa.ChunkedArray | pa.Buffer | range]
    """Of each column that is not empty: its values, those compressed, or where they lie on disk."""

    @classmethod
    def of(cls, frame: pd.DataFrame) -> Self:
        """Return a frame's rows."""
        table = pa.Table.from_pandas(frame, preserve_index=False, nthreads=1)
        filled = {n: table[n] for n in table.column_names if table[n].null_count < len(table)}
        return cls(len(frame), {field.name: field.type for field in table.schema}, filled)

    def __reduce__(self) -> tuple[Any, ...]:
        columns = {name: _compressed(column) for name, column in self.columns.items()}
        return Piece, (self.rows, self.types, columns)


class Spool:
    """Collects rows and hands them back as batches.

    The first few batches stay in memory, so a small table needs no file.
    """

    def __init__(self, empty: pd.DataFrame, batches_in_memory: int = 1) -> None:
        self._types = {field.name: field.type for field in pa.Schema.from_pandas(empty, False)}
        self._rows_in_memory = batches_in_memory * batches.BATCH_ROWS
        self._pieces: list[Piece] = []
        self._file: BufferedRandom | None = None
        self._lock = Lock()

    @property
    def rows(self) -> int:
        """Return the number of rows held."""
        return sum(piece.rows for piece in self._pieces)

    def add(self, rows: pd.DataFrame | Piece) -> None:
        """Append some rows. A column that they lack, and others have, is empty in them."""
        piece = rows if isinstance(rows, Piece) else Piece.of(rows)
        self._types |= piece.types
        if self.rows + piece.rows > self._rows_in_memory:
            piece = replace(piece, columns={n: self._written(c) for n, c in piece.columns.items()})
        self._pieces.append(piece)

    def cut(self, rows: int) -> None:
        """Drop what was added since it held this many rows."""
        while self.rows > rows:
            self._pieces.pop()

    def batches(self) -> Batches:
        """Return all the rows held, to be loaded batch by batch."""
        return Batches(self.rows, Portable(self._load, self._encoded))

    def _load(self, start: int, stop: int, columns: Sequence[str] | None) -> pd.DataFrame:
        return self._encoded(start, stop, columns)()

    def _encoded(self, start: int, stop: int, columns: Sequence[str] | None) -> Decode:
        types = {name: self._types[name] for name in columns or self._types}
        pieces, first = [], 0
        for piece in self._pieces:
            if wanted := range(max(start - first, 0), min(stop - first, piece.rows)):
                held = {n: self._read(piece.columns[n]) for n in types if n in piece.columns}
                pieces.append((wanted, replace(piece, columns=held)))
            first += piece.rows
        return partial(_decoded, types, pieces)

    def _written(self, column: pa.ChunkedArray | pa.Buffer) -> range:
        if self._file is None:
            self._file = TemporaryFile()  # noqa: SIM115
            weakref.finalize(self, self._file.close)
        start = self._file.seek(0, 2)
        return range(start, start + self._file.write(_compressed(column)))

    def _read(self, place: pa.ChunkedArray | pa.Buffer | range) -> pa.ChunkedArray | pa.Buffer:
        if not isinstance(place, range):
            return place
        assert self._file is not None
        with self._lock:
            self._file.seek(place.start)
            content = pa.allocate_buffer(len(place))
            self._file.readinto(content)
        return content


def _compressed(column: pa.ChunkedArray | pa.Buffer) -> pa.Buffer:
    if isinstance(column, pa.Buffer):
        return column
    table, sink = pa.table({"": column}), pa.BufferOutputStream()
    with pa.ipc.new_stream(sink, table.schema, options=_COMPRESSED) as writer:
        writer.write_table(table)
    return sink.getvalue()


def _decoded(
    types: Mapping[str, pa.DataType], pieces: Sequence[tuple[range, Piece]]
) -> pd.DataFrame:
    """Return the wanted rows of each piece, as one frame."""
    chunks: dict[str, list[pa.Array]] = {name: [] for name in types}
    for wanted, piece in pieces:
        for name, found in chunks.items():
            column: Any = piece.columns.get(name)
            if column is None:
                found.append(pa.nulls(len(wanted), types[name]))
                continue
            if isinstance(column, pa.Buffer):
                column = pa.ipc.open_stream(column).read_all().column(0)
            found += column[wanted.start : wanted.stop].chunks
    return as_frame(pa.table({n: pa.chunked_array(found, types[n]) for n, found in chunks.items()}))
