"""What a block's covers pay, and what its policies cost, in one policy year.

Each event's covers are added up once a year, so more covers add no work to a month.
"""

from typing import NamedTuple

from prudens.products.cover import EVENTS
from prudens.projection.block import (
    Amount,
    Block,
    CoverTerms,
    Expenses,
    Instalment,
    Record,
    Shares,
    is_rare,
    start_and_months,
)
from prudens.projection.simd.compiling import inlined
from prudens.projection.simd.lanes import Lanes, everywhere, gather, get, power, where

DEATH, DISABILITY, SURRENDER, MATURITY, IN_FORCE, IN_CLAIM = range(len(EVENTS))


class Year(NamedTuple):
    """One policy year. Before issue nothing is paid and nobody leaves. A flag is 1 or 0."""

    k: Lanes
    issued: Lanes
    may_leave: Lanes
    """Whether it is issued, and not an annuity in payment."""
    premium_level: Lanes
    """Its premium over the first year's, or 0 once the premium term has ended."""
    premiums: Lanes
    """For the whole year."""
    expenses: Expenses
    death_expense: Lanes
    disability_expense: Lanes
    """The costs of settling one claim, at today's prices."""


class Benefit(NamedTuple):
    """What the covers on one event pay together in one policy year. `benefit_due` applies it."""

    opening: Lanes
    monthly_step: Lanes
    curvature: Lanes
    first_repayment: Lanes
    """What a loan's balance falls by in the year's first month."""
    monthly_loan_rate: Lanes
    share_of_premiums: Lanes
    share_of_savings: Lanes
    minimum: Lanes
    follows_savings: bool
    follows_the_month: bool
    follows_a_loan: bool
    """The flags spare most products the work on those fields."""


class _Index(NamedTuple):
    premium_level: Lanes


@inlined
def policy_year(block: Block, years_left: int) -> Year:
    """Return the policy year after which `years_left` − 1 remain."""
    policy, product = block.policy, block.product
    k = policy.years - years_left
    issued, in_payment = k >= 0.0, k >= policy.annuity_from_year
    may_leave, level, expenses = issued - in_payment, k < policy.premium_years, block.first_expenses
    if is_rare(block):
        position = policy.cost_class, max(k, 0.0)
        level = level * gather(block.assumptions.costs, position, _Index).premium_level
        usual, paid_up, on_sum = gather(block.assumptions.costs, position, Expenses)
        expenses = Expenses(where(policy.pays_premiums, usual, paid_up), paid_up, on_sum)
    return Year(
        k,
        issued,
        may_leave,
        level,
        issued * (policy.pays_premiums * policy.premium) * level,
        expenses,
        may_leave * product.expense_per_death + in_payment * product.expense_per_annuitant_death,
        issued * product.expense_per_disability,
    )


@inlined
def all_paying() -> Shares:
    """Return the Shares of policies of which none has become paid up."""
    return Shares(everywhere(1.0), everywhere(0.0), everywhere(1.0))


@inlined
def expense_per_policy(year: Year, shares: Shares) -> Lanes:
    """Return a year's running expenses per policy, at today's prices."""
    usual, paid_up, _ = year.expenses
    return shares.paying * usual + shares.paid_up * paid_up


@inlined
def running_expenses(block: Block, year: Year, shares: Shares) -> Lanes:
    """Return a month's running expenses, per policy and on the sum assured, at today's prices."""
    on_sum = shares.covered * year.expenses.expense_per_sum_assured * block.policy.sum_assured
    return year.issued * ((expense_per_policy(year, shares) + on_sum) * (1 / 12))


