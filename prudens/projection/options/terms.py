"""What bonuses, rational lapses and a fund's guarantee add to one policy's months.

**Bonuses** are valued exactly, policy by policy. A bonus account is linear in the policy's
reserves, so its mean over the scenarios is a sum of those reserves times `bonus_factors`, which are
the same for all policies with one technical rate.

**Rational lapses and a fund's guarantee** are not linear, so `guarantees/` values them for groups.
Each policy bears its group's cost of a year in proportion to a weight of its own: its surrender
value, or the Black-Scholes time value of its guarantee.
"""

import math
from typing import NamedTuple

import numpy as np

from prudens.projection.amounts import DEATH, SURRENDER, benefit_on, policy_year, retained
from prudens.projection.block import (
    Amount,
    Block,
    Due,
    month_in_policy_year,
    start_and_months,
    years_to_go,
)
from prudens.projection.rates import stressed_decrements
from prudens.projection.simd.compiling import inlined
from prudens.projection.simd.lanes import (
    LANES,
    Lanes,
    add_totals,
    everywhere,
    gather,
    get,
    in_lane,
    put,
    where,
)
from prudens.values import Floats, Records


class OptionTerms(NamedTuple):
    """What the scenarios say of a book's bonuses and options, on one curve."""

    policies: Records
    """By row, the fields of OptionClasses."""
    bonus_factors: Records
    """An `amount` by bonus class, year of earning and year of valuing: see `bonus_factors`."""
    loadings: Records
    """An `amount` by group and year: the cost of its option for each unit of a policy's weight."""
    discount: Floats
    """From today, by month."""


class OptionClasses(NamedTuple):
    """A policy's positions in the arrays of OptionTerms."""

    bonus_class: Lanes
    group: Lanes


class BonusYear(NamedTuple):
    """One policy's bonuses in one year after the valuation date."""

    mean_reserve: Lanes
    account: Lanes
    """The bonuses expected to have been declared by its start, with their interest."""
    rate: Lanes
    """The bonus rate expected for it."""


def bonus_factors(
    deflators: Floats, one_year_rates: Floats, technical_rate: float, profit_share: float
) -> Floats:
    """Return K[s, y]: the bonus account at the start of year y from a reserve of 1 in year s.

    The arguments go by whole year and scenario, with deflators as multiples of the forward path's.
    With g the technical rate and b = profit share × max(0, one-year rate − g):

        K[s, y] = mean of deflator[y] × b[s] × product over s < u < y of (1 + g + b[u])
    """
    bonus = profit_share * np.maximum(one_year_rates - technical_rate, 0)
    grown = np.cumprod(1 + technical_rate + bonus, axis=0)
    grown_before = np.vstack([np.ones_like(grown[:1]), grown[:-1]])
    factors = (bonus / grown) @ (deflators * grown_before).T / deflators.shape[1]
    return np.asarray(np.triu(factors, 1))


