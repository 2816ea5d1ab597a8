"""Looks up the exchange rates of the valuation date."""

from collections.abc import Iterable, Mapping
from datetime import date, timedelta

import pandas as pd

from prudens.errors import PrudensError

MAX_AGE_DAYS = 7  # as for the market rates behind a curve


def current_rates(
    exchange_rates: pd.DataFrame, day: date, reporting_currency: str
) -> dict[str, float]:
    """Return each currency's latest rate, in reporting currency per unit, unless it is stale."""
    if exchange_rates.empty:
        return {reporting_currency: 1.0}
    age_days = (pd.Timestamp(day) - exchange_rates["date"]).dt.days
    fresh = exchange_rates[age_days.between(0, MAX_AGE_DAYS)].sort_values("date")
    return dict(zip(fresh["currency"], fresh["rate"], strict=True)) | {reporting_currency: 1.0}


def rates_on(
    exchange_rates: pd.DataFrame, day: date, reporting_currency: str, needed: Iterable[str]
) -> Mapping[str, float]:
    """Return the rates of the needed currencies and the reporting one. A missing one is refused.

    Rates are in reporting currency per unit.
    """
    rates = current_rates(exchange_rates, day, reporting_currency)
    currencies = sorted({*needed, reporting_currency})
    if missing := [currency for currency in currencies if currency not in rates]:
        raise PrudensError(
            f"There is no current exchange rate for {', '.join(missing)}. "
            + missing_rate_remedy(day, reporting_currency)
        )
    return {currency: rates[currency] for currency in currencies}


def missing_rate_remedy(day: date, reporting_currency: str) -> str:
    """Return the sentence that tells the user how to supply a missing exchange rate."""
    return (
        f"Give inputs/exchange_rates.csv a row with date, currency and rate ({reporting_currency} "
        f"for one unit), dated from {day - timedelta(days=MAX_AGE_DAYS)} to {day}."
    )
