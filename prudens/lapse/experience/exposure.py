"""Works out the exposure to lapse by policy year, from one record for each policy.

This is initial exposure, which suits annual probabilities: a policy that lapses is exposed to the
end of its policy year, and any other until it leaves or the study ends.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

import numpy as np
import pandas as pd

from prudens.tables.experience import LAPSE_CAUSES
from prudens.values import Bools, Dates, Floats, Ints


class PolicyYear(NamedTuple):
    """Holds the policies exposed in one policy year, with their exposure in years."""

    number: int
    """The policy year, counted from 1."""
    rows: Ints
    exposure: Floats
    lapsed: Bools


@dataclass(frozen=True, eq=False)
class Study:
    """Holds when each policy's exposure starts and ends, and whether it lapsed.

    The arrays follow the rows of `records`. Times are in years since issue.
    """

    records: pd.DataFrame
    """The records that have some exposure."""
    start: Floats
    end: Floats
    lapsed: Bools

    def policy_years(self) -> Iterator[PolicyYear]:
        """Yield each policy year's exposure and lapses.

        They come one at a time, so that memory grows with the policies and not with their years.
        """
        for number in range(int(self.start.min()) + 1, int(np.ceil(self.end.max())) + 1):
            rows = np.flatnonzero((self.start < number) & (self.end > number - 1))
            start, end = self.start[rows], self.end[rows]
            exposure = np.minimum(end, number) - np.maximum(start, number - 1)
            yield PolicyYear(number, rows, exposure, self.lapsed[rows] & (end == number))


def observe(
    records: pd.DataFrame, first_day: date | None, last_day: date, whole_years: bool = False
) -> Study:
    """Return the study of the records from `first_day`, as they were known on `last_day`.

    An exit on an anniversary belongs to the year then ending. With `whole_years`, only policy years
    that lie wholly within the study count.
    """
    issued = records["issue_date"].to_numpy(dtype="datetime64[D]")
    left = records["exit_date"].to_numpy(dtype="datetime64[D]")
    last = np.datetime64(last_day, "D")
    has_left = left <= last
    lapsed = has_left & records["cause"].isin(LAPSE_CAUSES).to_numpy()
    until = np.where(has_left, left, last)
    end = policy_duration(issued, until)
    end = np.where(lapsed, np.maximum(np.ceil(end), 1), end)
    start, seen = np.zeros(len(records)), issued <= last
    if first_day:
        first = np.datetime64(first_day, "D")
        start = policy_duration(issued, np.maximum(issued, first - 1))
        seen &= until >= first
    if whole_years:
        last_anniversary = np.floor(policy_duration(issued, last))
        lapsed &= end <= last_anniversary
        start, end = np.ceil(start), np.minimum(end, last_anniversary)
    seen &= end > start
    return Study(records[seen], start[seen], end[seen], lapsed[seen])


def policy_duration(issued: Dates, day: Dates | np.datetime64) -> Floats:
    """Return the years since issue: whole policy years, plus the current one's share of days."""
    years = (day.astype("datetime64[Y]") - issued.astype("datetime64[Y]")).astype(np.int64)
    years -= _anniversary(issued, years) > day
    last, following = _anniversary(issued, years), _anniversary(issued, years + 1)
    return np.asarray(years + (day - last) / (following - last))


def _anniversary(issued: Dates, years: Ints) -> Dates:
    """Return the anniversary so many years after issue. 29 February's may be the 28th."""
    issue_month = issued.astype("datetime64[M]")
    month = issue_month + 12 * years
    month_end = (month + 1).astype("datetime64[D]") - 1
    return np.asarray(np.minimum(month + (issued - issue_month), month_end))
