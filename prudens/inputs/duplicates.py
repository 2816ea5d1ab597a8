"""Finds rows that an input has twice, as when downloads overlap, so that they count once."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from prudens.errors import Problem
from prudens.tables.market import BONDS, PRICE_COLUMNS, TRADES
from prudens.tables.table import SOURCE_FILE, SOURCE_ROW, Input

# Many venues number their trades from 1 each day.
_TRADE_IDENTITY: tuple[str, ...] = ("trade_id", "trade_date", "venue")
_TRADE_TERMS = ("trade_date", "bond_id", "quantity", *PRICE_COLUMNS, "trade_count")
_FIRST = " first"


@dataclass(frozen=True)
class DistinctRows:
    """The rows of an input without their repeats, and what was left out."""

    rows: pd.DataFrame
    conflicts: tuple[Problem, ...] = ()
    """Rows that have an earlier row's identity, but other values."""
    copies: dict[str, int] = field(default_factory=dict)
    """For each file, how many rows were left out as exact copies."""


def counted_once(table: Input, rows: pd.DataFrame) -> DistinctRows:
    """Return the rows of trades, bonds or a time series without their repeats.

    Other tables are returned unchanged: a policy or a holding given twice is refused by the gate.
    """
    if table is TRADES:
        identity, named = _TRADE_IDENTITY, rows[rows["trade_id"].notna()]
    elif table is BONDS or (table.key and table.observed):
        identity, named = table.key, rows
    else:
        return DistinctRows(rows)
    repeated = named[named.duplicated(list(identity), keep=False)]
    if repeated.empty:
        return DistinctRows(rows)
    labels = repeated.index.to_series()
    first = labels.groupby([repeated[name] for name in identity], dropna=False).transform("first")
    later = repeated[first != labels]
    if table not in (TRADES, BONDS):
        # Within one file of a series, a repeat is likelier a mistyped date than an overlap.
        later = later[later[SOURCE_FILE] != rows[SOURCE_FILE][first[later.index]].to_numpy()]
    earlier = rows.loc[first[later.index]].set_axis(later.index)
    same = (later == earlier).fillna(False).astype(bool) | (later.isna() & earlier.isna())
    same = same.drop(columns=[SOURCE_FILE, SOURCE_ROW])
    copies = later[SOURCE_FILE][same.all(axis="columns")].value_counts()
    return DistinctRows(
        rows.drop(index=later.index).reset_index(drop=True),
        tuple(_conflicts(table, identity, later, earlier, same)),
        {str(file): int(count) for file, count in copies.items()},
    )


def possible_copies(trades: pd.DataFrame) -> list[Problem]:
    """Return a warning for each trade that looks like one in an earlier file.

    Two trades with different ids or venues are taken to be different trades.
    """
    rows = trades.assign(alike=trades.groupby(list(_TRADE_TERMS), dropna=False).ngroup())
    rows = rows[rows.groupby("alike")[SOURCE_FILE].transform("nunique") > 1]
    rows = rows.assign(file_number=rows[SOURCE_FILE].factorize()[0], has_id=rows.trade_id.notna())
    firsts = rows.drop_duplicates(["alike", SOURCE_FILE, "venue", "has_id"])
    pairs = rows.merge(firsts, on="alike", suffixes=("", _FIRST))

    def differ(name: str) -> "pd.Series[bool]":
        own, other = pairs[name], pairs[name + _FIRST]
        return own.notna() & other.notna() & (own != other)

    is_later = pairs["file_number"] > pairs["file_number" + _FIRST]
    pairs = pairs[is_later & ~differ("trade_id") & ~differ("venue")]
    places = pairs.drop_duplicates([SOURCE_FILE, SOURCE_ROW])[
        [SOURCE_FILE, SOURCE_ROW, SOURCE_FILE + _FIRST, SOURCE_ROW + _FIRST]
    ]
    remedy = "Both are counted. If the downloads overlap, remove one or supply trade_id."
    return [
        Problem(f"looks like the trade in {first_file}, row {first_row}", remedy, file, int(row))
        for file, row, first_file, first_row in places.itertuples(index=False)
    ]


def _conflicts(
    table: Input,
    identity: Sequence[str],
    later: pd.DataFrame,
    earlier: pd.DataFrame,
    same: pd.DataFrame,
) -> Iterator[Problem]:
    remedy = "Correct one of them."
    if table is TRADES:
        remedy = "Keep the one that is in force. If they are of two venues, give each its venue."
    for name in same.columns[~same.all()]:
        pairs = (frame[~same[name]].to_dict("records") for frame in (later, earlier))
        for row, first in zip(*pairs, strict=True):
            shared = " and ".join(f"{key} {_text(row[key])}" for key in identity if _text(row[key]))
            cause = (
                f"differs from {first[SOURCE_FILE]}, row {first[SOURCE_ROW]}, which has "
                f"{_text(first[name]) or 'nothing'} for the same {shared}"
            )
            place = row[SOURCE_FILE], int(row[SOURCE_ROW])
            yield Problem(cause, remedy, *place, name, _text(row[name]))


def _text(value: Any) -> str:
    if pd.isna(value):
        return ""
    return value.date().isoformat() if isinstance(value, pd.Timestamp) else str(value)
