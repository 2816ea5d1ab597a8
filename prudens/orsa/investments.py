"""Carries the holdings through a year: how their mix and terms are kept.

At each year's end the portfolio is rebalanced to the one that the year began with: the same
issuers, ratings, spreads, weights and years to maturity. Forwards and swaps are renewed likewise.
"""

from datetime import date

import pandas as pd

from prudens.capital.market.pricing import frequencies, is_floating, short_rate
from prudens.capital.market.repricing import repriced, scaled
from prudens.curves.tabulated import curve_from
from prudens.errors import PrudensError
from prudens.valuation.backing import holdings_behind_units
from prudens.valuation.earnings import WORKING_CAPITAL
from prudens.valuation.step import Known

_DATES = ("maturity_date", "next_reset_date", "call_date", "acquisition_date")


class AssetsExhausted(PrudensError):
    """The undertaking's own investments cannot meet its payments."""


def renewed(opening: Known, day: date, curves: pd.DataFrame) -> pd.DataFrame:
    """Return the holdings bought again a year later, for the same amounts and at the same spreads.

    Each has as long to run as it had. Its nominal is what the amount buys on the later `curves`.
    """
    holdings = opening["holdings"]
    price_change = at_other_rates(opening, curves)["market_value"] / holdings["market_value"]
    is_fixed = price_change.notna() & (price_change > 0) & ~is_floating(holdings)
    dates = {name: holdings[name] + pd.DateOffset(years=1) for name in _DATES}
    dates["maturity_date"] = dates["maturity_date"].clip(pd.Timestamp(day) + pd.Timedelta(days=1))
    bought = holdings.assign(
        nominal=holdings["nominal"] / price_change.where(is_fixed, 1.0), **dates
    )
    return _with_coupons_reset(bought.astype(holdings.dtypes), opening["curves"], curves)


def at_other_rates(tables: Known, curves: pd.DataFrame) -> pd.DataFrame:
    """Return the holdings valued on other curves on the same day, each bond at its spread."""
    holdings, settings = tables["holdings"], tables["settings"]
    day, currency = settings.valuation_date, settings.undertaking.currency
    moved, _ = repriced(holdings, (day, tables["curves"]), (day, curves), currency)
    values = moved["market_value"].reindex(holdings.index).fillna(holdings["market_value"])
    return _with_coupons_reset(holdings.assign(market_value=values), tables["curves"], curves)


def with_cash(before: Known, after: Known, cash: float) -> pd.DataFrame:
    """Return the holdings of `after`, once they have taken in cash and dealt in the units.

    Each unit-linked fund follows its policies. The rest of the cash buys or sells the
    undertaking's investments in proportion. Its offices and participations are not traded.
    """
    holdings = after["holdings"]
    funds = holdings_behind_units(before, after, holdings.iloc[:0])
    own = holdings[holdings["fund"].isna()]
    is_kept = own["kind"].isin([*WORKING_CAPITAL, "own_use_property"])
    is_kept |= own["participation"].notna() | (own["held_as"] == "strategic")
    invested = own.loc[~is_kept, "market_value"].sum()
    cash -= (
        funds["market_value"].sum() - holdings.loc[holdings["fund"].notna(), "market_value"].sum()
    )
    if min(invested, invested + cash) <= 0:
        raise AssetsExhausted("the undertaking's own investments cannot meet its payments")
    factors = pd.Series(1 + cash / invested, own.index).mask(is_kept, 1.0)
    return pd.concat([scaled(own, factors), funds], ignore_index=True)


def _with_coupons_reset(
    holdings: pd.DataFrame, curves_before: pd.DataFrame, curves_after: pd.DataFrame
) -> pd.DataFrame:
    """Return the holdings with each floating coupon at its old margin over the new short rate."""
    coupons = holdings["coupon_rate"].copy()
    for currency, rows in holdings[is_floating(holdings) & coupons.notna()].groupby("currency"):
        before, after = (
            short_rate(curve_from(curves, str(currency), "basic").spot, frequencies(rows))
            for curves in (curves_before, curves_after)
        )
        coupons[rows.index] += after - before
    return holdings.assign(coupon_rate=coupons)
