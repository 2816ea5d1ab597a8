"""The best estimate of a policy whose premiums stop, which the mass lapse stress needs.

Stopping cuts every benefit by one ratio. So one backward pass serves all years: it keeps what
shrinks with the benefits apart from the costs that stay whole. A fund is not linear in that way, so
it is projected anew from each year on.
"""

from typing import NamedTuple

import numpy as np

from prudens.projection.amounts import maturity_benefit, retained
from prudens.projection.block import (
    Block,
    Due,
    PaidUpChoice,
    Record,
    Shares,
    is_rare,
    month_in_policy_year,
    start_and_months,
    years_to_go,
)
from prudens.projection.forwards import (
    fund_at_month_end,
    shares_in_month,
)
from prudens.projection.month import (
    YearTerms,
    as_due,
    month_payments,
    only_outgo,
    policy_month,
    year_terms,
)
from prudens.projection.recursion import Payments, step_back, step_forward
from prudens.projection.reserves import offered_factor, offered_paid_up_share, paid_up_reserve
from prudens.projection.simd.compiling import inlined
from prudens.projection.simd.lanes import Lanes, everywhere, get, put, where


class PaidUp(NamedTuple):
    """The best estimate of one policy with its full benefits and no premium, in two parts."""

    shrinking: Lanes
    """Benefits, and the expenses that are a share of them."""
    fixed: Lanes
    """Expenses per policy and per claim."""


@inlined
def paid_up_choice(block: Block, year: int) -> PaidUpChoice:
    """Return what `fill_paid_up_choices` found for a whole year after the valuation date."""
    if block.product.has_paid_up_option:
        choice: PaidUpChoice = get(block.buffers.paid_up, year, PaidUpChoice)
        return choice
    return PaidUpChoice(everywhere(-np.inf), everywhere(0.0), everywhere(0.0))


@inlined
def fill_paid_up_choices(block: Block, net_premium: Lanes) -> None:
    """Put each year's PaidUpChoice in its buffer, if the policies have the right."""
    if not block.product.has_paid_up_option:
        return
    if is_rare(block) and block.product.has_fund:
        _fill_for_fund(block)
        return
    zero = everywhere(0.0)
    full = PaidUp(retained(block, maturity_benefit(block, zero)), zero)
    for years_left in range(1, years_to_go(block) + 1):
        terms, (start, months) = year_terms(block, years_left), start_and_months(block, years_left)
        for t in range(start + months - 1, max(start, -1) - 1, -1):
            if (t + 1) % 12 == 0:
                kept = offered_paid_up_share(block, net_premium, years_left, t - start)
                shares = shares_in_month(block, t + 1)
                covered = shares.paying * kept + (shares.covered - shares.paying)
                value = where(kept > 0.0, covered * full.shrinking + full.fixed, -np.inf)
                put(block.buffers.paid_up, (t + 1) // 12, PaidUpChoice(value, zero, zero))
            if t >= 0:
                market: Record = block.months[np.uint64(t)]
                shrinking, fixed = paid_up_payments(block, terms, years_left, t - start, market)
                full = PaidUp(
                    step_back(full.shrinking, terms.chances, shrinking, market.discount),
                    step_back(full.fixed, terms.chances, fixed, market.discount),
                )


@inlined
def paid_up_payments(
    block: Block, terms: YearTerms, years_left: int, j: int, market: Record
) -> tuple[Payments, Payments]:
    """Return what month j costs for each of the two parts of PaidUp."""
    year, zero, savings = terms.year, everywhere(0.0), paid_up_reserve(block, years_left, j)
    benefits_alone = Shares(paying=zero, paid_up=zero, covered=everywhere(1.0))
    month = policy_month(block, terms, j, market.prices, benefits_alone, savings)
    costs = only_outgo(zero, year.expenses.expense_per_paid_up_policy * (1 / 12) * market.prices)
    # Claim expenses are among the fixed costs, so the benefits get them at a price level of 0.
    return (
        month_payments(block, year, as_due(month, zero, savings), 0.0, market.claim_discount),
        month_payments(block, year, costs, market.prices, market.claim_discount),
    )


@inlined
def _fill_for_fund(block: Block) -> None:
    zero = everywhere(0.0)
    for year in range(block.end // 12 + 1):
        years_left, j = month_in_policy_year(block, 12 * year - 1)
        factor = offered_factor(block, years_left, j)
        fund = factor * get(block.buffers.due, 12 * year, Due).savings
        value = where(factor > 0.0, _value_of_paid_up_fund(block, fund, 12 * year), -np.inf)
        put(block.buffers.paid_up, year, PaidUpChoice(value, zero, zero))


@inlined
def _value_of_paid_up_fund(block: Block, fund: Lanes, first_month: int) -> Lanes:
    """Return the best estimate of a unit-linked policy with this fund and no premium to come."""
    zero, one = everywhere(0.0), everywhere(1.0)
    value, weight = zero, one  # the chance of being in force, times the discount factor
    for years_left in range(month_in_policy_year(block, first_month)[0], 0, -1):
        terms, (start, months) = year_terms(block, years_left), start_and_months(block, years_left)
        for t in range(max(start, first_month), start + months):
            market: Record = block.months[t]
            fund = fund_at_month_end(fund, zero, block.product, market)
            month = policy_month(
                block, terms, t - start, market.prices, Shares(zero, one, one), fund
            )
            due = as_due(month, zero, fund)
            payments = month_payments(block, terms.year, due, market.prices, market.claim_discount)
            value = value + weight * step_back(zero, terms.chances, payments, market.discount)
            weight = step_forward(weight, terms.chances) * market.discount
    return value + weight * retained(block, maturity_benefit(block, fund))
