"""Writes the journal and the warehouse, under one lock and the journal first. Nothing else does.

An event has happened once its journal entry is in place. Whoever next opens the warehouse loads
what it lacks, because of a crash or because another program held it, and builds it again if it is
missing or of an earlier format.
"""

import json
import logging
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

import duckdb
from filelock import FileLock, Timeout

from prudens.errors import PrudensError
from prudens.warehouse.connection import (
    Held,
    connect,
    convert_for_duckdb_1,
    is_for_duckdb_1,
    log_of,
    remove,
)
from prudens.warehouse.drafts import replace_file, write_atomically
from prudens.warehouse.journal import Journal
from prudens.warehouse.loading import load, load_from
from prudens.warehouse.records import Event
from prudens.warehouse.replica import replica
from prudens.warehouse.schema import State, store_state, stored_state
from prudens.warehouse.store import Store
from prudens.workspace import Workspace

BRIEF_WAIT_SECONDS = 0.5
"""Long enough for a quick query of another process. A BI tool may stay for days."""

_not_convertible: set[Path] = set()
"""The warehouses that this process has failed to convert for DuckDB 1.x, and has said so."""


@dataclass(frozen=True)
class WarehouseWriter:
    """Adds events to the journal and the warehouse. `writing` gives one, and holds the lock."""

    workspace: Workspace
    journal: Journal
    warehouse: duckdb.DuckDBPyConnection | Held
    """The open warehouse, or else who holds it."""

    def append(self, event: Event) -> None:
        """Add an event to the journal, and to the warehouse unless another program holds it."""
        events = [*self.journal.events(), event]
        # The event is loaded first, so that the journal never holds one that cannot be loaded.
        if isinstance(self.warehouse, Held):
            with replica(self.journal.store, []) as trial:
                load(trial.database, self.journal.store, len(events), event)
            self.journal.write(len(events), event)
            return
        self.warehouse.begin()
        load(self.warehouse, self.journal.store, len(events), event)
        store_state(self.warehouse, State.after(events))
        self.journal.write(len(events), event)
        try:
            self.warehouse.commit()
        except duckdb.Error as error:
            raise PrudensError(
                f"This is recorded in store/, but the warehouse could not take it: {error}\n"
                "Check the space on the disk. The next command loads it."
            ) from None
        _note_state(self.workspace, State.after(events))

    def lag(self) -> str | None:
        """Return what to tell the user if a held warehouse lacks part of the journal."""
        if not isinstance(self.warehouse, Held):
            return None
        state, events = _last_known_state(self.workspace), self.journal.events()
        if state and state.journal_entries == len(events):
            return None
        return (
            f"{self.warehouse.fact} Everything is recorded in store/, but that program still sees "
            "the earlier state. Once it lets go of the file, the warehouse catches up with the "
            "next run, backfill, sign, reopen or sql, or by itself while Dagster's daemon runs. "
            "`prudens sql` gives the current figures meanwhile."
        )


@contextmanager
def writing(
    workspace: Workspace, *, wait_seconds: float = BRIEF_WAIT_SECONDS, lock_seconds: float = -1
) -> Iterator[WarehouseWriter]:
    """Yield the only writer. The warehouse is up to date with the journal, unless it is held.

    It waits `wait_seconds` for a client that holds the warehouse, and `lock_seconds` for another
    writer. A negative `lock_seconds` waits without end.
    """
    journal = Journal(Store(workspace.store))
    with FileLock(workspace.store / "publish.lock", timeout=lock_seconds):
        written_in = workspace.checked_format()
        events = journal.events()
        wanted = State.after(events)
        try:
            with ExitStack() as stack:
                warehouse: duckdb.DuckDBPyConnection | Held
                try:
                    warehouse = stack.enter_context(_opened(workspace, events, wait_seconds))
                except Held as held:
                    warehouse = held
                    if last_known := _last_known_state(workspace):
                        _require_same_history(last_known, events)
                if written_in != wanted.format_version:
                    write_atomically(workspace.format_file, b"%d\n" % wanted.format_version)
                if not isinstance(warehouse, Held):
                    if (state := stored_state(warehouse)) != wanted:
                        _require_same_history(state, events)
                        load_from(warehouse, journal.store, events, state.journal_entries)
                    _note_state(workspace, wanted)
                yield WarehouseWriter(workspace, journal, warehouse)
        except duckdb.Error as error:
            raise PrudensError(
                f"The warehouse could not be written: {error}\n"
                "Its last version is whole. Check the space on the disk, and try again."
            ) from None


