"""Turns the policies' columns of texts and dates into positions, months and ages."""

from collections.abc import Callable, Collection, Hashable, Iterable, Mapping
from datetime import date, timedelta
from functools import reduce
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from prudens.values import Bools, Dates, Floats, Ints


def is_empty(column: "pd.Series[Any]") -> bool:
    """Return whether no row has a value, as in most of the optional columns."""
    return bool(column.array.isna().all())


def or_zero(numbers: Floats) -> Floats:
    """Return a copy of the numbers with 0 for NaN."""
    return np.where(np.isnan(numbers), 0.0, numbers)


def rows_where(policies: pd.DataFrame, chosen: Bools, empty: Collection[Hashable]) -> pd.DataFrame:
    """Return the chosen rows of the policies.

    `empty` names the columns that have no value. Those of one type share an array, to save memory.
    """
    rows = np.flatnonzero(chosen)
    index, parts, shared = policies.index.take(rows), {}, {}
    for name, column in policies.items():
        key = column.dtype if name in empty else (name,)
        if key not in shared:
            # Texts are quicker to filter, and numbers to take.
            cells = column.array[chosen if isinstance(column.dtype, pd.StringDtype) else rows]
            shared[key] = pd.Series(cells, index, column.dtype, copy=False)
        parts[name] = shared[key]
    return pd.DataFrame(parts, index, copy=False)


def by_value(
    column: "pd.Series[Any]", function: Callable[[Any], Any], missing: float
) -> NDArray[Any]:
    """Return, for each row, what `function` gives for its value, or `missing` if it has none.

    Texts and dates repeat throughout a book, so the function is called on the distinct ones only.
    """
    if is_empty(column):
        return np.full(len(column), missing)
    codes, values = column.factorize()
    return np.append(function(values), missing).take(codes)


def positions(column: "pd.Series[str]", names: Iterable[str]) -> Ints:
    """Return each row's position among the names, or -1 if it is none of them."""
    known = {name: position for position, name in enumerate(names)}
    return by_value(column, lambda values: [known.get(value, -1) for value in values], -1)


def months_in_force(issue_dates: "pd.Series[pd.Timestamp]", valuation_date: date) -> Ints:
    """Return the policy month that starts next, from 0, so that each premium due counts once."""
    days = issue_dates.to_numpy("datetime64[D]")
    days = np.where(np.isnat(days), np.datetime64(valuation_date), days)
    return _months_begun(days, valuation_date) if len(days) else np.zeros(0, dtype=np.int64)


def _months_begun(issue_days: Dates, valuation_date: date) -> Ints:
    """Return how many policy months have begun, from a table with an entry for each day of issue.

    The number falls by one in each calendar month, after the valuation date's day of the month.
    """
    day_numbers = issue_days.view(np.int64)
    first, last = issue_days[[day_numbers.argmin(), day_numbers.argmax()]].astype("datetime64[M]")
    months = np.arange(first, last + 2)
    first_days = months.astype("datetime64[D]").view(np.int64)
    is_month_end = (valuation_date + timedelta(days=1)).day == 1
    last_day = 31 if is_month_end else valuation_date.day
    falls_on = np.minimum(first_days[:-1] + last_day, first_days[1:])
    days_until_fall = np.diff(np.concatenate([first_days[:1], falls_on, first_days[-1:]]))
    begun_before_fall = (np.datetime64(valuation_date, "M") + 1 - months).view(np.int64)
    return np.asarray(np.repeat(begun_before_fall, days_until_fall)[day_numbers - first_days[0]])


def terms_in_months(policies: pd.DataFrame) -> dict[str, Floats]:
    """Return the term that each column for it gives, or NaN. Empty columns are left out."""
    terms = {
        name: months * column.to_numpy(float, na_value=np.nan)
        for name, months in (("term_months", 1), ("term_years", 12))
        if not is_empty(column := policies[name])
    }
    if not is_empty(policies["maturity_date"]):
        ends, starts = (policies[name].to_numpy() for name in ("maturity_date", "issue_date"))
        terms["maturity_date"] = np.round((ends - starts) / np.timedelta64(1, "D") * (12 / 365.25))
    return terms


def term_months(policies: pd.DataFrame) -> Floats:
    """Return each policy's term in months, however it is given, or NaN if it runs for life."""
    return longest_term(terms_in_months(policies), len(policies))


def longest_term(terms: Mapping[str, Floats], rows: int) -> Floats:
    """Return each row's longest of the `terms_in_months`, or NaN if it has none."""
    first, *others = terms.values() or [np.full(rows, np.nan)]
    return np.asarray(reduce(np.fmax, others, first))


def age_last_birthday(born: "pd.Series[pd.Timestamp]", on: "pd.Series[pd.Timestamp]") -> Floats:
    """Return the whole years from each birth date to each day, or NaN where one is missing."""
    if is_empty(born):
        return np.full(len(born), np.nan)
    return np.asarray(np.floor((_as_yyyymmdd(on) - _as_yyyymmdd(born)) / 10_000))


def _as_yyyymmdd(days: "pd.Series[pd.Timestamp]") -> Floats:
    return by_value(days, lambda each: 10_000 * each.year + 100 * each.month + each.day, np.nan)
