"""Schedules: the share of a cover's amount that is paid in each policy year."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from prudens.tables.mortality import AGES
from prudens.values import Bools, Floats, Ints


@dataclass(frozen=True, eq=False)
class Schedule:
    """One schedule of the input `schedules`. It is level within each policy year."""

    shares: Floats
    """By term and policy year, from 0. Term 0 is for life, and NaN is a gap."""

    def has_gap(self, term_years: Ints, from_year: Ints, to_year: Ints) -> Bools:
        """Return whether each term lacks a share from one policy year up to, not with, another."""
        gaps_before = np.pad(np.isnan(self.shares).cumsum(axis=1), ((0, 0), (1, 0)))
        row = np.minimum(term_years, len(self.shares) - 1)
        return np.asarray(gaps_before[row, to_year] > gaps_before[row, from_year])


def by_policy_year(values: float | tuple[float, ...]) -> Floats:
    """Return a number or a list from the settings, with its last value in every later year."""
    *first, last = values[:AGES] if isinstance(values, tuple) else (values,)
    years = np.empty(AGES)
    years[: len(first)], years[len(first) :] = first, last
    return years


def from_input(schedules: pd.DataFrame, name: str) -> Schedule:
    """Return one schedule of the input `schedules`.

    Rows without a term serve every term that has no rows of its own.
    """
    rows = schedules[schedules["schedule"] == name]
    term, year, share = (
        rows[column].to_numpy(float, na_value=0)
        for column in ("term_years", "policy_year", "share")
    )
    usable = (term >= 0) & (term < AGES) & (year >= 1) & (year <= AGES)  # the gate refuses others
    shares = np.full((AGES, AGES), np.nan)
    shares[term[usable].astype(int), year[usable].astype(int) - 1] = share[usable]
    shares[np.isnan(shares).all(axis=1)] = shares[0]
    return Schedule(shares)
