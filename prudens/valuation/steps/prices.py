"""These steps turn prices into yields, and find the liquid maturities."""

from datetime import date
from functools import partial

import pandas as pd

from prudens.curves.fitting.market_rates import listed, quoted_tenors
from prudens.curves.settings import CurveSettings
from prudens.errors import PrudensError
from prudens.market.activity import MarketData
from prudens.market.liquidity import assess_bonds, assess_rates
from prudens.market.prices import daily_yields, price_table, screened
from prudens.market.settings import AssessmentSettings
from prudens.settings import Settings
from prudens.stage import Stage
from prudens.tables.market import LIQUIDITY, PRICES, YIELDS
from prudens.valuation.step import NotApplicable, Outputs, step

_INSTRUMENTS = {"swaps": "swap", "zeros": "zero"}


@step(
    Stage.CURVES,
    LIQUIDITY,
    settings=("curves", "undertaking.country", "valuation.date", "valuation.regime"),
)
def judge_liquidity(
    settings: Settings,
    prices: pd.DataFrame,
    bonds: pd.DataFrame,
    trades: pd.DataFrame,
    quotes: pd.DataFrame,
    rates: pd.DataFrame,
) -> Outputs:
    """Return which maturities are deep, liquid and transparent, with measures and reasons."""
    wanted = {code: curve for code, curve in settings.curves.items() if curve.source}
    if not wanted:
        raise NotApplicable("No table under [curves] has a source.")
    data = MarketData(prices, bonds, trades, quotes, rates)
    tables, figures = [LIQUIDITY.empty()], {}
    for currency, curve in wanted.items():
        try:
            table = LIQUIDITY.conform(_assess(currency, curve, data, settings.valuation_date))
        except PrudensError as error:
            raise PrudensError(f"prudens.toml, [curves.{currency}]: {error}") from None
        if not table.empty:
            tables.append(table)
            liquid = table.loc[table["is_liquid"], "maturity"].tolist()
            figures[f"{currency} liquid maturities"] = listed(liquid) or "none"
    return Outputs({LIQUIDITY: pd.concat(tables)}, figures)


def _assess(currency: str, curve: CurveSettings, data: MarketData, day: date) -> pd.DataFrame:
    if curve.source == "bonds":
        return assess_bonds(currency, curve, data, day)
    if curve.source in _INSTRUMENTS:
        quoted_on = partial(quoted_tenors, currency, curve, data.rates)
        return assess_rates(currency, curve, data, day, _INSTRUMENTS[curve.source], quoted_on)
    if curve.assessment != AssessmentSettings():
        raise PrudensError(
            f'Nothing is assessed with source = "{curve.source}". Remove assessment.'
        )
    return pd.DataFrame()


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
