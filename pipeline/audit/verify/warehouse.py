"""Checks that the warehouse shows of a version what store/ holds, no more and no less."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass

import duckdb
import pandas as pd

from pipeline.audit.verify.intact import Integrity
from pipeline.audit.verify.published import Published, published_tables, sign_off_rows
from pipeline.releases import published_by
from pipeline.stored import StoredVersion
from prudens.batches import Batches
from prudens.errors import PrudensError
from prudens.tables.audit import SIGN_OFFS
from prudens.tables.catalogue import tables
from prudens.tables.table import Table
from prudens.warehouse.audit_rows import audit_tables
from prudens.warehouse.connection import Held, connect, limit_memory
from prudens.warehouse.journal import Journal, current, versions_of
from prudens.warehouse.records import Event, RunRecord
from prudens.warehouse.schema import State, declare_tables, stored_state
from prudens.workspace import Workspace

WAIT_SECONDS = 5.0
"""Long enough for a publication to end. A client that holds the file is not waited for."""

_VIEWS = """
    SELECT view_name, sql FROM system.main.duckdb_views()
    WHERE schema_name = 'main' AND NOT internal"""
_TABLES = "SELECT table_name FROM system.main.duckdb_tables() WHERE schema_name = 'history'"
_SHADOWS = """
    SELECT function_name FROM system.main.duckdb_functions() WHERE NOT internal AND
    function_name COLLATE NOCASE IN (
        SELECT function_name FROM system.main.duckdb_functions() WHERE internal)"""


def check_warehouse(workspace: Workspace, version: StoredVersion, result: Integrity) -> None:
    """Add to `result` where the warehouse differs from store/, or why it was not checked."""
    if not workspace.warehouse.exists():
        result.unchecked.append("The warehouse was not checked: there is no warehouse.duckdb.")
        return
    try:
        # It is opened directly: `writing` would repair it before it is looked at.
        with connect(workspace.warehouse, read_only=True, wait_seconds=WAIT_SECONDS) as warehouse:
            limit_memory(warehouse)
            _check(warehouse, version, result)
    except Held as error:
        result.unchecked.append(f"The warehouse was not checked: {error.fact}")
    except (PrudensError, duckdb.Error) as error:
        result.faults.append(f"The warehouse cannot be read: {error}")


def _check(warehouse: duckdb.DuckDBPyConnection, version: StoredVersion, result: Integrity) -> None:
    # Read while the warehouse is held, so that no publication falls between the two.
    state, events = stored_state(warehouse), Journal(version.store).events()
    loaded = events[: state.journal_entries]
    due = State.after(loaded)
    if (state.journal_entries, state.journal_hash) != (due.journal_entries, due.journal_hash):
        result.faults.append(
            f"The warehouse was built from {state.journal_entries} entries of store/journal/, and "
            f"they are not the {len(loaded)} that are there now: an entry is altered or removed."
        )
    for (name,) in warehouse.execute(_SHADOWS).fetchall():
        result.faults.append(f"The warehouse has a macro that replaces DuckDB's function {name}.")
    # Another release's views have another text, so they are checked by their rows only.
    if state.schema_hash == due.schema_hash:
        result.faults += _view_faults(warehouse)

    check = _WarehouseCheck.of(warehouse, version.run, loaded)
    is_loaded = version.run in check.versions
    if any(event.quarter == version.run.quarter for event in events[len(loaded) :]):
        lacks = "what came after this version" if is_loaded else "this version"
        result.unchecked.append(
            f"The warehouse is behind the journal, at entry {len(loaded)} of {len(events)}, so "
            f"{lacks} was not checked there. It was held, or publishing was cut short. "
            '`prudens sql "FROM runs"` brings it up to date.'
        )
    expected = _expected(version, loaded, check, is_loaded)
    for published in expected:
        result.faults += check.faults(published, is_loaded)
    if is_loaded:
        views = " and in the views of main" if check.is_current else ""
        count = sum(published.rows.rows for published in expected)
        result.checked.append(
            f"{count:,} rows of {len(expected)} warehouse tables, in history{views}"
        )


def _expected(
    version: StoredVersion, loaded: Sequence[Event], check: "_WarehouseCheck", is_loaded: bool
) -> list[Published]:
    """Return what each of Prudens's tables in the warehouse should hold of the version."""
    run, present = version.run, check.present
    found = {**published_tables(version)}
    found[SIGN_OFFS.name] = Published.audit(SIGN_OFFS.name, sign_off_rows(run, loaded))
    # A rebuilt warehouse lacks a table that is no longer published.
    today = {name for name, table in tables().items() if table.published}
    found = {name: rows for name, rows in found.items() if name in today or name in present}
    ever = today.union(*(published_by(e) for e in loaded if isinstance(e, RunRecord)))
    for name in sorted((ever & present) - {*found, *published_by(run)}):
        found[name] = Published(Table(name, "", ()), Batches.of(pd.DataFrame()))
        # A rebuilt warehouse does hold a table that has been published only since.
        if is_loaded and name in run.tables and check.count("history", name, check.own):
            with suppress(PrudensError):
                found[name] = Published.stored(version, name)
    return list(found.values())


