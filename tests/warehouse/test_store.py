import io
import os
import pickle
from dataclasses import replace
from datetime import UTC, datetime
from hashlib import sha256

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from prudens import batches
from prudens.inputs.spool import Spool
from prudens.mapping import mapping_with
from prudens.tables.table import Column, Table
from prudens.warehouse import store as module
from prudens.warehouse.journal import Journal
from prudens.warehouse.records import Signature
from prudens.warehouse.store import Store
from tests.gates import by_pickle

TABLE = Table(
    "made_up",
    "",
    tuple(
        Column(kind, kind, "", optional=True)
        for kind in ("text", "integer", "number", "date", "flag")
    ),
    traced=True,
    batched=True,
)


@pytest.fixture
def store(tmp_path, monkeypatch):
    monkeypatch.setattr(batches, "BATCH_ROWS", 10)
    return Store(tmp_path / "store")


def made_up(rows):
    n = np.arange(rows)
    cells = {
        "text": [f"P{i}" for i in n],
        "integer": n,
        "number": n / 7,
        "date": n.astype("datetime64[D]"),
        "flag": n % 2 == 0,
        "source_file": "a.csv",
        "source_row": n + 2,
    }
    return TABLE.conform(TABLE.conform(pd.DataFrame(cells)).mask(pd.Series(n % 4 == 3), axis=0))


@pytest.mark.parametrize("rows", [0, 1, 10, 30, 37])
def test_the_bytes_are_those_of_one_writer_however_the_rows_are_held(store, rows):
    frame = made_up(rows)
    stored = store.put_table(TABLE, frame)
    assert store.put_table(TABLE, replace(batches.Batches.of(frame), size=7)) == stored
    with mapping_with(by_pickle):
        assert store.put_table(TABLE, frame) == stored
    values = pa.Table.from_pandas(frame.iloc[:, :-2], preserve_index=False)
    values, by_one_writer = values.replace_schema_metadata(), io.BytesIO()
    options = {"row_group_size": 10, "use_dictionary": ["text"], "write_statistics": False}
    pq.write_table(values.combine_chunks(), by_one_writer, **options)
    assert store.path_of(stored.sha256).read_bytes() == by_one_writer.getvalue()
    assert stored.rows == rows
    assert sha256(store.path_of(stored.sha256).read_bytes()).hexdigest() == stored.sha256
    assert pq.read_metadata(store.path_of(stored.sha256)).num_row_groups == max(1, -(-rows // 10))

    found = store.frame(TABLE, stored)
    pd.testing.assert_frame_equal(pd.concat(found), frame)
    pd.testing.assert_frame_equal(pd.concat(replace(found, size=7)), frame)
    some = ["source_row", "date", "flag"]
    pd.testing.assert_frame_equal(found.whole(some), frame[some])
    pd.testing.assert_frame_equal(store.frame(replace(TABLE, batched=False), stored), frame)


def test_batches_with_other_columns_are_not_joined(store):
    frames = made_up(10), made_up(10).astype({"integer": float})
    with pytest.raises(ValueError, match="same columns and types"):
        store.put_batches(TABLE, [module.EncodedBatch.of(TABLE, frame) for frame in frames])


def test_a_table_that_is_broken_off_leaves_nothing(store):
    def parts():
        yield module.EncodedBatch.of(TABLE, made_up(10))
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        store.put_batches(TABLE, parts())
    assert not list(store.path_of("").iterdir())


@pytest.mark.skipif(os.name == "nt", reason="Windows hashes it every time")
def test_a_large_file_is_hashed_once_until_it_is_touched(store, tmp_path, monkeypatch):
    content = bytes(2**21)
    (tmp_path / "large").write_bytes(content)
    digest = store.put_file(tmp_path / "large")
    assert digest == sha256(content).hexdigest()
    with monkeypatch.context() as patch:
        patch.delattr(module, "file_sha256")
        assert Store(store.root).is_intact(digest)

    store.path_of(digest).write_bytes(b"1" + content[1:])
    os.utime(store.path_of(digest), (0, 0))
    assert not store.is_intact(digest)
    assert store.put_file(tmp_path / "large") == digest
    assert store.path_of(digest).read_bytes() == content


def test_where_a_touch_may_not_show_a_file_is_hashed_every_time(store, monkeypatch):
    """As on Windows, where a write can leave every time stamp as it was."""
    monkeypatch.setattr(module, "_TOUCHES_SHOW", False)
    monkeypatch.setattr(module, "_stamp", lambda path: (2**21, 1, 1, 1))
    digest = store.put(bytes(2**21))
    assert store.is_intact(digest)
    store.path_of(digest).write_bytes(b"1" * 2**21)
    assert not store.is_intact(digest)


@pytest.mark.parametrize("columns", [None, ["source_row", "date", "text"]])
@pytest.mark.parametrize(("rows", "size"), [(0, 10), (37, 10), (37, 4), (37, 25)])
def test_a_batch_travels_undecoded_and_needs_no_file(store, monkeypatch, rows, size, columns):
    frame, spool = made_up(rows), Spool(TABLE.empty())
    for start in range(0, rows, 7):
        spool.add(frame[start : start + 7])
    stored = store.put_table(TABLE, frame)
    with monkeypatch.context() as patched:
        for reader in ("prudens.inputs.spool", "prudens.warehouse.store"):
            patched.delattr(f"{reader}.as_frame")
        sent = [
            (start, pickle.dumps(replace(table, size=size, columns=columns).unloaded(number)))
            for table in (spool.batches(), store.batches(TABLE, stored))
            for number, start in enumerate(range(0, rows + 2 * size, size))
        ]
    for digest in stored.digests:
        store.path_of(digest).unlink()
    for start, batch in sent:
        expected = frame[columns or frame.columns][start : start + size]
        pd.testing.assert_frame_equal(pickle.loads(batch)(), expected, check_exact=True)


@pytest.mark.skipif(os.name != "posix", reason="only there can a folder be synced")
def test_files_and_their_names_are_on_disk_before_the_journal_gets_an_entry(store, monkeypatch):
    entry, synced = store.root / "journal/000001.json", set()

    def fsync(descriptor):
        if not entry.exists():
            synced.add(os.fstat(descriptor).st_ino)

    monkeypatch.setattr(os, "fsync", fsync)
    files = [store.path_of(digest) for digest in store.put_table(TABLE, made_up(3)).digests]
    signed = Signature(quarter="2018Q4", version=1, time=datetime.now(UTC), account="me", by="Me")
    Journal(store).write(1, signed)
    assert {path.stat().st_ino for path in [*files, files[0].parent, entry]} <= synced
