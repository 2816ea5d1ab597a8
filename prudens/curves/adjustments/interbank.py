"""Averages the spread of IBOR over the overnight indexed swap (OIS) rate for a year (Art. 45)."""

import math
from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from prudens.curves.derived import BP
from prudens.errors import PrudensError
from prudens.market.calendars import business_days
from prudens.rules import curves as rules
from prudens.values import Bools, Dates, Floats

_EURO_CALENDAR = "XECB"  # the days on which the euro's rates are fixed


@dataclass(frozen=True)
class InterbankSpread:
    """Holds a year's mean spread of IBOR over OIS, and how complete its data is."""

    currency: str
    tenor_months: int
    day: date
    business_days: int
    missing_days: int
    """Business days that lack either rate."""
    mean_bp: float
    """With the gaps filled. NaN where one of the two series is absent."""

    @property
    def is_liquid(self) -> bool:
        """Return whether few enough days are missing for the spread to be used."""
        return self.missing_days / self.business_days <= rules.CRA_MISSING_DAYS_SHARE.value

    @property
    def why_not_liquid(self) -> str:
        """Return a sentence, without its full stop, that says too many days are missing."""
        return (
            f"The {self.tenor_months}-month {self.currency} IBOR or OIS rate is missing on "
            f"{self.missing_days} of the {self.business_days} business days in the year to "
            f"{self.day}, more than {rules.CRA_MISSING_DAYS_SHARE.value:.0%}"
        )

    def __str__(self) -> str:
        return (
            f"the mean spread of {self.tenor_months}-month {self.currency} IBOR over OIS on the "
            f"{self.business_days} business days to {self.day} ({self.mean_bp:.2f} bp, with "
            f"{self.missing_days} days filled)"
        )


def interbank_rates(currency: str, rates: pd.DataFrame, day: date) -> pd.DataFrame:
    """Return the currency's IBOR and OIS rates in the twelve months up to the day."""
    wanted = (rates["currency"] == currency) & rates["instrument"].isin(["ibor", "ois"])
    return rates[wanted & rates["date"].between(*_year_to(day))]


def interbank_spread(
    currency: str,
    rates: pd.DataFrame,
    day: date,
    floating_leg: str | None = None,
    calendar: str | None = None,
) -> InterbankSpread | None:
    """Return the mean spread over the twelve months up to the day, or None without any rate."""
    rows = interbank_rates(currency, rates, day)
    if rows.empty:
        return None
    rows = rows.assign(months=(12 * rows["tenor"]).round().astype(int)).sort_values("date")
    months = _tenor_months(currency, rows, floating_leg)
    rows = rows[rows["months"] == months]

    first, end = _year_to(day)
    code = calendar or (_EURO_CALENDAR if currency == "EUR" else None)
    year = pd.date_range(first, end).to_numpy().astype("datetime64[D]")
    days = year[np.is_busday(year, busdaycal=business_days(code, range(first.year, end.year + 1)))]
    ibor, has_ibor = _filled(rows[rows["instrument"] == "ibor"], days)
    ois, has_ois = _filled(rows[rows["instrument"] == "ois"], days)
    missing = int(np.sum(~(has_ibor & has_ois)))
    return InterbankSpread(
        currency, months, day, len(days), missing, BP * float(np.mean(ibor - ois))
    )


def _year_to(day: date) -> tuple[pd.Timestamp, pd.Timestamp]:
    end = pd.Timestamp(day)
    return end + pd.Timedelta(days=1) - pd.DateOffset(years=1), end


def _tenor_months(currency: str, rows: pd.DataFrame, floating_leg: str | None) -> int:
    if currency == "EUR":
        return rules.EURO_CRA_TENOR_MONTHS.value
    if floating_leg not in (None, "ois"):
        return int(str(floating_leg).removesuffix("m"))
    ibor = rows[rows["instrument"] == "ibor"]
    tenors = sorted(set((rows if ibor.empty else ibor)["months"]))
    if len(tenors) > 1:
        raise PrudensError(
            f"There are {currency} interbank rates of {', '.join(map(str, tenors))} months. Say "
            f'which the swaps pay under [curves.{currency}], as in floating_leg = "3m".'
        )
    return int(tenors[0])


def _filled(series: pd.DataFrame, days: Dates) -> tuple[Floats, Bools]:
    """Return each day's rate, and whether it was observed on that day.

    Gaps are filled linearly in time, and the first and last rates extend to the ends.
    """
    seen = series["date"].to_numpy().astype("datetime64[D]")
    if series.empty:
        return np.full(len(days), math.nan), np.isin(days, seen)
    rates = np.interp(days.astype(float), seen.astype(float), series["rate"].to_numpy(dtype=float))
    return rates, np.isin(days, seen)
