"""Puts together what one policy is due in a month: premium, costs and benefits, less any ceded."""

from typing import NamedTuple

from prudens.projection.amounts import (
    DEATH,
    DISABILITY,
    SURRENDER,
    Benefit,
    Year,
    benefit_due,
    benefit_on,
    has_own_disability_benefit,
    monthly_annuity,
    policy_year,
    premiums_paid,
    retained,
    running_expenses,
)
from prudens.projection.arrays.assumptions import Assumptions
from prudens.projection.block import Block, Due, Instalment, Shares, is_rare
from prudens.projection.rates import death_rates, risk_premium_rate, stressed_decrements
from prudens.projection.recursion import Decrements, Payments
from prudens.projection.simd.compiling import each_of, inlined
from prudens.projection.simd.lanes import (
    LANES,
    Lanes,
    add_totals,
    everywhere,
    gather,
    get,
    replaced,
    where,
)
from prudens.rules.cash_flows import CASH_FLOWS, PolicyMonth
from prudens.values import Floats

MONTHLY_FLOWS = tuple(flow for flow in CASH_FLOWS if flow.timing != "maturity")
"""The flows that `add_flows` adds up, in the order of its columns."""
RUNNING_EXPENSES = len(MONTHLY_FLOWS)
"""The column after them, which has the part of the expenses that inflation raises."""
_USUAL_FLOWS = [flow.name for flow in MONTHLY_FLOWS].index("clawback")
"""The columns from this one on are only needed by books with rare features."""

_monthly_flows = each_of([flow.formula for flow in MONTHLY_FLOWS])

# Outgo comes before income, so that amounts of like size are added first.
_AT_START = sorted(
    (position for position, flow in enumerate(MONTHLY_FLOWS) if flow.timing == "start"),
    key=lambda position: -MONTHLY_FLOWS[position].sign,
)
_SIGNED_AT_START = tuple((position, MONTHLY_FLOWS[position].sign) for position in _AT_START)


class _Commission(NamedTuple):
    """The fields of `Assumptions.costs` that follow the premiums."""

    commission: Lanes
    commission_per_sum_assured: Lanes
    commission_so_far: Lanes
    """On the sum assured, with this year's."""
    clawback: Lanes
    expense_per_premium: Lanes


class YearTerms(NamedTuple):
    """All that is the same in each month of one policy year."""

    year: Year
    chances: Decrements
    dying: Lanes
    on_death: Benefit
    on_disability: Benefit
    on_surrender: Benefit
    annuity: Lanes
    costs: _Commission
    repaid_on_sum: Lanes
    repaid_per_first_premium: Lanes
    """A lapse repays the first, and the second for each year's premium paid in the first year."""
    risk_premium_rate: Lanes
    """A month's, on the sum at risk on death."""


@inlined
def year_terms(block: Block, years_left: int) -> YearTerms:
    """Return the terms of one policy year."""
    policy, costs, year = block.policy, block.assumptions.costs, policy_year(block, years_left)
    k, zero = max(year.k, 0.0), everywhere(0.0)
    own = gather(costs, (policy.cost_class, k), _Commission)
    on_sum = per_premium = risk_rate = zero
    if is_rare(block):
        repaid = year.may_leave * policy.pays_premiums * own.clawback
        last_paid = gather(
            costs, (policy.cost_class, min(k, policy.premium_years - 1.0)), _Commission
        )
        on_sum = repaid * last_paid.commission_so_far * policy.sum_assured
        per_premium = repaid * gather(costs, (policy.cost_class, zero), _Commission).commission
        risk_rate = risk_premium_rate(block, year)
    return YearTerms(
        year=year,
        chances=stressed_decrements(block, year).base,
        dying=year.issued * death_rates(block, year).base,
        on_death=benefit_on(block, DEATH, year),
        on_disability=benefit_on(block, DISABILITY, year),
        on_surrender=benefit_on(block, SURRENDER, year),
        annuity=monthly_annuity(block, year),
        costs=own,
        repaid_on_sum=on_sum,
        repaid_per_first_premium=per_premium,
        risk_premium_rate=risk_rate,
    )


