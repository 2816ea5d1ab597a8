"""What a gate must know of a whole batched table, found without loading it whole."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from prudens.batches import Batches
from prudens.tables.table import SOURCE_FILE, SOURCE_ROW, Table
from prudens.values import Ints


def possible_repeats(table: Table, batches: Batches) -> pd.DataFrame:
    """The key and source of each row whose key has the same hash as another's."""
    keys = batches.only(table.key)
    hashes = np.concatenate([_hashes(batch) for batch in keys])
    ordered = np.sort(hashes)
    suspect = np.isin(hashes, ordered[1:][ordered[1:] == ordered[:-1]])
    if not suspect.any():
        return pd.DataFrame(columns=list(table.key))
    wanted = [*table.key, SOURCE_FILE, SOURCE_ROW] if table.traced else table.key
    return pd.concat(batch[suspect[batch.index]] for batch in batches.only(wanted))


def _hashes(keys: pd.DataFrame) -> Ints:
    return pd.util.hash_pandas_object(keys, index=False, categorize=False).to_numpy().view(np.int64)


class Totals(NamedTuple):
    """A row for each group, and a column for each amount."""

    net: pd.DataFrame
    gross: pd.DataFrame
    """Of absolute amounts. Rounding grows with these, not with a total in which they may cancel."""


def totals(table: pd.DataFrame | Batches, by: str, columns: Sequence[str]) -> Totals:
    net, gross = [], []
    for batch in Batches.of(table).only([by, *columns]):
        amounts, groups = batch[list(columns)], batch[by]
        net.append(amounts.groupby(groups, dropna=False).sum())
        gross.append(amounts.abs().groupby(groups, dropna=False).sum())
    return Totals(_added(net), _added(gross))


def _added(parts: Sequence[pd.DataFrame]) -> pd.DataFrame:
    return pd.concat(parts).groupby(level=0, dropna=False).sum()
