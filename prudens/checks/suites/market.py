"""Checks bonds, their prices and yields, and the assessment of liquidity."""

from collections.abc import Iterator

import pandas as pd

from prudens.checks.rules import Rule, between, holds, notices, one_of, suite
from prudens.market.prices import MATURED, NO_CURVE, NO_YIELD, NOT_ISSUED, bond_of
from prudens.market.screening import OFF_MARKET, STALE
from prudens.tables.market import BONDS, LIQUIDITY, PRICE_COLUMNS, PRICES, QUOTES, TRADES, YIELDS

_FREQUENCIES = (0, 1, 2, 4, 12)
_RECENT_DAYS = 7
_CORRECT_A_DATE = "Correct one of the two dates."
_CHECK_UNITS = "Prices are per 100, but unit_price is per bond. Check it and the bond's face_value."


@suite(BONDS)
def bond_rules(bonds: pd.DataFrame) -> Iterator[Rule]:
    """Yield the rules that each bond's coupon frequency and dates fit together."""
    frequency, issue = bonds["coupon_frequency"], bonds["issue_date"]
    first, maturity = bonds["first_coupon_date"], bonds["maturity_date"]
    remedy = "Give 1, 2, 4 or 12, or 0 for a bond with no coupon."
    yield one_of("The coupon frequency is known", frequency, _FREQUENCIES, remedy)
    can_pay = (frequency != 0) | (bonds["coupon_rate"] == 0)
    yield holds("A bond with a coupon has coupon dates", can_pay, remedy).showing(frequency)
    yield holds(
        "A bond is issued before it matures", ~(issue >= maturity), _CORRECT_A_DATE
    ).showing(issue)
    yield holds(
        "The first coupon follows the issue date",
        first.isna() | (first > issue),
        "Give an earlier issue_date, from which the first coupon accrues.",
    ).showing(first)
    odd = bonds[frequency.isin(_FREQUENCIES) & can_pay & first.notna()]
    on_schedule = [bond_of(row).first_coupon_is_on_schedule for row in odd.to_dict("records")]
    yield holds(
        "The first coupon is a whole number of periods before maturity",
        pd.Series(on_schedule, odd.index, dtype=bool),
        "Check the dates, coupon_frequency and end_of_month. An odd last coupon is not supported.",
    ).showing(first)


def _known_bond(rows: pd.DataFrame, bonds: pd.DataFrame | None) -> Iterator[Rule]:
    if bonds is not None:  # otherwise they could not be read, which is an error of its own
        remedy = "Add it to bonds, or correct the identifier."
        yield one_of("The bond is known", rows["bond_id"], set(bonds["bond_id"]), remedy)


@suite(TRADES)
def trade_rules(trades: pd.DataFrame, bonds: pd.DataFrame | None = None) -> Iterator[Rule]:
    """Yield the rules that a trade has a known bond, one price and a possible settlement date."""
    yield from _known_bond(trades, bonds)
    yield holds(
        "A trade has exactly one price",
        trades[list(PRICE_COLUMNS)].count(axis=1) == 1,
        "Fill one of clean_price, dirty_price and unit_price.",
    )
    settlement = trades["settlement_date"]
    yield holds(
        "A trade settles on or after its trade date",
        ~(settlement < trades["trade_date"]),
        _CORRECT_A_DATE,
    ).showing(settlement)


@suite(QUOTES)
def quote_rules(quotes: pd.DataFrame, bonds: pd.DataFrame | None = None) -> Iterator[Rule]:
    """Yield the rules that a quote has a known bond, and a bid that is not above its ask."""
    yield from _known_bond(quotes, bonds)
    yield holds(
        "The bid is not above the ask",
        quotes["bid"] <= quotes["ask"],
        "Check whether the two are swapped, or are yields.",
    ).showing(quotes["bid"])


