"""Schedules: the share of a cover's amount that is paid in each policy year and month."""

from dataclasses import dataclass
from functools import cache

import numpy as np
import pandas as pd

from prudens.tables.mortality import AGES
from prudens.values import Bools, Floats, Ints


@dataclass(frozen=True, eq=False)
class Schedule:
    """Shares by term and policy year, from 0. Term 0 is for life, and NaN is a gap.

    A schedule that is the same for every term has one row only.
    """

    opening: Floats
    """The share in the first month of the policy year."""
    monthly_step: Floats
    """What each further month of that year adds."""

    def times(self, factors: tuple[float, ...]) -> "Schedule":
        """Return the schedule multiplied by a list by policy year."""
        each_year = by_policy_year(factors)
        return Schedule(self.opening * each_year, self.monthly_step * each_year)

    def has_gap(self, term_years: Ints, from_year: Ints, to_year: Ints) -> Bools:
        """Return whether each term lacks a share from one policy year up to, not with, another."""
        gaps_before = np.pad(np.isnan(self.opening).cumsum(axis=1), ((0, 0), (1, 0)))
        row = np.minimum(term_years, len(self.opening) - 1)
        return np.asarray(gaps_before[row, to_year] > gaps_before[row, from_year])


def by_policy_year(values: tuple[float, ...]) -> Floats:
    """Return a list from the settings with its last value repeated for every later year."""
    return np.array(values, dtype=float)[np.minimum(np.arange(AGES), len(values) - 1)]


@cache
def level() -> Schedule:
    """Return the schedule that pays the whole amount throughout."""
    return Schedule(np.ones((1, AGES)), np.zeros((1, AGES)))


@cache
def linear() -> Schedule:
    """Return the schedule that pays 1 − m/n in policy month m of n, counted from 0."""
    term_years, policy_year = np.maximum(np.arange(AGES), 1)[:, None], np.arange(AGES)
    running = policy_year < term_years
    return Schedule(running * (1 - policy_year / term_years), running * (-1 / (12 * term_years)))


def from_input(schedules: pd.DataFrame, name: str) -> Schedule:
    """Return one schedule of the input `schedules`. It is level within each policy year.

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
    return Schedule(shares, np.zeros_like(shares))
