"""A table's identity is its values, however they are written."""

from datetime import date
from itertools import count

import duckdb
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from prudens import batches
from prudens.warehouse.values import values_hash

ROWS = pa.table(
    {
        "text": pa.array(["ab", "c", None, "", "Čačak", "c", "z"], pa.large_string()),
        "integer": [1, None, 3, 2**60, 5, 6, 7],
        "number": [0.0, 0.1, None, 1e300, -2.5, None, 7.0],
        "flag": [True, False, None, True, True, False, None],
        "date": pa.array([None] * 5 + [0, 86_400_000], pa.timestamp("ms")),
    }
)


@pytest.fixture
def identity(tmp_path):
    numbers = count()

    def of(rows, **options):
        pq.write_table(rows, path := tmp_path / str(next(numbers)), **options)
        return values_hash(path)

    return of


def replaced(name, cells, kind=None):
    return ROWS.drop_columns(name).append_column(name, pa.array(cells, kind or ROWS[name].type))


@pytest.mark.parametrize("batch_rows", [1, 2, 3, 100])
@pytest.mark.parametrize(
    "options",
    [
        {"row_group_size": 2},
        {"compression": "zstd", "use_dictionary": False, "data_page_version": "2.0"},
        {"store_schema": False, "coerce_timestamps": "us"},
    ],
)
def test_writer_options_and_batches_do_not_count(identity, monkeypatch, options, batch_rows):
    expected = identity(ROWS)
    monkeypatch.setattr(batches, "BATCH_ROWS", batch_rows)
    assert identity(ROWS, **options) == expected


def test_duckdb_writes_the_same_table(identity, tmp_path):
    duckdb.from_arrow(ROWS).write_parquet(str(tmp_path / "duck"))
    assert values_hash(tmp_path / "duck") == identity(ROWS)


@pytest.mark.parametrize(
    "rows",
    [
        ROWS.select(ROWS.column_names[::-1]),
        ROWS.append_column("later", pa.nulls(7, pa.large_string())),
        ROWS.append_column("later", pa.array([np.nan] * 7)),
        replaced("number", [-0.0, 0.1, np.nan, 1e300, -2.5, None, 7.0]),
        replaced("text", ROWS["text"].to_pylist(), pa.dictionary(pa.int32(), pa.string())),
        replaced("date", [None] * 5 + [date(1970, 1, 1), date(1970, 1, 2)], pa.date32()),
    ],
)
def test_other_layouts_of_the_same_values(identity, rows):
    assert identity(rows) == identity(ROWS)


def test_every_change_of_a_value_counts(identity):
    variants = [
        ROWS,
        ROWS[:6],
        ROWS.take([1, 0, 2, 3, 4, 5, 6]),
        ROWS.rename_columns({"flag": "other"}),
        ROWS.append_column("later", pa.array([None] * 6 + [""])),
        replaced("text", ["a", "bc", None, "", "Čačak", "c", "z"]),
        replaced("text", ["ab", "c", "", None, "Čačak", "c", "z"]),
        replaced("text", ["ab", "c", None, "", "Čačak", "c", "y"]),
        replaced("integer", [1, None, 3, 2**60 + 1, 5, 6, 7]),
        replaced("number", [0.0, np.nextafter(0.1, 1), None, 1e300, -2.5, None, 7.0]),
        replaced("number", [0.0, 0.1, 0.0, 1e300, -2.5, None, 7.0]),
        replaced("flag", [True, True, None, True, True, False, None]),
        replaced("date", [None] * 5 + [0, 86_400_001]),
    ]
    assert len(set(map(identity, variants))) == len(variants)
