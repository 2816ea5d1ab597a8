"""A policy has two currencies: that of its amounts, and that of the curve that discounts them."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from prudens.policies.columns import by_value, is_empty, positions
from prudens.tables.policies import POLICIES
from prudens.values import Bools, Floats


def money_columns(policies: pd.DataFrame) -> list[str]:
    """Return the names of the columns that hold money: those declared, and the covers' own."""
    declared = {column.name for column in POLICIES.all_columns}
    own = [name for name in policies if name not in declared and policies[name].dtype == float]
    return [*POLICIES.money_columns, *map(str, own)]


def amount_currencies(policies: pd.DataFrame, reporting_currency: str) -> "pd.Series[str]":
    """Return the currency of each policy's amounts."""
    return policies["currency"].fillna(reporting_currency)


def curve_currencies(policies: pd.DataFrame, reporting_currency: str) -> "pd.Series[str]":
    """Return the currency of each policy's curve.

    Amounts that follow a currency's exchange rate are worth as much as if they were paid in it.
    """
    return policies["indexed_to"].fillna(amount_currencies(policies, reporting_currency))


def rows_by_curve_currency(policies: pd.DataFrame, reporting_currency: str) -> dict[str, Bools]:
    """Return which policies each currency's curve discounts, in alphabetical order."""
    names = sorted({reporting_currency, *currencies_in(policies)})
    found = np.full(len(policies), names.index(reporting_currency))
    for column in ("currency", "indexed_to"):
        given = positions(policies[column], names)
        found = np.where(given < 0, found, given)
    return {name: rows for number, name in enumerate(names) if (rows := found == number).any()}


def currencies_in(policies: pd.DataFrame) -> set[str]:
    """Return every currency that the policies name."""
    columns = policies["currency"], policies["indexed_to"]
    given = (column.unique() for column in columns if not is_empty(column))
    return {currency for distinct in given for currency in distinct if pd.notna(currency)}


def exchange_rate_of_each(
    rows: pd.DataFrame, reporting_currency: str, exchange_rates: Mapping[str, float]
) -> Floats:
    """Return the rate of each row's `currency`, where an empty one is the reporting currency."""
    return by_value(
        rows["currency"],
        lambda currencies: [exchange_rates.get(each, np.nan) for each in currencies],
        missing=exchange_rates.get(reporting_currency, np.nan),
    )


def converted(
    policies: pd.DataFrame, reporting_currency: str, exchange_rates: Mapping[str, float]
) -> pd.DataFrame:
    """Return the policies with their money in the reporting currency, as the settings have it."""
    rates = exchange_rate_of_each(policies, reporting_currency, exchange_rates)
    if (rates == 1).all():
        return policies
    return policies.assign(**{name: policies[name] * rates for name in money_columns(policies)})
