"""The net premium reserve, on which surrender values, paid-up values and bonuses rest.

It is calculated in yearly steps, on the unadjusted mortality table and the technical rate, for the
covers on death, at maturity and in force. Disability, lapses and expenses play no part in it.
"""

from typing import NamedTuple

import numpy as np

from prudens.projection.amounts import (
    DEATH,
    Year,
    benefit_due,
    benefit_on,
    maturity_benefit,
    monthly_annuity,
    policy_year,
    premiums_paid,
)
from prudens.projection.block import YEAR_ELAPSED, Block, Instalment, Tariff
from prudens.projection.rates import death_rates
from prudens.projection.simd.compiling import inlined
from prudens.projection.simd.lanes import LANES, Lanes, everywhere, get, in_lane, put, where

MEAN_MONTH = 5.5
"""A schedule has its mean over a policy year after this many monthly steps."""


class YearReserves(NamedTuple):
    """The reserves at the two ends of a policy year, each before the premium then due."""

    opening: Lanes
    closing: Lanes
    net_premium: Lanes
    """For that year, and 0 once premiums have ended."""


@inlined
def years_since_first_issue(block: Block) -> int:
    """Return the years from maturity back to the oldest policy's issue, or to today if earlier."""
    years = block.end // 12 + 1
    for lane in range(LANES):
        years = max(years, int(in_lane(block.policy.years, lane)))
    return years


@inlined
def fill_tariff(block: Block) -> Lanes:
    """Return the yearly net premium, having put each anniversary's Tariff in its buffer."""
    policy, zero = block.policy, everywhere(0.0)
    discount = 1.0 / (1.0 + policy.technical_rate)
    benefits, premiums = maturity_benefit(block, zero), zero
    put(block.buffers.tariff, 0, Tariff(benefits, premiums))
    for years_left in range(1, years_since_first_issue(block) + 1):
        year = policy_year(block, years_left)
        dying, on_death = death_rates(block, year).annual_table, benefit_on(block, DEATH, year)
        # Woolhouse's two terms for twelve payments in advance.
        annuity = monthly_annuity(block, year) * (12.0 - 5.5 * (1.0 - discount * (1.0 - dying)))
        paid = premiums_paid(block, year, everywhere(1.0))
        claims = discount * dying * benefit_due(on_death, MEAN_MONTH, zero, paid)
        # The share of the reserve that a death pays out must be held for those who die too.
        held = discount * (1.0 - dying * (1.0 - on_death.share_of_savings))
        paying = year.k < policy.premium_years
        benefits = where(year.issued, annuity + claims + held * benefits, benefits)
        premiums = where(year.issued, paying + held * premiums, premiums)
        put(block.buffers.tariff, years_left, Tariff(benefits, premiums))
    return policy.net_premium_share * (benefits / premiums)


@inlined
def year_reserves(block: Block, net_premium: Lanes, year: Year, years_left: int) -> YearReserves:
    """Return a policy year's reserves: the value of the benefits less that of the net premiums."""
    first = get(block.buffers.tariff, years_left, Tariff)
    last = get(block.buffers.tariff, years_left - 1, Tariff)
    return YearReserves(
        year.issued * (first.benefits - net_premium * first.premiums),
        year.issued * (last.benefits - net_premium * last.premiums),
        year.issued * net_premium * (year.k < block.policy.premium_years),
    )


@inlined
def _interpolated(opening: Lanes, closing: Lanes, j: int) -> Lanes:
    return opening + (closing - opening) * YEAR_ELAPSED[np.uint64(j)]


@inlined
def reserve(reserves: YearReserves, instalment: Instalment, j: int) -> Lanes:
    """Return the reserve at the end of month j, with the unearned net premium, and at least 0."""
    unearned = reserves.net_premium * instalment.unearned
    return max(0.0, _interpolated(reserves.opening, reserves.closing, j) + unearned)


@inlined
def paid_up_reserve(block: Block, years_left: int, j: int) -> Lanes:
    """Return the reserve at the end of month j for the full benefits with no premium to come."""
    opening = get(block.buffers.tariff, years_left, Tariff).benefits
    return _interpolated(opening, get(block.buffers.tariff, years_left - 1, Tariff).benefits, j)
