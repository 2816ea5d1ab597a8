"""Speeds up Dagster's SQLite event log by keeping its connections open, and what it has written.

The stock class makes a new engine for each of a run's hundreds of events, and so opens the file
and compiles the statement each time. That costs a close 8 to 10 CPU seconds. And before each step,
Dagster asks again for the version of every parent, which the same run has only just written. Before
each check, it asks for the materialisation that it has just stored.

It suits a process that makes one run and ends. The services keep the stock class: the UI follows a
run by watching its file, which changes only when the last connection to it closes.
"""

import sqlite3
import threading
from collections.abc import Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from typing import Any, Self

import dagster as dg
import sqlalchemy

# Dagster documents this path for `event_log_storage`, and exports the class nowhere else.
from dagster._core.storage.event_log import SqliteEventLogStorage

_WAIT_SECONDS = 60  # for another worker's write


class KeptOpenEventLog(SqliteEventLogStorage):
    """An event log that reuses its connections, on the same files as Dagster's stock class."""

    def __init__(self, base_dir: str, inst_data: Any = None) -> None:
        self._kept_open: dict[str | None, sqlalchemy.Connection] = {}
        self._tables_found: set[str] = set()
        self._one_at_a_time = threading.RLock()
        self._materialised: dict[dg.AssetKey, dg.EventLogRecord] = {}
        self._records: dict[dg.AssetKey, Any] = {}
        """Dagster's records of those assets, as first read since they were materialised."""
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

    def store_event(self, event: dg.EventLogEntry) -> None:
        """Write an event, and keep in mind any asset that it materialises."""
        if event.dagster_event and event.dagster_event.asset_key:
            self._records.pop(event.dagster_event.asset_key, None)
        if not (made := event.asset_materialization):
            super().store_event(event)
            return
        with self.index_connection():  # In one transaction, the last id cannot be another run's.
            super().store_event(event)
            storage_id = self.get_maximum_record_id()
        assert storage_id is not None
        self._materialised[made.asset_key] = dg.EventLogRecord(storage_id, event)

    def fetch_materializations(
        self,
        records_filter: dg.AssetKey | dg.AssetRecordsFilter,
        limit: int,
        cursor: str | None = None,
        ascending: bool = False,
    ) -> dg.EventRecordsResult:
        """Return materialisations. A partition's latest needs no query if it was made here."""
        if isinstance(records_filter, dg.AssetRecordsFilter) and limit == 1:
            key = records_filter.asset_key
            made = self._materialised.get(key)
            if (
                made
                and made.partition_key
                and records_filter == dg.AssetRecordsFilter(key, [made.partition_key])
                and not (cursor or ascending)
            ):
                # Only a check asks this of a run's own log, and it reads no earlier ones.
                return dg.EventRecordsResult([made], cursor="", has_more=False)
        return super().fetch_materializations(records_filter, limit, cursor, ascending)

    def get_asset_records(self, asset_keys: Sequence[dg.AssetKey] | None = None) -> Sequence[Any]:
        """Return the assets' records. That of an asset materialised here is read only once."""
        if not asset_keys or not self._materialised.keys() >= set(asset_keys):
            return super().get_asset_records(asset_keys)
        if unread := [key for key in asset_keys if key not in self._records]:
            self._records |= {r.asset_entry.asset_key: r for r in super().get_asset_records(unread)}
        return [self._records[key] for key in asset_keys if key in self._records]

    def get_latest_tags_by_partition(
        self,
        asset_key: dg.AssetKey,
        event_type: dg.DagsterEventType,
        tag_keys: Sequence[str],
        asset_partitions: Sequence[str] | None = None,
        before_cursor: int | None = None,
        after_cursor: int | None = None,
    ) -> Mapping[str, Mapping[str, str]]:
        """Return each partition's tags. Those of one that was materialised here need no query."""
        record = self._materialised.get(asset_key)
        made = record.asset_materialization if record else None
        if (
            made
            and made.partition
            and asset_partitions == [made.partition]
            and event_type is dg.DagsterEventType.ASSET_MATERIALIZATION
            and before_cursor is after_cursor is None
            and (tags := {key: tag for key, tag in (made.tags or {}).items() if key in tag_keys})
        ):
            return {made.partition: tags}
        return super().get_latest_tags_by_partition(
            asset_key, event_type, tag_keys, asset_partitions, before_cursor, after_cursor
        )

    def dispose(self) -> None:
        """Close every connection that was kept open."""
        while self._kept_open:
            self._kept_open.popitem()[1].close()
        super().dispose()

    @contextmanager
    def _transaction(
        self, run_id: str | None, stock: AbstractContextManager[sqlalchemy.Connection]
    ) -> Iterator[sqlalchemy.Connection]:
        """Yield a transaction on the run's file, or with no run on the index of all runs.

        Within another on the same file, it is part of that one.
        """
        with self._one_at_a_time:
            if run_id not in self._kept_open:
                with stock as connection:  # which creates the file and its tables
                    address = connection.engine.url
                options = {"timeout": _WAIT_SECONDS, "check_same_thread": False}
                engine = sqlalchemy.create_engine(
                    address, connect_args=options, poolclass=sqlalchemy.NullPool
                )
                self._kept_open[run_id] = engine.connect()
            connection = self._kept_open[run_id]
            with nullcontext() if connection.in_transaction() else connection.begin():
                yield connection


@contextmanager
def syncing_at_checkpoints() -> Iterator[None]:
    """Make Dagster's SQLite files flush to disk at checkpoints only, and not after each statement.

    A power cut may then lose the last events, but cannot damage the log.
    """

    def on_connect(connection: object, _: object) -> None:
        if isinstance(connection, sqlite3.Connection):
            # Dagster turns the write-ahead log on too, but only after it has created the tables.
            connection.execute("PRAGMA journal_mode = WAL")
            connection.execute("PRAGMA synchronous = NORMAL")

    sqlalchemy.event.listen(sqlalchemy.Engine, "connect", on_connect)
    try:
        yield
    finally:
        sqlalchemy.event.remove(sqlalchemy.Engine, "connect", on_connect)
