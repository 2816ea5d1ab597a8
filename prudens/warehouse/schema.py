"""The warehouse's tables, views and comments, all from the declarations."""

from collections.abc import Iterator
from hashlib import sha256

import duckdb

from prudens.errors import PrudensError
from prudens.tables.audit import QUALITY_RESULTS, RUNS
from prudens.tables.catalogue import tables
from prudens.tables.table import Column, Kind, Table

FORMAT_VERSION = 1

_SQL_TYPES: dict[Kind, str] = {
    "text": "VARCHAR",
    "integer": "BIGINT",
    "number": "DOUBLE",
    "rate": "DOUBLE",
    "date": "DATE",
    "moment": "TIMESTAMP",
    "flag": "BOOLEAN",
}

_VERSION_KEY = (
    Column("quarter", "text", "The quarter that is closed, as 2018Q4."),
    Column("version", "integer", "Of that quarter, from 1. Empty for a failed run."),
)

_STATE = Table(
    "warehouse_state",
    "One row: how far this file has followed store/journal/.",
    (
        Column("format_version", "integer", "Of the workspace. Prudens refuses a newer one."),
        Column("schema_hash", "text", "Of the declarations that the tables follow."),
        Column("journal_entries", "integer", "The entries that are loaded."),
    ),
)

# Each quarter's current run: the latest version of the furthest stage, else the latest failure.
_CURRENT = """(
    FROM history.runs QUALIFY 1 = row_number() OVER (
        PARTITION BY quarter ORDER BY version IS NULL,
        if(version IS NULL, 0, stage_rank) DESC, version DESC, finished_at DESC)
)"""


def bring_up_to_date(warehouse: duckdb.DuckDBPyConnection) -> None:
    """Adds the tables and columns that this release declares. Nothing is ever dropped."""
    statements = list(_statements())
    digest = sha256("".join(statements).encode()).hexdigest()
    if stored_state(warehouse)[0] != digest:
        warehouse.execute(";\n".join(statements))
        warehouse.execute(
            "UPDATE history.warehouse_state SET format_version = ?, schema_hash = ?",
            [FORMAT_VERSION, digest],
        )


def stored_state(warehouse: duckdb.DuckDBPyConnection) -> tuple[str, int]:
    """The hash of the schema, and the number of journal entries loaded."""
    found = warehouse.execute("FROM duckdb_tables() WHERE table_name = ?", [_STATE.name])
    if found.fetchone() is None:
        return "", 0
    state = "SELECT format_version, schema_hash, journal_entries FROM history.warehouse_state"
    [(format_version, digest, entries)] = warehouse.execute(state).fetchall()
    if format_version > FORMAT_VERSION:
        raise PrudensError(
            f"The warehouse has format {format_version}, and this Prudens reads up to "
            f"{FORMAT_VERSION}. Upgrade Prudens."
        )
    return digest, entries


def _statements() -> Iterator[str]:
    yield "CREATE SCHEMA IF NOT EXISTS history"
    yield from _table(_STATE, _STATE.columns)
    yield (
        "INSERT INTO history.warehouse_state (journal_entries) "
        "SELECT 0 WHERE NOT EXISTS (FROM history.warehouse_state)"
    )
    published = [table for table in tables().values() if table.published]
    for table in published:
        yield from _table(table, _VERSION_KEY + table.all_columns)
    for table in published:
        key = "run_id" if table in (RUNS, QUALITY_RESULTS) else "quarter, version"
        yield (
            f'CREATE OR REPLACE VIEW main."{table.name}" AS '
            f'FROM history."{table.name}" SEMI JOIN {_CURRENT} USING ({key})'
        )
        yield from _comments("VIEW", "main", table, _VERSION_KEY + table.all_columns)


def _table(table: Table, columns: tuple[Column, ...]) -> Iterator[str]:
    typed = [f'"{column.name}" {_SQL_TYPES[column.kind]}' for column in columns]
    yield f'CREATE TABLE IF NOT EXISTS history."{table.name}" ({", ".join(typed)})'
    for column in typed:
        yield f'ALTER TABLE history."{table.name}" ADD COLUMN IF NOT EXISTS {column}'
    yield from _comments("TABLE", "history", table, columns)


def _comments(what: str, schema: str, table: Table, columns: tuple[Column, ...]) -> Iterator[str]:
    def quoted(text: str) -> str:
        return "'" + text.replace("'", "''") + "'"

    yield f'COMMENT ON {what} {schema}."{table.name}" IS {quoted(table.comment)}'
    for column in columns:
        name = f'{schema}."{table.name}"."{column.name}"'
        yield f"COMMENT ON COLUMN {name} IS {quoted(column.comment)}"