def _view_faults(warehouse: duckdb.DuckDBPyConnection) -> Iterator[str]:
    with duckdb.connect() as fresh:
        declare_tables(fresh)
        declared = fresh.execute(_VIEWS).fetchall()
    found = dict(warehouse.execute(_VIEWS).fetchall())
    for name, sql in declared:
        if found.get(name) != sql:
            state = "redefined" if name in found else "missing, or is no longer a view"
            yield f"The warehouse's view main.{name} is {state}."


@dataclass(frozen=True)
class _WarehouseCheck:
    """Compares one version's rows in the warehouse with those that it should have."""

    warehouse: duckdb.DuckDBPyConnection
    run: RunRecord
    versions: Sequence[RunRecord]
    """Those of the quarter that the warehouse has loaded."""
    failures: Sequence[dict[str, pd.DataFrame]]
    """The audit tables of each of the quarter's failed runs."""
    present: set[str]
    """The tables in history."""

    @classmethod
    def of(
        cls, warehouse: duckdb.DuckDBPyConnection, run: RunRecord, events: Sequence[Event]
    ) -> "_WarehouseCheck":
        runs = [e for e in events if isinstance(e, RunRecord) and e.quarter == run.quarter]
        failures = [audit_tables(each) for each in runs if each.version is None]
        present = {name for (name,) in warehouse.execute(_TABLES).fetchall()}
        return cls(warehouse, run, versions_of(run.quarter, runs), failures, present)

    @property
    def is_current(self) -> bool:
        return current(self.versions) == self.run

    @property
    def own(self) -> str:
        """Return the SQL condition that selects the version's rows within its quarter."""
        return f"version = {self.run.version}"

    def faults(self, published: Published, is_loaded: bool) -> list[str]:
        table = published.table
        found = [*self._compare("history", published, self.own)] if is_loaded else []
        # Rows under no version that the warehouse has loaded can only be those of failed runs.
        known = ", ".join(str(each.version) for each in self.versions) or "0"
        failed = [table.empty(), *(f[table.name] for f in self.failures if table.name in f)]
        strays = Published(table, Batches.of(pd.concat(failed)), published.is_stored)
        found += self._compare("history", strays, f"version IS NULL OR version NOT IN ({known})")
        if self.is_current and not found and table.name != SIGN_OFFS.name:
            found += self._compare("main", published, "true")
        return list(dict.fromkeys(found))

    def count(self, schema: str, table: str, where: str) -> int:
        query = f"SELECT count(*) FROM {schema}.{_quoted(table)} WHERE quarter = ? AND ({where})"
        [(rows,)] = self.warehouse.execute(query, [self.run.quarter]).fetchall()
        return int(rows)

    def _compare(self, schema: str, published: Published, where: str) -> Iterator[str]:
        name = f"{schema}.{published.table.name}"
        try:
            phrases = self._differences(schema, published, where)
        except duckdb.CatalogException:
            if published.rows.rows:
                yield f"The warehouse's {name} is missing, or rests on something that is."
        except (duckdb.Error, KeyError, TypeError, ValueError, OSError) as error:
            yield f"The warehouse's {name} cannot be read as it was stored: {error}"
        else:
            for phrase in phrases:
                yield f"The warehouse's {name} differs from store/: {phrase}."

    def _differences(self, schema: str, published: Published, where: str) -> list[str]:
        table = published.table
        if not table.columns:
            added = self.count(schema, table.name, where)
            return [f"it has {added:,} rows, and the version has none"] if added else []
        query = f"FROM {schema}.{_quoted(table.name)} WHERE quarter = ? AND ({where})"
        result = self.warehouse.sql(query, params=[self.run.quarter])
        stored = {"quarter", "version", *(column.name for column in table.all_columns)}
        filled: set[str] = set()

        def frames() -> Iterator[pd.DataFrame]:
            for part in result.to_arrow_reader(published.rows.size) or ():
                later = set(part.schema.names) - stored if published.is_stored else ()
                filled.update(name for name in later if part[name].null_count < len(part))
                yield part.to_pandas(date_as_object=False)

        phrases = published.differences(frames())
        return phrases + [f"{name} has values, and the version has none" for name in sorted(filled)]


def _quoted(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'
