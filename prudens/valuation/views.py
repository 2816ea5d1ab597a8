"""Changed versions of a table with a row per policy, which are made batch by batch when read.

A view holds the table that it changes, never its rows. The columns that it replaces lie in a
temporary file, but for their first batch.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from prudens.batches import Batches, Decode, Portable, Unloaded
from prudens.inputs.spool import Spool
from prudens.values import Bools


def no_rows(table: Batches) -> pd.DataFrame:
    """Return an empty frame with the table's columns and types."""
    return table.load(0, 0, table.columns)


def whole_column(table: Batches, name: str) -> "pd.Series[Any]":
    """Return one column for all rows."""
    column: pd.Series[Any] = pd.concat([batch[name] for batch in table.only([name])])
    return column


def loaded_if_small(table: Batches) -> Batches:
    """Return the same table, kept in memory if it is a single batch, to spare reading it again."""
    return replace(Batches.of(table[0]), size=table.size) if len(table) == 1 else table


def rows_where(table: Batches, is_wanted: Bools) -> Batches:
    """Return a view of the wanted rows, in their order."""
    if is_wanted.all():
        return table
    positions = np.flatnonzero(is_wanted)

    def load(start: int, stop: int, columns: Sequence[str] | None) -> pd.DataFrame:
        wanted = positions[start:stop]
        if not len(wanted):
            return table.load(0, 0, columns)
        by_batch = np.split(wanted, np.flatnonzero(np.diff(wanted // table.size)) + 1)
        parts: list[pd.DataFrame] = [
            table.load(int(rows[0]), int(rows[-1]) + 1, columns).iloc[rows - rows[0]]
            for rows in by_batch
        ]
        return pd.concat(parts, ignore_index=True)

    return loaded_if_small(Batches(len(positions), load, table.size))


def with_columns(table: Batches, values: Mapping[str, Any]) -> Batches:
    """Return a view with these columns replaced or added. Each has an element for every row."""
    given = {name: pd.Series(each, copy=False).array for name, each in values.items()}
    return with_batches(table, Batches.of(pd.DataFrame(given, copy=False))) if given else table


def with_batches(table: Batches, frames: Iterable[pd.DataFrame]) -> Batches:
    """Return a view with the frames' columns replaced or added. In turn, they have all its rows."""
    spool = Spool(pd.DataFrame())
    for frame in frames:
        spool.add(frame)
    given = spool.batches()
    names = list(dict.fromkeys([*no_rows(table).columns, *no_rows(given).columns]))
    replaced = set(no_rows(given))

    def encoded(start: int, stop: int, columns: Sequence[str] | None) -> Decode:
        wanted = names if columns is None else list(columns)
        new = [name for name in wanted if name in replaced]
        old = [name for name in wanted if name not in replaced]
        sources = (table, old), (given, new)
        parts = [Unloaded(each.load, start, stop, own) for each, own in sources if own]
        return partial(_columns_joined, parts, wanted)

    load = Portable(lambda *rows: encoded(*rows)(), encoded)
    return loaded_if_small(Batches(table.rows, load, table.size))


def _columns_joined(parts: Sequence[Decode], columns: list[str]) -> pd.DataFrame:
    return pd.concat([load() for load in parts], axis=1)[columns].reset_index(drop=True)


def appended(first: Batches, second: Batches) -> Batches:
    """Return a view of the rows of one table and then the other's.

    A column that only one of them has is empty in the rows of the other.
    """
    layout = pd.concat([no_rows(first), no_rows(second)])
    parts = [(first, 0, set(no_rows(first))), (second, first.rows, set(no_rows(second)))]

    def load(start: int, stop: int, columns: Sequence[str] | None) -> pd.DataFrame:
        wanted = layout if columns is None else layout[list(columns)]
        frames = [wanted]
        for table, offset, has in parts:
            low, high = max(start - offset, 0), min(stop - offset, table.rows)
            if low < high:
                names = [str(name) for name in wanted if name in has]
                rows = table.load(low, high, names or None).reindex(columns=wanted.columns)
                frames.append(rows.astype(wanted.dtypes))
        return pd.concat(frames, ignore_index=True)

    return loaded_if_small(Batches(first.rows + second.rows, load, first.size))
