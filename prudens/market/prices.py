"""From trades and quotes to yields."""

from collections.abc import Mapping
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from prudens.market.bond import HIGHEST_YIELD, LOWEST_YIELD, Bond, resolve
from prudens.market.calendars import business_days
from prudens.market.screening import screen
from prudens.market.settings import MarketSettings
from prudens.tables.market import PRICE_COLUMNS, PRICES, TERMS
from prudens.values import Dates

NO_CURVE = "no curve is built from this currency's bonds"
MATURED = "it settles on or after the bond's maturity"
NOT_ISSUED = "it settles before the bond's issue date"
NO_YIELD = f"no yield from {LOWEST_YIELD:.0%} to {HIGHEST_YIELD:.0%} gives this price"

_WHEN_ISSUED = np.timedelta64(31, "D")


def bond_of(row: Mapping[Any, Any]) -> Bond:
    """The terms in a row of `bonds` or `prices`."""
    issue, first = row["issue_date"], row["first_coupon_date"]
    return Bond(
        coupon_rate=row["coupon_rate"],
        maturity_date=row["maturity_date"].date(),
        issue_date=None if pd.isna(issue) else issue.date(),
        first_coupon_date=None if pd.isna(first) else first.date(),
        coupon_frequency=int(row["coupon_frequency"]),
        day_count=row["day_count"],
        end_of_month=bool(row["end_of_month"]),
        ex_coupon_days=int(row["ex_coupon_days"]),
    )


def price_table(
    bonds: pd.DataFrame,
    trades: pd.DataFrame,
    quotes: pd.DataFrame,
    markets: Mapping[str, MarketSettings],
) -> pd.DataFrame:
    """Each trade and quote with its yield, or with the reason why it has none."""
    terms = bonds[["bond_id", "currency", *(column.name for column in TERMS)]]
    prices = _observations(trades, quotes).merge(terms, how="left", on="bond_id")
    # A yield is worked out only under a market's own settlement rules.
    parts = [prices[~prices["currency"].isin(list(markets))].assign(rejection=NO_CURVE)]
    for currency, market in markets.items():
        rows = prices[prices["currency"] == currency]
        if rows.empty:
            continue
        calendar = business_days(
            market.calendar, range(rows["date"].min().year - 1, rows["date"].max().year + 3)
        )
        parts += [
            _priced(of_bond, market.settlement_days, calendar)
            for _, of_bond in rows.groupby("bond_id")
        ]
    return PRICES.conform(pd.concat(parts).sort_index())


def screened(
    prices: pd.DataFrame, off_market_bp: float, stale_days: int, held_from: date | None = None
) -> pd.DataFrame:
    """One currency's prices, with the reason on those that are stale or off-market."""
    reasons = screen(prices, off_market_bp, stale_days, held_from)
    return prices.assign(rejection=prices["rejection"].fillna(reasons))


def shares_of_day(prices: pd.DataFrame) -> "pd.Series[float]":
    """Each price's share in its bond's day: by quantity, and all for a quote if nothing traded."""
    quantity = prices["quantity"].fillna(0)
    traded = quantity.groupby([prices["date"], prices["bond_id"]]).transform("sum")
    return (quantity / traded).where(traded > 0, 1.0)


def daily_yields(prices: pd.DataFrame) -> pd.DataFrame:
    """One yield per bond and day: volume-weighted over its trades, else from the mid quote."""
    key = ["currency", "date", "bond_id"]
    rows = prices[prices["rejection"].isna()].fillna({"quantity": 0})
    share = shares_of_day(rows)
    weighted = rows[[*key, "quantity"]].assign(
        ytm=share * rows["ytm"],
        residual_years=share * rows["residual_years"],
        nominal=rows["quantity"] * rows["face_value"],
    )
    return weighted.groupby(key, as_index=False).sum()


def _observations(trades: pd.DataFrame, quotes: pd.DataFrame) -> pd.DataFrame:
    parts = [
        trades.assign(date=trades["trade_date"], price_kind=kind, price=trades[kind])
        for kind in PRICE_COLUMNS
    ]
    traded = pd.concat(parts).dropna(subset="price").sort_index().drop(columns=list(PRICE_COLUMNS))
    quoted = quotes.assign(price_kind="mid", price=(quotes["bid"] + quotes["ask"]) / 2)
    return pd.concat([traded, quoted], ignore_index=True)


def days_of(column: "pd.Series[Any]") -> Dates:
    return column.to_numpy().astype("datetime64[D]")


def _settlement(rows: pd.DataFrame, bond: Bond, lag: int, calendar: np.busdaycalendar) -> Dates:
    usual = days_of(rows["date"])
    if lag:
        usual = np.busday_offset(usual, lag, "backward", busdaycal=calendar)
    if bond.issue_date:
        # A bond traded just before its issue is delivered on the issue date.
        issue = np.datetime64(bond.issue_date)
        usual = np.where((usual < issue) & (usual >= issue - _WHEN_ISSUED), issue, usual)
    given = days_of(rows["settlement_date"])
    return np.where(np.isnat(given), usual, given)


def _priced(rows: pd.DataFrame, lag: int, calendar: np.busdaycalendar) -> pd.DataFrame:
    """All the prices of one bond."""
    bond = bond_of(rows.iloc[0].to_dict())
    settlement = _settlement(rows, bond, lag, calendar)
    resolved = resolve(bond, settlement.min().item(), calendar)
    matured, early = settlement >= resolved.ends[-1], settlement < resolved.starts[0]
    alive = ~matured & ~early

    kind = rows["price_kind"]
    dirty = rows["price"].where(kind != "unit_price", 100 * rows["price"] / rows["face_value"])
    accrued, ytm = np.full((2, len(rows)), np.nan)
    accrued[alive] = resolved.accrued(settlement[alive])
    dirty = dirty.mask(kind.isin(["clean_price", "mid"]), dirty + accrued)
    ytm[alive] = resolved.yields(settlement[alive], dirty.to_numpy()[alive])
    cause = np.select([matured, early, np.isnan(ytm)], [0, 1, 2], 3)
    return rows.assign(
        settlement_date=settlement,
        residual_years=(resolved.ends[-1] - settlement).astype(float) / 365.25,
        dirty_price=dirty,
        ytm=ytm,
        rejection=pd.array([MATURED, NOT_ISSUED, NO_YIELD, None], dtype="str")[cause],
    )
