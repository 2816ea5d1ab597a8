"""Finds the headers that are values of a column, as the tenors or years of a wide file are."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import pandas as pd

from prudens.inputs.formats.grid import TableSearch, TextGrid, header_key
from prudens.inputs.parsing.labels import number_in
from prudens.tables.table import Column

VALUE = "value"
"""The header of the cells of a wide file whose rows are series, each with a name of its own."""
PRICED_CURRENCY = re.compile(r"(?:(10*) ?)?([A-Z]{3})(?: \(?(10*)\)?)?")
"""A currency's code, perhaps with the number of units that are priced: 100 HUF."""


@dataclass(frozen=True)
class Across:
    """The column whose values head a file's columns, and the one that their cells fill."""

    column: str
    cells: str
    labels: dict[int, str]
    """Those headers, by position."""


def find_across(header: Sequence[str], search: TableSearch) -> Across | None:
    """Return what runs across a row of headers, or None if the row is not that of a wide file.

    Without the setting `across`, it is a missing tenor, year or currency.
    """
    table, source = search.table, search.source
    present = set(map(header_key, header))
    missing = [
        column
        for column in table.columns
        if not column.may_be_empty
        and column.name not in (*source.constants, *source.joined_columns)
        and header_key(source.columns.get(column.name, column.name)) not in present
    ]
    if source.across:
        candidates = [column for column in table.columns if column.name == source.across]
    else:
        candidates = [column for column in missing if column.name == table.across]
    used = {*map(header_key, source.headers), *(column.name for column in table.columns)}
    for column in candidates:
        coded = {*map(header_key, source.codes.get(column.name, ()))}
        labels = {
            at: text
            for at, text in enumerate(header)
            if header_key(text) in coded or (header_key(text) not in used and _fits(text, column))
        }
        numbers = [c.name for c in missing if c is not column and c.is_measure]
        cells = [VALUE] if table.has_series else numbers
        if labels and len(cells) == 1:
            return Across(column.name, cells[0], labels)
    return None


def years_in(row: Sequence[str], search: TableSearch) -> int:
    """Return how many cells of a row are years that follow each other, if years may run across."""
    if "year" not in (search.table.across, search.source.across):
        return 0
    years = [year for cell in row if (year := number_in(cell, "year"))]
    return sum(abs(later - year) == 1 for year, later in pairwise(years))


def unpacked(grid: TextGrid) -> TextGrid:
    r"""Return a grid whose first column was `unit,geo\TIME`, with a column for each of those keys.

    The flags after its numbers, as in `18.9 p`, are dropped.
    """
    keys = grid.header[0].partition("\\")[0].split(",")
    parts = grid.cells[0].str.split(",", n=len(keys) - 1, expand=True)
    numbers = grid.cells.drop(columns=0).replace(r"(?<=[\d:]) [a-z@]+$", "", regex=True)
    cells = pd.concat([parts.reindex(columns=range(len(keys))).fillna(""), numbers], axis=1)
    header = [*keys, *grid.header[1:]]
    cells = cells.set_axis(range(len(header)), axis=1).astype("str")
    return replace(grid, header=header, cells=cells, typed=frozenset(), typed_cells={})


def _fits(header: str, column: Column) -> bool:
    if column.label == "year":
        return 1900 <= (number_in(header, "year") or 0) <= 2200
    if column.upper:
        return bool(PRICED_CURRENCY.fullmatch(header))
    if column.label and number_in(header, column.label) is not None:
        return True
    return bool(header) if column.kind == "text" else bool(re.fullmatch(r"[\d.,/ -]+", header))
