"""Turns a grid of text into the rows of a table, and reports the cells that cannot be read."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from functools import partial
from itertools import islice
from typing import Any

import pandas as pd
import pyarrow as pa
from pandas.api.types import pandas_dtype

from prudens.errors import InputError, Problem, RowsLeftOut, counted
from prudens.inputs.account import Account, Unread
from prudens.inputs.formats.grid import TextGrid
from prudens.inputs.formats.limits import MOST_PROBLEMS_IN_A_COLUMN
from prudens.inputs.mapping import MappedColumns, Tally, in_own_units, map_grid
from prudens.inputs.parsing.cells import (
    ParsedCells,
    holds_remarks,
    is_blank,
    parse_cells,
    unreadable,
)
from prudens.inputs.parsing.format_evidence import Parser
from prudens.inputs.preparing.arithmetic import calculated, with_operands
from prudens.inputs.preparing.joins import JoinedFile
from prudens.inputs.preparing.observations import (
    in_force_rows,
    seen_until_extract,
    without_unobserved,
)
from prudens.inputs.statuses import Statuses
from prudens.problem_groups import by_column_and_cause
from prudens.settings.sources import SourceSettings
from prudens.tables.table import DTYPES, SOURCE_FILE, SOURCE_ROW, Input


@dataclass(frozen=True)
class Reading:
    """What came of reading an input: its rows, and what the user should be told."""

    rows: pd.DataFrame
    """The rows that could be read, up to the valuation date."""
    errors: tuple[Problem, ...] = ()
    warnings: tuple[Problem, ...] = ()
    read_as: tuple[str, ...] = ("",)
    """How each file was understood."""
    account: Account = field(default_factory=Account)
    """What the files hold besides the rows."""
    series_rows: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    """Where series are joined by year: for each, the year, file and row of its values."""

    def noting(self, *notes: str) -> "Reading":
        """Return the reading of one file, with more said of how it was understood."""
        return replace(self, read_as=(", ".join([self.read_as[0], *notes]),))

    def leaving_out(self, file: str, rows: int, reason: str) -> "Reading":
        """Return the reading of one file, with so many more rows counted and noted as left out."""
        if not rows:
            return self
        account = Account.total([self.account, Account((RowsLeftOut(file, reason, rows),))])
        return replace(self, account=account).noting(
            f"{counted(rows, 'row')} left out, as {reason}"
        )


@dataclass(frozen=True)
class RowReader:
    """Reads the rows of one file, or of one table in it: it maps, parses and then checks them."""

    table: Input
    file: str
    source: SourceSettings
    valuation_date: date
    factors: Sequence[str]
    joins: Sequence[JoinedFile] = ()

    def values(self, grid: TextGrid) -> Reading:
        """Return a reading of the columns that the file has, indexed by row number."""
        statuses = Statuses(self.table, self.file, self.source)
        mapped = self.text_to_parse(grid, statuses, Tally())
        mapped, is_in_force = in_force_rows(self.table, mapped)
        parsed = self.parser(grid, mapped)(mapped.text, typed=mapped.typed)
        values = self.checked(grid, mapped, parsed)
        rows = seen_until_extract(self.table, values.rows, is_in_force, self.valuation_date)
        account = Account.total([mapped.account, statuses.account(), values.account])
        return replace(values, rows=rows, account=account)

    def rows(self, values: Reading) -> Reading:
        """Return a reading from `values` with all declared columns, defaults and source rows."""
        return replace(values, rows=_rows(self.table, values.rows, self.file))

    def mapped(self, grid: TextGrid, tally: Tally | None = None) -> MappedColumns:
        """Return the grid's text under the table's column names."""
        mapped = _mapped(self.table, grid, self.file, self.source, self.factors, tally)
        return _without_remarks(self.table, mapped, self.file)

    def text_to_parse(self, grid: TextGrid, statuses: Statuses, tally: Tally) -> MappedColumns:
        """Return the columns of the file and of those joined to it, without the ended rows."""
        mapped = self.mapped(grid, tally)
        if statuses.are_in(mapped):  # an ended row then needs no match in a joined file
            return self.widened(grid, statuses.without_ended(mapped), tally)
        return statuses.without_ended(self.widened(grid, mapped, tally))

    def widened(self, grid: TextGrid, mapped: MappedColumns, tally: Tally) -> MappedColumns:
        """Return the columns with those of the joined files, and with any operands."""
        for join in self.joins:
            mapped = join.added_to(mapped, grid, self.file)
        return with_operands(mapped, grid, self.file, self.source, tally)

    def parser(self, grid: TextGrid, mapped: MappedColumns) -> Parser:
        """Return what turns the text into values, with the file's decimal mark and date order."""
        return partial(
            parse_cells,
            columns=mapped.columns,
            file=self.file,
            separator=grid.separator,
            decimal=self.source.decimal,
            date_order=self.source.date_order,
            section=f"inputs.{self.table.name}",
            valuation_date=self.valuation_date,
        )

    def checked(self, grid: TextGrid, mapped: MappedColumns, parsed: ParsedCells) -> Reading:
        """Return the readable rows up to the valuation date, and an error for each bad cell.

        A column that could be read in two ways refuses the whole file.
        """
        table, source, name = self.table, self.source, self.file
        if parsed.problems:
            raise InputError(_under_own_headers([*grid.problems, *parsed.problems], mapped))
        values = in_own_units(parsed.values, mapped, source)
        text, values = _up_to_valuation_date(table, mapped, values, self.valuation_date)
        later = len(mapped.text) - len(text)
        values, unobserved = without_unobserved(table, mapped, values, name)
        text = text.loc[values.index] if unobserved.rows else text
        values, unusable = calculated(values, text, source, name)
        section = f"inputs.{table.name}"
        by_column = [
            _at_most(unreadable(column, text[column.name], values[column.name], name, section))
            for column in mapped.columns
            if column.name in values
        ]
        errors = [*grid.problems, *unusable, *(each for found, _ in by_column for each in found)]
        if not all(is_complete for _, is_complete in by_column):
            raise InputError(_under_own_headers(errors, mapped))
        if errors:
            values = values[~values.index.isin([error.row for error in errors])]
        notes = [grid.read_as, *parsed.notes, *mapped.notes]
        if later:
            notes.append(f"{later:,} rows after the valuation date left out")
        return Reading(
            values,
            _under_own_headers(errors, mapped),
            mapped.warnings + _under_own_headers(unobserved.warnings, mapped),
            (", ".join(notes),),
        ).leaving_out(name, unobserved.rows, "there is no observation")


