"""The one reader of input tables, driven by their declarations."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from difflib import get_close_matches
from typing import Any

import pandas as pd

from prudens.errors import InputError, Problem
from prudens.inputs.cells import how_to_write, parse_cells
from prudens.inputs.files import InputFile
from prudens.inputs.grid import Grid, open_grid
from prudens.tables.table import SOURCE_FILE, SOURCE_ROW, Column, Input


@dataclass(frozen=True)
class Reading:
    rows: pd.DataFrame
    """Those that could be read, up to the valuation date."""
    errors: tuple[Problem, ...] = ()
    warnings: tuple[Problem, ...] = ()
    read_as: tuple[str, ...] = ("",)
    """How each file was understood."""


def read_input(
    table: Input, files: Sequence[InputFile], valuation_date: date, factors: Sequence[str] = ()
) -> Reading:
    """`factors` names the undeclared columns to keep, where the table keeps only lapse factors."""
    parts = [_read_file(table, file, valuation_date, factors) for file in files]
    return Reading(
        table.conform(pd.concat([table.empty(), *(part.rows for part in parts)])),
        tuple(error for part in parts for error in part.errors),
        tuple(warning for part in parts for warning in part.warnings),
        tuple(note for part in parts for note in part.read_as),
    )


def _read_file(
    table: Input, file: InputFile, valuation_date: date, factors: Sequence[str]
) -> Reading:
    try:
        grid = open_grid(file)
        columns = _columns(table, grid, file.name, factors)
    except InputError as refusal:
        return Reading(table.empty(), refusal.problems)
    text = pd.DataFrame({column.name: grid.cells[at] for at, column in columns.items()})
    values = parse_cells(text, list(columns.values()), file.name, separator=",").values
    if table.observed:
        known = ~_is_later(values[table.observed], valuation_date)
        later, text, values = text[~known], text[known], values[known]
        unborn = _series_that_start_later(table, text, later)
        columns = {at: column for at, column in columns.items() if column.name not in unborn}
        values = values.drop(columns=unborn)
    if table.later_event:
        is_to_come = _is_later(values[table.later_event[0]], valuation_date)
        for name in table.later_event:
            text[name], values[name] = (
                text[name].mask(is_to_come, ""),
                values[name].mask(is_to_come),
            )

    errors = [
        problem
        for column in columns.values()
        for problem in _unreadable(column, text[column.name], values[column.name], file.name)
    ]
    values[SOURCE_FILE], values[SOURCE_ROW] = file.name, values.index
    rows = table.conform(values.drop(index=list({error.row for error in errors})))
    defaults = {c.name: c.default for c in table.columns if c.default is not None}
    warnings = _near_misses(table, grid, columns, file.name)
    return Reading(rows.fillna(defaults), tuple(errors), tuple(warnings), (grid.read_as,))


def _is_later(observed: "pd.Series[Any]", valuation_date: date) -> "pd.Series[bool]":
    if observed.dtype.kind == "M":
        return observed > pd.Timestamp(valuation_date)
    year_has_ended = (valuation_date.month, valuation_date.day) == (12, 31)
    return observed > valuation_date.year - (not year_has_ended)


def _series_that_start_later(table: Input, known: pd.DataFrame, later: pd.DataFrame) -> list[str]:
    """An undeclared series with no value by the valuation date did not exist then."""
    if table.only_lapse_factors:
        return []
    series = known.columns.difference([column.name for column in table.columns])
    return [name for name in series if (known[name] == "").all() and (later[name] != "").any()]


def _plain(header: str) -> str:
    return re.sub(r"[\s_-]+", "_", header.strip().lower())


def _columns(table: Input, grid: Grid, file: str, factors: Sequence[str]) -> dict[int, Column]:
    """The column that each position in the file holds."""
    declared = {column.name: column for column in table.columns}
    found: dict[int, Column] = {}
    problems = []
    for at, name in enumerate(map(_plain, grid.header)):
        kept = name in factors if table.only_lapse_factors else bool(name)
        extra = Column(name, table.extra, "", optional=True) if table.extra and kept else None
        if column := declared.get(name, extra):
            if column in found.values():
                problems.append(Problem("appears twice", "Keep one.", file, 1, name))
            found[at] = column
    for column in table.columns:
        if (column.header_required or not column.may_be_empty) and column not in found.values():
            remedy = f"Add it. The headers are: {', '.join(grid.header) or 'none'}."
            problems.append(Problem("is missing", remedy, file, 1, column.name))
    if problems:
        raise InputError(problems)
    return found


def _near_misses(
    table: Input, grid: Grid, columns: dict[int, Column], file: str
) -> Iterator[Problem]:
    absent = [column.name for column in table.columns if column not in columns.values()]
    for at, header in enumerate(grid.header):
        if at not in columns and (near := get_close_matches(_plain(header), absent, 1, 0.75)):
            yield Problem("is ignored", f"Did you mean {near[0]}?", file, 1, header)


def _unreadable(
    column: Column, text: "pd.Series[str]", values: "pd.Series[Any]", file: str
) -> Iterator[Problem]:
    failed = values.isna() & ((text != "") | (not column.may_be_empty))
    for row, cell in zip(text.index[failed], text[failed], strict=True):
        cause = "cannot be read" if cell else "is empty"
        yield Problem(cause, how_to_write(column), file, int(row), column.name, cell or None)
