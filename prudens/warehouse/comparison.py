"""Compares a run with a published version, which another release may have written."""

import json
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow.parquet as pq
from numpy.typing import NDArray

from prudens.arrow import as_frame
from prudens.errors import PrudensError
from prudens.inputs.files import InputFile
from prudens.inputs.settings import flattened, read_settings
from prudens.quarter import Quarter
from prudens.settings import Settings
from prudens.tables.audit import SETTINGS
from prudens.tables.capital import PROVISIONS
from prudens.tables.catalogue import inputs, tables
from prudens.tables.table import Column, Input, Table, Tolerance
from prudens.warehouse.records import ACCOUNTING_CHECKS, RunRecord, SourceFile
from prudens.warehouse.store import Store
from prudens.warehouse.values import values_hash

POSITION = "position"
"""The column that numbers a table's rows for display. A release that adds a row renumbers them."""


def is_figure(column: Column) -> bool:
    """Return whether a column holds numbers, dates, flags or codes: not free text or `position`."""
    return column.name != POSITION and (column.kind != "text" or bool(column.codes))


def label_columns(columns: Iterable[Column]) -> list[str]:
    """Return the names of the columns that identify a row whose `position` has changed."""
    return [column.name for column in columns if column.kind == "text" and column.name != "note"]


def equal_cells(
    stored: "pd.Series[Any]", found: "pd.Series[Any]", tolerance: Tolerance | None
) -> NDArray[np.bool_]:
    """Return, for each row, whether two columns of one length agree. Two empty cells do.

    Floats may differ by the tolerance, if there is one. All other values must be equal.
    """
    stored, found = stored.reset_index(drop=True), found.reset_index(drop=True)
    if tolerance and stored.dtype.kind == found.dtype.kind == "f":
        equal = np.isclose(found, stored, rtol=tolerance.relative, atol=tolerance.absolute)
    else:
        equal = (stored == found).to_numpy(dtype=bool, na_value=False)
    return equal | (stored.isna() & found.isna()).to_numpy(dtype=bool)


def is_same_version(store: Store, run: RunRecord, version: RunRecord) -> bool:
    """Return whether the version has the run's code, suites, and exactly its tables' values."""
    if run.code_version != version.code_version:
        return False
    if _open_warnings(run, run) != _open_warnings(version, run):
        return False  # or else the report and the signature would show out-of-date warnings
    if any(run.suites.get(name) != version.suites.get(name) for name in run.tables):
        return False
    lookups = {table.name for table in inputs() if table.lookup}
    before = version.tables
    # The smallest first, so that a difference shows before the policies are read.
    return all(
        name in lookups or (name in before and store.same_values(stored, before[name]))
        for name, stored in sorted(run.tables.items(), key=lambda item: item[1].rows)
    )


def _open_warnings(record: RunRecord, run: RunRecord) -> set[tuple[str | None, ...]]:
    """Return a record's warnings that can be answered without changing any of this run's tables.

    They are those on what was not read, and those on the settings.
    """
    return {
        (check.table, problem.cause, problem.column, problem.file)
        for check in record.warnings
        if check.table == SETTINGS.name
        or (check.expectation in ACCOUNTING_CHECKS and check.table in run.tables)
        for problem in check.problems
    }


