"""The best estimate of a policy whose premiums stop, which the mass lapse stress needs.

Stopping cuts every benefit by one ratio. So one backward pass serves all years: it keeps what
shrinks with the benefits apart from the costs that stay whole. A fund is not linear in that way, so
it is projected anew from each year on.
"""

from typing import NamedTuple

import numpy as np

from prudens.projection.amounts import (
    DEATH,
    DISABILITY,
    SURRENDER,
    Benefit,
    Year,
    benefit_due,
    benefit_on,
    maturity_benefit,
    policy_year,
    premiums_paid,
)
from prudens.projection.block import Block, Due, Instalment, Record, month_in_policy_year
from prudens.projection.forwards import fund_at_month_end, month_payments
from prudens.projection.rates import stressed_decrements, year_rates
from prudens.projection.recursion import Decrements, step_back, step_forward
from prudens.projection.reserves import paid_up_reserve, reserve, year_reserves
from prudens.projection.simd.compiling import inlined
from prudens.projection.simd.lanes import Lanes, everywhere, get, where


class PaidUp(NamedTuple):
    """The best estimate of one policy with its full benefits and no premium, in two parts."""

    shrinking: Lanes
    """Benefits, and the expenses that are a share of them."""
    fixed: Lanes
    """Expenses per policy and per claim."""


class PaidUpYear(NamedTuple):
    """The full benefits of one policy year."""

    years_left: int
    annuity: Lanes
    on_death: Benefit
    on_disability: Benefit
    on_surrender: Benefit


@inlined
def paid_up_at_maturity(benefit: Lanes) -> PaidUp:
    """Return the value from which the backward pass starts."""
    return PaidUp(benefit, everywhere(0.0))


@inlined
def paid_up_year(block: Block, year: Year, years_left: int, annuity: Lanes) -> PaidUpYear:
    """Return the full benefits of a policy year, or none if its policies cannot be made paid up."""
    if block.product.has_fund or not block.product.has_paid_up_option:
        zero = everywhere(0.0)
        nothing = Benefit(zero, zero, zero, zero, zero, False, False)
        return PaidUpYear(years_left, zero, nothing, nothing, nothing)
    return PaidUpYear(
        years_left,
        annuity,
        benefit_on(block, DEATH, year),
        benefit_on(block, DISABILITY, year),
        benefit_on(block, SURRENDER, year),
    )


@inlined
def paid_up_month_earlier(
    later: PaidUp, block: Block, year: Year, full: PaidUpYear, chances: Decrements, market: Record,
    j: int,
) -> PaidUp:  # fmt: skip
    """Return the value at the start of month j from that at its end."""
    product, zero = block.product, everywhere(0.0)
    savings = paid_up_reserve(block, full.years_left, j)
    paid = premiums_paid(block, year, get(block.buffers.instalments, j, Instalment).paid)
    expenses = product.expense_per_sum_assured * (1 / 12) * market.prices * block.policy.sum_assured
    benefits = Due(
        in_force=zero,
        outgo=full.annuity + expenses + product.investment_expense * (1 / 12) * savings,
        level_expenses=zero,
        death_benefit=benefit_due(full.on_death, j, savings, paid),
        disability_benefit=benefit_due(full.on_disability, j, savings, paid),
        surrender_value=benefit_due(full.on_surrender, j + 1, savings, paid),
        savings=savings,
    )
    per_policy = everywhere(product.expense_per_policy * (1 / 12) * market.prices)
    costs = Due(zero, per_policy, zero, zero, zero, zero, zero)
    # Claim expenses are among the fixed costs, so the benefits get them at a price level of 0.
    shrinking = month_payments(block, year, benefits, 0.0, market.claim_discount)
    fixed = month_payments(block, year, costs, market.prices, market.claim_discount)
    return PaidUp(
        step_back(later.shrinking, chances, shrinking, market.discount),
        step_back(later.fixed, chances, fixed, market.discount),
    )


@inlined
def paid_up_share(block: Block, net_premium: Lanes, years_left: int, j: int) -> Lanes:
    """Return the share of the benefits that the reserve buys at the end of month j.

    share = reserve ÷ the reserve that the full benefits would need with no premium to come
    """
    year, instalment = policy_year(block, years_left), get(block.buffers.instalments, j, Instalment)
    held = reserve(year_reserves(block, net_premium, year, years_left), instalment, j)
    return held / paid_up_reserve(block, years_left, j)


@inlined
def offered_paid_up_share(block: Block, net_premium: Lanes, years_left: int, j: int) -> Lanes:
    """Return `paid_up_share` times paid_up_factor, or 0 where no premium remains to be stopped."""
    factor = _offered_factor(block, years_left, j)
    return where(factor > 0.0, factor * paid_up_share(block, net_premium, years_left, j), 0.0)


@inlined
def _offered_factor(block: Block, years_left: int, j: int) -> Lanes:
    year, instalment = policy_year(block, years_left), get(block.buffers.instalments, j, Instalment)
    premiums_remain = (year.k + instalment.paid < block.policy.premium_years) * (
        year.premiums > 0.0
    )
    return premiums_remain * year_rates(block, year).paid_up_factor


@inlined
def paid_up_value(full: PaidUp, block: Block, net_premium: Lanes, years_left: int, j: int) -> Lanes:
    """Return the best estimate if premiums stop after month j, or minus infinity if they cannot."""
    if block.assumptions.has_rare_features is not None and block.product.has_fund:
        factor, t = _offered_factor(block, years_left, j), block.end - 12 * years_left + j
        fund = factor * get(block.buffers.due, t + 1, Due).savings
        return where(factor > 0.0, _value_of_paid_up_fund(block, fund, t + 1), -np.inf)
    share = offered_paid_up_share(block, net_premium, years_left, j)
    return where(share > 0.0, share * full.shrinking + full.fixed, -np.inf)


@inlined
def _value_of_paid_up_fund(block: Block, fund: Lanes, first_month: int) -> Lanes:
    """Return the best estimate of a unit-linked policy with this fund and no premium to come."""
    product, zero = block.product, everywhere(0.0)
    value, weight = zero, everywhere(1.0)  # the chance of being in force, times the discount factor
    for years_left in range(month_in_policy_year(block, first_month)[0], 0, -1):
        year, start = policy_year(block, years_left), block.end - 12 * years_left
        chances, on_death = stressed_decrements(block, year).base, benefit_on(block, DEATH, year)
        on_disability = benefit_on(block, DISABILITY, year)
        on_surrender = benefit_on(block, SURRENDER, year)
        for t in range(max(start, first_month), start + 12):
            market: Record = block.assumptions.months[t]
            fund, j = fund_at_month_end(fund, zero, product, market), t - start
            paid = premiums_paid(block, year, get(block.buffers.instalments, j, Instalment).paid)
            due = Due(
                in_force=zero,
                outgo=year.running_expenses * market.prices
                + product.investment_expense / 12 * fund,
                level_expenses=zero,
                death_benefit=benefit_due(on_death, j, fund, paid),
                disability_benefit=benefit_due(on_disability, j, fund, paid),
                surrender_value=benefit_due(on_surrender, j + 1, fund, paid),
                savings=fund,
            )
            payments = month_payments(block, year, due, market.prices, market.claim_discount)
            value = value + weight * step_back(zero, chances, payments, market.discount)
            weight = step_forward(weight, chances) * market.discount
    return value + weight * maturity_benefit(block, fund)
