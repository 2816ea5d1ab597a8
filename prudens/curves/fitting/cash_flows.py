"""Lays out the payments that each of a day's bond prices buys."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from prudens.market.bond import CouponSchedule, coupon_schedule
from prudens.market.calendars import business_days
from prudens.market.prices import bond_of, days_of
from prudens.values import Dates, Floats, Ints

_NEWTON_STEPS = 12


@dataclass(frozen=True, eq=False)
class CashFlows:
    """Holds the payments behind bond prices: one row per price, padded with zeros.

    Times are in years from settlement, counted as days over 365.25.
    """

    times: Floats
    amounts: Floats
    dirty_prices: Floats
    settlement: Dates
    bonds: tuple[tuple[CouponSchedule, Ints], ...]
    """Each bond with its rows."""

    def values(self, intensity: Floats) -> tuple[Floats, Floats]:
        """Return the prices at these continuous rates, and each payment's part of the duration."""
        present = self.amounts * np.exp(-intensity * self.times)
        prices = present.sum(axis=1)
        return prices, present * self.times / prices[:, None]

    @cached_property
    def flat_intensity(self) -> Floats:
        """Return, for each row, the one continuous rate that gives its price."""
        rate = np.zeros(self.dirty_prices.size)
        for _ in range(_NEWTON_STEPS):
            prices, durations = self.values(rate[:, None])
            rate = rate + np.log(prices / self.dirty_prices) / durations.sum(axis=1)
        return rate

    def yields(self, dirty_prices: Floats) -> Floats:
        """Return the yields that these other prices would have, on each bond's own convention."""
        found = np.empty(dirty_prices.size)
        for bond, rows in self.bonds:
            found[rows] = bond.yields(self.settlement[rows], dirty_prices[rows])
        return found


def cash_flows(prices: pd.DataFrame, calendar: str | None) -> CashFlows:
    """Return the payments behind these rows of the table `prices`, which must all have a yield."""
    settlement = days_of(prices["settlement_date"])
    year = prices["date"].min().year
    open_days = business_days(calendar, range(year - 1, year + 3))
    terms = prices.to_dict("records")
    bonds = []
    for positions in prices.groupby("bond_id").indices.values():
        rows = np.asarray(positions)
        bond = coupon_schedule(bond_of(terms[rows[0]]), settlement[rows].min().item(), open_days)
        bonds.append((bond, rows))
    times, amounts = np.zeros((2, len(prices), max(bond.ends.size for bond, _ in bonds)))
    for bond, rows in bonds:
        paid, count = settlement[rows, None], bond.ends.size
        times[rows, :count] = np.maximum((bond.ends - paid).astype(float), 0) / 365.25
        amounts[rows, :count] = bond.coupons * ((paid < bond.ends) & (paid <= bond.last_cum_days))
        amounts[rows, count - 1] += 100
    return CashFlows(times, amounts, prices["dirty_price"].to_numpy(), settlement, tuple(bonds))
