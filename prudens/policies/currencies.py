"""A policy's two currencies: that of its amounts, and that of its curve."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from prudens.liabilities.distinct import by_value, positions
from prudens.tables.policies import POLICIES
from prudens.values import Bools

AMOUNT_COLUMNS = tuple(
    column.name for column in POLICIES.columns if column.kind == "number" and column.name != "count"
)


def amount_currencies(policies: pd.DataFrame, reporting_currency: str) -> "pd.Series[str]":
    return policies["currency"].fillna(reporting_currency)


def curve_currencies(policies: pd.DataFrame, reporting_currency: str) -> "pd.Series[str]":
    """Amounts that follow a currency's exchange rate are worth as much as if paid in it."""
    return policies["indexed_to"].fillna(amount_currencies(policies, reporting_currency))


def rows_by_curve_currency(policies: pd.DataFrame, reporting_currency: str) -> dict[str, Bools]:
    """`curve_currencies` the other way round, in alphabetical order."""
    names = sorted({reporting_currency, *currencies_in(policies)})
    found = np.full(len(policies), names.index(reporting_currency))
    for column in ("currency", "indexed_to"):
        given = positions(policies[column], names)
        found = np.where(given < 0, found, given)
    return {name: rows for number, name in enumerate(names) if (rows := found == number).any()}


def currencies_in(policies: pd.DataFrame) -> set[str]:
    given = (policies[column].unique() for column in ("currency", "indexed_to"))
    return {currency for distinct in given for currency in distinct if pd.notna(currency)}


def converted(
    policies: pd.DataFrame, reporting_currency: str, exchange_rates: Mapping[str, float]
) -> pd.DataFrame:
    """With their amounts in the reporting currency, which is that of the products' settings."""
    rates = by_value(
        policies["currency"],
        lambda currencies: [exchange_rates.get(each, np.nan) for each in currencies],
        missing=exchange_rates.get(reporting_currency, np.nan),
    )
    if (rates == 1).all():
        return policies
    return policies.assign(**{name: policies[name] * rates for name in AMOUNT_COLUMNS})