@dataclass(frozen=True)
class VersionComparison:
    """Separates the user's changes since a version from the changes of a later release."""

    store: Store
    run: RunRecord
    version: RunRecord

    def changed_settings(self) -> list[str]:
        """Return the keys that the user has changed. A default that came later is not one."""
        if self._has_same_files(SETTINGS.name):
            return []
        now, stored = self._stored_settings(self.run), self._stored_settings(self.version)
        # The version's own files, as this release reads them, hold the later defaults too.
        then = self._settings_then
        reread = (
            dict(flattened(then.model_dump(mode="json", exclude_none=True))) if then else stored
        )
        return [
            key
            for key in sorted(now | stored)
            if now.get(key) not in (stored.get(key), reread.get(key))
        ]

    def changed_inputs(self, *, lookups: bool) -> list[str]:
        """Return the inputs whose files now give other rows: the lookup tables, or the others."""
        return [
            table.name
            for table in inputs()
            if table.name in self.run.tables
            and table.lookup == lookups
            and self._has_changed(table)
        ]

    def changed_figures(self) -> list[str]:
        """Return the warehouse's tables in which the run does not give the version's figures.

        Figures are numbers, dates, flags and codes. Notes may be worded anew, and tables, columns
        and keyed rows may be added, because none of that alters a figure that the version holds.
        But the rows of `provisions` add up to the totals, so a new one counts unless it is zero.
        """
        before = self.version.tables
        return [
            name
            for name, stored in self.run.tables.items()
            if name in before
            and _holds_figures(tables()[name])
            and stored.sha256 != before[name].sha256
            and not _keeps_figures(
                tables()[name], self._path(self.version, name), self._path(self.run, name)
            )
        ]

    def _has_changed(self, table: Input) -> bool:
        now, then = self.run.tables[table.name], self.version.tables.get(table.name)
        if then is None:
            return now.rows > 0
        if now.sha256 == then.sha256 or self._has_same_source(table):
            return False
        if now.rows != then.rows:
            return True
        old, new = self._path(self.version, table.name), self._path(self.run, table.name)
        return input_differs(table, old, new)

    def _has_same_source(self, table: Input) -> bool:
        """Return whether the files and their mapping are the same, so only code can differ."""
        if not self._has_same_files(table.name):
            return False
        if self._has_same_files(SETTINGS.name):
            return True
        then, now = self._settings_then, self._settings_of(self.run)
        return bool(then and now and then.inputs.get(table.name) == now.inputs.get(table.name))

    def _has_same_files(self, name: str) -> bool:
        def files(run: RunRecord) -> list[tuple[str, str]]:
            return [(file.path, file.sha256) for file in _files_of(run, name)]

        return files(self.run) == files(self.version)

    @cached_property
    def _settings_then(self) -> Settings | None:
        return self._settings_of(self.version)

    def _settings_of(self, run: RunRecord) -> Settings | None:
        """Return the run's settings as this release reads them, or None if it refuses them."""
        files = [
            InputFile.mapped(file.path, self._intact_path(file.sha256, file.path, run))
            for file in _files_of(run, SETTINGS.name)
        ]
        try:
            return read_settings(files, Quarter.parse(run.quarter))
        except PrudensError:
            return None

    def _stored_settings(self, run: RunRecord) -> dict[str, Any]:
        rows = pq.read_table(self._path(run, SETTINGS.name)).to_pylist()
        return {row["key"]: json.loads(row["value"]) for row in rows}

    def _path(self, run: RunRecord, name: str) -> Path:
        return self._intact_path(run.tables[name].sha256, name, run)

    def _intact_path(self, digest: str, content: str, run: RunRecord) -> Path:
        owner = f"{run.quarter} version {run.version}" if run is self.version else "this run"
        return self.store.intact_path(digest, f"{content} of {owner}")


def _files_of(run: RunRecord, table: str) -> tuple[SourceFile, ...]:
    return next(step.files for step in run.steps if table in step.tables)


def input_differs(table: Input, old: Path, new: Path) -> bool:
    """Return whether two stored readings of an input differ, other than by a later default."""
    return values_hash(old) != values_hash(new, without=_later_defaults(table, old, new))


def _later_defaults(table: Input, old: Path, new: Path) -> list[str]:
    """Return the columns that only the new file has, and that hold nothing but their default."""
    added = set(pq.read_schema(new).names) - set(pq.read_schema(old).names)
    return [
        column.name
        for column in table.columns
        if column.name in added
        and column.default is not None
        and (_column(new, column.name) == column.default).all()
    ]


def _holds_figures(table: Table) -> bool:
    return table.published and table is not SETTINGS and not (table.diagnostic or table.explanatory)


def _keeps_figures(table: Table, old: Path, new: Path) -> bool:
    """Return whether each old figure is in the new file. One column is held at a time."""
    if table is PROVISIONS and _adds_provisions(old, new):
        return False
    names = set(pq.read_schema(old).names) & set(pq.read_schema(new).names)
    shared = [column for column in table.columns if column.name in names]

    def agrees_by(key: list[str]) -> bool:
        places = _places_of_old_rows(key, old, new)
        return places is not None and all(
            equal_cells(
                _column(old, column.name),
                _column(new, column.name).iloc[places],
                table.tolerance(column.name),
            ).all()
            for column in filter(is_figure, shared)
        )

    key = [name for name in table.key if name in names]
    return agrees_by(key) or (POSITION in key and agrees_by(label_columns(shared)))


def _adds_provisions(old: Path, new: Path) -> bool:
    """Return whether the new file has technical provisions in a line that the old one lacks."""
    line = PROVISIONS.key[0]
    is_added = ~_column(new, line).isin(_column(old, line))
    return bool(_column(new, "technical_provisions")[is_added].ne(0).any())


def _places_of_old_rows(key: list[str], old: Path, new: Path) -> NDArray[np.intp] | None:
    """Return where each old row is in the new file, or None if one is gone."""
    count, new_count = pq.read_metadata(old).num_rows, pq.read_metadata(new).num_rows
    if not key or count == 0:
        return np.arange(count) if count in (0, new_count) else None
    before, after = (as_frame(pq.read_table(path, columns=key)) for path in (old, new))
    if before.equals(after):
        return np.arange(count)
    # Where the key has gained a column, its old part may repeat. The first such row counts.
    places = after.assign(_place=np.arange(new_count)).drop_duplicates(key)
    found = before.merge(places, "left", key)["_place"]
    return None if found.isna().any() else found.to_numpy(np.intp)


def _column(path: Path, name: str) -> "pd.Series[Any]":
    return as_frame(pq.read_table(path, columns=[name]))[name]
