"""Matches the policies of two books by id and cover, holding only single columns in memory."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from prudens.batches import Batches
from prudens.policies.currencies import amount_currencies, money_columns
from prudens.tables.policies import BOOKED_COLUMNS, POLICIES
from prudens.valuation.backing import rates_of
from prudens.valuation.step import Known
from prudens.valuation.views import no_rows, whole_column, with_columns
from prudens.values import Bools, Floats, Ints

BOOK_NAMES = ("settings", "policies", "exchange_rates")
_RATE_ROUNDING = 1e-4
_BATCHES_LOOKED_UP = 8
"""Names are looked up among so many batches at once. A whole book's hash table takes gigabytes."""


def positions_in(other: Batches, policies: Batches) -> Ints:
    """Return each policy's position in another book, or -1 if it is not there."""
    ours, names = pa.chunked_array(_names(policies)), _names(other)
    positions, start = np.full(policies.rows, -1), 0
    while some := list(islice(names, _BATCHES_LOOKED_UP)):
        theirs = pa.chunked_array(some)
        found = pc.index_in(ours, value_set=theirs).fill_null(-1).to_numpy()
        positions[found >= 0] = start + found[found >= 0]
        start += len(theirs)
    return positions


def _names(policies: Batches) -> Iterator[pa.Array]:
    """Yield each batch's `policy_id`s, with the cover, if any, after a control character."""
    for batch in policies.only([name for name in POLICIES.key if name in no_rows(policies)]):
        names = batch["policy_id"]
        if "cover" in batch and batch["cover"].notna().any():
            names = (names + "\x1f" + batch["cover"]).fillna(names)
        yield pa.table({"name": names})["name"].combine_chunks().cast(pa.large_string())


def values_at(table: Batches, column: str, positions: Ints) -> "pd.Series[Any]":
    """Return a column's values at these positions. They are empty at -1 or if it is absent."""
    if column not in no_rows(table):
        return pd.Series(np.full(len(positions), np.nan))
    values = whole_column(table, column).array.take(positions, allow_fill=True)
    return pd.Series(values, copy=False)


def indexed_columns(policies: Batches) -> list[str]:
    """Return the columns of money that follow the currency in `indexed_to`: the contract's own."""
    others = ("fund_value", *BOOKED_COLUMNS)
    return [name for name in money_columns(no_rows(policies)) if name not in others]


@dataclass(frozen=True, eq=False)
class MatchedBooks:
    """The closing policies set against the opening ones. Arrays are by closing policy."""

    opening: Known
    closing: Known
    """Each holds BOOK_NAMES."""

    @cached_property
    def opening_positions(self) -> Ints:
        """Return each policy's position in the opening book, or -1 if it is not there."""
        return positions_in(self.opening["policies"], self.closing["policies"])

    @cached_property
    def is_new_business(self) -> Bools:
        """Return which policies are new and, between quarters, issued after the opening date."""
        is_added: Bools = self.opening_positions < 0
        if not self._time_passes:
            return is_added
        issued = whole_column(self.closing["policies"], "issue_date")
        start = pd.Timestamp(self.opening["settings"].valuation_date)
        return np.asarray(is_added & (issued > start))

    @cached_property
    def before_indexation(self) -> Batches:
        """Return the closing policies, with amounts that follow a currency at its opening rate.

        An amount that has followed the rate to within rounding is the opening one exactly.
        """
        policies: Batches = self.closing["policies"]
        if not self._time_passes or ((rise := self._rise_of_index()) == 1).all():
            return policies
        for column in indexed_columns(policies):
            was = values_at(self.opening["policies"], column, self.opening_positions).to_numpy()
            now = whole_column(policies, column).to_numpy()
            # Each extract may have rounded to a whole unit, and to other decimals of the rate.
            rounding = (1 + rise) / 2 + _RATE_ROUNDING * now
            follows = (rise != 1) & (np.abs(now - was * rise) <= rounding)
            amounts = np.where(follows | (now == was), was, now / rise)
            policies = with_columns(policies, {column: amounts})
        return policies

    @property
    def _time_passes(self) -> bool:
        start, end = (known["settings"].valuation_date for known in (self.opening, self.closing))
        return bool(end > start)

    def _rise_of_index(self) -> Floats:
        """Return the factor by which each policy's `indexed_to` rose against its own currency."""
        before, after = rates_of(self.opening), rates_of(self.closing)
        rises: Mapping[str, float] = {c: after[c] / before[c] for c in before if c in after}
        parts = []
        for batch in self.closing["policies"].only(["currency", "indexed_to"]):
            own = amount_currencies(batch, self.closing["settings"].undertaking.currency)
            index, paid_in = (c.map(rises).astype(float) for c in (batch["indexed_to"], own))
            parts.append((index / paid_in).fillna(1.0).to_numpy())
        return np.concatenate(parts)
