"""DuckDB 1.x, on which BI drivers are built, reads the warehouse."""

import json

import duckdb
import pytest

from prudens.tables.catalogue import tables
from prudens.warehouse.writer import catch_up
from prudens.workspace import Workspace
from tests.conftest import query, run_prudens, succeed
from tests.warehouse.clients import ask_duckdb_1, holding

REOPEN = "reopen", "2018Q4", "--reason", "Late rates"

_OWN = """
    CREATE SCHEMA mine; CREATE SEQUENCE ids START 5; CREATE MACRO twice(x) AS 2 * x;
    CREATE TABLE mine.notes (id INTEGER PRIMARY KEY DEFAULT nextval('ids'), note TEXT);
    INSERT INTO mine.notes (note) VALUES ('Čačak'); COMMENT ON TABLE mine.notes IS 'Ours';
    CREATE VIEW short_end AS SELECT spot_rate FROM curves WHERE curve = 'basic' AND maturity = 1"""


def in_duckdb_2_format(folder, additions):
    """As release f1aea25 wrote it, with if() in a view, and with what a user added."""
    path = folder / "warehouse.duckdb"
    source = path.rename(folder / "source.duckdb")
    with duckdb.connect(path) as warehouse:
        warehouse.execute(f"ATTACH '{source}' AS source; COPY FROM DATABASE source TO warehouse")
        warehouse.execute("CREATE OR REPLACE VIEW curves AS FROM history.curves WHERE if(1, 1, 0)")
        warehouse.execute(f"UPDATE history.warehouse_state SET schema_hash = ''; {additions}")
    source.unlink()
    assert storage_version(folder).startswith("v2")


def storage_version(folder):
    sql = "SELECT tags['storage_version'] AS v FROM duckdb_databases() WHERE path IS NOT NULL"
    return query(folder, sql)["v"].item()


@pytest.mark.slow
def test_it_reads_every_view_table_and_comment(closed_example):
    names = [table.name for table in tables().values() if table.published]
    queries = [f'FROM {at}."{name}" ORDER BY ALL' for name in names for at in ("main", "history")]
    queries.append(
        "SELECT schema_name, table_name, column_name, comment FROM duckdb_columns() "
        "WHERE NOT internal AND schema_name = 'history' ORDER BY ALL"
    )
    with duckdb.connect(closed_example / "warehouse.duckdb", read_only=True) as warehouse:
        expected = [warehouse.execute(sql).fetchall() for sql in queries]
    assert sum(map(bool, expected)) > len(names)
    assert ask_duckdb_1(closed_example, queries) == json.loads(json.dumps(expected, default=str))


@pytest.mark.slow
def test_an_older_warehouse_is_converted_with_what_users_added(signed):
    in_duckdb_2_format(signed, _OWN)
    succeed(*REOPEN, "-w", signed)
    assert [path.name for path in signed.glob("warehouse*")] == ["warehouse.duckdb"]
    queries = [
        "INSERT INTO mine.notes (note) VALUES ('From 1.x') RETURNING twice(id)",
        "FROM mine.notes ORDER BY id",
        "SELECT comment FROM duckdb_tables() WHERE table_name = 'notes'",
        "FROM short_end",
        "SELECT action FROM history.sign_offs ORDER BY entry",
    ]
    assert ask_duckdb_1(signed, queries, read_only=False) == [
        [[12]],
        [[5, "Čačak"], [6, "From 1.x"]],
        [["Ours"]],
        [[0.019]],
        [["signed"], ["reopened"]],
    ]
    succeed("sign", "2018Q4", "--by", "Deputy", "-w", signed)
    succeed("verify", "2018Q4", "-w", signed)


def test_a_held_warehouse_is_converted_once_it_is_free(signed):
    in_duckdb_2_format(signed, _OWN)
    with holding(signed, read_only=True):
        succeed(*REOPEN, "-w", signed)
    assert storage_version(signed).startswith("v2")
    assert catch_up(Workspace.at(signed))
    assert storage_version(signed).startswith("v1")
    assert query(signed, "FROM mine.notes")["note"].item() == "Čačak"


def test_what_only_duckdb_2_can_hold_is_kept_and_named(signed, caplog):
    in_duckdb_2_format(signed, "CREATE TABLE mine AS SELECT 42::VARIANT AS answer")
    assert run_prudens(*REOPEN, "-w", signed).exit_code == 0
    assert caplog.text.count("stays in DuckDB 2's format") == 1
    assert query(signed, "SELECT answer::INTEGER AS answer FROM mine")["answer"].item() == 42
    assert len(query(signed, "FROM history.sign_offs")) == 2
    assert [path.name for path in signed.glob("warehouse*")] == ["warehouse.duckdb"]
