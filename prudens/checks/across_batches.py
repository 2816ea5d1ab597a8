"""Finds what a gate must know of a whole batched table, without loading it whole."""

from collections import defaultdict
from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from prudens.batches import Batches
from prudens.tables.table import SOURCE_FILE, SOURCE_ROW, Table
from prudens.values import Ints


def possible_repeats(table: Table, batches: Batches) -> pd.DataFrame:
    """Return the key and source of each row whose key has the same hash as another's."""
    hashes = np.concatenate([_hashes(batch) for batch in batches.only(table.key)])
    ordered = np.sort(hashes)
    suspect = np.isin(hashes, ordered[1:][ordered[1:] == ordered[:-1]])
    if not suspect.any():
        return pd.DataFrame(columns=list(table.key))
    wanted = [*table.key, SOURCE_FILE, SOURCE_ROW] if table.traced else table.key
    return pd.concat(batch[suspect[batch.index]] for batch in batches.only(wanted))


def _hashes(keys: pd.DataFrame) -> Ints:
    """Return each row's hash. DuckDB hashes text in place, where pandas would copy each cell."""
    import duckdb
    import pyarrow as pa

    with duckdb.connect(config={"threads": 1}) as database:
        rows = database.from_arrow(pa.Table.from_pandas(keys, preserve_index=False))
        hashes = rows.project("hash(*COLUMNS(*)) AS hash").fetchnumpy()["hash"]
    return np.asarray(hashes).view(np.int64)


class SummedColumns(NamedTuple):
    """The total of each column, for each value of the column `by`."""

    by: str
    net: dict[str, dict[Hashable, float]]
    gross: dict[str, dict[Hashable, float]]
    """The totals of absolute amounts. Rounding grows with these, even where amounts cancel."""


def totals(table: pd.DataFrame | Batches, by: str, columns: Sequence[str]) -> SummedColumns:
    """Return the columns' totals. A missing amount counts as 0: its own gate refuses it."""
    summed = SummedColumns(
        by,
        {name: defaultdict(float) for name in columns},
        {name: defaultdict(float) for name in columns},
    )
    for batch in Batches.of(table).only([by, *columns]):
        codes, groups = pd.factorize(batch[by], use_na_sentinel=False)
        for name in columns:
            amounts = batch[name].to_numpy(dtype=float, na_value=0.0)
            for sums, weights in ((summed.net, amounts), (summed.gross, np.abs(amounts))):
                for group, amount in zip(groups, np.bincount(codes, weights), strict=True):
                    sums[name][group] += amount
    return summed