@inlined
def fill_bonus_accounts(
    block: Block, terms: OptionTerms, bonus_class: Lanes, years: Floats, accounts: Floats
) -> None:
    """Put each year's BonusYear in `years`, and the account at the end of month t in row t + 1."""
    account = everywhere(0.0)
    put(accounts, 0, Amount(account))
    for year in range(block.end // 12 + 1):
        grown = earned = everywhere(0.0)  # the opening account by the year's end, and the reserve
        for earlier in range(year):
            position = bonus_class, everywhere(earlier), everywhere(year + 1)
            factor = gather(terms.bonus_factors, position, Amount).amount
            grown = grown + get(years, earlier, BonusYear).mean_reserve * factor
        position = bonus_class, everywhere(year), everywhere(year + 1)
        rate = gather(terms.bonus_factors, position, Amount).amount
        for t in range(12 * year, min(12 * year + 12, block.end)):
            earned = earned + get(block.buffers.due, t + 1, Due).savings * (1 / 12)
            gone = (t + 1 - 12 * year) / 12
            put(accounts, t + 1, Amount((1 - gone) * account + gone * grown + earned * rate))
        put(years, year, BonusYear(earned, account, rate))
        account = grown + earned * rate


@inlined
def fill_guaranteed_growth(block: Block, opening: Lanes, accounts: Floats) -> None:
    """Put in `accounts` an account that gets no further bonus, and grows at the technical rate."""
    rate = block.policy.technical_rate
    put(accounts, 0, Amount(opening))
    for t in range(block.end):
        account = opening * (1.0 + (t % 12 + 1) / 12 * rate)
        put(accounts, t + 1, Amount(account))
        if t % 12 == 11:
            opening = account


@inlined
def pay_accounts(block: Block, guaranteed: Floats, accounts: Floats, flows: Floats) -> None:
    """Make each month's Due that in `guaranteed` plus the account, and add the account's payments.

    It is paid in full on a claim that ends the policy and at maturity, and on surrender in the
    same share as the reserve. `flows` may have no rows.
    """
    zero, ends = everywhere(0.0), block.product.disability_ends
    for years_left in range(years_to_go(block), 0, -1):
        year, (start, months) = policy_year(block, years_left), start_and_months(block, years_left)
        chances = stressed_decrements(block, year).base
        of_reserve = benefit_on(block, SURRENDER, year).share_of_savings
        for t in range(max(start, -1), start + months):
            due = get(guaranteed, t + 1, Due)
            account = retained(block, get(accounts, t + 1, Amount).amount)
            share = surrendered_share(block, due, of_reserve)
            put(block.buffers.due, t + 1, _plus(due, zero, account, ends, share * account))
            if t >= 0 and len(flows):
                leaving = chances.claim + (1.0 - chances.claim) * chances.lapse * share
                add_totals(flows, t, (block.count * due.in_force * leaving * account, zero))
    last = get(guaranteed, block.end + 1, Due)
    account = retained(block, get(accounts, block.end, Amount).amount)
    put(block.buffers.due, block.end + 1, _plus(last, account, zero, ends, zero))
    if block.end and len(flows):
        add_totals(flows, block.end - 1, (block.count * last.in_force * account, zero))


@inlined
def surrendered_share(block: Block, due: Due, of_reserve: Lanes) -> Lanes:
    """Return the share of the bonuses that surrender pays, which is that of the reserve.

    A tariff's surrender value stands for the share of the reserve that it comes to, at most all.
    """
    if not (block.product.shares_profits and block.product.has_surrender_tariff):
        return of_reserve
    held = retained(block, due.savings)
    return where(held > 0.0, min(due.surrender_value / held, 1.0), of_reserve)


@inlined
def fill_guarantee_weights(block: Block, weights: Floats) -> None:
    """Put in `weights`, for each year, the time value of the guarantee on a claim in its middle.

    It is that of a put on a lognormal fund with the true fund's mean and variance.
    """
    product, variance = block.product, everywhere(0.0)
    minimum = benefit_on(block, DEATH, policy_year(block, 1)).minimum
    spread = math.exp(product.fund_volatility**2 / 12)
    for t in range(block.end):
        fund = get(block.buffers.due, t + 1, Due).savings
        growth = product.left_by_fund_charge / block.months[t]["discount"]
        variance = (variance * growth**2 + fund * fund) * spread - fund * fund
        if t == min(t // 12 * 12 + 5, block.end - 1):
            for lane in range(LANES):
                weights[t // 12, 0, lane] = _put_time_value(
                    in_lane(fund, lane), in_lane(variance, lane), in_lane(minimum, lane)
                )


@inlined
def _put_time_value(mean: float, variance: float, strike: float) -> float:
    if not (mean > 0 and variance > 0 and strike > 0):
        return 0.0
    deviation = math.sqrt(math.log1p(variance / mean**2))
    low, high = min(mean, strike), max(mean, strike)
    # A put and a call have the same time value, and the one out of the money keeps its digits.
    distance = math.log(high / low) / deviation
    near, far = (distance - deviation / 2) / 2**0.5, (distance + deviation / 2) / 2**0.5
    return max(0.0, (low * math.erfc(near) - high * math.erfc(far)) / 2)


@inlined
def add_option_costs(
    block: Block, terms: OptionTerms, group: Lanes, weights: Floats, flows: Floats
) -> None:
    """Add each policy's share of its group's option to its Due, and to the second of `flows`.

    A fund's guarantee costs more on each claim. Rational lapses cost a sum at each year's end.
    """
    buffer, zero, ends = block.buffers.due, everywhere(0.0), block.product.disability_ends
    if block.product.has_fund:
        fill_guarantee_weights(block, weights)
    for start in range(0, block.end, 12):
        loading = gather(terms.loadings, (group, everywhere(start // 12)), Amount).amount
        if block.product.has_fund:
            kept = retained(block, everywhere(1.0)) - block.extras.ceded_at_risk
            cost = kept * loading * get(weights, start // 12, Amount).amount
            for t in range(start, min(start + 12, block.end)):
                year = policy_year(block, month_in_policy_year(block, t)[0])
                due, claim = get(buffer, t + 1, Due), stressed_decrements(block, year).base.claim
                put(buffer, t + 1, _plus(due, zero, cost, ends, zero))
                add_totals(flows, t, (zero, block.count * due.in_force * claim * cost))
        elif start + 12 < block.end:
            cost = loading * get(buffer, start + 12, Due).surrender_value
            due = get(buffer, start + 13, Due)
            put(buffer, start + 13, _plus(due, cost, zero, ends, zero))
            add_totals(flows, start + 11, (zero, block.count * due.in_force * cost))


@inlined
def _plus(
    due: Due, outgo: Lanes, on_claim: Lanes, disability_ends: bool, on_surrender: Lanes
) -> Due:
    return Due(
        due.in_force,
        due.outgo + outgo,
        due.level_expenses,
        due.death_benefit + on_claim,
        due.disability_benefit + disability_ends * on_claim,
        due.surrender_value + on_surrender,
        due.clawback,
        due.savings,
    )
