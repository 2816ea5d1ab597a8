"""Turns the columns of a list, each with where it comes from, into rows of `template_entries`."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple, TypeAlias

import pandas as pd

from prudens.filing.choices import members_meant
from prudens.filing.taxonomy import Taxonomy
from prudens.settings.sources import SourceSettings
from prudens.tables.table import SOURCE_FILE, SOURCE_ROW
from prudens.templates.entries import listed


class Origin(NamedTuple):
    """One way to know a column's cells. A choice may be written as `members_meant` reads it."""

    cells: pd.Series
    """They are missing for the entries that it says nothing about."""
    source: "str | pd.Series[str]"


Columns: TypeAlias = Mapping[str, Origin | Sequence[Origin]]
"""The origins of each column, by its code. A cell takes the first one that has it."""


def list_entries(taxonomy: Taxonomy, table: str, columns: Columns) -> pd.DataFrame:
    """Return the rows of `template_entries` for a table, such as S.06.02.01.02.

    A column that the taxonomy lacks is left out. A word that is none of a cell's choices stays as
    it is written, and `gaps` reports it.
    """
    data_types = taxonomy.data_types_of(table)
    wide, sources = {}, {}
    for code in sorted(columns.keys() & data_types.keys()):
        cells, sources[code] = first_known(columns[code])
        if data_types[code] == "choice" and cells.count():
            cells = cells.astype("str")
            cells = members_meant(cells, taxonomy.members_of(table, "", code)).fillna(cells)
        wide[code] = cells
    return listed(table[:7], table[-2:], pd.DataFrame(wide), sources)


def first_known(origins: Origin | Sequence[Origin]) -> Origin:
    """Return each cell from the first origin that has it, with that one's source."""
    if isinstance(origins, Origin):
        return origins
    (cells, source), *others = origins
    for other in others:
        if not cells.count():
            cells, source = other
        elif (is_taken := cells.isna() & other.cells.notna()).any():
            cells = cells.mask(is_taken, other.cells)
            source = pd.Series(source, cells.index, dtype="str").mask(is_taken, other.source)
    return Origin(cells, source)


def line_numbers(rows: pd.DataFrame) -> Origin:
    """Return the key that tells apart the lines of a list: their numbers, as text."""
    return Origin(pd.Series(range(1, len(rows) + 1), rows.index).astype("str"), "the line's number")


def either(is_so: "pd.Series[bool]", yes: str | None, no: str | None) -> "pd.Series[str]":
    """Return one of two words for each entry. With None, its cell stays empty."""
    return is_so.map({True: yes, False: no}).astype("str")


def places_of(holdings: pd.DataFrame) -> "pd.Series[str]":
    """Return where each holding stands in the user's files, in words."""
    place = holdings[SOURCE_FILE] + ", row " + holdings[SOURCE_ROW].astype("str")
    return place.fillna("holdings")


def given(rows: pd.DataFrame, name: str, source: SourceSettings) -> Origin:
    """Return a column of the holdings, and where its values come from.

    That is each holding's own row, a file joined to it, or a constant in the settings.
    """
    if name in source.constants:
        return Origin(rows[name], f"prudens.toml: inputs.holdings.constants.{name}")
    joined = [file for file, join in source.join.items() if name in join.columns]
    return Origin(
        rows[name], rows["place"] + f", joined to {joined[0]}" if joined else rows["place"]
    )


def has_column(taxonomy: Taxonomy, table: str, code: str) -> bool:
    """Return whether a taxonomy's table has a column."""
    return code in taxonomy.data_types_of(table)


def general_portfolio(rows: pd.DataFrame) -> Origin:
    """Return the portfolio that EIOPA's instructions prescribe where no split is made."""
    return Origin(pd.Series("6", rows.index), "the lack of a filing_portfolio in holdings")
