"""Finds a market's business days, and counts the years between dates."""

import numpy as np

from prudens.errors import PrudensError, did_you_mean
from prudens.values import Dates, Floats, Ints


def business_days(code: str | None, years: range) -> np.busdaycalendar:
    """Return the open days of an exchange or a country: without a code, Monday to Friday."""
    if code is None:
        return np.busdaycalendar()
    import holidays

    # Countries come first: a two-letter code never means an exchange.
    countries, exchanges = holidays.list_supported_countries(), holidays.list_supported_financial()
    if len(code) == 2 and code in countries:
        closed = holidays.country_holidays(code, years=years)
    elif code in exchanges:
        closed = holidays.financial_holidays(code, years=years)
    else:
        known = [*exchanges, *(country for country in countries if len(country) == 2)]
        raise PrudensError(f"There is no calendar {code}. {did_you_mean(code, known)}")
    open_weekdays = [weekday not in closed.weekend for weekday in range(7)]
    return np.busdaycalendar(open_weekdays, sorted(closed))


def year_fraction(day_count: str, start: Dates, end: Dates, grid: Dates, frequency: int) -> Floats:
    """Return the years from each start to each end, under the day count.

    `grid` holds the regular coupon dates around both. ACT/ACT (ICMA) counts in its periods.
    """
    if day_count == "ACT/ACT":
        days, years = grid.astype(float), np.arange(grid.size) / frequency
        return np.asarray(
            np.interp(end.astype(float), days, years) - np.interp(start.astype(float), days, years)
        )
    if day_count in ("30/360", "30E/360"):
        (start_month, start_day), (end_month, end_day) = _month_and_day(start), _month_and_day(end)
        # Under 30/360 a 31st stays the 31st, unless the period starts on a 30th or 31st.
        shortened = (start_day >= 30) | (day_count == "30E/360")
        end_day = np.where(shortened, np.minimum(end_day, 30), end_day)
        days = 30 * (end_month - start_month) + end_day - np.minimum(start_day, 30)
        return np.asarray(days / 360)
    return np.asarray((end - start).astype(float) / {"ACT/360": 360, "ACT/365": 365}[day_count])


def _month_and_day(dates: Dates) -> tuple[Ints, Ints]:
    months = dates.astype("datetime64[M]")
    return months.astype(np.int64), (dates - months).astype(np.int64) + 1