@inlined
def benefit_on(block: Block, event: int, year: Year) -> Benefit:
    """Return the sum of the product's covers on an event, in one policy year."""
    covers, k = block.assumptions.covers, max(year.k, 0.0)
    term, rate = block.policy.term_months, block.extras.monthly_loan_rate
    opening = step = curvature = repayment = of_premiums = of_savings = minimum = everywhere(0.0)
    follows_savings = follows_the_month = follows_a_loan = False
    first = covers.first[block.product_position, event]
    for position in range(first, covers.first[block.product_position, event + 1]):
        cover: Record = covers.records[position]
        (amount, row), share = get(block.buffers.covers, position, CoverTerms), everywhere(1.0)
        if not cover.is_level:
            share = gather(covers.shares, (row, k), Amount).amount
        if cover.pays_savings:
            of_savings, minimum, follows_savings = of_savings + share, amount, True
        elif cover.pays_premiums:
            of_premiums, follows_the_month = of_premiums + share, True
        elif is_rare(block) and cover.is_linear:
            opening = opening + amount * ((1.0 - 12.0 * k / term) * share)
            step, follows_the_month = step + amount * (-1.0 / term * share), True
        elif is_rare(block) and cover.is_squared:
            left, unit = term - 12.0 * k, amount * share / (term * term)
            opening, step = opening + unit * left * left, step - 2.0 * unit * left
            curvature, follows_the_month = curvature + unit, True
        elif is_rare(block) and cover.is_loan:
            at_issue, repaid = (
                amount * share / _accumulated(rate, term),
                _accumulated(rate, 12.0 * k),
            )
            opening = opening + (amount * share - at_issue * repaid)
            repayment, follows_a_loan = repayment + at_issue * (1.0 + rate * repaid), True
        else:
            opening = opening + amount * share
    # An annuity in payment cannot be surrendered, and refunds no premium.
    applies = year.may_leave if event == SURRENDER else year.issued
    return Benefit(
        applies * opening,
        applies * step,
        applies * curvature,
        applies * repayment,
        rate,
        year.may_leave * of_premiums,
        applies * of_savings,
        applies * minimum,
        follows_savings,
        follows_the_month and is_rare(block),
        follows_a_loan and is_rare(block),
    )


@inlined
def _accumulated(monthly_rate: Lanes, months: Lanes) -> Lanes:
    """Return what 1 a month comes to with interest. A loan's repayments of capital grow so."""
    return where(monthly_rate, (power(1.0 + monthly_rate, months) - 1.0) / monthly_rate, months)


@inlined
def benefit_due(benefit: Benefit, months: float, savings: Lanes, premiums_paid: Lanes) -> Lanes:
    """Return a benefit so many months into its policy year.

    opening + step × months + curvature × months² − a loan's repayments + share × premiums paid
    + max(minimum, share × reserve or fund)
    """
    due = benefit.opening
    if benefit.follows_the_month:
        fall = (benefit.monthly_step + benefit.curvature * months) * months
        due = max(0.0, due + fall) + benefit.share_of_premiums * premiums_paid
    if benefit.follows_a_loan:
        repaid = benefit.first_repayment * _accumulated(benefit.monthly_loan_rate, months)
        due = max(0.0, due - repaid)
    if benefit.follows_savings:
        due = due + max(benefit.minimum, benefit.share_of_savings * savings)
    return due


@inlined
def has_own_disability_benefit(block: Block) -> bool:
    """Return whether disability does anything but pay the death benefit early."""
    return is_rare(block) and block.product.has_own_disability_benefit


@inlined
def premiums_paid(block: Block, year: Year, j: int) -> Lanes:
    """Return the premiums paid since issue, with that of month j."""
    this_year = get(block.buffers.instalments, j, Instalment).paid
    return block.policy.premium * min(year.k + this_year, block.policy.premium_years)


@inlined
def monthly_annuity(block: Block, year: Year) -> Lanes:
    """Return a twelfth of the covers on in_force, or 0 while they are deferred."""
    return (year.issued - year.may_leave) * (1 / 12 * benefit_on(block, IN_FORCE, year).opening)


@inlined
def maturity_benefit(block: Block, savings: Lanes) -> Lanes:
    """Return what the survivors are paid at the end of the term, if they have these savings."""
    last_year, months = policy_year(block, 1), start_and_months(block, 1)[1]
    paid = premiums_paid(block, last_year, months - 1)
    return benefit_due(benefit_on(block, MATURITY, last_year), months, savings, paid)


@inlined
def retained(block: Block, benefit: Lanes) -> Lanes:
    """Return the part of a benefit that treaties on original terms leave with the insurer."""
    return (1.0 - block.extras.ceded_benefits) * benefit
