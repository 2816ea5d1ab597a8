"""store/: input snapshots and step outputs, each named by its hash and written atomically."""

import os
from contextlib import suppress
from dataclasses import dataclass
from hashlib import file_digest, sha256
from pathlib import Path
from uuid import uuid4

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
from pydantic import ValidationError

from prudens.tables.table import SOURCE_FILE, SOURCE_ROW, Table
from prudens.warehouse.records import StepRecord, StoredTable


def write_atomically(path: Path, content: bytes) -> None:
    """A reader, or a later run after a crash, finds the whole file or none."""
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{uuid4().hex}.draft")
    try:
        with draft.open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
    if os.name == "posix":  # the new name must outlast a power cut too
        folder = os.open(path.parent, os.O_RDONLY)
        with suppress(OSError):  # some network drives cannot sync a folder
            os.fsync(folder)
        os.close(folder)


@dataclass(frozen=True)
class Store:
    root: Path

    def path_of(self, digest: str) -> Path:
        return self.root / "objects" / digest

    def is_intact(self, digest: str) -> bool:
        if not self.path_of(digest).is_file():
            return False
        with self.path_of(digest).open("rb") as file:
            return file_digest(file, "sha256").hexdigest() == digest

    def put(self, content: bytes) -> str:
        digest = sha256(content).hexdigest()
        if not self.is_intact(digest):
            write_atomically(self.path_of(digest), content)
        return digest

    def put_table(self, table: Table, frame: pd.DataFrame) -> StoredTable:
        """Rows and their places in files are kept apart, so that moving a row changes no hash."""
        sources = [SOURCE_FILE, SOURCE_ROW] if table.traced else []
        return StoredTable(
            sha256=self.put(_parquet(frame.drop(columns=sources))),
            sources_sha256=self.put(_parquet(frame[sources])) if sources else None,
            rows=len(frame),
        )

    def arrow(self, stored: StoredTable) -> pa.Table:
        parts = [pq.ParquetFile(self.path_of(digest)).read() for digest in stored.digests]
        return pa.table({name: part[name] for part in parts for name in part.column_names})

    def frame(self, table: Table, stored: StoredTable) -> pd.DataFrame:
        return table.conform(self.arrow(stored).to_pandas())

    def remember(self, key: str, record: StepRecord) -> None:
        write_atomically(self.root / "steps" / f"{key}.json", record.model_dump_json().encode())

    def recall(self, key: str) -> StepRecord | None:
        """What a step gave before on the same code, settings and parents, if it is intact."""
        try:
            record = StepRecord.model_validate_json(
                (self.root / "steps" / f"{key}.json").read_bytes()
            )
        except (FileNotFoundError, ValidationError):
            return None
        digests = [digest for stored in record.tables.values() for digest in stored.digests]
        return record if all(map(self.is_intact, digests)) else None


def _parquet(frame: pd.DataFrame) -> bytes:
    table = pa.Table.from_pandas(frame, preserve_index=False).replace_schema_metadata()
    text = [field.name for field in table.schema if pa.types.is_large_string(field.type)]
    sink = pa.BufferOutputStream()
    # One chunk, so that the bytes do not depend on how the rows were put together.
    pq.write_table(table.combine_chunks(), sink, use_dictionary=text, write_statistics=False)
    return bytes(sink.getvalue())
