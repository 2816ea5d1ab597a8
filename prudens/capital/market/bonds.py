"""A bond that is held is valued at a constant spread over a curve.

Every function takes many bonds at once, as arrays.
"""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from prudens.values import Dates, Floats, Ints

Spot = Callable[[Floats], Floats]
"""Returns a curve's annually compounded spot rates for maturities in years."""

COUPON_FREQUENCIES = (1, 2, 4, 12)
DAYS_A_YEAR = 365.25

# The range is wide, because a few days before maturity a small gap in price is a large spread.
_LOWEST_SPREAD, _HIGHEST_SPREAD = -0.9, 10.0
_NEWTON_STEPS = 50
_PRICE_TOLERANCE = 1e-12


@dataclass(frozen=True)
class BondPayments:
    """These arrays have one entry for each payment that is still due on a set of bonds."""

    bond: Ints
    """The index of the bond that pays. Every bond has at least one payment."""
    years: Floats
    """The time from the valuation date to the payment."""
    amount: Floats

    def by_bond(self, values: Floats) -> Floats:
        """Return each bond's sum of `values`, which have one entry for each payment."""
        return np.asarray(np.bincount(self.bond, weights=values), dtype=np.float64)

    def discounted(self, rates: Floats) -> Floats:
        """Return each payment's present value at its own annually compounded rate."""
        return self.amount * (1 + rates) ** -self.years


def payments_after(
    day: date, *, nominal: Floats, coupon_rate: Floats, frequency: Ints, maturity: Dates
) -> BondPayments:
    """Return the coupons and repayments that fall due after `day`.

    Coupon dates run back from maturity, and are not moved to business days.
    """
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


def payments_of(bonds: pd.DataFrame, day: date) -> BondPayments:
    """Return the payments due after `day` on the bonds in these rows of the table `holdings`."""
    return payments_after(
        day,
        nominal=bonds["nominal"].to_numpy(float),
        coupon_rate=bonds["coupon_rate"].to_numpy(float, na_value=0.0),
        frequency=bonds["coupon_frequency"].clip(lower=1).to_numpy(np.int64),  # 0: no coupon
        maturity=bonds["maturity_date"].to_numpy(),
    )


def _months_before(days: Dates, months: Ints) -> Dates:
    """Return the same day of an earlier month, or that month's last day if it is too short."""
    own_month = days.astype("datetime64[M]")
    month = own_month - months.astype("timedelta64[M]")
    last_day = month + np.timedelta64(1, "M") - np.timedelta64(1, "D")
    return np.asarray(np.minimum(month + (days - own_month), last_day))


def value_at_spread(payments: BondPayments, spot: Spot, spread: Floats) -> Floats:
    """Return each bond's value: the sum of payment * (1 + spot rate + spread)^-years."""
    return payments.by_bond(payments.discounted(spot(payments.years) + spread[payments.bond]))


def implied_spread(payments: BondPayments, spot: Spot, market_value: Floats) -> Floats:
    """Return the spread over `spot` that gives each market value, or NaN if none is credible."""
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
    """Return each bond's modified duration in years, at its own annual yield.

    sum of years * discounted payment / market value / (1 + yield)
    """
    own_yield = implied_spread(payments, np.zeros_like, market_value)
    weighted_years = payments.discounted(own_yield[payments.bond]) * payments.years
    return payments.by_bond(weighted_years) / market_value / (1 + own_yield)