def _mapped(
    table: Input,
    grid: TextGrid,
    file: str,
    source: SourceSettings,
    factors: Sequence[str],
    tally: Tally | None,
) -> MappedColumns:
    """Return `map_grid`'s result, unless a column that is read depends on a doubtful code page."""
    if not (encoding := grid.encoding) or not encoding.alternatives:
        return map_grid(table, grid, file, source, factors, tally)
    cause = f"could be in {' or '.join([encoding.name, *encoding.alternatives])}"
    remedy = f'Save it as UTF-8, or set inputs.{table.name}.encoding, such as "{encoding.name}".'
    doubtful = f"[{encoding.doubtful_letters()}]"
    mapped = map_grid(table, grid, file, source, factors, tally)
    read = pd.Series(list(mapped.text), dtype="str")
    for header in read[read.str.contains(doubtful)]:
        raise InputError([Problem(cause, remedy, file, grid.header_row, header)])
    for name, text in mapped.text.items():
        if name not in source.constants:
            is_doubtful = text.str.contains(doubtful)
            if (coded := mapped.coded.get(str(name))) is not None:
                is_doubtful &= ~coded
            for row, cell in zip(text.index[is_doubtful], text[is_doubtful], strict=True):
                raise InputError([Problem(cause, remedy, file, int(row), str(name), cell)])
    return mapped


