"""Makes up the history example's government bonds, with trades and quotes near the true curve."""

from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from prudens.examples.economy import CURRENCY, Economy
from prudens.values import Dates, Floats

FACE_VALUE = 10_000
SETTLEMENT_DAYS = 2
OFF_MARKET_SHARE, OFF_MARKET_YIELD = 0.02, 0.012
STALE_DAYS = 15
STALE_FROM = {"MADEUP-2028-03": "2025-02-03", "MADEUP-2032-09": "2024-07-15"}


@dataclass(frozen=True)
class Programme:
    """A series of bonds with one term.

    Each bond trades less as it ages, and dealers stop quoting it after `quoted_years`.
    """

    term_years: int
    issue_month: int
    issue_years: range
    quoted_years: int
    bid_ask_bp: float


PROGRAMMES = (
    Programme(5, 3, range(2019, 2027), quoted_years=5, bid_ask_bp=8),
    Programme(10, 9, range(2014, 2025, 2), quoted_years=5, bid_ask_bp=12),
    Programme(15, 5, range(2021, 2026, 4), quoted_years=3, bid_ask_bp=20),
)


@dataclass(frozen=True)
class Venue:
    """A place where bonds trade, with the size of its trades and the noise in their yields."""

    name: str
    activity: float
    """Roughly the chance that a new bond trades on a given day."""
    median_quantity: int
    noise_bp: float


VENUES = (Venue("exchange", 0.8, 2_000, noise_bp=2), Venue("otc", 0.4, 15_000, noise_bp=4))


@dataclass(frozen=True, eq=False)
class BondMarket:
    """The inputs `bonds`, `trades` and `quotes`."""

    bonds: pd.DataFrame
    trades: pd.DataFrame
    quotes: pd.DataFrame


@dataclass(frozen=True, eq=False)
class _Listing:
    """One bond, with the weekdays on which it can be traded."""

    economy: Economy
    bond_id: str
    coupon_rate: float
    maturity_date: date
    days: Dates
    age_years: Floats

    def clean_prices(self, spread: Floats) -> Floats:
        """Return each day's clean price per 100 nominal, at a spread over the true curve."""
        settled = np.busday_offset(self.days, SETTLEMENT_DAYS)
        clean, _ = self.economy.bond_prices(
            CURRENCY, self.days, settled, self.coupon_rate, self.maturity_date, spread
        )
        return np.round(100 * clean, 3)


def draw_market(random: np.random.Generator, economy: Economy, since: date) -> BondMarket:
    """Return the bonds of every programme, with random trades and quotes from `since`."""
    weekdays = economy.daily[pd.Timestamp(since) :].index.to_numpy("datetime64[D]")
    bonds, trades, quotes = [], [], []
    for programme in PROGRAMMES:
        for year in programme.issue_years:
            issued = date(year, programme.issue_month, 15)
            matures = issued.replace(year=year + programme.term_years)
            at_issue = economy.spot(CURRENCY, issued, np.array([programme.term_years])).item()
            bond_id, coupon = f"MADEUP-{matures:%Y-%m}", round(400 * at_issue) / 400
            # Dealing ends a month before redemption.
            days = weekdays[(weekdays >= issued) & (weekdays < np.datetime64(matures) - 30)]
            age_years = (days - np.datetime64(issued)).astype(float) / 365.25
            listing = _Listing(economy, bond_id, coupon, matures, days, age_years)
            bonds.append((bond_id, CURRENCY, coupon, issued, matures, FACE_VALUE))
            trades += [_trades(random, listing, venue) for venue in VENUES]
            quotes.append(_quotes(random, listing, programme))
    terms = ["bond_id", "currency", "coupon_rate", "issue_date", "maturity_date", "face_value"]
    return BondMarket(
        pd.DataFrame(bonds, columns=terms),
        pd.concat(trades).sort_values(["trade_date", "bond_id", "venue"]),
        pd.concat(quotes).sort_values(["date", "bond_id"]),
    )


def _trades(random: np.random.Generator, listing: _Listing, venue: Venue) -> pd.DataFrame:
    """Return a bond's trades at a venue. A few over the counter are far from the market."""
    count = len(listing.days)
    is_summer = np.isin(pd.DatetimeIndex(listing.days).month, (7, 8))
    chance = venue.activity * (0.04 + np.exp(-listing.age_years)) * np.where(is_summer, 0.5, 1)
    spread = random.normal(0, venue.noise_bp / 1e4, count)
    if venue.name == "otc":
        is_off = random.random(count) < OFF_MARKET_SHARE
        spread += is_off * random.choice([-OFF_MARKET_YIELD, OFF_MARKET_YIELD], count)
    quantity = np.ceil(venue.median_quantity * random.lognormal(0, 0.8, count) / 100) * 100
    trades = {
        "trade_date": listing.days,
        "bond_id": listing.bond_id,
        "venue": venue.name,
        "clean_price": listing.clean_prices(spread),
        "quantity": quantity.astype(np.int64),
    }
    return pd.DataFrame(trades)[random.random(count) < chance]


def _quotes(random: np.random.Generator, listing: _Listing, programme: Programme) -> pd.DataFrame:
    """Return a bond's daily bid and ask. Those in `STALE_FROM` stand still for a while."""
    count = len(listing.days)
    mid = random.normal(0, 1e-4, count)
    width = programme.bid_ask_bp / 1e4 * (1 + listing.age_years / 3)
    half = width / 2 * random.lognormal(0, 0.15, count)
    bid, ask = listing.clean_prices(mid + half), listing.clean_prices(mid - half)
    if listing.bond_id in STALE_FROM:
        first = np.searchsorted(listing.days, np.datetime64(STALE_FROM[listing.bond_id]))
        for side in (bid, ask):
            side[first : first + STALE_DAYS] = side[first]
    quotes = {"date": listing.days, "bond_id": listing.bond_id, "bid": bid, "ask": ask}
    return pd.DataFrame(quotes)[listing.age_years < programme.quoted_years]
