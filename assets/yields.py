"""Bond prices and their yields."""

import pandas as pd

from assets.step import NotApplicable, Outputs, step
from prudens.market.prices import daily_yields, price_table
from prudens.settings import Settings
from prudens.stage import Stage
from prudens.tables.market import PRICES, YIELDS


@step(Stage.YIELDS, PRICES)
def price_bonds(
    settings: Settings, bonds: pd.DataFrame, trades: pd.DataFrame, quotes: pd.DataFrame
) -> Outputs:
    """Each trade and quote, settled and turned into a yield to maturity."""
    markets = {code: curve for code, curve in settings.curves.items() if curve.source == "bonds"}
    if trades.empty and quotes.empty:
        raise NotApplicable("There are no trades or quotes.")
    table = price_table(bonds, trades, quotes, markets)
    return Outputs({PRICES: table}, {"Prices with a yield": f"{table['ytm'].count():,}"})


@step(Stage.YIELDS, YIELDS)
def average_yields(prices: pd.DataFrame) -> Outputs:
    """One yield per bond and day: volume-weighted over its trades, else from the mid quote."""
    if prices.empty:
        raise NotApplicable("There are no trades or quotes.")
    table = daily_yields(prices)
    return Outputs({YIELDS: table}, {"Bonds with a yield": f"{table['bond_id'].nunique():,}"})