@inlined
def policy_month(
    block: Block, terms: YearTerms, j: int, prices: float, shares: Shares, savings: Lanes
) -> PolicyMonth:
    """Return month j for one policy of that make-up, whose full benefits have these savings."""
    policy, product, year, costs = block.policy, block.product, terms.year, terms.costs
    instalment, paid = get(block.buffers.instalments, j, Instalment), premiums_paid(block, year, j)
    premium, held = shares.paying * year.premiums * instalment.due, shares.covered * savings
    commission, clawback = premium * costs.commission, everywhere(0.0)
    level_expenses = product.investment_expense / 12 * held
    if j == 0:
        acquisition = product.acquisition_per_sum_assured * policy.sum_assured
        acquisition = shares.paying * (acquisition + product.acquisition_per_policy)
        level_expenses = level_expenses + where(year.k < 1.0, year.issued * acquisition, 0.0)
    if is_rare(block):
        level_expenses = level_expenses + premium * costs.expense_per_premium
        if j == 0:
            is_paying = year.issued * policy.pays_premiums * (year.premium_level > 0.0)
            on_sum = costs.commission_per_sum_assured * policy.sum_assured
            commission = commission + shares.paying * is_paying * on_sum
        first_premiums = policy.premium * min(year.k + instalment.paid, 1.0)
        clawback = terms.repaid_on_sum + terms.repaid_per_first_premium * first_premiums
        clawback = shares.paying * clawback
    on_death = on_disability = shares.covered * benefit_due(terms.on_death, j, savings, paid)
    if has_own_disability_benefit(block):
        on_disability = shares.covered * benefit_due(terms.on_disability, j, savings, paid)
    month = PolicyMonth(
        premium=premium,
        commission=commission,
        running_expenses=running_expenses(block, year, shares),
        level_expenses=level_expenses,
        claim_expenses=expected_claim_expenses(block, year, terms.chances),
        prices=everywhere(prices),
        annuity=shares.covered * terms.annuity,
        death_benefit=on_death,
        disability_benefit=on_disability,
        surrender_value=shares.covered * benefit_due(terms.on_surrender, j + 1, savings, paid),
        clawback=clawback,
        maturity_benefit=everywhere(0.0),
        dying=terms.dying,
        disabled=terms.chances.disability,
        lapsing=(1.0 - terms.chances.claim) * terms.chances.lapse,
    )
    return (
        _after_cession(block, terms, month, held) if is_rare(block) and product.is_ceded else month
    )


@inlined
def _after_cession(block: Block, terms: YearTerms, month: PolicyMonth, held: Lanes) -> PolicyMonth:
    """Return what the insurer retains of a month. `held` is the reserve or the fund.

    Risk premiums are paid as the month starts, on its sums at risk, and come off the premium.
    """
    ceded = block.extras
    on_death = max(0.0, month.death_benefit - held)
    on_disability = max(0.0, month.disability_benefit - block.product.disability_ends * held)
    risk_premium = (
        terms.risk_premium_rate * on_death + ceded.charged * month.disabled * on_disability
    )
    death = retained(block, month.death_benefit) - ceded.ceded_at_risk * on_death
    disability = retained(block, month.disability_benefit) - ceded.ceded_at_risk * on_disability
    month = replaced(month, "premium", (1.0 - ceded.ceded_premiums) * month.premium - risk_premium)
    month = replaced(month, "death_benefit", death)
    month = replaced(month, "disability_benefit", disability)
    month = replaced(month, "annuity", retained(block, month.annuity))
    return replaced(month, "surrender_value", retained(block, month.surrender_value))


@inlined
def expected_claim_expenses(block: Block, year: Year, chances: Decrements) -> Lanes:
    """Return the cost of settling the claims that one policy is expected to make in a month."""
    extra = year.disability_expense - block.product.disability_ends * year.death_expense
    return chances.claim * year.death_expense + chances.disability * extra


def flow_columns(assumptions: Assumptions) -> int:
    """Return the width of the rows that `add_flows` writes, which is a multiple of eight."""
    columns = RUNNING_EXPENSES + 1 if assumptions.has_rare_features else _USUAL_FLOWS
    return -(-columns // LANES) * LANES


@inlined
def add_flows(block: Block, flows: Floats, t: int, policies: Lanes, month: PolicyMonth) -> None:
    """Add the MONTHLY_FLOWS of so many policies to row t, and then their running expenses."""
    amounts = _monthly_flows(policies, month)
    if is_rare(block):
        add_totals(flows, t, (*amounts, policies * (month.running_expenses * month.prices)))
    else:
        add_totals(flows, t, amounts[:_USUAL_FLOWS])


@inlined
def as_due(month: PolicyMonth, in_force: Lanes, savings: Lanes) -> Due:
    """Return a month as the backward pass reads it, with all that is paid at its start as one."""
    flows, outgo = _monthly_flows(1.0, month), everywhere(-0.0)
    for position, sign in _SIGNED_AT_START:
        outgo = outgo + flows[position] if sign > 0 else outgo - flows[position]
    return Due(
        in_force,
        outgo,
        month.level_expenses + month.commission,
        month.death_benefit,
        month.disability_benefit,
        month.surrender_value,
        month.clawback,
        savings,
    )


@inlined
def only_outgo(in_force: Lanes, outgo: Lanes) -> Due:
    """Return the Due of a month in which nothing else is paid."""
    zero = everywhere(0.0)
    return Due(in_force, outgo, zero, zero, zero, zero, zero, zero)


@inlined
def cost_of_lapse(block: Block, due: Due) -> Lanes:
    """Return the surrender value, less the commission that is repaid."""
    return due.surrender_value - due.clawback if is_rare(block) else due.surrender_value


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
    return Payments(due.outgo, on_death, extra, has_extra, cost_of_lapse(block, due))
