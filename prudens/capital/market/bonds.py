"""Bonds held as assets, valued at a constant spread over a curve. All are handled at once."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date

import numpy as np

from prudens.values import Dates, Floats, Ints

Spot = Callable[[Floats], Floats]
"""A curve's annually compounded rates, by years."""

COUPON_FREQUENCIES = (1, 2, 4, 12)
DAYS_A_YEAR = 365.25

# Wide, because a few days before maturity a small gap in price is a large spread.
_LOWEST_SPREAD, _HIGHEST_SPREAD = -0.9, 10.0
_NEWTON_STEPS = 50
_PRICE_TOLERANCE = 1e-12


@dataclass(frozen=True)
class BondPayments:
    """The payments still due on several bonds, one entry each."""

    bond: Ints
    """The bond's place among them. Every bond has at least one payment."""
    years: Floats
    amount: Floats

    def by_bond(self, values: Floats) -> Floats:
        return np.asarray(np.bincount(self.bond, weights=values), dtype=np.float64)

    def discounted(self, rates: Floats) -> Floats:
        return self.amount * (1 + rates) ** -self.years


def payments_after(
    day: date, *, nominal: Floats, coupon_rate: Floats, frequency: Ints, maturity: Dates
) -> BondPayments:
    """Coupons on dates that run back from maturity, unadjusted, and the nominal at the end."""
    today = np.datetime64(day, "D")
    maturity = maturity.astype("datetime64[D]")
    months_apart = 12 // frequency
    months_left = (maturity.astype("datetime64[M]") - np.datetime64(day, "M")).astype(np.int64)
    counts = months_left // months_apart + 1
    bond = np.repeat(np.arange(len(counts)), counts)
    periods_back = np.arange(len(bond)) - (np.cumsum(counts) - counts)[bond]
    dates = _months_before(maturity[bond], periods_back * months_apart[bond])
    amount = nominal[bond] * ((coupon_rate / frequency)[bond] + (periods_back == 0))
    due = dates > today
    return BondPayments(bond[due], (dates[due] - today).astype(np.int64) / DAYS_A_YEAR, amount[due])


def _months_before(days: Dates, months: Ints) -> Dates:
    """The same day of an earlier month, or that month's last day if it is too short."""
    own_month = days.astype("datetime64[M]")
    month = own_month - months.astype("timedelta64[M]")
    last_day = month + np.timedelta64(1, "M") - np.timedelta64(1, "D")
    return np.asarray(np.minimum(month + (days - own_month), last_day))


def value_at_spread(payments: BondPayments, spot: Spot, spread: Floats) -> Floats:
    return payments.by_bond(payments.discounted(spot(payments.years) + spread[payments.bond]))


def implied_spread(payments: BondPayments, spot: Spot, market_value: Floats) -> Floats:
    """The spread over `spot` that gives each market value; NaN where no credible one does."""
    spot_rates = spot(payments.years)
    # The log of the value is convex in the spread, so Newton's method cannot overshoot from below.
    spread = np.full(len(market_value), _LOWEST_SPREAD)
    for _ in range(_NEWTON_STEPS):
        rates = spot_rates + spread[payments.bond]
        discounted = payments.discounted(rates)
        value = payments.by_bond(discounted)
        gap = np.log(value / market_value)
        solved = np.abs(gap) < _PRICE_TOLERANCE
        if solved.all():
            break
        duration = payments.by_bond(discounted * payments.years / (1 + rates)) / value
        spread = np.clip(spread + gap / duration, _LOWEST_SPREAD, _HIGHEST_SPREAD)
    return np.where(solved, spread, np.nan)


def modified_duration(payments: BondPayments, market_value: Floats) -> Floats:
    """At each bond's own annual yield."""
    own_yield = implied_spread(payments, np.zeros_like, market_value)
    weighted_years = payments.discounted(own_yield[payments.bond]) * payments.years
    return payments.by_bond(weighted_years) / market_value / (1 + own_yield)
