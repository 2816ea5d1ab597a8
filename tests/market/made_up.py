"""Made-up bond markets, priced by plain discounting on a known curve."""

from datetime import date

import numpy as np
import pandas as pd

from prudens.curves.fitting.market_rates import market_rates
from prudens.curves.settings import CurveSettings
from prudens.market.prices import price_table, screened
from prudens.tables.curves import RATES
from prudens.tables.market import BONDS, QUOTES, TRADES
from tests.market.frames import frame

DAY = date(2025, 6, 30)
MONTHS = (7, 11, 16, 22, 28, 35, 43, 50, 58, 66, 74, 83, 95, 106, 118, 125)


def rising(t):
    return 0.05 - 0.02 * np.exp(-t / 3)


def maturity(months):
    return pd.Timestamp("2025-06-15") + pd.DateOffset(months=int(months))


def payments(months, day=DAY):
    """Of the bond with a yearly coupon of 4: the years to each, and the amounts."""
    dates = [maturity(months) - pd.DateOffset(years=back) for back in range(months // 12 + 2)]
    years = np.array([(each.date() - day).days / 365.25 for each in dates if each.date() > day])
    return years, 4.0 + 100 * (years == years.max())


def trade(months, zero=rising, off_bp=0, quantity=100, day=DAY):
    years, amounts = payments(months, day)
    price = amounts @ (1 + zero(years) + off_bp / 10_000) ** -years
    return f"{day},M{months},{quantity},{price:.8f}"


def trades(months=MONTHS, **keys):
    return [trade(each, **keys) for each in months]


def settings(**keys):
    return CurveSettings(source="bonds", settlement_days=0, **keys)


def screened_prices(rows, quotes=(), **keys):
    curve = settings(**keys)
    names = {row.split(",")[1] for row in (*rows, *quotes)}
    terms = [f"{name},PLN,0.04,{maturity(name[1:]):%Y-%m-%d}" for name in sorted(names)]
    tables = (
        frame(table, lines and "\n".join([header, *lines]))
        for table, header, lines in (
            (BONDS, "bond_id,currency,coupon_rate,maturity_date", terms),
            (TRADES, "trade_date,bond_id,quantity,dirty_price", rows),
            (QUOTES, "date,bond_id,bid,ask", quotes),
        )
    )
    prices = price_table(*tables, {"PLN": curve})
    return screened(prices, curve.off_market_bp, curve.stale_days, curve.assessment.held_from)


def fitted(rows, liquid=range(1, 11), **keys):
    prices = screened_prices(rows, **keys)
    return market_rates("PLN", settings(**keys), prices, RATES.empty(), liquid, DAY)


def largest_move_bp(before, after):
    return 10_000 * max(abs(after.rates[each] - rate) for each, rate in before.rates.items())
