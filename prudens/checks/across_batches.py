"""Finds what a gate must know of a whole batched table, without loading it whole."""

from collections import defaultdict
from collections.abc import Hashable, Sequence
from functools import cache, partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd

from prudens.batches import Batches
from prudens.tables.table import SOURCE_FILE, SOURCE_ROW, Table
from prudens.values import Ints

if TYPE_CHECKING:
    import duckdb


def possible_repeats(table: Table, batches: Batches, hashes: Sequence[Ints]) -> pd.DataFrame:
    """Return the key and source of each row whose key has the same hash as another's.

    `hashes` has each batch's `key_hashes`.
    """
    of_rows = np.concatenate(hashes)
    ordered = np.sort(of_rows)
    if not len(repeated := ordered[1:][ordered[1:] == ordered[:-1]]):
        return pd.DataFrame(columns=list(table.key))
    suspect = np.isin(of_rows, repeated)
    wanted = [*table.key, SOURCE_FILE, SOURCE_ROW] if table.traced else table.key
    return pd.concat(batch[suspect[batch.index]] for batch in batches.only(wanted))


def key_hashes(keys: pd.DataFrame) -> Ints:
    """Return each row's hash. DuckDB hashes text in place, where pandas would copy each cell."""
    import pyarrow as pa

    with _in_memory().cursor() as database:
        rows = database.from_arrow(pa.Table.from_pandas(keys, preserve_index=False, nthreads=1))
        hashes = rows.project("hash(*COLUMNS(*)) AS hash").fetchnumpy()["hash"]
    return np.asarray(hashes).view(np.int64)


@cache
def _in_memory() -> "duckdb.DuckDBPyConnection":
    import duckdb

    return duckdb.connect(config={"threads": 1})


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
    for groups, amounts in Batches.of(table).only([by, *columns]).each(partial(_sums, by, columns)):
        for name, (net, gross) in zip(columns, amounts, strict=True):
            for group, net_sum, gross_sum in zip(groups, net, gross, strict=True):
                summed.net[name][group] += net_sum
                summed.gross[name][group] += gross_sum
    return summed


def _sums(
    by: str, columns: Sequence[str], batch: pd.DataFrame
) -> tuple[list[Hashable], list[tuple[Any, Any]]]:
    """Return a batch's groups, and for each column their net and gross sums."""
    codes, groups = pd.factorize(batch[by], use_na_sentinel=False)
    amounts = (batch[name].to_numpy(dtype=float, na_value=0.0) for name in columns)
    return list(groups), [(np.bincount(codes, a), np.bincount(codes, np.abs(a))) for a in amounts]
