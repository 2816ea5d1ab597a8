"""Turns lists and single cells into rows of the table `template_entries`."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from typing import NamedTuple

import numpy as np
import pandas as pd

from prudens.tables.audit import TEMPLATE_ENTRIES
from prudens.values import Floats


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
    headers, entries, values, texts, origins = [], [], [], [], []
    for header, cells in wide.items():
        if not len(rows := np.flatnonzero(~cells.array.isna())):
            continue
        source = sources[str(header)] if isinstance(sources, Mapping) else sources
        value, text = _values_and_texts(cells.take(rows))
        headers.append(str(header).rpartition(" "))
        entries.append(rows + 1)
        values.append(value)
        texts.append(text)
        origins.append(
            _repeated([source], len(rows)) if isinstance(source, str) else source.take(rows)
        )
    if not headers:
        return together([])
    # One frame for all columns, because making a frame takes longer than filling it.
    counts = list(map(len, entries))
    found = {
        "template": _repeated([template], sum(counts)),
        "part": _repeated([part], sum(counts)),
        "entry": np.concatenate(entries),
        "row_code": _repeated([row for row, _, _ in headers], counts),
        "column_code": _repeated([column for _, _, column in headers], counts),
        "value": np.concatenate(values),
        "text": pd.concat(texts, ignore_index=True),
        "source": pd.concat(origins, ignore_index=True),
    }
    return together([pd.DataFrame(found)])


def _repeated(texts: Sequence[str | None], counts: int | list[int]) -> "pd.Series[str]":
    return pd.Series(pd.array(texts, dtype="str").repeat(counts))


def _values_and_texts(cells: pd.Series) -> tuple[Floats, "pd.Series[str]"]:
    """Return a column of numbers and one of texts. The cells fill one, and the other is empty."""
    if pd.api.types.is_bool_dtype(cells):
        cells = pd.Series(np.where(cells, "true", "false"))
    elif pd.api.types.is_datetime64_dtype(cells):
        cells = pd.Series(np.datetime_as_string(cells.to_numpy(), unit="D"))
    elif pd.api.types.is_numeric_dtype(cells):
        return cells.to_numpy(float), _repeated([None], len(cells))
    return np.full(len(cells), np.nan), cells.astype("str")


def together(parts: Iterable[pd.DataFrame]) -> pd.DataFrame:
    """Return the rows of several tables as one frame, in the order in which they are given."""
    filled = [TEMPLATE_ENTRIES.conform(part) for part in parts if len(part)]
    return pd.concat(filled, ignore_index=True) if filled else TEMPLATE_ENTRIES.empty()
