"""A policy's two currencies: that of its amounts, and that of its curve."""

from collections.abc import Mapping

import pandas as pd

from prudens.tables.policies import POLICIES

AMOUNT_COLUMNS = tuple(
    column.name for column in POLICIES.columns if column.kind == "number" and column.name != "count"
)


def amount_currencies(policies: pd.DataFrame, reporting_currency: str) -> "pd.Series[str]":
    return policies["currency"].fillna(reporting_currency)


def curve_currencies(policies: pd.DataFrame, reporting_currency: str) -> "pd.Series[str]":
    """Amounts that follow a currency's exchange rate are worth as much as if paid in it."""
    return policies["indexed_to"].fillna(amount_currencies(policies, reporting_currency))


def currencies_in(policies: pd.DataFrame) -> set[str]:
    return {*policies["currency"].dropna().unique(), *policies["indexed_to"].dropna().unique()}


def converted(
    policies: pd.DataFrame, reporting_currency: str, exchange_rates: Mapping[str, float]
) -> pd.DataFrame:
    """With their amounts in the reporting currency, which is that of the products' settings."""
    rates = amount_currencies(policies, reporting_currency).map(dict(exchange_rates)).astype(float)
    return policies.assign(**{name: policies[name] * rates for name in AMOUNT_COLUMNS})
