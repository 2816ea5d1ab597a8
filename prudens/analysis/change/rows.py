"""Says which rows of an input differ between two valuations. It compares a column at a time."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from prudens.analysis.change.matching import MatchedBooks, indexed_columns, values_at
from prudens.batches import Batches
from prudens.tables.mortality import ASSUMPTIONS
from prudens.tables.policies import BOOKED_COLUMNS, POLICIES
from prudens.tables.table import SOURCE_FILE, SOURCE_ROW, Input
from prudens.valuation.views import no_rows, whole_column
from prudens.values import Bools, Ints

EXAMPLES = 3

Differences = Iterator[tuple[str, str]]
"""Pairs of a step's name and a sentence on what differs."""


def row_differences(step: str, table: Input, old: Batches, new: Batches) -> Differences:
    """Yield the removed, added and changed rows of an input, all under one step."""
    if table is ASSUMPTIONS:
        shared = no_rows(old).columns.intersection(no_rows(new).columns)
        table = replace(table, key=tuple(shared.drop(["value", SOURCE_FILE, SOURCE_ROW])))
    positions = _keys(table, old).get_indexer(_keys(table, new))
    rows = _Comparison(table, old, new, positions)
    yield from rows.removed(step)
    yield from rows.added(step, positions < 0)
    yield from rows.changed(step, rows.differing_cells)


def policy_differences(books: MatchedBooks) -> Differences:
    """Yield the removed, added and changed policies, each under the step that values it."""
    old, new, positions = (
        books.opening["policies"],
        books.closing["policies"],
        books.opening_positions,
    )
    rows = _Comparison(POLICIES, old, new, positions)
    cells = rows.differing_cells
    is_fewer = whole_column(new, "count").to_numpy() < values_at(old, "count", positions).to_numpy()
    indexed = [name for name in indexed_columns(new) if name in cells]
    amended = {name: rows.differs(name, books.before_indexation) for name in indexed}
    others = cells | amended | {"count": cells["count"] & ~is_fewer}
    funds = {"fund_value": others.pop("fund_value")}
    # The system's own figures move every quarter, and no valuation rests on them.
    others = {name: rows for name, rows in others.items() if name not in BOOKED_COLUMNS}

    yield from rows.removed("exits")
    yield from rows.changed("exits", {"count": is_fewer})
    yield from rows.added("new_business", books.is_new_business)
    is_late = (positions < 0) & ~books.is_new_business
    yield from rows.added("data", is_late, "added with an earlier issue date")
    yield from rows.changed("data", others)
    yield from rows.changed("exchange_rates", {c: cells[c] & ~amended[c] for c in indexed})
    yield from rows.changed("fund_values", funds)
    # A further column is read only while a cover or the lapse model names it.
    before, after = set(no_rows(old)), set(no_rows(new))
    for name in sorted(map(str, before ^ after)):
        when = "now" if name in after else "no longer"
        yield "assumptions", f"{POLICIES.name}: the column {name} is {when} read"


@dataclass(frozen=True, eq=False)
class _Comparison:
    """Two versions of a table, whose rows have been matched."""

    table: Input
    old: Batches
    new: Batches
    old_positions: Ints
    """For each new row, the position of the same row among the old ones, or -1."""

    @cached_property
    def differing_cells(self) -> dict[str, Bools]:
        """Return, for each column that both versions have, the rows whose value has changed."""
        shared = set(no_rows(self.old)) - {SOURCE_FILE, SOURCE_ROW, *self.table.key}
        names = [str(name) for name in no_rows(self.new) if name in shared]
        return {name: self.differs(name, self.new) for name in names}

    def differs(self, column: str, new: Batches) -> Bools:
        """Return which rows were there before with another value in this column."""
        was, now = values_at(self.old, column, self.old_positions), whole_column(new, column)
        is_same = (was == now).fillna(False) | (was.isna() & now.isna())
        return np.asarray(~is_same.to_numpy(bool) & (self.old_positions >= 0))

    def removed(self, step: str) -> Differences:
        """Yield a sentence on the old rows that are gone, if there are any."""
        is_gone = np.ones(self.old.rows, bool)
        is_gone[self.old_positions[self.old_positions >= 0]] = False
        yield from self._listed(step, self.old, is_gone, "removed")

    def added(self, step: str, is_added: Bools, verb: str = "added") -> Differences:
        """Yield a sentence on these new rows, if there are any."""
        yield from self._listed(step, self.new, is_added, verb)

    def changed(self, step: str, cells: Mapping[str, Bools]) -> Differences:
        """Yield a sentence on the rows with any of these cells, with old and new values."""
        is_changed, examples = np.zeros(self.new.rows, bool), []
        for differs in cells.values():
            is_changed |= differs
        for position in np.flatnonzero(is_changed)[:EXAMPLES]:
            was, now = _row(self.old, self.old_positions[position]), _row(self.new, position)
            values = [
                f"{c} {_shown(was[c])} → {_shown(now[c])}" for c in cells if cells[c][position]
            ]
            examples.append(f"{self._name(now)}: {', '.join(values)}")
        if examples:
            yield step, self._sentence(self.new, is_changed, "changed", examples)

    def _listed(self, step: str, rows: Batches, is_listed: Bools, verb: str) -> Differences:
        if names := [self._name(_row(rows, at)) for at in np.flatnonzero(is_listed)[:EXAMPLES]]:
            yield step, self._sentence(rows, is_listed, verb, names)

    def _sentence(self, rows: Batches, is_meant: Bools, verb: str, examples: Sequence[str]) -> str:
        files: set[str] = set()
        if SOURCE_FILE in no_rows(rows):
            for batch in rows.only([SOURCE_FILE]):
                files.update(batch[SOURCE_FILE][is_meant[batch.index]].dropna().unique())
        where = ", ".join(sorted(files)) if 0 < len(files) <= EXAMPLES else self.table.name
        count = int(is_meant.sum())
        shown = "; ".join([*examples, *["…"] * (count > len(examples))])
        return f"{where}: {count:,} row{'s' * (count > 1)} {verb} ({shown})"

    def _name(self, row: "pd.Series[Any]") -> str:
        if self.table.key:
            return " ".join(_shown(row[name]) for name in self.table.key if pd.notna(row[name]))
        return f"row {_shown(row.get(SOURCE_ROW))}"


def _keys(table: Input, rows: Batches) -> pd.MultiIndex:
    """Return each row's hashed key, and its number among the rows with that key.

    A table without a key is matched on whole rows.
    """
    key = table.key or [column.name for column in table.columns]
    hashes = pd.concat(pd.util.hash_pandas_object(batch, index=False) for batch in rows.only(key))
    return pd.MultiIndex.from_arrays([hashes, hashes.groupby(hashes).cumcount()])


def _row(rows: Batches, position: int) -> "pd.Series[Any]":
    return rows.load(int(position), int(position) + 1, None).iloc[0]


def _shown(value: Any) -> str:
    if pd.isna(value):
        return "empty"
    if isinstance(value, pd.Timestamp):
        return str(value.date())
    return f"{value:.12g}" if isinstance(value, float) else str(value)
