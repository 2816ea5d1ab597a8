"""Mortality tables as arrays, with their gaps left open."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from prudens.tables.mortality import OLDEST_AGE
from prudens.values import Bools, Floats, Ints

AGES = OLDEST_AGE + 2  # from 0 to the first age past the longest table


@dataclass(frozen=True, eq=False)
class LifeTable:
    rates: Floats
    """Annual, by duration and attained age. The last duration repeats. NaN is a gap."""
    last_age: int
    """Past it, every rate is 1."""

    def at_durations(self, durations: int) -> Floats:
        return self.rates[np.minimum(np.arange(durations), len(self.rates) - 1)]

    def has_gap(self, entry_age: Ints, from_year: Ints, to_year: Ints) -> Bools:
        """Whether a life misses a rate in the policy years from one up to, not with, the other."""
        years = np.arange(AGES)
        ages = np.minimum(years[:, None] + years, AGES - 1)
        missing = np.isnan(self.at_durations(AGES)[years, ages])
        gaps_before = np.pad(missing.cumsum(axis=1), ((0, 0), (1, 0)))
        return np.asarray(gaps_before[entry_age, to_year] > gaps_before[entry_age, from_year])


def life_table(mortality: pd.DataFrame, name: str, sex: str | None) -> LifeTable | None:
    """A table's rates for one sex, or else its rates without a sex; None if it has neither."""
    named = mortality[(mortality["table"] == name) & mortality["age"].between(0, OLDEST_AGE)]
    rows = named[named["sex"].isin([sex])] if sex else named.iloc[:0]
    if rows.empty:
        rows = named[named["sex"].isna()]
    if rows.empty:
        return None
    ages = rows["age"].to_numpy(dtype=np.int64)
    select = rows["duration"].clip(0, OLDEST_AGE).fillna(-1).to_numpy(dtype=np.int64)
    durations = np.where(select < 0, select.max() + 1, select)
    rates = np.full((durations.max() + 1, AGES), np.nan)
    rates[durations, ages] = rows["qx"].to_numpy(dtype=float)
    rates[:, ages.max() + 1 :] = 1.0
    return LifeTable(rates, int(ages.max()))
