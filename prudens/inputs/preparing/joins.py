"""Gives each row the columns that another file holds for it, such as a bond's coupon by ISIN."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from prudens.errors import InputError, Problem, RowsLeftOut
from prudens.inputs.account import Account
from prudens.inputs.formats.grid import TextGrid
from prudens.inputs.formats.limits import MOST_PROBLEMS_IN_A_COLUMN
from prudens.inputs.mapping import MappedColumns, column_of, folded
from prudens.settings.sources import JoinSettings
from prudens.tables.table import Column, Input


def joined_table(table: Input, name: str, join: JoinSettings) -> Input:
    """Return what a joined file is read as. Its name makes messages point at its own settings."""
    columns = (
        replace(column_of(table, column), alternatives=(), ended=()) for column in join.columns
    )
    keys = (Column(key, "text", "") for key in join.key_columns)
    return Input(f'{table.name}.join."{name}"', "", (*keys, *columns))


class JoinedFile:
    """A file's values by their key, with a record of which of its rows have been asked for.

    A fault in a row counts only if that row is asked for: a list of all bonds may hold odd ones.
    """

    def __init__(
        self,
        table: Input,
        file: str,
        join: JoinSettings,
        grid: TextGrid,
        values: pd.DataFrame,
        errors: Sequence[Problem],
    ) -> None:
        self.table, self.file, self.join = table, file, join
        self._columns = [column for column in table.columns if column.name in join.columns]
        self._text = values[list(join.columns)].apply(_written_plainly).astype("str")
        self._faults: dict[int, list[Problem]] = defaultdict(list)
        if grid.problems:  # a row that does not fit the headers has no key to go by
            raise InputError(grid.problems)
        for problem in (*errors, *self._out_of_bounds(values)):
            self._faults[problem.row or 0].append(problem)
        rows = grid.cells.index.intersection([*values.index, *self._faults]).sort_values()
        keys = _keys(grid, list(join.on.values()), rows)
        self._keys = keys[keys.str.strip("\t") != ""]
        self._first_row = pd.Series(self._keys.index, self._keys).groupby(level=0).first()
        self._is_used = pd.Series(False, rows)
        self._note_conflicts()

    def added_to(self, mapped: MappedColumns, grid: TextGrid, file: str) -> MappedColumns:
        """Return a file's columns with the joined ones, or refuse rows that cannot be joined."""
        for name in mapped.text.columns.intersection(self._text.columns):
            cause, remedy = f"is also taken from {self.file}", "Take it from one file only."
            raise InputError([Problem(cause, remedy, file, grid.header_row, name)])
        keys = _keys(grid, list(self.join.on), mapped.text.index)
        rows = keys.map(self._first_row)
        self._is_used.loc[self._keys.index[self._keys.isin(keys)]] = True
        problems = [] if self.join.partial else list(self._unmatched(grid, rows.isna(), file))
        problems += [p for row in rows.dropna().unique() for p in self._faults.get(int(row), ())]
        if problems:
            raise InputError(problems)
        text = self._text.reindex(rows).set_axis(rows.index).fillna("")
        return replace(
            mapped,
            columns=(*mapped.columns, *self._columns),
            text=mapped.text.join(text),
            typed={**mapped.typed, **dict.fromkeys(self.join.columns, True)},
            notes=(*mapped.notes, f"{', '.join(self.join.columns)} from {self.file}"),
        )

    def account(self) -> Account:
        """Return the count of the rows that nothing has asked for."""
        unused = int((~self._is_used).sum())
        return Account((RowsLeftOut(self.file, "no row refers to it", unused),) if unused else ())

    def warnings(self) -> tuple[Problem, ...]:
        """Return a warning if `partial` has hidden that no row at all found a match."""
        remedy = f"Check inputs.{self.table.name}.on, and how both files write the key."
        is_idle = self.join.partial and not self._is_used.any()
        return (Problem("matches no row", remedy, self.file),) if is_idle else ()

    def _unmatched(
        self, grid: TextGrid, is_unmatched: "pd.Series[bool]", file: str
    ) -> Iterator[Problem]:
        header = next(iter(self.join.on))
        remedy = (
            f"Add it there. If some rows need none, set inputs.{self.table.name}.partial = true."
        )
        cells = grid.cells[grid.position(header)].loc[is_unmatched.index[is_unmatched]]
        for row, cell in cells[:MOST_PROBLEMS_IN_A_COLUMN].items():
            yield Problem(f"has no row in {self.file}", remedy, file, int(str(row)), header, cell)

    def _out_of_bounds(self, values: pd.DataFrame) -> Iterator[Problem]:
        """Yield these faults here, because the gate would point at the row that took the value."""
        for column in filter(_has_bounds, self._columns):
            low = -np.inf if column.low is None else column.low
            high = np.inf if column.high is None else column.high
            numbers, header = values[column.name].dropna(), self.join.columns[column.name]
            for row, number in numbers[~numbers.between(low, high)].items():
                cause = f"is below {low:g}" if number < low else f"is above {high:g}"
                remedy = f"Correct it, or check inputs.{self.table.name}.units."
                yield Problem(cause, remedy, self.file, int(str(row)), header, f"{number:.12g}")

    def _note_conflicts(self) -> None:
        """Give a key's first row the faults of its later ones, and one for each that differs."""
        headers = " and ".join(self.join.on.values())
        for label, key in self._keys[self._keys.duplicated()].items():
            row, first = int(str(label)), int(self._first_row[key])
            if row in self._faults or first not in self._text.index:
                self._faults[first] += self._faults.get(row, [])
            elif (self._text.loc[[row, first]].nunique() > 1).any():
                cause = f"differs from row {first}, which has the same {headers}"
                remedy = f"Correct one, or choose with inputs.{self.table.name}.where."
                self._faults[first].append(Problem(cause, remedy, self.file, row))


def _has_bounds(column: Column) -> bool:
    return column.low is not None or column.high is not None


def _keys(grid: TextGrid, headers: Sequence[str], rows: "pd.Index[int]") -> "pd.Series[str]":
    first, *others = (folded(grid.cells[grid.position(h)].loc[rows]).astype("str") for h in headers)
    return first.str.cat(pd.concat(others, axis=1), sep="\t") if others else first


def _written_plainly(values: "pd.Series[float]") -> "pd.Series[str]":
    """Return values as a clean file would hold them, so that they parse to the same again."""
    return values.astype("str").where(values.notna(), "")
