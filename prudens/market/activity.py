"""Measures what a market's trades and quotes show at each whole maturity, as at one day.

A bond counts towards the whole year nearest its remaining term on that day, with all its prices.
"""

from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from prudens.market.calendars import business_days
from prudens.market.settings import MarketSettings
from prudens.rules import liquidity as rules
from prudens.tables.table import SOURCE_FILE, SOURCE_ROW
from prudens.values import Dates, Floats, Ints


@dataclass(frozen=True)
class MarketData:
    """Holds the market's tables in all currencies, each under its name in the warehouse."""

    prices: pd.DataFrame
    bonds: pd.DataFrame
    trades: pd.DataFrame
    quotes: pd.DataFrame
    rates: pd.DataFrame


@dataclass(frozen=True, eq=False)
class Lookback:
    """Holds the business days that the measures cover, oldest first, up to `day`."""

    day: date
    days: Dates

    @classmethod
    def ending(cls, day: date, market: MarketSettings) -> "Lookback":
        """Return the business days up to `day` that the longest measure needs."""
        calendar = business_days(market.calendar, range(day.year - 2, day.year + 1))
        count = max(market.assessment.window_days, rules.PEER_DAYS.value)
        offsets = np.arange(1 - count, 1)
        return cls(day, np.busday_offset([day], offsets, "backward", busdaycal=calendar))

    def within(self, rows: pd.DataFrame) -> pd.DataFrame:
        """Return the rows dated in these days, each with its `age` in business days.

        A day on which the market is closed counts as the open day before it.
        """
        rows = rows[rows["date"].between(pd.Timestamp(self.days[0]), pd.Timestamp(self.day))]
        passed = np.searchsorted(self.days, rows["date"].to_numpy("datetime64[D]"), "right")
        return rows.assign(age=len(self.days) - passed)

    def history(self, rows: pd.DataFrame) -> pd.DataFrame:
        """Return each day's mean `rate`, with a column per `maturity` and the oldest day first."""
        table = rows.groupby(["age", "maturity"])["rate"].mean().unstack()
        return table.reindex(range(len(self.days) - 1, -1, -1))


def remaining_years(rows: pd.DataFrame, day: date) -> Floats:
    """Return the years from the day to each row's maturity date, as days over 365.25."""
    return (rows["maturity_date"] - pd.Timestamp(day)).dt.days.to_numpy(float) / 365.25


def _nearest_year(years: Floats) -> Ints:
    return np.floor(years + 0.5).astype(np.int64)


def recent_prices(currency: str, prices: pd.DataFrame, lookback: Lookback) -> pd.DataFrame:
    """Return the recent prices of bonds with half a year or more to run, with their `maturity`."""
    rows = lookback.within(prices)
    rows = rows[rows["currency"] == currency]
    years = remaining_years(rows, lookback.day)
    rows = rows.assign(years=years, maturity=_nearest_year(years), usable=rows["rejection"].isna())
    return rows[rows["maturity"] >= 1]


def benchmark_yields(prices: pd.DataFrame) -> pd.DataFrame:
    """Return the daily yield, as `rate`, of each maturity's benchmark bond.

    That is the bond priced on most days of the last month, then on most days in all, then the most
    traded. One bond is used, because a changing mix of bonds would look like a moving rate.
    """
    rows = prices[prices["usable"] & (prices["age"] < rules.PEER_DAYS.value)]
    quantity = rows["quantity"].fillna(0)
    traded = quantity.groupby([rows["bond_id"], rows["age"]]).transform("sum")
    weight = quantity.where(traded > 0, 1.0)
    parts = rows.assign(quantity=quantity, weight=weight, rate=weight * rows["ytm"])
    key = ["maturity", "bond_id", "years", "age"]
    daily = parts.groupby(key, as_index=False)[["quantity", "weight", "rate"]].sum()
    daily = daily.assign(rate=daily["rate"] / daily["weight"])
    daily = daily.assign(in_last_month=daily["age"] < rules.MONTH_DAYS.value, days=1)
    ranking = ["in_last_month", "days", "quantity"]
    bonds = daily.groupby(["maturity", "bond_id"], as_index=False)[ranking].sum()
    best = bonds.sort_values([*ranking, "bond_id"]).drop_duplicates("maturity", keep="last")
    return daily[daily["bond_id"].isin(best["bond_id"])]


def price_counts(window: pd.DataFrame) -> pd.DataFrame:
    """Return, by maturity, the number of bonds with a usable price and of rejected prices."""
    maturity = window["maturity"]
    counts = {
        "bond_count": window["bond_id"].where(window["usable"]).groupby(maturity).nunique(),
        "rejected_prices": (~window["usable"]).groupby(maturity).sum(),
    }
    return pd.DataFrame(counts)


