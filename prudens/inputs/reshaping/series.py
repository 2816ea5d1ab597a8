"""Puts series side by side by year, from files and rows that hold one each."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import PurePosixPath

import pandas as pd

from prudens.errors import Problem
from prudens.inputs.across import VALUE
from prudens.inputs.duplicates import counted_once
from prudens.inputs.formats.grid import TextGrid, header_key
from prudens.inputs.rows import Reading
from prudens.settings.sources import ARITHMETIC, SourceSettings
from prudens.tables.table import SOURCE_FILE, SOURCE_ROW, Input

_BY_COLUMN = ("columns", "units", "codes", *ARITHMETIC)
_SOURCE = [SOURCE_FILE, SOURCE_ROW]


def value_position(grid: TextGrid, source: SourceSettings) -> int | None:
    """Return the position of the one column that holds every series, if the grid is long."""
    headers = [*map(header_key, grid.header)]
    year = header_key(source.columns.get("year", "year"))
    has_repeats = year in headers and grid.cells[headers.index(year)].duplicated().any()
    for header in ("obs_value", VALUE) if has_repeats else ("obs_value",):
        if header in headers:
            return headers.index(header)
    return None


def names_of_rows(
    table: Input,
    grid: TextGrid,
    value_at: int,
    file: str,
    source: SourceSettings,
    *,
    is_alone: bool,
) -> "pd.Series[str]":
    """Return the series of each row of a long grid. It is missing where the row is not wanted.

    A row belongs to the series that one of its cells names, by `columns` or by `units`. If no row
    does, all are of one series, which is called as the settings or else the file's name say.
    """
    wanted = {name: name for name in _series(table, source)}
    wanted |= {header_key(source.columns[name]): name for name in wanted if name in source.columns}
    for at in grid.cells.columns.drop([value_at]):
        cells = grid.cells[at]
        names = cells.map({cell: wanted.get(header_key(cell)) for cell in cells.unique()})
        if names.notna().any():
            return names.astype("str")
    value = header_key(grid.header[value_at])
    stem = header_key(PurePosixPath(file).name.partition(".")[0])
    unplaced = [name for name in _series(table, source) if name not in source.columns]
    only = unplaced[0] if is_alone and len(unplaced) == 1 else None
    name = wanted.get(value) or wanted.get(stem) or only or (value if stem == table.name else stem)
    return pd.Series(name, grid.cells.index, dtype="str")


def one_series(
    table: Input, grid: TextGrid, value_at: int, name: str, source: SourceSettings
) -> tuple[Input, SourceSettings]:
    """Return the declaration and the settings that read a long grid's values as this series."""
    series = replace(table.columns[0], name=name, kind="rate", label=None, low=None, high=None)
    own = replace(table, columns=(*table.columns, series), extra=None, observation=(name,))
    source = _only(source, {"year", name})
    columns = source.columns | {name: grid.header[value_at]}
    return own, source.model_copy(update={"columns": columns})


def for_own_headers(table: Input, grid: TextGrid, source: SourceSettings) -> SourceSettings:
    """Return the settings without the series that are in other files than this one."""
    headers = set(map(header_key, grid.header))
    here = [n for n in _series(table, source) if header_key(source.columns.get(n, n)) in headers]
    return _only(source, {"year", *here})


def side_by_side(table: Input, parts: Sequence[Reading], source: SourceSettings) -> Reading:
    """Return the rows of all the parts, joined by year if they do not all hold the same series.

    A joined row has no file of its own. `series_rows` says where each of its values is from.
    """
    frames = [part.rows for part in parts if len(part.rows)]
    names = list(dict.fromkeys(n for rows in frames for n in rows.columns.drop(["year", *_SOURCE])))
    absent = tuple(_absent(table, names, source)) if frames else ()
    errors: list[Problem] = []
    series_rows = {}
    if len({frozenset(rows.columns) for rows in frames}) < 2:
        rows = pd.concat([table.empty(), *frames])
    else:
        columns = {}
        for name in names:
            own = [rows[["year", name, *_SOURCE]] for rows in frames if name in rows]
            distinct = counted_once(table, pd.concat(own, ignore_index=True))
            errors += [*distinct.conflicts, *given_twice(distinct.rows)]
            by_year = distinct.rows.drop_duplicates("year").set_index("year")
            columns[name], series_rows[name] = by_year[name], by_year[_SOURCE]
        rows = pd.DataFrame(columns).sort_index().rename_axis("year").reset_index()
    if any(part.errors for part in parts):
        absent = ()
    return Reading(
        table.conform(rows),
        (*errors, *(problem for name, problem in absent if name in source.columns)),
        tuple(problem for name, problem in absent if name not in source.columns),
        series_rows=series_rows,
    )


def in_own_file(problem: Problem, table: Input, series_rows: Mapping[str, pd.DataFrame]) -> Problem:
    """Return a gate's problem with a joined row, placed at the file and row of its series.

    A problem with the year itself goes to the first series that has that year. Where the series has
    no row for the year, its file is named with the year.
    """
    place = re.fullmatch(rf"{table.name} \(year (\d+)\)", problem.file or "")
    if not place or not series_rows:
        return problem
    year, own = int(place[1]), series_rows.get(problem.column or "")
    for rows in series_rows.values() if own is None else [own]:
        if year in rows.index:
            file, row = (rows[name][year] for name in _SOURCE)
            return replace(problem, file=file, row=int(row))
    files = table.name if own is None else " or ".join(own[SOURCE_FILE].unique())
    return replace(problem, file=f"{files} (no row for {year})")


def given_twice(rows: pd.DataFrame) -> Iterator[Problem]:
    """Yield a problem for the first row that repeats a year."""
    remedy = 'If the series is monthly or quarterly, set inputs.macro.combine = "mean" or "sum".'
    for year, file, row in rows[rows.duplicated("year")][["year", *_SOURCE]].head(1).to_numpy():
        yield Problem(f"is a second row for {year}", remedy, file, int(row))


def _absent(
    table: Input, found: Sequence[str], source: SourceSettings
) -> Iterator[tuple[str, Problem]]:
    for name in _series(table, source):
        if name not in found:
            setting = next(each for each in _BY_COLUMN if name in getattr(source, each))
            cause = (
                f"inputs.{table.name}.{setting} names {source.columns.get(name, name)}, "
                "which no file has up to the valuation date"
            )
            yield name, Problem(cause, f"The series are: {', '.join(found)}.")


def _series(table: Input, source: SourceSettings) -> list[str]:
    """Return the series that the settings mention."""
    named = dict.fromkeys(name for setting in _BY_COLUMN for name in getattr(source, setting))
    return [name for name in named if name not in table.key]


def _only(source: SourceSettings, columns: set[str]) -> SourceSettings:
    return source.model_copy(
        update={
            setting: {n: value for n, value in getattr(source, setting).items() if n in columns}
            for setting in _BY_COLUMN
        }
    )
