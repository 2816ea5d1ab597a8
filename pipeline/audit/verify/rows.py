"""Compares two copies of a table, and names the rows that differ."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import islice, zip_longest

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from prudens.batches import Batches
from prudens.tables.audit import LINEAGE, QUALITY_RESULTS, ROWS_LEFT_OUT, RUNS, SIGN_OFFS
from prudens.tables.table import Table
from prudens.warehouse.comparison import equal_cells

ROWS_NAMED = 5

# These have no declared key, as no gate sees them.
_AUDIT_KEYS = {
    RUNS.name: ("run_id",),
    SIGN_OFFS.name: ("entry",),
    QUALITY_RESULTS.name: ("run_id", "asset", "expectation"),
    LINEAGE.name: ("asset", "parent", "input_file"),
    ROWS_LEFT_OUT.name: ("asset", "input_file", "product", "reason"),
}


@dataclass(frozen=True)
class RowDifferences:
    """How two copies of a table differ. Both lists are empty if they agree."""

    phrases: list[str]
    """A phrase for each of the first rows that are added, missing or changed."""
    moved: list[str]
    """All the columns that differ, or in a table of items all the items."""


def differences(
    table: Table, stored: pd.DataFrame, found: pd.DataFrame, *, exact: bool = True
) -> list[str]:
    """Return a phrase for each of the first rows that differ, whatever their order."""
    return compare(table, stored, found, exact=exact).phrases


def differences_in_batches(
    table: Table, stored: Batches, found: Iterable[pd.DataFrame]
) -> list[str]:
    """Return a phrase for each of the first rows that are not exactly equal, reading in batches."""
    return compare_in_batches(table, stored, found, exact=True).phrases


def compare(
    table: Table, stored: pd.DataFrame, found: pd.DataFrame, *, exact: bool, may_grow: bool = False
) -> RowDifferences:
    """Return how the rows differ, whatever their order. With `may_grow`, added ones pass."""
    if odd := set(stored.columns) ^ set(found.columns):
        names = sorted(odd)
        return RowDifferences([f"only one of the two has the columns {', '.join(names)}"], names)
    if len(stored) == len(found) and not _unequal(table, stored, found, exact).any():
        return RowDifferences([], [])
    key = list(table.key or _AUDIT_KEYS.get(table.name, ()))
    key = key or [name for name in stored.columns if stored[name].dtype.kind != "f"]
    pairs = _numbered(stored, key).merge(_numbered(found, key), "outer", [*key, "_repeat"])
    missing = stored.iloc[pairs["_row_x"][pairs["_row_y"].isna()].astype(int)]
    added = found.iloc[pairs["_row_y"][pairs["_row_x"].isna()].astype(int)]
    added = added.iloc[:0] if may_grow else added
    both = pairs[["_row_x", "_row_y"]].dropna().astype(int)
    before, after = stored.iloc[both["_row_x"]], found.iloc[both["_row_y"]]
    unequal = _unequal(table, before, after, exact)
    changed = np.flatnonzero(unequal.any(axis=1))

    def name(rows: pd.DataFrame, row: int) -> str:
        columns = key or list(rows.columns)
        filled = [column for column in columns if pd.notna(rows[column].iloc[row])]
        return ", ".join(f"{c} = {_cell(rows, row, c)}" for c in filled or columns)

    def phrases() -> Iterator[str]:
        for row in map(int, changed):
            column = stored.columns[int(unequal[row].argmax())]
            yield (
                f"the row with {name(before, row)} has {column} {_cell(after, row, column)}, "
                f"where {_cell(before, row, column)} is stored"
            )
        yield from (f"the row with {name(missing, n)} is missing" for n in range(len(missing)))
        yield from (f"a row with {name(added, n)} is added" for n in range(len(added)))

    more = len(changed) + len(missing) + len(added) - ROWS_NAMED
    named = [*islice(phrases(), ROWS_NAMED), *([f"{more:,} more rows differ"] if more > 0 else [])]
    if key == ["item"]:
        moved = [*before["item"].iloc[changed], *missing["item"], *added["item"]]
    else:
        moved = [column for n, column in enumerate(stored.columns) if unequal[:, n].any()]
        moved += ["rows"] if len(missing) or len(added) else []
    return RowDifferences(named, moved)


def compare_in_batches(
    table: Table,
    stored: Batches,
    found: Iterable[pd.DataFrame],
    *,
    exact: bool,
    may_grow: bool = False,
) -> RowDifferences:
    """Return what `compare` does, holding only the rows that do not agree in their places."""
    ours, theirs = [], []
    for one, other in zip_longest(stored, _in_frames_of(stored.size, found)):
        one = other.iloc[:0] if one is None else one
        other = one.iloc[:0] if other is None else other
        if set(one.columns) != set(other.columns):
            return compare(table, one, other, exact=exact)
        if (one.empty and other.empty) or one.reset_index(drop=True).equals(other):
            continue
        shared = min(len(one), len(other))
        unequal = np.flatnonzero(_unequal(table, one[:shared], other[:shared], exact).any(axis=1))
        ours.append(one.take(np.r_[unequal, shared : len(one)]))
        theirs.append(other.take(np.r_[unequal, shared : len(other)]))
    if not ours:
        return RowDifferences([], [])
    return compare(table, pd.concat(ours), pd.concat(theirs), exact=exact, may_grow=may_grow)


def _in_frames_of(size: int, frames: Iterable[pd.DataFrame]) -> Iterator[pd.DataFrame]:
    waiting: list[pd.DataFrame] = []
    for frame in frames:
        waiting.append(frame)
        while sum(map(len, waiting)) >= size:
            rows = pd.concat(waiting, ignore_index=True)
            yield rows[:size]
            waiting = [rows[size:]]
    if waiting:
        yield pd.concat(waiting, ignore_index=True)


def _numbered(frame: pd.DataFrame, key: list[str]) -> pd.DataFrame:
    """Return each row's key, its place, and its rank among the rows that share the key."""
    rows = frame.reset_index(drop=True).sort_values(list(frame.columns))[key]
    repeat = rows.groupby(key, dropna=False).cumcount() if key else np.arange(len(rows))
    return rows.assign(_repeat=repeat, _row=rows.index)


def _unequal(
    table: Table, stored: pd.DataFrame, found: pd.DataFrame, exact: bool
) -> NDArray[np.bool_]:
    """Return which cells differ, by row and column. Two empty cells are equal."""
    cells = np.zeros(stored.shape, dtype=bool)
    for number, name in enumerate(stored.columns):
        tolerance = None if exact else table.tolerance(name)
        cells[:, number] = ~equal_cells(stored[name], found[name], tolerance)
    return cells


def _cell(rows: pd.DataFrame, row: int, column: str) -> str:
    value = rows[column].iloc[row]
    return "(empty)" if pd.isna(value) else str(value).removesuffix(" 00:00:00")
