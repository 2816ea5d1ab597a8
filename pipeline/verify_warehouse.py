"""Checks that the warehouse shows of a version what store/ holds, no more and no less."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import duckdb
import pandas as pd

from pipeline.stored import StoredVersion
from pipeline.verify import Verification, published_tables, sign_off_rows
from pipeline.verify_rows import differences_in_batches
from prudens.batches import Batches
from prudens.errors import PrudensError
from prudens.tables.audit import SIGN_OFFS
from prudens.tables.catalogue import tables
from prudens.tables.table import Table
from prudens.warehouse.audit_rows import audit_tables
from prudens.warehouse.connection import connect, limit_memory
from prudens.warehouse.journal import Journal, current, versions_of
from prudens.warehouse.records import Event, RunRecord
from prudens.warehouse.schema import State, declare_tables, stored_state
from prudens.workspace import Workspace

_VIEWS = """
    SELECT view_name, sql FROM system.main.duckdb_views()
    WHERE schema_name = 'main' AND NOT internal"""
_SHADOWS = """
    SELECT function_name FROM system.main.duckdb_functions() WHERE NOT internal AND
    function_name COLLATE NOCASE IN (
        SELECT function_name FROM system.main.duckdb_functions() WHERE internal)"""


def verify_warehouse(workspace: Workspace, version: StoredVersion, result: Verification) -> None:
    if not workspace.warehouse.exists():
        result.notes.append("There is no warehouse.duckdb, so only store/ is verified.")
        return
    try:
        # Not `reading`, which would repair the warehouse before it is looked at.
        with connect(workspace.warehouse, read_only=True) as warehouse:
            limit_memory(warehouse)
            _verify(warehouse, version, result)
    except (PrudensError, duckdb.Error) as error:
        result.faults.append(f"The warehouse cannot be verified: {error}")


def _verify(
    warehouse: duckdb.DuckDBPyConnection, version: StoredVersion, result: Verification
) -> None:
    # Read while the warehouse is held, so that no publication falls between the two.
    state, events = stored_state(warehouse), Journal(version.store).events()
    loaded = events[: state.journal_entries]
    due = State.after(loaded)
    if (state.journal_entries, state.journal_hash) != (due.journal_entries, due.journal_hash):
        result.faults.append(
            f"The warehouse was built from {state.journal_entries} entries of store/journal/, and "
            f"they are not the {len(loaded)} that are there now: an entry is altered or removed."
        )
    if any(event.quarter == version.run.quarter for event in events[len(loaded) :]):
        raise PrudensError(
            f"store/journal/ has entries for {version.run.quarter} that it lacks. If publishing "
            'was cut short, `prudens sql "FROM runs"` loads them.'
        )
    for (name,) in warehouse.execute(_SHADOWS).fetchall():
        result.faults.append(f"The warehouse has a macro that replaces DuckDB's function {name}.")
    if state.schema_hash == due.schema_hash:
        result.faults += _view_faults(warehouse)
    else:
        result.notes.append(
            "Another release laid out the warehouse, so its views are checked by their rows only."
        )

    comparison = _Comparison.of(warehouse, version.run, loaded)
    expected = published_tables(version) | {
        SIGN_OFFS.name: Batches.of(sign_off_rows(version.run, loaded))
    }
    for name, rows in expected.items():
        result.faults += comparison.faults(tables()[name], rows)
    views = " and in the views of main" if comparison.is_current else ""
    count = sum(rows.rows for rows in expected.values())
    result.checked.append(f"{count:,} rows of {len(expected)} warehouse tables, in history{views}")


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
class _Comparison:
    warehouse: duckdb.DuckDBPyConnection
    run: RunRecord
    versions: Sequence[RunRecord]
    failures: Sequence[dict[str, pd.DataFrame]]
    """The audit tables of each of the quarter's failed runs."""

    @classmethod
    def of(
        cls, warehouse: duckdb.DuckDBPyConnection, run: RunRecord, events: Sequence[Event]
    ) -> "_Comparison":
        runs = [e for e in events if isinstance(e, RunRecord) and e.quarter == run.quarter]
        failures = [audit_tables(each) for each in runs if each.version is None]
        return cls(warehouse, run, versions_of(run.quarter, runs), failures)

    @property
    def is_current(self) -> bool:
        return current(self.versions) == self.run

    def faults(self, table: Table, rows: Batches) -> list[str]:
        found = [*self._compare("history", table, rows, f"version = {self.run.version}")]
        # Rows under no version that the journal knows can only be those of failed runs.
        known = ", ".join(str(each.version) for each in self.versions)
        failed = [
            table.empty(),
            *(each[table.name] for each in self.failures if table.name in each),
        ]
        unknown = f"version IS NULL OR version NOT IN ({known})"
        found += self._compare("history", table, Batches.of(pd.concat(failed)), unknown)
        if self.is_current and not found and table is not SIGN_OFFS:
            found += self._compare("main", table, rows, "true")
        return list(dict.fromkeys(found))

    def _compare(self, schema: str, table: Table, rows: Batches, where: str) -> Iterator[str]:
        name = f"{schema}.{table.name}"
        query = f'FROM {schema}."{table.name}" WHERE quarter = ? AND ({where})'
        try:
            parts = self.warehouse.execute(query, [self.run.quarter]).to_arrow_reader(rows.size)
            found = (table.conform(part.to_pandas(date_as_object=False)) for part in parts or ())
            phrases = differences_in_batches(table, rows, found)
        except duckdb.CatalogException:
            if rows.rows:
                yield f"The warehouse's {name} is missing, or rests on something that is."
        except (duckdb.Error, KeyError, TypeError, ValueError, OSError) as error:
            yield f"The warehouse's {name} cannot be read as declared: {error}"
        else:
            for phrase in phrases:
                yield f"The warehouse's {name} differs from store/: {phrase}."
