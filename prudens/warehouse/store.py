"""Keeps input snapshots and step outputs in store/, named by hash and written atomically."""

import shutil
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from functools import partial
from hashlib import sha256
from pathlib import Path
from typing import Self

import pandas as pd
import pyarrow as pa
from pydantic import ValidationError

from prudens import batches
from prudens.arrow import as_frame
from prudens.batches import Batches, Decode, Portable
from prudens.errors import PrudensError
from prudens.tables.table import DTYPES, SOURCE_FILE, SOURCE_ROW, Table
from prudens.warehouse.drafts import Draft, drafting, file_sha256, sync_folder, write_atomically
from prudens.warehouse.parquet.reading import Excerpt, read_as_stream, read_rows, row_count
from prudens.warehouse.parquet.writing import JoinedFile, encoded
from prudens.warehouse.records import StepRecord, StoredTable
from prudens.warehouse.values import values_hash

_LARGE_BYTES = 2**20
# On Windows st_ctime is the time of creation, and a program can set the time of the last write
# back. Nothing then shows that a file is untouched, so it is hashed every time.
_TOUCHES_SHOW = sys.platform != "win32"

_hashed: dict[Path, tuple[int, ...]] = {}
"""The large files that this process has found intact, each with its `_stamp` at the time."""


@dataclass(frozen=True)
class EncodedBatch:
    """Some rows of a table as the store holds them.

    The values are one file, and each row's input file and row number another. So the hash of the
    values does not depend on file names or row numbers.
    """

    rows: int
    files: tuple[pa.Buffer, ...]

    @classmethod
    def of(cls, table: Table, frame: pd.DataFrame) -> Self:
        """Return the frame's rows, encoded."""
        distinct = table.key[:1] if table.batched or len(table.key) == 1 else ()
        sources = [SOURCE_FILE, SOURCE_ROW]
        frames = [frame.drop(columns=sources), frame[sources]] if table.traced else [frame]
        return cls(len(frame), tuple(encoded(each, distinct) for each in frames))


