"""A block's terms: its policies, the rates and amounts of a policy year, and the reserve."""

from typing import Any, NamedTuple

import numpy as np

from prudens.projection.arrays import Basis, Records
from prudens.projection.simd.compiling import inlined
from prudens.projection.simd.lanes import (
    LANES,
    Lanes,
    everywhere,
    gather,
    get,
    in_lane,
    maximum,
    minimum,
    put,
    where,
)
from prudens.values import Floats

Record = Any  # one element of Records; Numba reads its fields as attributes


class Policy(NamedTuple):
    lapse_class: Lanes
    life: Lanes
    inceptions: Lanes
    entry_age: Lanes
    years: Lanes
    premium_years: Lanes
    annuity_from_year: Lanes
    frequency: Lanes
    sum_assured: Lanes
    premium: Lanes
    fund_value: Lanes
    technical_rate: Lanes


class Deaths(NamedTuple):
    annual_table: Lanes
    base: Lanes
    mortality: Lanes
    longevity: Lanes
    catastrophe: Lanes


class Inceptions(NamedTuple):
    base: Lanes
    first_year: Lanes
    later: Lanes


class Scales(NamedTuple):
    """What a product sets by policy year."""

    lapse: Lanes
    lapse_up: Lanes
    lapse_down: Lanes
    surrender_factor: Lanes
    paid_up_factor: Lanes
    allocation: Lanes
    commission: Lanes


class Instalment(NamedTuple):
    """Shares of a year's premium."""

    due: Lanes
    """At the month's start."""
    paid: Lanes
    """By then."""
    unearned: Lanes
    """At its end."""


class Tariff(NamedTuple):
    """Values for one policy in force at an anniversary, on the technical basis."""

    benefits: Lanes
    premiums: Lanes
    """Of 1 a year, with the one then due."""


class Reserves(NamedTuple):
    """Of a policy year."""

    opening: Lanes
    closing: Lanes
    net_premium: Lanes


class Block(NamedTuple):
    policy: Policy
    product: Record
    count: Lanes
    """0 in a lane that only fills the block."""
    end: int
    instalments: Floats
    """A shelf of Instalment by j."""
    tariff: Floats
    """A shelf of Tariff by `left`."""


class Year(NamedTuple):
    """A policy year. Before issue nothing is paid and nobody leaves."""

    k: Lanes
    issued: Lanes
    may_leave: Lanes
    """Issued, and not an annuity in payment."""
    premiums: Lanes
    on_death: Lanes
    """Before any refund of premiums or fund."""
    annuity: Lanes
    """A month's payment."""
    running_expenses: Lanes
    """For a month, at today's prices."""
    claim_expense: Lanes
    """At today's prices. The death of an annuitant is no claim."""


# By instalments a year and month of the policy year.
_FREQUENCY, _MONTH = np.maximum(np.arange(13), 1)[:, None], np.arange(12)
INSTALMENTS = np.empty((13, 12), [(name, float) for name in Instalment._fields])
INSTALMENTS["due"] = (_MONTH * _FREQUENCY % 12 == 0) / _FREQUENCY
INSTALMENTS["paid"] = np.ceil((_MONTH + 1) * _FREQUENCY / 12) / _FREQUENCY
_ELAPSED = (_MONTH + 1) / 12
INSTALMENTS["unearned"] = INSTALMENTS["paid"] - _ELAPSED


@inlined
def policy_year(policy: Policy, product: Record, left: int) -> Year:
    k = policy.years - left
    issued, in_payment = k >= 0.0, k >= policy.annuity_from_year
    running = product.expense_per_policy + product.expense_per_sum_assured * policy.sum_assured
    return Year(
        k,
        issued,
        issued - in_payment,
        issued * policy.premium * (k < policy.premium_years),
        issued * (product.on_death * policy.sum_assured),
        in_payment * (product.yearly_annuity / 12 * policy.sum_assured),
        issued * (running * (1 / 12)),
        (issued - in_payment) * product.expense_per_claim,
    )


