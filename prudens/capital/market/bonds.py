"""A bond that is held is valued at a constant spread over a curve.

Every function takes many bonds at once, as arrays.
"""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date

import numpy as np
from numpy.typing import ArrayLike

from prudens.values import Bools, Dates, Floats, Ints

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

    def by_bond(self, values: Floats | Bools) -> Floats:
        """Return each bond's sum of `values`, which have one entry for each payment."""
        return np.asarray(np.bincount(self.bond, weights=values), dtype=np.float64)

    def discounted(self, rates: Floats) -> Floats:
        """Return each payment's present value at its own annually compounded rate."""
        return self.amount * (1 + rates) ** -self.years

    def of_bonds(self, chosen: Bools) -> "BondPayments":
        """Return the payments of the chosen bonds, which are numbered anew."""
        rows = chosen[self.bond]
        numbers = np.cumsum(chosen) - 1
        return BondPayments(numbers[self.bond[rows]], self.years[rows], self.amount[rows])


@dataclass(frozen=True)
class Schedule(BondPayments):
    """These payments come with the coupon period that each ends. A bond's last one comes first."""

    starts: Floats
    """When the period starts, in years from the valuation date. The current one has begun."""
    outstanding: Floats
    """The nominal that bears interest in the period."""
    coupon: Floats
    """The part of the payment that is interest, at the current rate."""

    def repaid_after(self, years: Floats, price: Floats) -> BondPayments:
        """Return the payments if each bond is repaid after so many years, which may be infinite.

        It then pays `price` times the nominal outstanding, and the interest accrued.
        """
        end = years[self.bond]
        is_cut, is_due = end < self.years, self.starts <= end
        paid_at = np.minimum(end, self.years)
        accrued = self.coupon * (paid_at - self.starts) / (self.years - self.starts)
        amount = np.where(is_cut, self.outstanding * price[self.bond] + accrued, self.amount)
        return BondPayments(self.bond[is_due], paid_at[is_due], amount[is_due])

    def floating_after(self, years: Floats, spot: Spot, margin: Floats) -> BondPayments:
        """Return the payments if each bond pays the forward rate and a margin after so many years.

        `margin` is a share of the nominal for each period.
        """
        rows = np.flatnonzero(years[self.bond] < self.years)
        bond, start, end = self.bond[rows], self.starts[rows], self.years[rows]
        reset = np.maximum(years[bond], start)
        forward = (1 + spot(end)) ** end / (1 + spot(reset)) ** reset - 1
        share = (end - reset) / (end - start)
        amount = self.amount.copy()
        amount[rows] += self.outstanding[rows] * (forward + share * margin[bond])
        amount[rows] -= share * self.coupon[rows]
        return BondPayments(self.bond, self.years, amount)

    @property
    def current(self) -> Ints:
        """Return the position of each bond's next payment."""
        return np.cumsum(np.bincount(self.bond)) - 1


def payments_after(
    day: date,
    *,
    nominal: Floats,
    coupon_rate: Floats,
    frequency: Ints,
    maturity: Dates,
    repayment: ArrayLike = "at_maturity",
    inflation: ArrayLike = 0.0,
) -> Schedule:
    """Return the coupons and repayments that fall due after `day`.

    Coupon dates run back from maturity, and are not moved to business days. `nominal` is what is
    outstanding today, and every payment grows from today at `inflation`.
    """
    today = np.datetime64(day, "D")
    maturity = maturity.astype("datetime64[D]")
    months_apart = 12 // frequency
    months_left = (maturity.astype("datetime64[M]") - np.datetime64(day, "M")).astype(np.int64)
    # Two more than fit into the months left reach back to a date that has passed.
    counts = months_left // months_apart + 2
    bond = np.repeat(np.arange(len(counts)), counts)
    periods_back = np.arange(len(bond)) - (np.cumsum(counts) - counts)[bond]
    dates = _months_before(maturity, bond, periods_back * months_apart[bond])
    years = (dates - today).astype(np.int64) / DAYS_A_YEAR
    due = np.flatnonzero(years > 0)
    bond, starts, years = bond[due], years[due + 1], years[due]
    rate = coupon_rate / frequency
    before, after = _shares_outstanding(bond, periods_back[due], rate, repayment)
    indexed = nominal[bond]
    if np.any(inflation):
        indexed = indexed * (1 + np.broadcast_to(inflation, nominal.shape)[bond]) ** years
    interest = before * rate[bond]
    amount = indexed * (interest + (before - after))
    return Schedule(bond, years, amount, starts, indexed * before, indexed * interest)


def _shares_outstanding(
    bond: Ints, later_payments: Ints, rate: Floats, repayment: ArrayLike
) -> tuple[Floats, Floats]:
    """Return the share of today's nominal that is outstanding before and after each payment.

    With k of n payments left, it is k / n if the repayments are equal, and (1 - v^k) / (1 - v^n)
    for an annuity, where v = 1 / (1 + the rate for a period).
    """
    before, after = np.ones(len(bond)), (later_payments > 0).astype(float)
    style = np.broadcast_to(repayment, rate.shape)
    rows = np.flatnonzero((style != "at_maturity")[bond])
    force = np.where(style == "annuity", np.log1p(rate), 0.0)[bond[rows]]

    def annuity(payments: Ints) -> Floats:
        return np.where(force == 0, payments, np.expm1(-force * payments))

    whole = annuity(np.bincount(bond)[bond[rows]])
    before[rows] = annuity(later_payments[rows] + 1) / whole
    after[rows] = annuity(later_payments[rows]) / whole
    return before, after


def _months_before(days: Dates, which: Ints, months: Ints) -> Dates:
    """Return the same day as `days[which]` in an earlier month, or the last of a shorter month."""
    own_month = days.astype("datetime64[M]")
    month = own_month.astype(np.int64)[which] - months
    # Looking months up in a calendar is many times quicker than converting each.
    first = month.min(initial=0)
    calendar = np.arange(first, month.max(initial=0) + 2).astype("datetime64[M]")
    starts = calendar.astype("datetime64[D]")
    last_day = starts[month - first + 1] - np.timedelta64(1, "D")
    return np.asarray(np.minimum(starts[month - first] + (days - own_month)[which], last_day))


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