def _without_remarks(table: Input, mapped: MappedColumns, file: str) -> MappedColumns:
    """Return the columns without the undeclared ones that should hold numbers, but hold words."""
    if table.extra in (None, "text"):
        return mapped
    others = [c for c in mapped.columns if c not in table.columns and c.name not in mapped.headers]
    remarks = [c.name for c in others if holds_remarks(mapped.text[c.name], c)]
    unread = tuple(Unread(file, "column", name) for name in remarks)
    return replace(
        mapped,
        columns=tuple(column for column in mapped.columns if column.name not in remarks),
        text=mapped.text.drop(columns=remarks),
        account=Account.total([mapped.account, Account(unread=unread)]),
    )


def _at_most(problems: Iterator[Problem]) -> tuple[list[Problem], bool]:
    """Return the problems of a column, and whether those are all. If too many, one of each cause.

    Millions of problems would fill the memory, and say no more than the first do.
    """
    listed = list(islice(problems, MOST_PROBLEMS_IN_A_COLUMN + 1))
    if len(listed) <= MOST_PROBLEMS_IN_A_COLUMN:
        return listed, True
    too_many = f"and over {MOST_PROBLEMS_IN_A_COLUMN:,} cells in its column fail"
    firsts = (group[0] for group in by_column_and_cause(listed))
    return [replace(first, cause=f"{first.cause}, {too_many}") for first in firsts], False


def _under_own_headers(problems: Sequence[Problem], mapped: MappedColumns) -> tuple[Problem, ...]:
    """Return the problems with each column named by the file's header, which the user knows."""
    return tuple(
        replace(problem, column=mapped.headers[problem.column])
        if problem.column and problem.column in mapped.headers
        else problem
        for problem in problems
    )


def _up_to_valuation_date(
    table: Input, mapped: MappedColumns, values: pd.DataFrame, valuation_date: date
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the text and the values, without what happened after the valuation date."""
    text = mapped.text.copy(deep=False)
    if table.observed and (is_later := _is_later(values[table.observed], valuation_date)).any():
        # An undeclared series with no value by the valuation date did not exist then.
        blanks = {
            c.name: is_blank(text[c.name], c) for c in mapped.columns if c not in table.columns
        }
        not_yet_started = [
            name for name, blank in blanks.items() if blank[~is_later].all() > blank.all()
        ]
        text, values = text[~is_later], values[~is_later]
        values = values if table.only_lapse_factors else values.drop(columns=not_yet_started)
    if table.later_event and table.later_event[0] in values:
        is_to_come = _is_later(values[table.later_event[0]], valuation_date)
        for name in values.columns.intersection(list(table.later_event)):
            text[name] = text[name].mask(is_to_come, "")
            values[name] = values[name].mask(is_to_come)
    return text, values


def _is_later(observed: "pd.Series[Any]", valuation_date: date) -> "pd.Series[bool]":
    """Return which dates are after the valuation date, or which years have not ended by then."""
    if observed.dtype.kind == "M":
        return observed > pd.Timestamp(valuation_date)
    year_has_ended = (valuation_date.month, valuation_date.day) == (12, 31)
    return observed > valuation_date.year - (not year_has_ended)


def _rows(table: Input, values: pd.DataFrame, file: str) -> pd.DataFrame:
    values[SOURCE_FILE], values[SOURCE_ROW] = _repeated(file, len(values)), values.index
    for column in table.columns:
        if column.default is not None and column.name not in values:
            values[column.name] = column.default
        # One by one, as each new type takes a copy.
        if column.name in values and values[column.name].dtype != DTYPES[column.kind]:
            values[column.name] = values[column.name].astype(pandas_dtype(DTYPES[column.kind]))
    rows = table.conform(values)
    for column in table.columns:
        if column.default is not None and rows[column.name].hasnans:
            rows[column.name] = rows[column.name].fillna(column.default)
    return table.completed(rows) if table.completed else rows


def _repeated(word: str, times: int) -> Any:
    """Return a column of one word. It reuses one block, so its length costs no memory."""
    block = pa.repeat(pa.scalar(word, pa.large_string()), min(times, 2**16))
    chunks = [block[: times - start] for start in range(0, times, 2**16)]
    return pd.array(pa.chunked_array(chunks, block.type), dtype="str")
