"""Stands in for warehouse.duckdb while another program holds it."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import duckdb

from prudens.tables.audit import LINEAGE, QUALITY_RESULTS, ROWS_LEFT_OUT, RUNS, SIGN_OFFS
from prudens.tables.catalogue import tables
from prudens.warehouse.connection import OFFLINE, limit_memory
from prudens.warehouse.drafts import scratch_folder
from prudens.warehouse.journal import current, versions_of
from prudens.warehouse.loading import audit_rows, insert, stored_rows
from prudens.warehouse.records import Event, RunRecord
from prudens.warehouse.schema import State, declare_new_tables, store_state
from prudens.warehouse.store import Store

_RUN_TABLES = frozenset({RUNS.name, QUALITY_RESULTS.name, LINEAGE.name, ROWS_LEFT_OUT.name})


class Replica:
    """A database in memory with the warehouse's tables and views, filled from store/ on demand.

    A query loads only the tables that it names, and superseded versions only if it names
    `history`. Of the tables with a row per policy, a report loads only the one that it matches
    between two quarters.
    """

    def __init__(
        self, database: duckdb.DuckDBPyConnection, store: Store, events: Sequence[Event]
    ) -> None:
        self.database, self._store, self._events = database, store, events
        runs = [event for event in events if isinstance(event, RunRecord)]
        shown = (current(versions_of(quarter, runs)) for quarter in {run.quarter for run in runs})
        self._current = {(run.quarter, run.version) for run in shown if run}
        self._loaded: set[tuple[int, str]] = set()
        self._audit_rows: dict[int, dict[str, object]] = {}

    def execute(self, sql: str, parameters: Sequence[Any] = ()) -> duckdb.DuckDBPyConnection:
        """Return a cursor on what the warehouse would answer if it were up to date."""
        self._load_named_in(sql, None)
        return self.database.execute(sql, parameters)

    def execute_within(
        self, quarter: str, sql: str, parameters: Sequence[Any]
    ) -> duckdb.DuckDBPyConnection:
        """Return a cursor for a query that reads one quarter, without loading the others."""
        self._load_named_in(sql, quarter)
        return self.database.execute(sql, parameters)

    def _load_named_in(self, sql: str, quarter: str | None) -> None:
        words = set(re.findall(r"\w+", sql.lower()))
        named = (words & tables().keys()) | {RUNS.name}  # every view rests on history.runs
        for entry, event in enumerate(self._events, 1):
            if quarter not in (None, event.quarter):
                continue
            missing = [name for name in named if (entry, name) not in self._loaded]
            own_tables = _RUN_TABLES if isinstance(event, RunRecord) else {SIGN_OFFS.name}
            for name in own_tables.intersection(missing):
                if entry not in self._audit_rows:
                    self._audit_rows[entry] = audit_rows(entry, event)
                if name in self._audit_rows[entry]:
                    self._insert(entry, name, self._audit_rows[entry][name])
            if "history" in words or (event.quarter, event.version) in self._current:
                for name, rows in stored_rows(self._store, event, missing):
                    self._insert(entry, name, rows)

    def _insert(self, entry: int, table: str, rows: object) -> None:
        insert(self.database, table, self._events[entry - 1], rows)
        self._loaded.add((entry, table))


@contextmanager
def replica(
    store: Store, events: Sequence[Event], *, with_comments: bool = False
) -> Iterator[Replica]:
    """Yield a replica of the warehouse after these events. It leaves no file behind."""
    with scratch_folder() as overflow, duckdb.connect(config=OFFLINE) as database:
        database.execute("SET temp_directory = ?", [str(overflow)])
        database.execute("SET enable_external_access = false")
        database.execute("ATTACH ':memory:' AS warehouse; USE warehouse")
        limit_memory(database)
        declare_new_tables(database, with_comments=with_comments)
        store_state(database, State.after(events))
        yield Replica(database, store, events)
