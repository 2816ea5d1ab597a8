"""Reads a published version of a quarter back from store/ alone: no source file, no warehouse."""

import json
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import pandas as pd
import pyarrow as pa

from pipeline.releases import is_by_this_code, release_of
from prudens.batches import Batches
from prudens.errors import PrudensError, did_you_mean
from prudens.inputs.files import InputFile
from prudens.inputs.settings import read_settings
from prudens.quarter import Quarter
from prudens.settings import Settings
from prudens.tables.audit import SETTINGS
from prudens.tables.catalogue import tables
from prudens.tables.table import DTYPES, Column, Kind, Table
from prudens.valuation.step import Step, behind, writers
from prudens.warehouse.journal import Journal, current, versions_of
from prudens.warehouse.parquet.reading import read_rows
from prudens.warehouse.records import RunRecord, SourceFile, StepRecord
from prudens.warehouse.store import Store
from prudens.workspace import Workspace


def parse_version(text: str) -> tuple[Quarter, int | None]:
    """Return the quarter and number of `2018Q4@2`. `2018Q4` has no number: it means the current."""
    quarter, at, number = text.strip().partition("@")
    if at and not number.isdecimal():
        raise PrudensError(f"{text!r} is not a version. Write one as 2018Q4@2.")
    return Quarter.parse(quarter), int(number) if at else None