def trade_measures(
    window: pd.DataFrame, trades: pd.DataFrame, maturities: "pd.Index[int]"
) -> pd.DataFrame:
    """Return the trades' count, volume, turnover and days, by maturity.

    There are no columns if the window has no trades, as in a market known only by its quotes.
    """
    rows = window[window["price_kind"] != "mid"]
    if rows.empty:
        return pd.DataFrame(index=maturities)
    source = [SOURCE_FILE, SOURCE_ROW]
    details = trades[[*source, "venue", "trade_count"]]
    rows = rows[rows["usable"]].merge(details, how="left", on=source, validate="one_to_one")
    volume = rows["quantity"] * rows["face_value"]
    amounts = rows[["trade_count"]].assign(
        volume=volume, turnover=volume * rows["dirty_price"] / 100
    )
    by_venue = [
        amounts.mul(rows["venue"] == venue, axis=0).add_prefix(f"{venue}_")
        for venue in ("exchange", "otc")
        if rows["venue"].notna().any()
    ]
    totals = pd.concat([amounts, *by_venue], axis=1).groupby(rows["maturity"]).sum()
    ages = rows.groupby("maturity")["age"]
    totals = totals.assign(days_traded=ages.nunique(), volume_share=totals["volume"] / volume.sum())
    return totals.reindex(maturities, fill_value=0).assign(days_since_trade=ages.min())


def quote_measures(
    prices: pd.DataFrame, quotes: pd.DataFrame, window_days: int, maturities: "pd.Index[int]"
) -> pd.DataFrame:
    """Return the days quoted and the bid-ask spreads in basis points of yield, by maturity.

    There are no columns if there are no quotes.
    """
    rows = prices[prices["price_kind"] == "mid"]
    if rows.empty:
        return pd.DataFrame(index=maturities)
    daily = _daily_quotes(rows, quotes)
    window = daily[daily["age"] < window_days]
    two_way = window.dropna(subset="spread").groupby("maturity")["age"]
    counts = {
        "days_quoted": two_way.size(),
        "stale_days": window.groupby("maturity")["stale"].sum(),
    }
    measures: dict[str, pd.Series[Any]] = {"days_since_quote": two_way.min()}
    for days in rules.MONTH_DAYS.value, rules.QUARTER_DAYS.value:
        recent = daily[daily["age"] < days].groupby("maturity")
        spread = recent["spread"]
        counts[f"zero_spread_days_{days}d"] = recent["zero"].sum()
        measures |= {
            f"spread_median_{days}d_bp": spread.median(),
            f"spread_p80_{days}d_bp": spread.quantile(0.8),
            f"spread_max_{days}d_bp": spread.max(),
            f"spread_mean_{days}d_bp": spread.mean(),
            "spread_last_bp": spread.first(),
        }
    counted = pd.DataFrame(counts, index=maturities).fillna(0)
    return counted.join(pd.DataFrame(measures, index=maturities))


def _daily_quotes(prices: pd.DataFrame, quotes: pd.DataFrame) -> pd.DataFrame:
    """Return the spread by maturity and day, latest first, and whether it is zero or stale.

    A bid equal to its ask does not count as a two-way quote.
    """
    key = ["date", "bond_id"]
    sides = quotes.loc[quotes["date"] >= prices["date"].min(), [*key, "bid", "ask"]]
    rows = prices.merge(sides, on=key).sort_values("date")
    width = rows["ask"] - rows["bid"]
    two_way = rows[rows["usable"] & (width > 0)]
    before = rows.groupby("bond_id")[["bid", "ask"]].shift()
    rows = rows.assign(
        spread=10_000 * width / (two_way["dirty_price"] * _modified_duration(two_way)),
        zero=width == 0,
        stale=(rows[["bid", "ask"]] == before).all(axis=1),
    )
    days = rows.groupby(["maturity", "age"], as_index=False)
    return days.agg({"spread": "mean", "zero": "any", "stale": "all"})


def _modified_duration(prices: pd.DataFrame) -> Floats:
    """Return each price's modified duration, as if its coupons were evenly spaced.

    That is close enough to turn a spread in price into one in yield.
    """
    years, ytm, coupon, frequency = (
        prices[name].to_numpy(float)[:, None]
        for name in ("residual_years", "ytm", "coupon_rate", "coupon_frequency")
    )
    frequency = np.maximum(frequency, 1)
    back = np.arange(np.max(years * frequency, initial=0) + 1)
    times = years - back / frequency
    values = ((times > 0) * coupon / frequency + (back == 0)) * (1 + ytm) ** -times
    duration: Floats = (times * values / (1 + ytm)).sum(axis=1) / values.sum(axis=1)
    return duration


def in_issue(currency: str, bonds: pd.DataFrame, day: date) -> pd.DataFrame:
    """Return the currency's bonds that have been issued and have not matured on the day."""
    end = pd.Timestamp(day)
    alive = (bonds["maturity_date"] > end) & ~(bonds["issue_date"] > end)
    return bonds[(bonds["currency"] == currency) & alive]


def outstanding_by_maturity(bonds: pd.DataFrame, day: date) -> "pd.Series[float]":
    """Return the amount outstanding by maturity: NaN if it is zero or a bond's is unknown."""
    maturity = _nearest_year(remaining_years(bonds, day))
    amounts = bonds["amount_outstanding"].groupby(maturity).sum(skipna=False)
    return amounts.where(amounts > 0)


def residual_volume(bonds: pd.DataFrame, day: date, maturities: "pd.Index[int]") -> Floats:
    """Return the share of the amount outstanding that runs at least each maturity (Recital 21).

    It is NaN unless every bond's amount is known.
    """
    amounts = bonds["amount_outstanding"].to_numpy(float)
    if not amounts.sum() > 0:
        return np.full(len(maturities), np.nan)
    starts = [pd.Timestamp(day) + pd.DateOffset(years=int(years)) for years in maturities]
    total = amounts.sum()
    shares = [amounts[bonds["maturity_date"] >= start].sum() / total for start in starts]
    return np.array(shares, dtype=np.float64)
