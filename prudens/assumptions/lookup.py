"""Looks policies up in the assumption tables.

A table becomes a grid with an axis for each column that it goes by, and in each cell the number of
the row that covers it. Policies that fall in the same cells share a class, so the work grows with
the number of classes and not with that of the policies.
"""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from prudens.assumptions.bands import BANDED, band_in, just_past
from prudens.tables.mortality import AGES, ASSUMPTIONS
from prudens.tables.table import SOURCE_FILE, SOURCE_ROW
from prudens.values import Bools, Floats, Ints

MOVING = ("policy_year", "age", "calendar_year")
"""The columns whose value changes while a policy runs."""
MOST_CELLS = 50_000_000
"""The size of the largest grid, which takes 200 MB."""

_NOT_KEYS = ("table", "value", SOURCE_FILE, SOURCE_ROW)
_CELLS_AT_ONCE = 2**22

PolicyColumn = Callable[[str], Any]
"""Returns the policies' values by a column's name: an array of numbers, or a Series of words."""


class ByDurationAndAge(NamedTuple):
    """One figure for each policy, in the form that death and inception rates have."""

    classes: Ints
    """Each policy's position in `values`."""
    values: Floats
    """By class, completed policy years and attained age. The last duration repeats."""

    def by_policy_year(self, entry_age: Floats) -> tuple[Ints, Floats]:
        """Return each policy's class, and the values by class and policy year from 0."""
        entry, years = np.nan_to_num(entry_age).astype(np.int64), np.arange(AGES)
        classes, examples = classes_of(self.classes, entry)
        durations = np.minimum(years, self.values.shape[1] - 1)
        ages = np.clip(entry[examples, None] + years, 0, AGES - 1)
        return classes, self.values[self.classes[examples, None], durations, ages]


def birth_years(column_of: PolicyColumn) -> Ints:
    """Return the year of issue less the entry age: a policy year starts in that plus the age."""
    return np.asarray(np.nan_to_num(column_of("issue_year") - column_of("entry_age")), np.int64)


def key_columns(rows: pd.DataFrame) -> list[str]:
    """Return the columns that some rows of the input `assumptions` go by."""
    return [str(name) for name in rows if name not in _NOT_KEYS and rows[name].notna().any()]


@dataclass(frozen=True, eq=False)
class _Axis:
    """One column of a table, cut into levels so that each row covers a run of whole levels.

    The last level is for the values that no row names. Only an empty cell covers it.
    """

    size: int
    first: Ints
    """Each row's first level."""
    count: Ints
    """How many levels each row covers."""
    level_of: Callable[[Any], Ints]


def _axis_of_bands(cells: "pd.Series[str]", column: str) -> _Axis:
    codes, texts = cells.factorize()
    # The gate refuses a cell that is no band. Here it covers nothing.
    bands = [band_in(text, column) for text in texts]
    ends = np.array([(b.first, just_past(b, column)) if b else (0, 0) for b in bands], dtype=float)
    edges = np.unique(ends)
    size, (first, stop) = len(edges) + 2, np.searchsorted(edges, ends, "right").T

    def level_of(values: Floats) -> Ints:
        levels = np.searchsorted(edges, np.minimum(values, np.finfo(float).max), "right")
        return np.where(np.isnan(values), size - 1, levels)

    return _Axis(size, np.append(first, 0)[codes], np.append(stop - first, size)[codes], level_of)


def _axis_of_words(cells: "pd.Series[str]") -> _Axis:
    distinct = dict.fromkeys(map(plain, cells.dropna().unique()))
    words = {word: level for level, word in enumerate(distinct)}

    def level_of(values: "pd.Series[str]") -> Ints:
        codes, texts = values.factorize()
        levels = [words.get(plain(text), len(words)) for text in texts]
        return np.array([*levels, len(words)], dtype=np.int64).take(codes)

    size, is_empty = len(words) + 1, cells.isna().to_numpy()
    return _Axis(
        size, np.where(is_empty, 0, level_of(cells)), np.where(is_empty, size, 1), level_of
    )


def plain(word: object) -> str:
    """Return a word as it is compared: without case and extra spaces."""
    return " ".join(str(word).casefold().split())