def create_if_new(workspace: Workspace) -> None:
    """Create the warehouse with its empty tables, if there is none and nothing to load into it."""
    if not workspace.warehouse.exists() and not Journal(Store(workspace.store)).events():
        with writing(workspace, wait_seconds=0, lock_seconds=0):
            pass


def catch_up(workspace: Workspace) -> bool:
    """Return whether the warehouse is up to date with the journal, after loading what it lacks.

    False means that a client holds it, or that a close is being published: try again later.
    """
    events = Journal(Store(workspace.store)).events()
    path = workspace.warehouse
    if not path.exists() and not events:
        return True
    is_checkpointed = path.exists() and not log_of(path).exists()
    if is_checkpointed and _last_known_state(workspace) == State.after(events):
        return True
    try:
        with writing(workspace, wait_seconds=0, lock_seconds=0) as writer:
            return writer.lag() is None
    except Timeout:
        return False


def _opened(
    workspace: Workspace, events: Sequence[Event], wait_seconds: float
) -> duckdb.DuckDBPyConnection:
    """Return the warehouse in today's format, after building or converting it if need be."""
    path = workspace.warehouse
    if path.exists():
        with ExitStack() as closing:
            warehouse = connect(path, read_only=False, wait_seconds=wait_seconds)
            closing.enter_context(warehouse)
            state = stored_state(warehouse)
            is_todays_format = state.format_version == State.after(events).format_version
            if is_todays_format and (is_for_duckdb_1(warehouse) or path in _not_convertible):
                closing.pop_all()
                return warehouse
            _require_same_history(state, events)
            warehouse.execute("CHECKPOINT")
        if is_todays_format:
            _convert(path)
        else:  # kept, because users may have put tables of their own in it
            replace_file(path, path.with_stem(f"warehouse-format-{state.format_version}"))
    if not path.exists():
        _build(workspace, events)
    return connect(path, read_only=False, wait_seconds=wait_seconds)


def _convert(path: Path) -> None:
    try:
        convert_for_duckdb_1(path)
    except (duckdb.Error, OSError) as error:  # which must not stop a close
        _not_convertible.add(path)
        logging.getLogger(__name__).warning(
            "Warning: %s stays in DuckDB 2's format, which DuckDB 1.x cannot open: %s\n"
            "If a table of your own is the cause, move it to another database.",
            path,
            error,
        )


def _build(workspace: Workspace, events: Sequence[Event]) -> None:
    """Build the warehouse under another name and rename it, so a crash leaves no half-made one."""
    draft = workspace.warehouse.with_stem("warehouse-draft")
    remove(draft)
    try:
        with connect(draft, read_only=False) as warehouse:
            load_from(warehouse, Store(workspace.store), events, 0)
            warehouse.execute("CHECKPOINT")
        remove(workspace.warehouse)  # a lost file's log would be replayed into the new one
        replace_file(draft, workspace.warehouse)
    finally:
        remove(draft)


def _last_known_state(workspace: Workspace) -> State | None:
    """Return the warehouse's own state or, if a client locks readers out, the last one noted."""
    try:
        with connect(workspace.warehouse, read_only=True, wait_seconds=0) as warehouse:
            return stored_state(warehouse)
    except Held:
        return _noted_state(workspace)


def _noted_state(workspace: Workspace) -> State | None:
    try:
        return State(**json.loads((workspace.store / "loaded.json").read_bytes()))
    except (OSError, ValueError, TypeError):
        return None


def _note_state(workspace: Workspace, state: State) -> None:
    """Save the warehouse's state in store/loaded.json, for when a client locks readers out."""
    if state != _noted_state(workspace):
        with suppress(OSError):  # an older note only makes the warehouse seem further behind
            write_atomically(workspace.store / "loaded.json", json.dumps(state._asdict()).encode())


def _require_same_history(state: State, events: Sequence[Event]) -> None:
    """Raise an error unless the warehouse was loaded from the first of these events."""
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
