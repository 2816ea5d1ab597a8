"""The best estimate of a policy whose premiums stop, which the mass lapse stress needs.

Stopping cuts every benefit by one ratio. So one backward pass serves all years: it keeps what
shrinks with the benefits apart from the costs that stay whole.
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
    premiums_paid,
)
from prudens.projection.block import Block, Due, Instalment, Record
from prudens.projection.forwards import month_payments
from prudens.projection.rates import year_rates
from prudens.projection.recursion import Decrements, step_back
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
def paid_up_at_maturity(maturity_benefit: Lanes) -> PaidUp:
    """Return the value from which the backward pass starts."""
    return PaidUp(maturity_benefit, everywhere(0.0))


@inlined
def paid_up_year(block: Block, year: Year, years_left: int, annuity: Lanes) -> PaidUpYear:
    """Return the full benefits of a policy year, or none if its policies cannot be made paid up."""
    if not block.product.has_paid_up_option:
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
def paid_up_value(
    full: PaidUp, block: Block, net_premium: Lanes, year: Year, years_left: int, j: int
) -> Lanes:
    """Return the best estimate if premiums stop after month j, or minus infinity if they cannot.

    Benefits shrink to paid_up_factor × the reserve ÷ the reserve that the full benefits would need.
    """
    instalment = get(block.buffers.instalments, j, Instalment)
    held = reserve(year_reserves(block, net_premium, year, years_left), instalment, j)
    spent = year_rates(block, year).paid_up_factor * held
    premiums_remain = year.k + instalment.paid < block.policy.premium_years
    value = spent / paid_up_reserve(block, years_left, j) * full.shrinking + full.fixed
    return where(premiums_remain * (spent > 0.0), value, -np.inf)