@inlined
def _at_age(table: Records, which: Lanes, policy: Policy, year: Year) -> tuple[Lanes, ...]:
    k = maximum(year.k, 0.0)
    return which, minimum(k, table.shape[1] - 1.0), policy.entry_age + k


@inlined
def deaths(policy: Policy, table: Records, year: Year) -> Deaths:
    """Before issue, those of the first year."""
    rates: Deaths = gather(table, _at_age(table, policy.life, policy, year), Deaths)
    return rates


@inlined
def inceptions(policy: Policy, product: Record, table: Records, year: Year) -> Inceptions:
    if not product.has_disability:
        return Inceptions(everywhere(0.0), everywhere(0.0), everywhere(0.0))
    rates: Inceptions = gather(table, _at_age(table, policy.inceptions, policy, year), Inceptions)
    return rates


@inlined
def scales(policy: Policy, table: Records, year: Year) -> Scales:
    found: Scales = gather(table, (policy.lapse_class, maximum(year.k, 0.0)), Scales)
    return found


@inlined
def death_benefit(policy: Policy, product: Record, year: Year, paid: Lanes) -> Lanes:
    """Before any fund, with that share of the year's premium paid."""
    if product.returns_premiums:
        refund = policy.premium * minimum(year.k + paid, policy.premium_years)
        return year.on_death + year.may_leave * refund
    return year.on_death


@inlined
def fill_tariff(block: Block, basis: Basis) -> Lanes:
    """Goes back to the issue of the oldest policy. Returns the yearly net premium."""
    policy, product = block.policy, block.product
    longest = block.end // 12 + 1
    for lane in range(LANES):
        longest = max(longest, int(in_lane(policy.years, lane)))
    discount = 1.0 / (1.0 + policy.technical_rate)
    benefits, premiums = product.at_maturity * policy.sum_assured, everywhere(0.0)
    put(block.tariff, 0, Tariff(benefits, premiums))
    for left in range(1, longest + 1):
        year = policy_year(policy, product, left)
        dying = deaths(policy, basis.deaths, year).annual_table
        staying = discount * (1.0 - dying)
        # Woolhouse's two terms for twelve payments in advance.
        annuity = year.annuity * (12.0 - 5.5 * (1.0 - staying))
        on_death = discount * dying * death_benefit(policy, product, year, everywhere(1.0))
        paying = year.k < policy.premium_years
        benefits = where(year.issued, annuity + on_death + staying * benefits, benefits)
        premiums = where(year.issued, paying + staying * premiums, premiums)
        put(block.tariff, left, Tariff(benefits, premiums))
    return benefits / premiums


@inlined
def year_reserves(block: Block, net_premium: Lanes, year: Year, left: int) -> Reserves:
    first, last = get(block.tariff, left, Tariff), get(block.tariff, left - 1, Tariff)
    return Reserves(
        year.issued * (first.benefits - net_premium * first.premiums),
        year.issued * (last.benefits - net_premium * last.premiums),
        year.issued * net_premium * (year.k < block.policy.premium_years),
    )


@inlined
def _between(opening: Lanes, closing: Lanes, j: int) -> Lanes:
    return opening + (closing - opening) * _ELAPSED[np.uint64(j)]


@inlined
def reserve(held: Reserves, instalment: Instalment, j: int) -> Lanes:
    """At the month's end."""
    unearned = held.net_premium * instalment.unearned
    return maximum(0.0, _between(held.opening, held.closing, j) + unearned)


@inlined
def paid_up_reserve(tariff: Floats, left: int, j: int) -> Lanes:
    """At the month's end, of the full benefits with no premium to come."""
    opening, closing = get(tariff, left, Tariff).benefits, get(tariff, left - 1, Tariff).benefits
    return _between(opening, closing, j)
