"""The best estimate after premiums stop, for the mass lapse stress.

Stopping cuts every benefit by one ratio. So one backward pass serves all years: it keeps what
scales with the benefits apart from the costs that do not.
"""

from typing import NamedTuple

import numpy as np

from prudens.projection.amounts import (
    Block,
    Instalment,
    Record,
    Scales,
    Year,
    death_benefit,
    paid_up_reserve,
    reserve,
    year_reserves,
)
from prudens.projection.simd.compiling import inlined
from prudens.projection.simd.lanes import Lanes, get, where


class PaidUp(NamedTuple):
    """The value of one policy with full benefits and no premium, in two parts."""

    scaled: Lanes
    fixed: Lanes


@inlined
def paid_up_month_earlier(
    later: PaidUp, block: Block, year: Year, scale: Scales, claiming: Lanes, lapsing: Lanes,
    month: Record, left: int, j: int,
) -> PaidUp:  # fmt: skip
    policy, product = block.policy, block.product
    claims, survivor = claiming * month.claim_discount, (1.0 - claiming) * month.discount
    held = paid_up_reserve(block.tariff, left, j)
    paid = get(block.instalments, j, Instalment).paid
    scaled = (
        year.annuity
        + product.expense_per_sum_assured * (1 / 12) * month.prices * policy.sum_assured
        + product.investment_expense * (1 / 12) * held
        + claims * death_benefit(policy, product, year, paid)
        + survivor * (lapsing * scale.surrender_factor * held + (1.0 - lapsing) * later.scaled)
    )
    costs = product.expense_per_policy * (1 / 12) + claims * year.claim_expense
    return PaidUp(scaled, costs * month.prices + survivor * (1.0 - lapsing) * later.fixed)


@inlined
def paid_up_value(
    full: PaidUp, block: Block, net_premium: Lanes, year: Year, scale: Scales, left: int, j: int
) -> Lanes:
    """If premiums stop at the month's end. Minus infinity where they cannot."""
    instalment = get(block.instalments, j, Instalment)
    held = reserve(year_reserves(block, net_premium, year, left), instalment, j)
    spent, to_come = (
        scale.paid_up_factor * held,
        year.k + instalment.paid < block.policy.premium_years,
    )
    value = spent / paid_up_reserve(block.tariff, left, j) * full.scaled + full.fixed
    return where(to_come * (spent > 0.0), value, -np.inf)
