"""The forward pass: what a block's contracts pay month by month, and the expected cash flows."""

from typing import NamedTuple

from prudens.projection.amounts import (
    Block,
    Instalment,
    Record,
    Reserves,
    death_benefit,
    deaths,
    inceptions,
    policy_year,
    reserve,
    scales,
    year_reserves,
)
from prudens.projection.arrays import Basis
from prudens.projection.simd.compiling import inlined
from prudens.projection.simd.lanes import Lanes, add_totals, everywhere, get, maximum, put, where
from prudens.values import Floats

MONTHLY_FLOWS = (
    "premiums", "commission", "expenses", "annuities",
    "death_benefits", "surrenders", "disability_benefits", "claim_expenses",
)  # fmt: skip


class Entry(NamedTuple):
    """What one policy in force pays in a month. Month t is row t + 1 of the schedule."""

    in_force: Lanes
    """At the month's start, out of one policy today."""
    outgo: Lanes
    """At its start, net of the premium."""
    level_expenses: Lanes
    """The part of that outgo that is an expense but is not inflated."""
    on_claim: Lanes
    """The benefit on death or disability."""
    surrender_value: Lanes
    """At its end."""


@inlined
def _fund(opening: Lanes, allocated: Lanes, product: Record, month: Record) -> Lanes:
    """At the month's end, having earned the forward rate."""
    invested = maximum(0.0, opening + allocated - product.monthly_policy_charge)
    return invested * (product.left_by_fund_charge / month.discount)


@inlined
def project_forwards(
    block: Block, basis: Basis, net_premium: Lanes, schedule: Floats, flows: Floats
) -> None:
    """Writes the schedule, from the month just past to maturity, and adds the MONTHLY_FLOWS."""
    policy, product = block.policy, block.product
    has_fund, needs_reserve = product.has_fund, product.needs_reserve
    investment, zero = product.investment_expense / 12, everywhere(0.0)
    acquisition = product.acquisition_per_sum_assured * policy.sum_assured
    acquisition = acquisition + product.acquisition_per_policy
    in_force, fund = everywhere(1.0), policy.fund_value
    for left in range(block.end // 12 + 1, 0, -1):
        year = policy_year(policy, product, left)
        scale = scales(policy, basis.policy_years, year)
        dying = year.issued * deaths(policy, basis.deaths, year).base
        disabling = year.issued * inceptions(policy, product, basis.inceptions, year).base
        disabled = (1.0 - dying) * disabling
        claiming, lapse = dying + disabled, year.may_leave * scale.lapse
        lapsing, staying = (1.0 - claiming) * lapse, (1.0 - claiming) * (1.0 - lapse)
        held = Reserves(zero, zero, zero)
        if needs_reserve:
            held = year_reserves(block, net_premium, year, left)
        start = block.end - 12 * left
        for j in range(max(-1 - start, 0), 12):
            t, instalment = start + j, get(block.instalments, j, Instalment)
            month: Record = basis.months[max(t, 0)]
            premium = year.premiums * instalment.due
            on_claim, savings = death_benefit(policy, product, year, instalment.paid), zero
            if has_fund:
                if t >= 0:
                    grown = _fund(fund, premium * scale.allocation, product, month)
                    fund = where(year.issued, grown, fund)
                savings = year.issued * fund
                on_claim = maximum(on_claim, savings)
            elif needs_reserve:
                savings = reserve(held, instalment, j)
            level_expenses = investment * savings
            if j == 0:
                level_expenses = level_expenses + where(
                    year.k < 1.0, year.issued * acquisition, 0.0
                )
            commission = premium * scale.commission
            expenses = year.running_expenses * month.prices + level_expenses
            outgo = commission + expenses + year.annuity - premium
            on_surrender = year.may_leave * scale.surrender_factor * savings
            put(schedule, t + 1, Entry(in_force, outgo, level_expenses, on_claim, on_surrender))
            if t >= 0:
                lives = block.count * in_force
                expected = (
                    lives * premium,
                    lives * commission,
                    lives * expenses,
                    lives * year.annuity,
                    lives * on_claim * dying,
                    lives * lapsing * on_surrender,
                    lives * on_claim * disabled,
                    lives * (claiming * year.claim_expense) * month.prices,
                )
                add_totals(flows, t, expected)
                in_force = in_force * staying
    at_maturity = maximum(product.at_maturity * policy.sum_assured, fund if has_fund else zero)
    put(schedule, block.end + 1, Entry(in_force, at_maturity, zero, zero, zero))
