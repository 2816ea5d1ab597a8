"""Works out a fixed-coupon bond's dated cash flows, and the yields of many prices at once.

Amounts are per 100 of face value. Coupon dates run back from maturity and are not adjusted.
"""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date, timedelta
from functools import partial

import numpy as np

from prudens.errors import PrudensError
from prudens.market.calendars import year_fraction
from prudens.values import Bools, Dates, Floats, Ints

LOWEST_YIELD, HIGHEST_YIELD = -0.1, 1.0
_NEWTON_STEPS = 50
_CHUNK_ROWS = 20_000
"""This many prices are solved together, so that their arrays stay in the processor's cache."""


@dataclass(frozen=True)
class Bond:
    """Holds the terms of a fixed-coupon or zero-coupon bond."""

    coupon_rate: float
    maturity_date: date
    issue_date: date | None = None
    first_coupon_date: date | None = None
    coupon_frequency: int = 1
    """0 for a zero-coupon bond, whose time is then counted in whole years back from maturity."""
    day_count: str = "ACT/ACT"
    end_of_month: bool = True
    """Whether a bond that matures on a month's last day pays its coupons at month ends."""
    ex_coupon_days: int = 0

    @property
    def periods_a_year(self) -> int:
        """Return the number of coupon periods in a year, which is 1 for a zero-coupon bond."""
        return self.coupon_frequency or 1

    def regular_dates(self, earliest: date) -> Dates:
        """Return the regular coupon dates, ignoring any odd period, from before `earliest`."""
        step = 12 // self.periods_a_year
        last = np.datetime64(self.maturity_date, "M")
        span = max(int((last - np.datetime64(earliest, "M")).astype(int)), 0)
        months = last - step * np.arange(span // step + 1, -1, -1)
        month_ends = (months + 1).astype("datetime64[D]") - 1
        if self.end_of_month and (self.maturity_date + timedelta(days=1)).day == 1:
            return np.asarray(month_ends)
        same_day = months.astype("datetime64[D]") + self.maturity_date.day - 1
        return np.asarray(np.minimum(same_day, month_ends))

    @property
    def first_coupon_is_on_schedule(self) -> bool:
        """Return whether any first coupon date is a whole number of periods before maturity."""
        first = self.first_coupon_date
        return first is None or np.datetime64(first) in self.regular_dates(first)


@dataclass(frozen=True, eq=False)
class CouponSchedule:
    """Holds a bond's coupon periods. Each settlement date must lie within one of them."""

    bond: Bond
    grid: Dates
    """The regular coupon dates, in whose periods ACT/ACT counts."""
    starts: Dates
    ends: Dates
    lengths: Floats
    """In years, on the bond's day count."""
    last_cum_days: Dates
    """For each coupon, the last settlement date that still gets it."""

    @property
    def coupons(self) -> Floats:
        """Return each period's coupon, per 100 of face value."""
        return 100 * self.bond.coupon_rate * self.lengths

    def accrued(self, settlement: Dates) -> Floats:
        """Return the accrued interest per 100. It is negative in an ex-coupon period."""
        period, elapsed, ex_coupon = self._locate(settlement)
        elapsed[ex_coupon] = -self._years(settlement[ex_coupon], self.ends[period[ex_coupon]])
        return 100 * self.bond.coupon_rate * elapsed

    def yields(self, settlement: Dates, dirty_prices: Floats) -> Floats:
        """Return the annual effective yields to maturity, or NaN where no sensible one fits."""
        period, elapsed, ex_coupon = self._locate(settlement)
        years_to_coupon = np.maximum(self.lengths[period] - elapsed, 0)
        has_time_left = (
            years_to_coupon + (self.lengths.sum() - self.lengths.cumsum())[period] > 1e-9
        )
        rows = np.flatnonzero((dirty_prices > 0) & has_time_left)
        rows = rows[np.argsort(period[rows], kind="stable")]
        coupon = np.where(ex_coupon, 0, self.coupons[period])
        yields = np.full(settlement.size, np.nan)
        for start in range(0, rows.size, _CHUNK_ROWS):
            chunk = rows[start : start + _CHUNK_ROWS]
            log_price_at = partial(
                self._log_price, period[chunk], years_to_coupon[chunk], coupon[chunk]
            )
            yields[chunk] = _solve(log_price_at, np.log(dirty_prices[chunk]))
        return yields

    def _log_price(
        self, period: Ints, years_to_coupon: Floats, coupon: Floats, rate: Floats
    ) -> tuple[Floats, Floats]:
        """Return the log of the price, and its duration, at the continuous `rate`.

        It discounts back from maturity, a period at a time, and so needs one exponential for each
        length of period and not for each payment. `period` must ascend.
        """
        lengths, coupons = self.lengths.tolist(), self.coupons.tolist()
        later = range(len(lengths) - 1, period[0], -1)
        discounts = {length: np.exp(-length * rate) for length in {lengths[n] for n in later}}
        values, moments = np.full(rate.size, 100.0), np.zeros(rate.size)
        for number, count in zip(later, np.searchsorted(period, later).tolist(), strict=True):
            # Views of the prices that settle before this period.
            value, moment = values[:count], moments[:count]
            discount = discounts[lengths[number]][:count]
            value += coupons[number]
            value *= discount
            moment *= discount
            moment += lengths[number] * value
        values += coupon
        return np.log(values) - rate * years_to_coupon, years_to_coupon + moments / values

    def _locate(self, settlement: Dates) -> tuple[Ints, Floats, Bools]:
        """Return each date's period, the years elapsed in it, and whether it is ex-coupon."""
        period = np.searchsorted(self.ends, settlement, side="right")
        elapsed = self._years(self.starts[period], settlement)
        return period, elapsed, settlement > self.last_cum_days[period]

    def _years(self, start: Dates, end: Dates) -> Floats:
        return year_fraction(self.bond.day_count, start, end, self.grid, self.bond.periods_a_year)


def coupon_schedule(bond: Bond, earliest: date, calendar: np.busdaycalendar) -> CouponSchedule:
    """Return the bond's periods from its issue or, if that is unknown, from around `earliest`."""
    if not bond.first_coupon_is_on_schedule:
        raise PrudensError(
            f"The first coupon date {bond.first_coupon_date} is not a whole number of periods "
            f"before the maturity {bond.maturity_date}. An odd last coupon is not supported."
        )
    grid = bond.regular_dates(bond.issue_date or earliest)
    start = np.datetime64(bond.issue_date) if bond.issue_date else grid[0]
    ends = grid[grid > start]
    if bond.first_coupon_date:
        ends = ends[ends >= np.datetime64(bond.first_coupon_date)]
    starts = np.append(start, ends[:-1])
    lengths = year_fraction(bond.day_count, starts, ends, grid, bond.periods_a_year)
    last_cum_days = np.busday_offset(ends, -bond.ex_coupon_days, "forward", busdaycal=calendar)
    return CouponSchedule(bond, grid, starts, ends, lengths, last_cum_days)


def _solve(log_price_at: Callable[[Floats], tuple[Floats, Floats]], log_prices: Floats) -> Floats:
    """Return the annual yields that give the prices, or NaN outside the sensible range.

    This is Newton's method on the log of the price, which is convex in the continuous rate.
    """
    lowest, highest = np.log1p(LOWEST_YIELD), np.log1p(HIGHEST_YIELD)
    rate = np.zeros(log_prices.size)
    for _ in range(_NEWTON_STEPS):
        log_value, duration = log_price_at(rate)
        step = (log_value - log_prices) / duration
        # A price with no sensible yield comes to rest just outside the range.
        previous, rate = rate, np.clip(rate + step, lowest - 0.01, highest + 0.01)
        if np.all(np.abs(rate - previous) < 1e-11):
            break
    found = (rate >= lowest) & (rate <= highest) & (np.abs(step) < 1e-9)
    return np.where(found, np.expm1(rate), np.nan)
