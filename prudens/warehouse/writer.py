"""The one way to write the journal and the warehouse: under one lock, and the journal first.

An event has happened once its journal entry is in place. Whoever next opens the warehouse loads
what a crash left out of it, and builds it again if it is missing or of an earlier format.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import duckdb
from filelock import FileLock

from prudens.errors import PrudensError
from prudens.tables.catalogue import tables
from prudens.warehouse.audit_rows import audit_tables, sign_off_tables
from prudens.warehouse.connection import Held, connect, limit_memory
from prudens.warehouse.drafts import write_atomically
from prudens.warehouse.journal import Journal
from prudens.warehouse.records import Event, RunRecord
from prudens.warehouse.schema import State, declare_tables, store_state, stored_state
from prudens.warehouse.store import Store
from prudens.workspace import Workspace


@dataclass(frozen=True)
class Writer:
    journal: Journal
    warehouse: duckdb.DuckDBPyConnection

    def append(self, event: Event) -> None:
        events = [*self.journal.events(), event]
        # Loaded before it is written down, so that the journal holds nothing that cannot be.
        self.warehouse.begin()
        _load(self.warehouse, self.journal.store, len(events), event)
        store_state(self.warehouse, State.after(events))
        self.journal.write(len(events), event)
        try:
            self.warehouse.commit()
        except duckdb.Error as error:
            raise PrudensError(
                f"This is recorded in store/, but the warehouse could not take it: {error}\n"
                "Check the space on the disk. The next command loads it."
            ) from None


@contextmanager
def writing(workspace: Workspace) -> Iterator[Writer]:
    """Nobody else writes until it ends, and the warehouse is level with the journal."""
    journal = Journal(Store(workspace.store))
    with FileLock(workspace.store / "publish.lock"):
        written_in = workspace.checked_format()
        events = journal.events()
        wanted = State.after(events)
        try:
            with _opened(workspace, events) as warehouse:
                if written_in != wanted.format_version:
                    write_atomically(workspace.format_file, b"%d\n" % wanted.format_version)
                if (state := stored_state(warehouse)) != wanted:
                    _require_same_history(state, events)
                    _load_from(warehouse, journal.store, events, state.journal_entries)
                yield Writer(journal, warehouse)
        except duckdb.Error as error:
            raise PrudensError(
                f"The warehouse could not be written: {error}\n"
                "Its last version is whole. Check the space on the disk, and try again."
            ) from None


def catch_up(workspace: Workspace) -> bool:
    """Return whether the warehouse is level with the journal, after loading what it lacks.

    False means that another program has it open: try again later.
    """
    events = Journal(Store(workspace.store)).events()
    try:
        if workspace.warehouse.exists():
            with connect(workspace.warehouse, read_only=True, wait_seconds=0) as warehouse:
                if stored_state(warehouse) == State.after(events):
                    return True
            connect(workspace.warehouse, read_only=False, wait_seconds=0).close()
        elif not events:
            return True
        with writing(workspace):
            return True
    except Held:
        return False


@contextmanager
def _opened(workspace: Workspace, events: Sequence[Event]) -> Iterator[duckdb.DuckDBPyConnection]:
    path = workspace.warehouse
    if path.exists():
        with connect(path, read_only=False) as warehouse:
            state = stored_state(warehouse)
            if state.format_version == State.after(events).format_version:
                yield warehouse
                return
            _require_same_history(state, events)
            warehouse.execute("CHECKPOINT")
        # Kept, because users may have put tables of their own in it.
        path.replace(path.with_stem(f"warehouse-format-{state.format_version}"))
    _build(workspace, events)
    with connect(path, read_only=False) as warehouse:
        yield warehouse


def _build(workspace: Workspace, events: Sequence[Event]) -> None:
    """Under another name first, so that a crash leaves no half-made warehouse."""
    draft = workspace.warehouse.with_stem("warehouse-draft")
    _remove(draft)
    try:
        with connect(draft, read_only=False) as warehouse:
            _load_from(warehouse, Store(workspace.store), events, 0)
            warehouse.execute("CHECKPOINT")
        _remove(workspace.warehouse)  # a lost file's log would be replayed into the new one
        draft.replace(workspace.warehouse)
    finally:
        _remove(draft)


def _remove(database: Path) -> None:
    for path in database, database.with_suffix(".duckdb.wal"):
        path.unlink(missing_ok=True)


def _require_same_history(state: State, events: Sequence[Event]) -> None:
    if state.journal_entries > len(events):
        raise PrudensError(
            f"The warehouse holds {state.journal_entries} entries of store/journal/, which has "
            f"only {len(events)}. Restore store/ from a backup: the warehouse is built from it."
        )
    if state.journal_hash != State.after(events[: state.journal_entries]).journal_hash:
        raise PrudensError(
            "The warehouse was built from another store/. Restore that one, or move "
            "warehouse.duckdb away, and the next command rebuilds it from this one."
        )


def _load_from(
    warehouse: duckdb.DuckDBPyConnection, store: Store, events: Sequence[Event], loaded: int
) -> None:
    warehouse.begin()
    declare_tables(warehouse)
    for entry, event in enumerate(events[loaded:], loaded + 1):
        _load(warehouse, store, entry, event)
    store_state(warehouse, State.after(events))
    warehouse.commit()


def _load(warehouse: duckdb.DuckDBPyConnection, store: Store, entry: int, event: Event) -> None:
    limit_memory(warehouse)
    for name, rows in _rows(store, entry, event):
        warehouse.register("incoming", rows)
        warehouse.execute(
            f'INSERT INTO history."{name}" BY NAME '
            "SELECT ? AS quarter, ? AS version, * FROM incoming",
            [event.quarter, event.version],
        )
        warehouse.unregister("incoming")


def _rows(store: Store, entry: int, event: Event) -> Iterator[tuple[str, object]]:
    if not isinstance(event, RunRecord):
        yield from sign_off_tables(entry, event).items()
        return
    yield from audit_tables(event).items()
    for name, stored in event.tables.items():
        if event.passed and stored.rows and name in tables() and tables()[name].published:
            require_intact(store, event, name)
            yield name, store.stream(stored)


def require_intact(store: Store, run: RunRecord, table: str) -> None:
    for digest in run.tables[table].digests:
        if not store.is_intact(digest):
            raise PrudensError(
                f"{store.path_of(digest)}, which holds {table} of {run.quarter} version "
                f"{run.version}, is missing or altered. Restore it from a backup."
            )
