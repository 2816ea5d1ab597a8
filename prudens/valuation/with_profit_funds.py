"""Builds the with-profit funds from the tables."""

from collections.abc import Iterable

import pandas as pd

from prudens.curves.tabulated import curve_from
from prudens.settings import Settings
from prudens.valuation.step import Known, NotApplicable
from prudens.with_profit.fund import Fund, Liabilities, on_each_curve

FUND_TABLES = (
    *("guarantee_groups", "curves", "with_profit_assets", "with_profit_bonds"),
    *("scenario_parameters", "scenarios"),
)
"""What `funds_in`, and a projection of the funds, read besides the settings."""


def liabilities_in(
    settings: Settings, guarantee_groups: pd.DataFrame, curves: pd.DataFrame
) -> list[Liabilities]:
    """Return the with-profit policies of each currency on each of its curves."""
    found = [
        Liabilities(rows, curve_from(curves, currency, curve), settings.products)
        for (currency, curve), rows in on_each_curve(guarantee_groups, settings.products).items()
    ]
    if not found:
        raise NotApplicable("No policy shares profits.")
    return found


def surplus_funds(settings: Settings, liabilities: Iterable[Liabilities]) -> dict[str, float]:
    """Return each currency's surplus fund before it is shared, in proportion to its reserves.

    The setting is the policyholders' alone. The fund shares all that it releases, so it starts with
    that amount ÷ the profit share.
    """
    reported = [own for own in liabilities if own.is_reported]
    amount, total = settings.profit_sharing.surplus_fund, sum(own.reserves for own in reported)
    return {
        own.currency: amount
        * (own.reserves / total if total else 1 / len(reported))
        / own.profit_share
        for own in reported
    }


def funds_in(known: Known) -> list[Fund]:
    """Return each currency's fund on each of its curves."""
    settings, assets = known["settings"], known["with_profit_assets"]
    liabilities = liabilities_in(settings, known["guarantee_groups"], known["curves"])
    surplus, bonds = surplus_funds(settings, liabilities), known["with_profit_bonds"]
    by_currency = dict(list(assets.groupby("currency")))
    return [
        Fund(own, by_currency[own.currency], bonds, surplus[own.currency], settings.profit_sharing)
        for own in liabilities
    ]
