"""Turns lists and single cells into rows of the table `template_entries`."""

from collections.abc import Iterable, Mapping
from datetime import date
from typing import NamedTuple, TypeAlias

import numpy as np
import pandas as pd
from pandas.api.extensions import ExtensionArray

from prudens.tables.audit import TEMPLATE_ENTRIES
from prudens.values import Floats

_Texts: TypeAlias = "pd.Series[str] | str | None"
"""A text for each entry of a list, or one for them all."""


class SingleCell(NamedTuple):
    """One cell of a table, with where it comes from. With the content None it is left out."""

    row_code: str
    column_code: str
    content: float | str | bool | date | None
    source: str
    entry: int = 0
    """The number of its sheet, from 1, if the table has several."""


def single_cells(template: str, part: str, cells: Iterable[SingleCell]) -> pd.DataFrame:
    """Return the rows for some cells of one table."""
    rows = [
        (template, part, entry, row, column, *_value_and_text(content), source)
        for row, column, content, source, entry in cells
        if content is not None
    ]
    names = [column.name for column in TEMPLATE_ENTRIES.columns if column.name != "module"]
    return TEMPLATE_ENTRIES.conform(pd.DataFrame(rows, columns=names))


def _value_and_text(content: float | str | bool | date) -> tuple[float | None, str | None]:
    if isinstance(content, bool | np.bool_):
        return None, "true" if content else "false"
    if isinstance(content, date):
        return None, f"{content:%Y-%m-%d}"
    return (None, content) if isinstance(content, str) else (content, None)


def listed(
    template: str,
    part: str,
    wide: pd.DataFrame,
    sources: "str | pd.Series[str] | Mapping[str, str | pd.Series[str]]",
) -> pd.DataFrame:
    """Return the rows for a list, whose entries are the rows of `wide` in their order.

    The headers of `wide` are column codes, and its missing cells are left out. A header such as
    `R0010 C0020` has a row code too, and each entry is then a sheet. `sources` has one text for all
    cells, one for each entry, or one of those for each header.
    """
    columns = {str(header): cells for header, cells in wide.items() if cells.count()}
    if not columns:
        return together([])
    if not isinstance(sources, Mapping):
        sources = dict.fromkeys(columns, sources)

    def for_each_cell(texts: Iterable[str | None]) -> ExtensionArray:
        return pd.array(list(texts), dtype="str").repeat(len(wide))

    def end_to_end(parts: Iterable[_Texts]) -> ExtensionArray:
        found = [
            pd.Series(for_each_cell([each])) if isinstance(each, str | None) else each
            for each in parts
        ]
        return pd.concat(found, ignore_index=True).astype("str").array

    row_codes, _, column_codes = zip(*(header.rpartition(" ") for header in columns), strict=True)
    values, texts = zip(*map(_values_and_texts, columns.values()), strict=True)
    rows = pd.DataFrame(
        {
            "template": for_each_cell([template] * len(columns)),
            "part": for_each_cell([part] * len(columns)),
            "entry": np.tile(np.arange(1, len(wide) + 1), len(columns)),
            "row_code": for_each_cell(row_codes),
            "column_code": for_each_cell(column_codes),
            "value": np.concatenate(values),
            "text": end_to_end(texts),
            "source": end_to_end(sources[header] for header in columns),
        }
    )
    return together([rows[rows["value"].notna() | rows["text"].notna()]])


def _values_and_texts(cells: pd.Series) -> tuple[Floats, _Texts]:
    """Return a column as numbers and as texts, of which one is missing throughout."""
    no_values = np.full(len(cells), np.nan)
    if pd.api.types.is_bool_dtype(cells):
        return no_values, cells.map({True: "true", False: "false"}).astype("str")
    if pd.api.types.is_numeric_dtype(cells):
        return cells.to_numpy(float, na_value=np.nan), None
    if pd.api.types.is_datetime64_dtype(cells):
        days = np.datetime_as_string(cells.to_numpy(), unit="D")
        return no_values, pd.Series(days, cells.index, dtype="str").where(cells.notna())
    return no_values, cells.astype("str")


def together(parts: Iterable[pd.DataFrame]) -> pd.DataFrame:
    """Return the rows of several tables as one frame, in the order in which they are given."""
    filled = [TEMPLATE_ENTRIES.conform(part) for part in parts if len(part)]
    return pd.concat(filled, ignore_index=True) if filled else TEMPLATE_ENTRIES.empty()
