"""A holding's terms give its dated payments, and a curve and a spread give their value.

This serves bonds and the legs of derivatives alike. Values are those of a long position, whatever
the sign of the nominal.
"""

from dataclasses import dataclass
from datetime import date
from functools import cached_property

import numpy as np
import pandas as pd

from prudens.capital.market.bonds import (
    DAYS_A_YEAR,
    BondPayments,
    Schedule,
    Spot,
    implied_spread,
    payments_after,
    value_at_spread,
)
from prudens.tables.holdings import BOND_KINDS
from prudens.tables.instruments import FLOATING
from prudens.values import Bools, Floats, Ints


def is_priced_bond(holdings: pd.DataFrame) -> "pd.Series[bool]":
    """Return whether each holding is a bond, long or short, that is not written off."""
    return holdings["kind"].isin(BOND_KINDS) & (holdings["market_value"] != 0)


def is_floating(holdings: pd.DataFrame) -> "pd.Series[bool]":
    """Return whether each holding's rate will be set anew."""
    return (holdings["coupon_type"] == FLOATING) | holdings["next_reset_date"].notna()


def frequencies(holdings: pd.DataFrame) -> Ints:
    """Return each holding's coupon periods in a year. One with no coupon has yearly periods."""
    return np.maximum(holdings["coupon_frequency"].to_numpy(np.int64, na_value=1), 1)


def short_rate(spot: Spot, frequency: Ints) -> Floats:
    """Return the yearly coupon rate that a curve gives for a period that starts today."""
    return np.asarray(frequency * ((1 + spot(1 / frequency)) ** (1 / frequency) - 1))


@dataclass(frozen=True, eq=False)
class Pricer:
    """It values holdings of one currency on any curve. Its arrays have an entry for each."""

    schedule: Schedule
    """The payments up to maturity, at the current coupon."""
    coupon_rate: Floats
    frequency: Ints
    reset_years: Floats
    """When the rate is next set. It is infinite for a fixed rate."""
    call_years: Floats
    """When a fixed rate may first be repaid early. It is infinite if there is no call."""
    call_price: Floats
    """As a share of the nominal."""

    @classmethod
    def of(cls, holdings: pd.DataFrame, day: date) -> "Pricer":
        """Return the pricer of these rows of the table `holdings` on a day.

        A reset or a call whose date is not given, or has passed, falls on the next coupon date.
        """
        coupon_rate = holdings["coupon_rate"].to_numpy(float, na_value=0.0)
        frequency = frequencies(holdings)
        schedule = payments_after(
            day,
            nominal=np.abs(holdings["nominal"].to_numpy(float)),
            coupon_rate=coupon_rate,
            frequency=frequency,
            maturity=holdings["maturity_date"].to_numpy(),
            repayment=holdings["repayment"].to_numpy(object, na_value="at_maturity"),
            inflation=holdings["inflation_rate"].to_numpy(float, na_value=0.0),
        )

        def years_until(column: str, applies: "pd.Series[bool]") -> Floats:
            years = (holdings[column] - pd.Timestamp(day)).dt.days.to_numpy(float) / DAYS_A_YEAR
            years = np.where(years > 0, years, schedule.years[schedule.current])
            return np.where(applies, years, np.inf)

        floats = is_floating(holdings)
        return cls(
            schedule,
            coupon_rate,
            frequency,
            years_until("next_reset_date", floats),
            years_until("call_date", holdings["call_date"].notna() & ~floats),
            holdings["call_price"].to_numpy(float, na_value=100.0) / 100,
        )

    @property
    def may_end_early(self) -> Bools:
        """Return whether each holding's payments may be cut short by a reset or a call."""
        return np.asarray(np.isfinite(self.reset_years) | np.isfinite(self.call_years))

    def value(self, spot: Spot, spread: Floats) -> Floats:
        """Return each holding's value at a spread over a curve.

        A floating rate is worth par when it is next set, so only the payments until then count.
        The issuer of a bond with a call repays it on the day that makes it worth less.
        """
        return np.asarray(np.min([value_at_spread(p, spot, spread) for p in self._courses], axis=0))

    def exposed(self, spot: Spot, spread: Floats) -> BondPayments:
        """Return the payments whose present value `value` returns."""
        best = np.argmin([value_at_spread(p, spot, spread) for p in self._courses], axis=0)
        parts = [
            (p.bond[chosen], p.years[chosen], p.amount[chosen])
            for course, p in enumerate(self._courses)
            for chosen in [best[p.bond] == course]
        ]
        return BondPayments(*map(np.concatenate, zip(*parts, strict=True)))

    def expected(self, spot: Spot) -> BondPayments:
        """Return the payments up to maturity, with floating coupons at the forward rates.

        They keep the margin by which the current coupon exceeds the curve.
        """
        margin = (self.coupon_rate - short_rate(spot, self.frequency)) / self.frequency
        return self.schedule.floating_after(self.reset_years, spot, margin)

    def spread(self, spot: Spot, market_value: Floats) -> Floats:
        """Return the spread at which the expected payments have this value, or NaN if none does.

        With a call, it is the lower of the spreads to the call and to maturity.
        """
        spread = implied_spread(self.expected(spot), spot, market_value)
        if (has_call := np.isfinite(self.call_years)).any():
            called = self._courses[1].of_bonds(has_call)
            to_call = implied_spread(called, spot, market_value[has_call])
            spread[has_call] = np.minimum(spread[has_call], np.nan_to_num(to_call, nan=np.inf))
        return spread

    @cached_property
    def _courses(self) -> list[BondPayments]:
        """Return the payments if no call is made and, if any can be, those if all are made."""
        par = np.ones_like(self.call_price)
        courses = [self.schedule.repaid_after(self.reset_years, par)]
        if (has_call := np.isfinite(self.call_years)).any():
            years = np.minimum(self.reset_years, self.call_years)
            courses.append(
                self.schedule.repaid_after(years, np.where(has_call, self.call_price, 1))
            )
        return courses
