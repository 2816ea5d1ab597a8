"""The forward pass: what a block's policies are due month by month, and the expected cash flows."""

from prudens.projection.amounts import (
    DEATH,
    DISABILITY,
    SURRENDER,
    Year,
    benefit_due,
    benefit_on,
    has_own_disability_benefit,
    maturity_benefit,
    monthly_annuity,
    policy_year,
    premiums_paid,
)
from prudens.projection.arrays import Product
from prudens.projection.block import Block, Due, Instalment, Record
from prudens.projection.rates import death_rates, stressed_decrements, year_rates
from prudens.projection.recursion import Decrements, Payments, step_forward
from prudens.projection.reserves import YearReserves, reserve, year_reserves
from prudens.projection.simd.compiling import each_of, inlined
from prudens.projection.simd.lanes import Lanes, add_totals, everywhere, get, put, where
from prudens.rules.cash_flows import CASH_FLOWS, PolicyMonth, commission, maturities
from prudens.values import Floats

MONTHLY_FLOWS = tuple(flow for flow in CASH_FLOWS if flow.timing != "maturity")
"""The flows that the pass adds up each month, in the order of its columns."""

_monthly_flows = each_of([flow.formula for flow in MONTHLY_FLOWS])
_commission, _maturities = inlined(commission), inlined(maturities)

# Outgo comes before income, so that amounts of like size are added first.
_AT_START = sorted(
    (position for position, flow in enumerate(MONTHLY_FLOWS) if flow.timing == "start"),
    key=lambda position: -MONTHLY_FLOWS[position].sign,
)
_SIGNED_AT_START = tuple((position, MONTHLY_FLOWS[position].sign) for position in _AT_START)


@inlined
def _outgo_at_start(month: PolicyMonth) -> Lanes:
    flows, outgo = _monthly_flows(1.0, month), everywhere(-0.0)
    for position, sign in _SIGNED_AT_START:
        outgo = outgo + flows[position] if sign > 0 else outgo - flows[position]
    return outgo


@inlined
def fund_at_month_end(opening: Lanes, allocated: Lanes, product: Product, month: Record) -> Lanes:
    """Return the fund after its premium, its charges and a month at the forward rate."""
    invested = max(0.0, opening + allocated - product.monthly_policy_charge)
    return invested * (product.left_by_fund_charge / month.discount)


@inlined
def expected_claim_expenses(block: Block, year: Year, chances: Decrements) -> Lanes:
    """Return the cost of settling the claims that one policy is expected to make in a month."""
    extra = year.disability_expense - block.product.disability_ends * year.death_expense
    return chances.claim * year.death_expense + chances.disability * extra


@inlined
def project_forwards(block: Block, net_premium: Lanes, flows: Floats) -> Lanes:
    """Return the block's expected maturity benefits, having added its MONTHLY_FLOWS to `flows`.

    It also puts each month's Due in its buffer, from the month just past to maturity. A caller
    that needs nothing else passes `flows` with no rows.
    """
    policy, product, buffers = block.policy, block.product, block.buffers
    has_fund, needs_reserve = product.has_fund, product.needs_reserve
    investment_expense, zero = product.investment_expense / 12, everywhere(0.0)
    acquisition = product.acquisition_per_sum_assured * policy.sum_assured
    acquisition = acquisition + product.acquisition_per_policy
    in_force, fund, savings = everywhere(1.0), policy.fund_value, zero
    for years_left in range(block.end // 12 + 1, 0, -1):
        year = policy_year(block, years_left)
        rates, chances = year_rates(block, year), stressed_decrements(block, year).base
        dying = year.issued * death_rates(block, year).base
        lapsing = (1.0 - chances.claim) * chances.lapse
        claim_expenses = expected_claim_expenses(block, year, chances)
        on_death, on_surrender = benefit_on(block, DEATH, year), benefit_on(block, SURRENDER, year)
        on_disability, annuity = benefit_on(block, DISABILITY, year), monthly_annuity(block, year)
        reserves = YearReserves(zero, zero, zero)
        if needs_reserve:
            reserves = year_reserves(block, net_premium, year, years_left)
        start = block.end - 12 * years_left
        for j in range(max(-1 - start, 0), 12):
            t, instalment = start + j, get(buffers.instalments, j, Instalment)
            market: Record = block.assumptions.months[max(t, 0)]
            premium = year.premiums * instalment.due
            if has_fund:
                if t >= 0:
                    grown = fund_at_month_end(fund, premium * rates.allocation, product, market)
                    fund = where(year.issued, grown, fund)
                savings = year.issued * fund
            elif needs_reserve:
                savings = reserve(reserves, instalment, j)
            level_expenses = investment_expense * savings
            if j == 0:
                level_expenses = level_expenses + where(
                    year.k < 1.0, year.issued * acquisition, 0.0
                )
            paid = premiums_paid(block, year, instalment.paid)
            death_benefit = disability_benefit = benefit_due(on_death, j, savings, paid)
            if has_own_disability_benefit(block):
                disability_benefit = benefit_due(on_disability, j, savings, paid)
            surrender_value = benefit_due(on_surrender, j + 1, savings, paid)
            month = PolicyMonth(
                premium=premium,
                commission_rate=rates.commission,
                running_expenses=year.running_expenses,
                level_expenses=level_expenses,
                claim_expenses=claim_expenses,
                prices=everywhere(market.prices),
                annuity=annuity,
                death_benefit=death_benefit,
                disability_benefit=disability_benefit,
                surrender_value=surrender_value,
                maturity_benefit=zero,
                dying=dying,
                disabled=chances.disability,
                lapsing=lapsing,
            )
            due = Due(
                in_force,
                _outgo_at_start(month),
                level_expenses + _commission(1.0, month),
                death_benefit,
                disability_benefit,
                surrender_value,
                savings,
            )
            put(buffers.due, t + 1, due)
            if t >= 0:
                if len(flows):
                    add_totals(flows, t, _monthly_flows(block.count * in_force, month))
                in_force = step_forward(in_force, chances)
    benefit = maturity_benefit(block, savings)
    put(buffers.due, block.end + 1, Due(in_force, benefit, zero, zero, zero, zero, zero))
    last = PolicyMonth(
        zero, zero, zero, zero, zero, zero, zero, zero, zero, zero, benefit, zero, zero, zero
    )
    return _maturities(block.count * in_force, last)


@inlined
def month_payments(
    block: Block, year: Year, due: Due, prices: float, claim_discount: Lanes
) -> Payments:
    """Return what a month is due as the recursion takes it, with the cost of settling claims."""
    on_death = (due.death_benefit + year.death_expense * prices) * claim_discount
    extra, has_extra = everywhere(0.0), has_own_disability_benefit(block)
    if has_extra:
        on_disability = (due.disability_benefit + year.disability_expense * prices) * claim_discount
        extra = on_disability - block.product.disability_ends * on_death
    return Payments(due.outgo, on_death, extra, has_extra, due.surrender_value)
