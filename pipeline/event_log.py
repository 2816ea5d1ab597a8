"""Spares a run most of the cost of writing Dagster's event log to SQLite.

Dagster makes a new engine for each of a run's hundreds of events, and so opens the file and
compiles the statement each time. It has no setting for this, so its methods are replaced for the
length of one run. pyproject.toml holds Dagster to one minor version.
"""

import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from unittest.mock import patch

import dagster as dg
import sqlalchemy
from dagster._core.storage.event_log import SqliteEventLogStorage

_WAIT_SECONDS = 60  # for another worker's write


@contextmanager
def kept_open(instance: dg.DagsterInstance) -> Iterator[None]:
    storage = instance.event_log_storage
    if type(storage) is not SqliteEventLogStorage:
        yield
        return
    engines: dict[str, sqlalchemy.Engine] = {}
    connect_afresh = storage._connect

    @contextmanager
    def connect(shard: str) -> Iterator[sqlalchemy.Connection]:
        if shard not in engines:
            with connect_afresh(shard):  # which creates the file and its tables
                address = storage.conn_string_for_shard(shard)
            engines[shard] = sqlalchemy.create_engine(
                address, connect_args={"timeout": _WAIT_SECONDS}
            )
            sqlalchemy.event.listen(engines[shard], "connect", _sync_at_checkpoints)
        with storage._db_lock, engines[shard].begin() as connection:
            yield connection

    try:
        with patch.multiple(storage, _connect=connect, has_table=cache(storage.has_table)):
            yield
    finally:
        for engine in engines.values():
            engine.dispose()


def _sync_at_checkpoints(connection: sqlite3.Connection, _: object) -> None:
    """Not after each event. A power cut may lose the last events, but cannot damage the log."""
    connection.execute("PRAGMA synchronous = NORMAL")
