"""Turns trades and quotes into dirty prices and yields."""

from collections.abc import Mapping
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from prudens.market.bond import HIGHEST_YIELD, LOWEST_YIELD, Bond, CouponSchedule, coupon_schedule
from prudens.market.calendars import business_days
from prudens.market.screening import screen
from prudens.market.settings import MarketSettings
from prudens.tables.market import PRICE_COLUMNS, PRICES, TERMS
from prudens.tables.table import SOURCE_FILE, SOURCE_ROW
from prudens.values import Bools, Dates, Floats, Ints

NO_CURVE = "no curve is built from this currency's bonds"
MATURED = "it settles on or after the bond's maturity"
NOT_ISSUED = "it settles before the bond's issue date"
NO_YIELD = f"no yield from {LOWEST_YIELD:.0%} to {HIGHEST_YIELD:.0%} gives this price"

_REJECTIONS = [MATURED, NOT_ISSUED, NO_YIELD, None, NO_CURVE]
_WHEN_ISSUED_PERIOD = np.timedelta64(31, "D")


def bond_of(row: Mapping[Any, Any]) -> Bond:
    """Return the bond whose terms stand in a row of `bonds` or `prices`."""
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
    """Return the table `prices`: each trade and quote with its yield, or why it has none."""
    observations = _observations(trades, quotes)
    bond_number, names = pd.factorize(observations["bond_id"], use_na_sentinel=False)
    terms = bonds.set_index("bond_id")[["currency", *(column.name for column in TERMS)]]
    terms = terms.reindex(names).reset_index(drop=True)
    prices = pd.concat([observations, terms.take(bond_number).reset_index(drop=True)], axis=1)

    days, settlement = days_of(prices["date"]), days_of(prices["settlement_date"])
    kind, price = prices["price_kind"], prices["price"]
    per_100 = price.where(kind != "unit_price", 100 * price / prices["face_value"]).to_numpy(float)
    is_clean = kind.isin(["clean_price", "mid"]).to_numpy()
    residual, dirty, ytm = np.full((3, len(prices)), np.nan)
    cause = np.full(len(prices), _REJECTIONS.index(NO_CURVE))
    # NumPy sorts small integers in one pass.
    by_bond = np.argsort(bond_number.astype(np.min_scalar_type(len(names))), kind="stable")
    rows_of = np.split(by_bond, np.bincount(bond_number).cumsum())
    # A yield is worked out only under a market's own settlement rules.
    for currency, market in markets.items():
        listed = (terms["currency"] == currency).to_numpy()
        if not listed.any():
            continue
        numbers, dates = np.flatnonzero(listed), prices["date"][listed[bond_number]]
        calendar = business_days(market.calendar, range(dates.min().year - 1, dates.max().year + 3))
        for number, row in zip(numbers, terms[listed].to_dict("records"), strict=True):
            bond, rows = bond_of(row), rows_of[number]
            paid = _settlement(days[rows], settlement[rows], bond, market.settlement_days, calendar)
            schedule = coupon_schedule(bond, paid.min().item(), calendar)
            settlement[rows] = paid
            residual[rows] = (schedule.ends[-1] - paid).astype(float) / 365.25
            dirty[rows], ytm[rows], cause[rows] = _priced(
                schedule, paid, per_100[rows], is_clean[rows]
            )
    return PRICES.conform(
        prices.assign(
            settlement_date=settlement.astype("datetime64[s]"),
            residual_years=residual,
            dirty_price=dirty,
            ytm=ytm,
            rejection=pd.array(_REJECTIONS, dtype="str").take(cause),
        )
    )


def screened(
    prices: pd.DataFrame, off_market_bp: float, stale_days: int, held_from: date | None = None
) -> pd.DataFrame:
    """Return one currency's prices, with a `rejection` on those that are stale or off-market."""
    reasons = screen(prices, off_market_bp, stale_days, held_from)
    return prices.assign(rejection=prices["rejection"].fillna(reasons))


def shares_of_day(prices: pd.DataFrame) -> "pd.Series[float]":
    """Return each price's weight among its bond's prices of the day.

    Trades share the weight by quantity. A quote has all of it if nothing traded.
    """
    quantity = prices["quantity"].fillna(0)
    traded = quantity.groupby([prices["date"], prices["bond_id"]]).transform("sum")
    return (quantity / traded).where(traded > 0, 1.0)


def daily_yields(prices: pd.DataFrame) -> pd.DataFrame:
    """Return a yield per bond and day: volume-weighted over its trades, else from the mid quote."""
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
    """Return a row for each trade's price and for each quote's mid."""
    given = trades[list(PRICE_COLUMNS)].to_numpy(float)
    row, kind = np.nonzero(~np.isnan(given))
    kept = trades[["trade_date", "bond_id", "quantity", "settlement_date", SOURCE_FILE, SOURCE_ROW]]
    traded = kept.take(row).rename(columns={"trade_date": "date"})
    traded = traded.assign(
        price_kind=pd.array(PRICE_COLUMNS, dtype="str").take(kind), price=given[row, kind]
    )
    if quotes.empty:
        return traded.reset_index(drop=True)
    quoted = quotes.assign(price_kind="mid", price=(quotes["bid"] + quotes["ask"]) / 2)
    return pd.concat([traded, quoted.drop(columns=["bid", "ask"])], ignore_index=True)


def days_of(column: "pd.Series[Any]") -> Dates:
    """Return a column of timestamps as an array of days."""
    return column.to_numpy().astype("datetime64[D]")


def _settlement(
    days: Dates, given: Dates, bond: Bond, lag: int, calendar: np.busdaycalendar
) -> Dates:
    """Return the settlement dates: as given, or else `lag` business days after the trade."""
    usual = np.busday_offset(days, lag, "backward", busdaycal=calendar) if lag else days
    if bond.issue_date:
        # A bond traded just before its issue is delivered on the issue date.
        issue = np.datetime64(bond.issue_date)
        usual = np.where((usual < issue) & (usual >= issue - _WHEN_ISSUED_PERIOD), issue, usual)
    return np.where(np.isnat(given), usual, given)


def _priced(
    bond: CouponSchedule, settlement: Dates, per_100: Floats, is_clean: Bools
) -> tuple[Floats, Floats, Ints]:
    """Return one bond's dirty prices, their yields, and each one's index in `_REJECTIONS`."""
    matured, early = settlement >= bond.ends[-1], settlement < bond.starts[0]
    alive = ~matured & ~early
    accrued, ytm = np.full((2, settlement.size), np.nan)
    accrued[alive] = bond.accrued(settlement[alive])
    dirty = np.where(is_clean, per_100 + accrued, per_100)
    ytm[alive] = bond.yields(settlement[alive], dirty[alive])
    return dirty, ytm, np.select([matured, early, np.isnan(ytm)], [0, 1, 2], 3)
