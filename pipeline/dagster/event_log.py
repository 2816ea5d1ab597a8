"""Speeds up Dagster's SQLite event log by keeping its connections open.

The stock class makes a new engine for each of a run's hundreds of events, and so opens the file
and compiles the statement each time. That costs a close 8 to 10 CPU seconds.

It suits a process that makes one run and ends. The services keep the stock class: the UI follows a
run by watching its file, which changes only when the last connection to it closes.
"""

import sqlite3
import threading
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from typing import Any, Self

import sqlalchemy

# Dagster documents this path for `event_log_storage`, and exports the class nowhere else.
from dagster._core.storage.event_log import SqliteEventLogStorage

_WAIT_SECONDS = 60  # for another worker's write


class KeptOpenEventLog(SqliteEventLogStorage):
    """An event log that reuses its connections, on the same files as Dagster's stock class."""

    def __init__(self, base_dir: str, inst_data: Any = None) -> None:
        self._kept_engines: dict[str | None, sqlalchemy.Engine] = {}
        self._tables_found: set[str] = set()
        self._one_at_a_time = threading.Lock()
        super().__init__(base_dir, inst_data)

    @classmethod
    def from_config_value(cls, inst_data: Any, config_value: Any) -> Self:
        """Return the event log that Dagster's settings describe."""
        return cls(inst_data=inst_data, **config_value)

    def run_connection(self, run_id: str | None = None) -> Any:
        """Return a context that holds a transaction on the run's own file."""
        return self._transaction(run_id, super().run_connection(run_id))

    def index_connection(self) -> AbstractContextManager[sqlalchemy.Connection]:
        """Return a context that holds a transaction on the index of all runs."""
        return self._transaction(None, super().index_connection())

    def has_table(self, table_name: str) -> bool:
        """Return whether the index has this table. Once it is found, it is not looked up again."""
        if table_name not in self._tables_found and super().has_table(table_name):
            self._tables_found.add(table_name)
        return table_name in self._tables_found

    def dispose(self) -> None:
        """Close every connection that was kept open."""
        while self._kept_engines:
            self._kept_engines.popitem()[1].dispose()
        super().dispose()

    @contextmanager
    def _transaction(
        self, run_id: str | None, stock: AbstractContextManager[sqlalchemy.Connection]
    ) -> Iterator[sqlalchemy.Connection]:
        """Yield a transaction on the run's file, or with no run on the index of all runs."""
        with self._one_at_a_time:
            if run_id not in self._kept_engines:
                with stock as connection:  # which creates the file and its tables
                    address = connection.engine.url
                engine = sqlalchemy.create_engine(address, connect_args={"timeout": _WAIT_SECONDS})
                sqlalchemy.event.listen(engine, "connect", _sync_at_checkpoints)
                self._kept_engines[run_id] = engine
            with self._kept_engines[run_id].begin() as connection:
                yield connection


def _sync_at_checkpoints(connection: sqlite3.Connection, _: object) -> None:
    """Make SQLite flush to disk at checkpoints only, and not after each event.

    A power cut may then lose the last events, but cannot damage the log.
    """
    connection.execute("PRAGMA synchronous = NORMAL")
