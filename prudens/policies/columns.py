"""Turns the policies' columns of texts and dates into positions, months and ages."""

from collections.abc import Callable, Iterable
from datetime import date, timedelta
from functools import reduce
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from prudens.values import Floats, Ints


def by_value(
    column: "pd.Series[Any]", function: Callable[[Any], Any], missing: float
) -> NDArray[Any]:
    """Return, for each row, what `function` gives for its value, or `missing` if it has none.

    Texts and dates repeat throughout a book, so the function is called on the distinct ones only.
    """
    if column.isna().all():
        return np.full(len(column), missing)
    codes, values = column.factorize()
    return np.asarray(np.append(function(values), missing)[codes])


def positions(column: "pd.Series[str]", names: Iterable[str]) -> Ints:
    """Return each row's position among the names, or -1 if it is none of them."""
    known = {name: position for position, name in enumerate(names)}
    return by_value(column, lambda values: [known.get(value, -1) for value in values], -1)


def months_in_force(issue_dates: "pd.Series[pd.Timestamp]", valuation_date: date) -> Ints:
    """Return the policy month that starts next, from 0, so that each premium due counts once."""
    month_end = (valuation_date + timedelta(days=1)).day == 1

    def since(issue: pd.DatetimeIndex) -> Ints:
        years, months, days = (np.asarray(part) for part in (issue.year, issue.month, issue.day))
        whole = 12 * (valuation_date.year - years) + valuation_date.month - months
        return np.asarray(whole + ((days <= valuation_date.day) | month_end))

    return by_value(issue_dates, since, missing=1).astype(np.int64, copy=False)


def terms_in_months(policies: pd.DataFrame) -> dict[str, Floats]:
    """Return the term that each column for it gives, or NaN. Empty columns are left out."""
    terms = {
        name: months * policies[name].to_numpy(float, na_value=np.nan)
        for name, months in (("term_months", 1), ("term_years", 12))
        if policies[name].notna().any()
    }
    if policies["maturity_date"].notna().any():
        ends, starts = (policies[name].to_numpy() for name in ("maturity_date", "issue_date"))
        terms["maturity_date"] = np.round((ends - starts) / np.timedelta64(1, "D") * (12 / 365.25))
    return terms


def term_months(policies: pd.DataFrame) -> Floats:
    """Return each policy's term in months, however it is given, or NaN if it runs for life."""
    first, *others = terms_in_months(policies).values() or [np.full(len(policies), np.nan)]
    return np.asarray(reduce(np.fmax, others, first))


def age_last_birthday(born: "pd.Series[pd.Timestamp]", on: "pd.Series[pd.Timestamp]") -> Floats:
    """Return the whole years from each birth date to each day, or NaN where one is missing."""
    if born.isna().all():
        return np.full(len(born), np.nan)
    return np.asarray(np.floor((_as_yyyymmdd(on) - _as_yyyymmdd(born)) / 10_000))


def _as_yyyymmdd(days: "pd.Series[pd.Timestamp]") -> Floats:
    return by_value(days, lambda each: 10_000 * each.year + 100 * each.month + each.day, np.nan)
