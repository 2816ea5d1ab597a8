"""Turns the journal's entries into rows of a database: the warehouse, or a replica of it."""

from collections.abc import Iterator, Sequence

import duckdb

from prudens.tables.catalogue import tables
from prudens.warehouse.audit_rows import audit_tables, sign_off_tables
from prudens.warehouse.connection import limit_memory
from prudens.warehouse.records import Event, RunRecord
from prudens.warehouse.schema import State, declare_tables, store_state
from prudens.warehouse.store import Store


def load_from(
    database: duckdb.DuckDBPyConnection, store: Store, events: Sequence[Event], loaded: int
) -> None:
    """Load the events after the first `loaded`, in one transaction."""
    database.begin()
    declare_tables(database)
    for entry, event in enumerate(events[loaded:], loaded + 1):
        load(database, store, entry, event)
    store_state(database, State.after(events))
    database.commit()


def load(database: duckdb.DuckDBPyConnection, store: Store, entry: int, event: Event) -> None:
    """Load every row of one event, which is entry number `entry` of the journal."""
    limit_memory(database)
    for name, rows in audit_rows(entry, event).items():
        insert(database, name, event, rows)
    for name, rows in stored_rows(store, event, list(tables())):
        insert(database, name, event, rows)


def insert(database: duckdb.DuckDBPyConnection, table: str, event: Event, rows: object) -> None:
    """Add rows to a table of the schema `history`, under the event's quarter and version."""
    database.register("incoming", rows)
    database.execute(
        f'INSERT INTO history."{table}" BY NAME SELECT ? AS quarter, ? AS version, * FROM incoming',
        [event.quarter, event.version],
    )
    database.unregister("incoming")


def audit_rows(entry: int, event: Event) -> dict[str, object]:
    """Return, by table, the rows that the journal entry itself holds."""
    if isinstance(event, RunRecord):
        return dict(audit_tables(event))
    return dict(sign_off_tables(entry, event))


def stored_rows(store: Store, event: Event, names: Sequence[str]) -> Iterator[tuple[str, object]]:
    """Yield a stream of rows for each of these tables that the event publishes."""
    if isinstance(event, RunRecord) and event.passed:
        for name, stored in event.tables.items():
            if name in names and stored.rows and tables()[name].published:
                require_intact(store, event, name)
                yield name, store.stream(stored)


def require_intact(store: Store, run: RunRecord, table: str) -> None:
    """Raise an error if a file of one of the run's tables is missing or altered."""
    for digest in run.tables[table].digests:
        store.intact_path(digest, f"{table} of {run.quarter} version {run.version}")
