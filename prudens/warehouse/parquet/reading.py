"""Reads some rows of Parquet files, here or from the bytes that are sent to a worker."""

import io
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

_DUCKDB_GROUP_ROWS = 122_880
"""DuckDB's own row group. It would write batches of another size twice, to fill its groups."""


@dataclass(frozen=True)
class Excerpt:
    """Enough of a Parquet file to read some of its rows on another machine."""

    metadata: pq.FileMetaData
    size: int
    chunks: dict[int, pa.Buffer]
    """The bytes of each column of each row group, by where they start in the file."""

    @classmethod
    def of(cls, path: Path, start: int, stop: int, columns: Sequence[str] | None) -> "Excerpt":
        """Return what `read_rows` needs of the file for these rows. Nothing is decoded."""
        metadata, chunks = pq.read_metadata(path), {}
        with pa.OSFile(str(path)) as file:
            for group in map(metadata.row_group, _groups_between(metadata, start, stop)[0]):
                for chunk in map(group.column, range(group.num_columns)):
                    if columns is None or chunk.path_in_schema in columns:
                        at = file.seek(chunk.dictionary_page_offset or chunk.data_page_offset)
                        chunks[at] = file.read_buffer(chunk.total_compressed_size)
        return cls(metadata, path.stat().st_size, chunks)


class _ExcerptFile(io.RawIOBase):
    """An excerpt as a file, of which only whole chunks can be read."""

    def __init__(self, excerpt: Excerpt) -> None:
        self._excerpt, self._at = excerpt, 0

    def readable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        origins = {io.SEEK_SET: 0, io.SEEK_CUR: self._at, io.SEEK_END: self._excerpt.size}
        self._at = origins[whence] + offset
        return self._at

    def read(self, size: int = -1) -> bytes:
        chunk = self._excerpt.chunks.get(self._at, b"")
        if len(chunk) != size:
            raise OSError(f"The excerpt has no chunk of {size} bytes at {self._at}.")
        self._at += size
        return bytes(chunk)


def read_rows(
    files: Sequence[Path | Excerpt], start: int, stop: int, columns: Sequence[str] | None = None
) -> pa.Table:
    """Return the rows from `start` up to `stop`, from files that each hold some of the columns."""
    found: dict[str, pa.ChunkedArray] = {}
    for source in files:
        with _opened(source) as file:
            names = [n for n in file.schema_arrow.names if columns is None or n in columns]
            groups, before = _groups_between(file.metadata, start, stop)
            # Arrow's own threads are kept away from a file that is a Python object.
            rows = file.read_row_groups(groups, names, use_threads=isinstance(source, Path))
            rows = rows.slice(start - before, stop - start)
            found |= {name: rows[name] for name in names}
    return pa.table({name: found[name] for name in (found if columns is None else columns)})


def _opened(source: Path | Excerpt) -> pq.ParquetFile:
    if isinstance(source, Excerpt):
        return pq.ParquetFile(_ExcerptFile(source), metadata=source.metadata, pre_buffer=False)
    return pq.ParquetFile(source)


def read_as_stream(paths: Sequence[Path]) -> pa.RecordBatchReader:
    """Return a reader of all rows, in batches, from files that each hold some of the columns."""
    schema = pa.schema(field for path in paths for field in pq.read_schema(path))
    joined = (
        pa.record_batch([column for part in parts for column in part.columns], schema)
        for parts in zip(*map(_streamed, paths), strict=True)
    )
    return pa.RecordBatchReader.from_batches(schema, joined)


def _streamed(path: Path) -> Iterator[pa.RecordBatch]:
    with pq.ParquetFile(path, pre_buffer=False) as file:
        yield from file.iter_batches(_DUCKDB_GROUP_ROWS, use_threads=False)


def row_count(path: Path) -> int:
    """Return the number of rows in a Parquet file, without reading them."""
    return int(pq.read_metadata(path).num_rows)


def _groups_between(metadata: pq.FileMetaData, start: int, stop: int) -> tuple[list[int], int]:
    """Return the row groups that hold these rows, and the number of rows before the first group."""
    groups, before, first = [], 0, 0
    for group in range(metadata.num_row_groups):
        end = first + metadata.row_group(group).num_rows
        if end <= start:
            before = end
        elif first < stop:
            groups.append(group)
        first = end
    return groups, before