@suite(PRICES)
def price_rules(prices: pd.DataFrame) -> Iterator[Rule]:
    """Yield the rules that prices are plausible, and warnings for those that are left out."""
    for kind, rows in prices.groupby("price_kind"):
        yield from _price_level_rules(rows, "mid of bid and ask" if kind == "mid" else str(kind))
    rejection, bond = prices["rejection"], prices["bond_id"]
    yield holds(
        "The price settles on or after the bond's issue",
        rejection != NOT_ISSUED,
        "Correct the date, or the bond's issue_date.",
    ).showing(bond)
    for name, cause, remedy in (
        ("The price settles before the bond matures", MATURED, "It is left out."),
        (
            "A curve is built from the bond's currency",
            NO_CURVE,
            'It is left out. To use it, give the currency a curve with source = "bonds".',
        ),
    ):
        yield holds(name, rejection != cause, remedy).showing(bond).warning()
    # Older rejections keep their reason in the table. As warnings they would bury the recent ones.
    latest = prices.groupby("currency")["date"].transform("max")
    recent = rejection[prices["date"] >= latest - pd.Timedelta(days=_RECENT_DAYS)]
    for name, cause, setting in (
        ("The price is not off-market", OFF_MARKET, "off_market_bp"),
        ("The price is not stale", STALE, "stale_days"),
    ):
        remedy = f"It is left out. If it is a true price, raise {setting}."
        yield holds(name, recent != cause, remedy).showing(bond).warning()


def _price_level_rules(prices: pd.DataFrame, column: str) -> Iterator[Rule]:
    """Yield the rules on prices of one kind, so that a message names the column the user filled."""
    typed, dirty = prices["price"].rename(column), prices["dirty_price"]
    lowest = (prices["coupon_rate"] > 0).map({True: 15, False: 2})
    plausible = dirty.isna() | dirty.between(lowest, 400)
    yield holds(f"The {column} gives a plausible price per 100", plausible, _CHECK_UNITS).showing(
        typed
    )
    # Near redemption a few cents move the yield without bound, and no curve uses it.
    last_days = (prices["residual_years"] < 0.25) & dirty.between(90, 120)
    unsolved = prices["rejection"] == NO_YIELD
    yield holds(
        f"The {column} has a sensible yield",
        ~(unsolved & plausible & ~last_days),
        f"{_CHECK_UNITS} Check its coupon and maturity too.",
    ).showing(typed)
    name = f"The {column} in a bond's last days has a sensible yield"
    yield holds(name, ~(unsolved & last_days), "It is left out.").showing(typed).warning()


@suite(YIELDS)
def yield_rules(yields: pd.DataFrame) -> Iterator[Rule]:
    """Yield a warning for a yield far from the day's median in its currency."""
    rows = yields[yields["residual_years"] >= 0.5]
    gap = rows["ytm"] - rows.groupby(["currency", "date"])["ytm"].transform("median")
    name = "The yield is within 3 points of the day's median"
    remedy = "It is used as it is. Check the bond's terms and that day's prices."
    yield between(name, gap, -0.03, 0.03, remedy).showing(rows["ytm"]).warning()


@suite(LIQUIDITY)
def liquidity_rules(liquidity: pd.DataFrame) -> Iterator[Rule]:
    """Yield warnings for too few liquid maturities, and for a held verdict that is outdated."""
    counts = liquidity.groupby("currency")["is_liquid"].sum().reset_index()
    counts = counts[counts["is_liquid"] > 0]  # with none, the curve's own step says what follows
    if not counts.empty:
        name = "A curve rests on three or more liquid maturities"
        remedy = "Its shape comes mostly from the UFR. Check that no rates are missing."
        liquid = counts["is_liquid"].rename(None)
        yield between(name, liquid, 3, None, remedy).about(counts).warning()

    moved = liquidity[(liquidity["measured_liquid"] != liquidity["current_liquid"]).fillna(False)]
    messages = [
        f"The {row['maturity']}-year {row['currency']} maturity was "
        f"{'liquid' if row['measured_liquid'] else 'not liquid'} on {row['assessed_on']:%Y-%m-%d}, "
        f"but the data now says otherwise. {row['current_reason']} "
        f"To assess it anew, move held_from under [curves.{row['currency']}.assessment]."
        for row in moved.to_dict("records")
    ]
    yield notices("A held assessment agrees with today's data", pd.Series(messages, moved.index))