@dataclass(frozen=True)
class StoredVersion:
    """A published version. Whatever it returns has been checked against its hash."""

    store: Store
    run: RunRecord
    _frames: dict[str, pd.DataFrame] = field(default_factory=dict, repr=False, compare=False)

    @classmethod
    def of(cls, workspace: Workspace, name: str | Quarter) -> "StoredVersion":
        """Return the version that a name such as 2018Q4 or 2018Q4@2 stands for."""
        quarter, number = parse_version(str(name))
        store = Store(workspace.store)
        versions = versions_of(str(quarter), Journal(store).runs())
        if (run := current(versions)) is None:
            raise PrudensError(
                f"{quarter} has no published version. Close it with `prudens run {quarter}`."
            )
        if number is not None:
            run = next((each for each in versions if each.version == number), None)
        if run is None:
            numbers = ", ".join(str(each.version) for each in versions)
            raise PrudensError(f"{quarter} has no version {number}. Its versions: {numbers}.")
        return cls(store, run)

    def __str__(self) -> str:
        return f"{self.run.quarter} version {self.run.version}"

    @cached_property
    def settings(self) -> Settings:
        """Return its settings, read again from the snapshots of their files."""
        snapshots = self.snapshots(self.step_of(SETTINGS.name).files)
        return read_settings(snapshots, Quarter.parse(self.run.quarter))

    def setting(self, key: str) -> Any:
        """Return a setting as it was in force, even if this code refuses the settings files."""
        return json.loads(dict(self.frame(SETTINGS.name)[["key", "value"]].to_numpy())[key])

    def has(self, table: str) -> bool:
        """Return whether the table can be asked for. One from a later release is empty."""
        return table in self.run.tables or self._came_later(table)

    def step_of(self, table: str) -> StepRecord:
        """Return the record of the step that wrote a table."""
        for step in self.run.steps:
            if table in step.tables:
                return step
        if table not in tables():
            raise PrudensError(f"{table} is not a table. {did_you_mean(table, self.run.tables)}")
        raise PrudensError(f"{self} has no table {table}. It was run until {self.run.stage}.")

    def batches(self, name: str) -> Batches:
        """Return an input or a computed table. One with a row per policy is not loaded yet."""
        is_batched = name in tables() and tables()[name].batched
        return self._in_store(name) if is_batched else Batches.of(self.frame(name))

    def layout(self, name: str) -> Table:
        """Return a table with the columns that it was stored with, whatever is declared now."""
        stored = self.step_of(name).tables[name]
        for digest in stored.digests:
            self._require_intact(digest, f"the table {name}")
        with self._as_declared(name):
            schema = read_rows([self.store.path_of(d) for d in stored.digests], 0, 0).schema
        columns = tuple(Column(each.name, _kind(each.type), "") for each in schema)
        # The key only names a row in a message.
        key = tables()[name].key if name in tables() else ()
        return Table(name, "", columns, key=tuple(each for each in key if each in schema.names))

    def as_stored(self, name: str) -> Batches:
        """Return a table's rows in its `layout`."""
        layout = self.layout(name)
        with self._as_declared(name):
            found = self.store.batches(layout, self.run.tables[name])

        def load(start: int, stop: int, columns: Sequence[str] | None) -> pd.DataFrame:
            with self._as_declared(name):
                return found.load(start, stop, columns)

        return replace(found, load=load)

    def _in_store(self, name: str) -> Batches:
        """Return a table as it is declared now. A later column is empty, or has its default."""
        if self._came_later(name):
            return Batches.of(tables()[name].empty())
        found, had = self.as_stored(name), {column.name for column in self.layout(name).columns}
        if name not in tables():
            return found
        declared = {column.name: column for column in tables()[name].all_columns}

        def load(start: int, stop: int, columns: Sequence[str] | None) -> pd.DataFrame:
            rows = found.load(start, stop, columns and [each for each in columns if each in had])
            rows = rows if len(rows.columns) else pd.DataFrame(index=range(stop - start))
            wanted = [declared[each] for each in columns or declared if each in declared]
            with self._as_declared(name):
                rows = rows.assign(**{c.name: c.default for c in wanted if c.name not in had})
                if columns is None:
                    return tables()[name].conform(rows)
                return rows[list(columns)].astype({c.name: DTYPES[c.kind] for c in wanted})

        return replace(found, load=load)

    def frame(self, name: str) -> pd.DataFrame:
        """Return all of a table's rows at once."""
        if name not in self._frames:
            self._frames[name] = self._in_store(name).whole()
        return self._frames[name].copy(deep=False)

    def values(self, names: Sequence[str]) -> dict[str, Any]:
        """Return tables by name, as the steps received them, and under `settings` the Settings."""
        batched = {n: self.batches(n) for n in names if n in tables() and tables()[n].batched}
        return self.whole_values([name for name in names if name not in batched]) | batched

    def whole_values(self, names: Sequence[str]) -> dict[str, Any]:
        """Return the same as `values`, with every table as one frame."""
        return {n: self.settings if n == SETTINGS.name else self.frame(n) for n in names}

    def arguments(self, step: Step) -> dict[str, Any]:
        """Return what the step was run on."""
        return self.values(step.arguments)

    def snapshots(self, files: Sequence[SourceFile]) -> list[InputFile]:
        """Return input files as they were when they were read."""
        for file in files:
            self._require_intact(file.sha256, f"the snapshot of {file.path}")
        return [InputFile.mapped(f.path, self.store.path_of(f.sha256)) for f in files]

    def files_of(self, table: str) -> list[InputFile]:
        """Return the files that an input was read from: none, if its release did not know it."""
        return self.snapshots(self.step_of(table).files) if table in self.run.tables else []

    def _came_later(self, name: str) -> bool:
        """Return whether the version lacks a table only because its release did not have it."""
        if name in self.run.tables or name not in tables() or is_by_this_code(self.run):
            return False
        due = [step for step in writers().values() if step.stage.rank <= self.run.stage.rank]
        return name in behind(table.name for step in due for table in step.tables)

    @contextmanager
    def _as_declared(self, name: str) -> Iterator[None]:
        try:
            yield
        except (KeyError, TypeError, ValueError, OSError):
            raise PrudensError(
                f"This Prudens cannot read {name} of {self}. "
                f"It was stored by {release_of(self.run)}."
            ) from None

    def _require_intact(self, digest: str, what: str) -> None:
        if not self.store.is_intact(digest):
            raise PrudensError(
                f"store/objects/{digest}, {what} of {self}, is missing or altered. "
                "Restore it from a backup."
            )


def _kind(stored: pa.DataType) -> Kind:
    if pa.types.is_timestamp(stored):
        return "moment" if stored.unit == "us" else "date"
    if pa.types.is_floating(stored):
        return "number"
    if pa.types.is_integer(stored):
        return "integer"
    return "flag" if pa.types.is_boolean(stored) else "text"
