"""Compiled loops for the statutory reserve and the net premium, one policy at a time.

k counts policy years and j their months, from 0. A test holds these loops to the projection.
"""

import numpy as np

from prudens.projection.amounts import INSTALMENTS
from prudens.projection.arrays import Records
from prudens.projection.simd.compiling import compiled
from prudens.values import Floats

_DUE, _PAID = INSTALMENTS["due"].copy(), INSTALMENTS["paid"].copy()


@compiled
def reserves(
    policies: Records, products: Records, commission: Floats, deaths: Floats, inceptions: Floats,
    prices: Floats,
) -> Floats:  # fmt: skip
    """Of one policy of each row. The rates are monthly, and `prices` goes by month from today."""
    values = np.full(len(policies), np.nan)
    for row, policy in enumerate(policies):
        product, elapsed = products[policy.product], policy.elapsed_months
        if np.isnan(policy.technical_rate) or product.has_fund:
            continue
        discount, assured = (1 + policy.technical_rate) ** (-1 / 12), policy.sum_assured
        running = (product.expense_per_policy + product.expense_per_sum_assured * assured) / 12
        value = 0.0
        weight = discount ** max(-elapsed, 0)  # survival and discount, up to the month's start
        if elapsed <= 0:
            acquisition = product.acquisition_per_sum_assured * assured
            value = weight * (product.acquisition_per_policy + acquisition)
        for k in range(max(elapsed, 0) // 12, policy.years):
            age, in_payment = policy.entry_age + k, k >= policy.annuity_from_year
            dying = deaths[policy.life, min(k, deaths.shape[1] - 1), age]
            disabled = inceptions[policy.inceptions, min(k, inceptions.shape[1] - 1), age]
            staying = discount * (1 - dying) * (1 - disabled)
            claiming = 0.0 if in_payment else discount - staying
            level = claiming * product.on_death * assured
            level += in_payment * product.yearly_annuity * assured / 12
            inflating = running + claiming * product.expense_per_claim
            income = (k < policy.premium_years) * (1 - commission[policy.product, k])
            refund = claiming * product.returns_premiums
            for j in range(max(elapsed - 12 * k, 0), 12):
                # Unsigned indices spare Numba the test for a negative one.
                month = np.uint64(policy.frequency), np.uint64(j)
                outgo = level + inflating * prices[np.uint64(12 * k + j - elapsed)]
                outgo -= policy.premium * income * _DUE[month]
                if refund:
                    paid = min(k + _PAID[month], policy.premium_years)
                    outgo += refund * policy.premium * paid
                value += weight * outgo
                weight *= staying
        values[row] = value + weight * product.at_maturity * assured
    return values


@compiled
def net_premiums(
    policies: Records, products: Records, deaths: Floats, discount: Floats
) -> tuple[Floats, Floats]:
    """Of one policy of each row, with its annuity value. The rates and `discount` go by year."""
    premiums, annuities = np.full(len(policies), np.nan), np.full(len(policies), np.nan)
    for row, policy in enumerate(policies):
        product = products[policy.product]
        if product.has_fund:
            continue
        alive, benefits, income, annuity = 1.0, 0.0, 0.0, 0.0
        for k in range(policy.years):
            dying = deaths[policy.life, min(k, deaths.shape[1] - 1), policy.entry_age + k]
            due, claim = alive * discount[k], alive * dying * discount[k + 1]
            annuity += due
            income += due * (k < policy.premium_years)
            benefits += claim * product.on_death
            if k >= policy.annuity_from_year:
                benefits += due * product.yearly_annuity
            elif product.returns_premiums:
                income -= claim * min(k + 1, policy.premium_years)
            alive *= 1 - dying
        benefits += alive * discount[policy.years] * product.at_maturity
        premiums[row] = policy.sum_assured * benefits / income
        # `alive` is NaN after any gap in the table, even one in the last year.
        annuities[row] = np.nan if np.isnan(alive) else annuity
    return premiums, annuities
