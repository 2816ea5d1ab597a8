"""Holds the rows of a large table in a temporary file, between reading and storing them."""

import weakref
from collections.abc import Sequence
from dataclasses import dataclass
from tempfile import TemporaryFile
from threading import Lock
from typing import IO

import pandas as pd
import pyarrow as pa

from prudens import batches
from prudens.arrow import as_frame
from prudens.batches import Batches

_PACKED = pa.ipc.IpcWriteOptions(compression="lz4")


@dataclass(frozen=True)
class _Piece:
    rows: int
    columns: dict[str, pa.ChunkedArray | range]
    """Each column's values if they are in memory, or else their range of bytes in the file."""


class Spool:
    """Collects frames and hands them back as batches.

    The first batch stays in memory, so a small table needs no file.
    """

    def __init__(self, empty: pd.DataFrame) -> None:
        self._types = {field.name: field.type for field in pa.Schema.from_pandas(empty, False)}
        self._pieces: list[_Piece] = []
        self._file: IO[bytes] | None = None
        self._lock = Lock()

    @property
    def rows(self) -> int:
        """Return the number of rows held."""
        return sum(piece.rows for piece in self._pieces)

    def add(self, frame: pd.DataFrame) -> None:
        """Append a frame's rows. A column that some frames lack is empty in their rows."""
        table = pa.Table.from_pandas(frame, preserve_index=False, nthreads=1)
        is_small = self.rows + len(frame) <= batches.BATCH_ROWS
        self._types |= {field.name: field.type for field in table.schema}
        columns = {n: table[n] if is_small else self._written(table[n]) for n in table.column_names}
        self._pieces.append(_Piece(len(frame), columns))

    def cut(self, rows: int) -> None:
        """Drop the frames that were added since it held this many rows."""
        while self.rows > rows:
            self._pieces.pop()

    def batches(self) -> Batches:
        """Return all the rows held, to be loaded batch by batch."""
        return Batches(self.rows, self._load)

    def _load(self, start: int, stop: int, columns: Sequence[str] | None) -> pd.DataFrame:
        chunks: dict[str, list[pa.Array]] = {name: [] for name in columns or self._types}
        first = 0
        for piece in self._pieces:
            if wanted := range(max(start - first, 0), min(stop - first, piece.rows)):
                for name, found in chunks.items():
                    found += self._column(piece, name)[wanted.start : wanted.stop].chunks
            first += piece.rows
        return as_frame(
            pa.table({n: pa.chunked_array(found, self._types[n]) for n, found in chunks.items()})
        )

    def _written(self, column: pa.ChunkedArray) -> range:
        if self._file is None:
            self._file = TemporaryFile()  # noqa: SIM115
            weakref.finalize(self, self._file.close)
        table, sink = pa.table({"": column}), pa.BufferOutputStream()
        with pa.ipc.new_stream(sink, table.schema, options=_PACKED) as writer:
            writer.write_table(table)
        start = self._file.seek(0, 2)
        return range(start, start + self._file.write(sink.getvalue()))

    def _column(self, piece: _Piece, name: str) -> pa.ChunkedArray:
        if name not in piece.columns:
            return pa.chunked_array([pa.nulls(piece.rows, self._types[name])])
        if not isinstance(place := piece.columns[name], range):
            return place
        assert self._file is not None
        with self._lock:
            self._file.seek(place.start)
            content = self._file.read(len(place))
        return pa.ipc.open_stream(content).read_all().column(0)
