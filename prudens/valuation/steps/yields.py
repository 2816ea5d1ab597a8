"""These steps turn bond prices into yields."""

import pandas as pd

from prudens.market.prices import daily_yields, price_table, screened
from prudens.settings import Settings
from prudens.stage import Stage
from prudens.tables.market import PRICES, YIELDS
from prudens.valuation.step import NotApplicable, Outputs, step


@step(Stage.YIELDS, PRICES, settings=("curves",))
def price_bonds(
    settings: Settings, bonds: pd.DataFrame, trades: pd.DataFrame, quotes: pd.DataFrame
) -> Outputs:
    """Return each trade and quote with its yield to maturity, and mark stale or off-market ones."""
    markets = {code: curve for code, curve in settings.curves.items() if curve.source == "bonds"}
    if trades.empty and quotes.empty:
        raise NotApplicable("There are no trades or quotes.")
    table = price_table(bonds, trades, quotes, markets)
    for currency, curve in markets.items():
        rows = table["currency"] == currency
        held_from = curve.assessment.held_from
        checked = screened(table[rows], curve.off_market_bp, curve.stale_days, held_from)
        table.loc[rows, "rejection"] = checked["rejection"]
    solved = table.dropna(subset="ytm")
    figures = {
        "Prices with a yield": f"{len(solved):,}",
        "Stale or off-market": f"{solved['rejection'].count():,}",
    }
    return Outputs({PRICES: table}, figures)


@step(Stage.YIELDS, YIELDS)
def average_yields(prices: pd.DataFrame) -> Outputs:
    """Return a yield per bond and day: volume-weighted over trades, or else of the mid quote."""
    if prices.empty:
        raise NotApplicable("There are no trades or quotes.")
    table = daily_yields(prices)
    return Outputs({YIELDS: table}, {"Bonds with a yield": f"{table['bond_id'].nunique():,}"})
