"""Publishes a run: one journal entry, and one transaction in the warehouse."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

import duckdb
from filelock import FileLock

from prudens.errors import PrudensError
from prudens.tables.catalogue import tables
from prudens.warehouse.audit_rows import audit_tables
from prudens.warehouse.connection import connect
from prudens.warehouse.journal import Journal, current, same_as, versions_of
from prudens.warehouse.records import RunRecord
from prudens.warehouse.schema import bring_up_to_date, stored_state
from prudens.warehouse.store import Store
from prudens.workspace import Workspace


@dataclass(frozen=True)
class Publication:
    version: int | None
    """None for a failed run."""
    is_new: bool
    current_version: int | None


def publish(workspace: Workspace, run: RunRecord) -> Publication:
    """Adds a version unless an equal one stands. Of a failed run, only its checks are kept."""
    store = Store(workspace.store)
    journal = Journal(store)
    with _writing(workspace) as warehouse:
        entries = journal.entries()
        _catch_up(warehouse, store, entries)
        versions = versions_of(run.quarter, entries)
        equal = same_as(run, versions) if run.passed else None
        if equal is None:
            run = run.model_copy(update={"version": len(versions) + 1 if run.passed else None})
            entries.append(run)
            journal.write(len(entries), run)
            _catch_up(warehouse, store, entries)
    shown = current(versions_of(run.quarter, entries))
    return Publication((equal or run).version, equal is None, shown.version if shown else None)


@contextmanager
def _writing(workspace: Workspace) -> Iterator[duckdb.DuckDBPyConnection]:
    with FileLock(workspace.store / "publish.lock"):
        try:
            if not workspace.warehouse.exists():
                _create(workspace)
            with connect(workspace.warehouse, read_only=False) as warehouse:
                yield warehouse
        except (duckdb.IOException, duckdb.TransactionException, duckdb.FatalException) as error:
            raise PrudensError(
                f"The warehouse could not be written: {error}\n"
                "Its last version is whole. Check the space on the disk, and run again."
            ) from None


def _create(workspace: Workspace) -> None:
    """Under another name first, so that a crash leaves no half-made warehouse."""
    draft = workspace.store / "draft.duckdb"
    for leftover in draft, draft.with_suffix(".duckdb.wal"):
        leftover.unlink(missing_ok=True)
    with connect(draft, read_only=False) as warehouse:
        _catch_up(warehouse, Store(workspace.store), [])
        warehouse.execute("CHECKPOINT")
    workspace.warehouse.with_suffix(".duckdb.wal").unlink(missing_ok=True)
    draft.replace(workspace.warehouse)


def _catch_up(
    warehouse: duckdb.DuckDBPyConnection, store: Store, entries: Sequence[RunRecord]
) -> None:
    loaded = stored_state(warehouse)[1]
    if loaded > len(entries):
        raise PrudensError(
            f"The warehouse holds {loaded} runs, and store/journal/ only {len(entries)}. "
            "Restore store/ from a backup: it is the record that the warehouse is built from."
        )
    warehouse.begin()
    bring_up_to_date(warehouse)
    for run in entries[loaded:]:
        _load(warehouse, store, run)
    if entries[loaded:]:
        warehouse.execute("UPDATE history.warehouse_state SET journal_entries = ?", [len(entries)])
    warehouse.commit()


def _load(warehouse: duckdb.DuckDBPyConnection, store: Store, run: RunRecord) -> None:
    def insert(name: str, rows: object) -> None:
        warehouse.register("incoming", rows)
        warehouse.execute(
            f'INSERT INTO history."{name}" BY NAME '
            "SELECT ? AS quarter, ? AS version, * FROM incoming",
            [run.quarter, run.version],
        )
        warehouse.unregister("incoming")

    for name, frame in audit_tables(run).items():
        insert(name, frame)
    for name, stored in run.tables.items():
        if run.passed and stored.rows and name in tables() and tables()[name].published:
            if not all(map(store.is_intact, stored.digests)):
                raise PrudensError(
                    f"{store.path_of(stored.sha256)}, which holds {name} of {run.quarter} version "
                    f"{run.version}, is missing or altered. Restore it from a backup."
                )
            insert(name, store.arrow(stored))