class AssumptionTable:
    """One table of the input `assumptions`. Every lookup gives NaN where no row applies."""

    def __init__(self, rows: pd.DataFrame) -> None:
        self.rows = rows
        self.columns = key_columns(rows)

    @property
    def size(self) -> int:
        """Return its number of rows."""
        return len(self.rows)

    @property
    def cell_count(self) -> int:
        """Return the size of its grid."""
        return math.prod(axis.size for axis in self._axes.values())

    @property
    def is_too_large(self) -> bool:
        """Return whether its grid cannot be built. It then covers nothing, and its gate says so."""
        return self.cell_count > MOST_CELLS

    @property
    def overlapped_rows(self) -> Ints:
        """Return for each row the position of another that covers the same case, or else -1."""
        return self._filled[1]

    def is_new(self, earlier_rows: int) -> Bools:
        """Return whether each row covers only cases that none of the first so many rows does."""
        is_taken, is_new = np.zeros(self.cell_count, dtype=bool), np.zeros(self.size, dtype=bool)
        for rows, cells in self._covered_cells():
            is_taken[cells[rows < earlier_rows]] = True
        for rows, cells in self._covered_cells():
            is_new[rows] = ~is_taken[cells].any(axis=1)
        return is_new

    def by_policy_year(self, column_of: PolicyColumn, policies: int) -> tuple[Ints, Floats]:
        """Return each policy's class, and the values by class and policy year from 0."""
        cells = self.cells_of(column_of, policies)
        starts = {
            moving: np.nan_to_num(column_of(start)).astype(np.int64)
            for moving, start in (("age", "entry_age"), ("calendar_year", "issue_year"))
            if moving in self.columns
        }
        classes, examples = classes_of(cells, *starts.values())
        years = np.arange(AGES)
        moving = {name: start[examples, None] + years for name, start in starts.items()}
        values = self.at(cells[examples, None], policy_year=years + 1, **moving)
        return classes, np.array(np.broadcast_to(values, (len(examples), AGES)))

    def by_duration_and_age(self, column_of: PolicyColumn, policies: int) -> ByDurationAndAge:
        """Return the policies' values by completed policy years and attained age."""
        cells, ages = self.cells_of(column_of, policies), np.arange(AGES)
        born = birth_years(column_of) if "calendar_year" in self.columns else np.zeros_like(cells)
        classes, examples = classes_of(cells, born)
        values = self.at(
            cells[examples, None, None],
            policy_year=np.arange(self._durations)[:, None] + 1,
            age=ages,
            calendar_year=born[examples, None, None] + ages,
        )
        shape = len(examples), self._durations, AGES
        return ByDurationAndAge(classes, np.broadcast_to(values, shape))

    def cells_of(self, column_of: PolicyColumn, policies: int) -> Ints:
        """Return each policy's place in the grid by the columns that stay the same."""
        cells = np.zeros(policies, dtype=np.int64)
        for name, axis in self._axes.items():
            if name not in MOVING and not self.is_too_large:
                cells += self._strides[name] * axis.level_of(column_of(name))
        return cells

    def at(self, cells: Ints, **moving: Ints) -> Floats:
        """Return the values at places from `cells_of` and at a policy_year, age and calendar_year.

        The arguments are broadcast. One that the table does not go by adds no axis.
        """
        if self.is_too_large:
            return np.full(np.shape(cells), np.nan)
        for name in MOVING:
            if name in self._axes:
                cells = cells + self._strides[name] * self._axes[name].level_of(moving[name])
        return np.asarray(self._values[self._filled[0][cells]])

    @cached_property
    def _durations(self) -> int:
        """Return how many policy years it tells apart. The last stands for all later ones too."""
        if "policy_year" not in self._axes:
            return 1
        levels = self._axes["policy_year"].level_of(np.arange(1, AGES + 1))
        return int(np.argmax(levels == levels[-1])) + 1

    @cached_property
    def _values(self) -> Floats:
        return np.append(self.rows["value"].to_numpy(dtype=float, na_value=np.nan), np.nan)

    @cached_property
    def _axes(self) -> Mapping[str, _Axis]:
        return {
            name: _axis_of_bands(self.rows[name], name)
            if name in BANDED
            else _axis_of_words(self.rows[name])
            for name in self.columns
        }

    @cached_property
    def _strides(self) -> Mapping[str, int]:
        sizes = [axis.size for axis in self._axes.values()]
        return {name: math.prod(sizes[at + 1 :]) for at, name in enumerate(self._axes)}

    @cached_property
    def _filled(self) -> tuple[NDArray[np.int32], Ints]:
        """Return the row that covers each cell or -1, and `overlapped_rows`."""
        grid, overlapped = np.full(self.cell_count, -1, np.int32), np.full(len(self.rows), -1)
        for rows, cells in self._covered_cells():
            before = grid[cells].max(axis=1)
            grid[cells] = rows[:, None]
            beside = np.where(grid[cells] == rows[:, None], -1, grid[cells]).max(axis=1)
            overlapped[rows] = np.maximum(before, beside)
        return grid, overlapped

    def _covered_cells(self) -> Iterator[tuple[Ints, Ints]]:
        """Yield rows that cover blocks of one shape, with each one's cells."""
        corners = np.zeros(len(self.rows), dtype=np.int64)
        for name, axis in self._axes.items():
            corners += self._strides[name] * axis.first
        shapes, examples = classes_of(
            np.zeros_like(corners), *(axis.count for axis in self._axes.values())
        )
        for shape, example in enumerate(examples):
            block = np.zeros(1, dtype=np.int64)
            for name, axis in self._axes.items():
                block = (
                    block[:, None] + self._strides[name] * np.arange(axis.count[example])
                ).ravel()
            if len(block):
                rows = np.flatnonzero(shapes == shape)
                parts = min(len(rows), len(rows) * len(block) // _CELLS_AT_ONCE + 1)
                for part in np.array_split(rows, parts):
                    yield part, corners[part, None] + block


def ranked(values: Ints | Floats) -> tuple[Ints, Any]:
    """Return each value's rank from 0, and the distinct values in rising order.

    For [30, 10, 30] that is [1, 0, 1] and [10, 30].
    """
    if values.dtype == np.int64 and len(values):
        lowest = int(values.min())
        if int(values.max()) - lowest < len(values):  # then counting is quicker than hashing
            above_lowest = values - lowest
            occurs = np.bincount(above_lowest) > 0
            return (occurs.cumsum() - 1).take(above_lowest), np.flatnonzero(occurs) + lowest
    return pd.factorize(values, sort=True)


def classes_of(first: Ints, *others: Ints | Floats) -> tuple[Ints, Ints]:
    """Return the class of each element, and one element of each class.

    Elements share a class if they are equal in every array.
    """
    classes, distinct = ranked(first)
    for other in others:
        codes, values = ranked(other)
        classes, distinct = ranked(classes * len(values) + codes)
    examples = np.empty(len(distinct), dtype=np.int64)
    examples[classes] = np.arange(len(classes))
    return classes, examples


class AssumptionTables:
    """The tables of the input `assumptions`. Each is built once, when it is first asked for."""

    def __init__(self, assumptions: pd.DataFrame | None = None) -> None:
        self._rows = ASSUMPTIONS.empty() if assumptions is None else assumptions
        self._built: dict[str, AssumptionTable] = {}

    @property
    def names(self) -> list[str]:
        """Return the tables' names."""
        return list(self._rows["table"].dropna().unique())

    def __getitem__(self, name: str) -> AssumptionTable:
        """Return a table. One that the input lacks has no rows, and so covers no policy."""
        if name not in self._built:
            self._built[name] = AssumptionTable(self._rows[self._rows["table"] == name])
        return self._built[name]


def with_new_cases(assumptions: pd.DataFrame, later: pd.DataFrame) -> pd.DataFrame:
    """Return the tables with those rows of a later version that cover only cases which they lack.

    A table that has gained a column keeps its own rows alone.
    """
    before, after, added = AssumptionTables(assumptions), AssumptionTables(later), []
    for name in after.names:
        old, new = before[name], after[name]
        both = AssumptionTable(pd.concat([old.rows, new.rows], ignore_index=True))
        if not old.size or (old.columns == both.columns and not both.is_too_large):
            added.append(both.rows[both.is_new(old.size)])
    if not any(map(len, added)):
        return assumptions
    return ASSUMPTIONS.conform(pd.concat([assumptions, *added]))