@dataclass(frozen=True)
class Store:
    """A workspace's store/ folder. A file in objects/ is named by the SHA-256 of its content."""

    root: Path

    def path_of(self, digest: str) -> Path:
        """Return where the file with this hash lies, whether or not it exists."""
        return self.root / "objects" / digest

    def is_intact(self, digest: str) -> bool:
        """Return whether the file exists and has the hash that it is named by.

        A large file is hashed again only if it has been touched since this process last did so.
        """
        path = self.path_of(digest)
        if not path.is_file():
            return False
        if (stamp := _stamp(path)) == _hashed.get(path):
            return True
        if is_intact := file_sha256(path) == digest:
            _note_as_hashed(path, stamp)
        return is_intact

    def intact_path(self, digest: str, content: str) -> Path:
        """Return a stored file's path. If it is missing or altered, raise and name `content`."""
        if not self.is_intact(digest):
            raise PrudensError(
                f"{self.path_of(digest)}, which holds {content}, is missing or altered. "
                "Restore it from a backup."
            )
        return self.path_of(digest)

    def same_values(self, one: StoredTable, other: StoredTable) -> bool:
        """Return whether two tables hold the same values. A damaged file equals no other."""
        if one.sha256 == other.sha256:
            return True
        if one.rows != other.rows or not all(map(self.is_intact, (one.sha256, other.sha256))):
            return False
        return values_hash(self.path_of(one.sha256)) == values_hash(self.path_of(other.sha256))

    def put(self, content: bytes) -> str:
        """Return the content's hash, after storing it unless it is already there."""
        digest = sha256(content).hexdigest()
        if not self.is_intact(digest):
            write_atomically(self.path_of(digest), content)
        return digest

    def put_file(self, path: Path) -> str:
        """Return the hash of a stored copy of the file, right even if the file is changing."""
        if self.is_intact(digest := file_sha256(path)):
            return digest
        with path.open("rb") as file, self.drafting() as draft:
            shutil.copyfileobj(file, draft, _LARGE_BYTES)
            return self.keep(draft)

    def put_table(self, table: Table, rows: pd.DataFrame | Batches) -> StoredTable:
        """Return the record of a table after storing its rows."""
        # One row group a batch, so that the bytes do not depend on how the rows are held.
        rows = replace(Batches.of(rows), size=batches.BATCH_ROWS)
        return self.put_batches(table, rows.each(partial(EncodedBatch.of, table)))

    def put_batches(self, table: Table, parts: Iterable[EncodedBatch]) -> StoredTable:
        """Return the record of a table after storing its batches. There must be at least one."""
        with ExitStack() as stack:
            drafts = [stack.enter_context(self.drafting()) for _ in range(1 + table.traced)]
            files, rows = [JoinedFile(draft.write) for draft in drafts], 0
            for part in parts:
                rows += part.rows
                for file, content in zip(files, part.files, strict=True):
                    file.add(content)
            for file in files:
                file.finish()
            values, *sources = map(self.keep, drafts)
        return StoredTable(sha256=values, sources_sha256=next(iter(sources), None), rows=rows)

    @contextmanager
    def drafting(self) -> Iterator[Draft]:
        """Yield a draft in objects/, which is removed unless it is given to `keep`."""
        with drafting(self.root / "objects") as draft:
            yield draft

    def keep(self, draft: Draft) -> str:
        """Return the draft's hash, after storing it under that name unless it is already there."""
        if not self.is_intact(draft.digest):
            draft.keep_as(path := self.path_of(draft.digest))
            _note_as_hashed(path, _stamp(path))
        return draft.digest

    def sync(self) -> None:
        """Make every file in objects/ outlast a power cut, before the journal names any of them."""
        sync_folder(self.root / "objects")

    def frame(self, table: Table, stored: StoredTable) -> pd.DataFrame | Batches:
        """Return a stored table as steps take it: in batches if declared so, else whole."""
        batches = self.batches(table, stored)
        return batches if table.batched else batches.whole()

    def batches(self, table: Table, stored: StoredTable) -> Batches:
        """Return a stored table as batches, each read from disk when it is used."""
        paths = [self.path_of(digest) for digest in stored.digests]
        load = Portable(partial(_load, table, paths), partial(_encoded, table, paths))
        return Batches(row_count(paths[0]), load)

    def stream(self, stored: StoredTable) -> pa.RecordBatchReader:
        """Return a reader of the rows in the columns that were stored, whatever is declared now."""
        return read_as_stream([self.path_of(digest) for digest in stored.digests])

    def remember(self, key: str, record: StepRecord) -> None:
        """Save a step's record, so that a later run with the same key can reuse its tables."""
        content = record.model_dump_json().encode()
        write_atomically(self.root / "steps" / f"{key}.json", content, may_be_lost=True)

    def recall(self, key: str) -> StepRecord | None:
        """Return the record saved under the key, or None if there is none or a file is damaged.

        The key stands for the step's code, settings and parents.
        """
        try:
            record = StepRecord.model_validate_json(
                (self.root / "steps" / f"{key}.json").read_bytes()
            )
        except (FileNotFoundError, ValidationError):
            return None
        digests = [digest for stored in record.tables.values() for digest in stored.digests]
        return record if all(map(self.is_intact, digests)) else None


def _encoded(
    table: Table, paths: Sequence[Path], start: int, stop: int, columns: Sequence[str] | None
) -> Decode:
    excerpts = [Excerpt.of(path, start, stop, columns) for path in paths]
    return partial(_load, table, excerpts, start, stop, columns)


def _load(
    table: Table,
    files: Sequence[Path | Excerpt],
    start: int,
    stop: int,
    columns: Sequence[str] | None,
) -> pd.DataFrame:
    frame = as_frame(read_rows(files, start, stop, columns))
    if columns is None:
        return table.conform(frame)
    kinds = {column.name: column.kind for column in table.all_columns}
    return frame.astype({name: DTYPES[kinds[name]] for name in columns if name in kinds})


def _stamp(path: Path) -> tuple[int, ...]:
    """Return the file's size, inode and times, which change when it is touched."""
    status = path.stat()
    return status.st_size, status.st_ino, status.st_mtime_ns, status.st_ctime_ns


def _note_as_hashed(path: Path, stamp: tuple[int, ...]) -> None:
    if _TOUCHES_SHOW and stamp[0] >= _LARGE_BYTES:
        _hashed[path] = stamp
