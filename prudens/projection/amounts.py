"""What a block's covers pay, and what its policies cost, in one policy year.

Each event's covers are added up once a year, so more covers add no work to a month.
"""

from typing import NamedTuple

from prudens.products.cover import EVENTS
from prudens.projection.block import Amount, Block, Record
from prudens.projection.simd.compiling import inlined
from prudens.projection.simd.lanes import Lanes, everywhere, gather, get

DEATH, DISABILITY, SURRENDER, MATURITY, IN_FORCE = range(len(EVENTS))


class Year(NamedTuple):
    """One policy year. Before issue nothing is paid and nobody leaves. A flag is 1 or 0."""

    k: Lanes
    issued: Lanes
    may_leave: Lanes
    """Whether it is issued, and not an annuity in payment."""
    premiums: Lanes
    """For the whole year."""
    running_expenses: Lanes
    """For a month, at today's prices."""
    death_expense: Lanes
    disability_expense: Lanes
    """The costs of settling one claim, at today's prices."""


class Benefit(NamedTuple):
    """What the covers on one event pay together in one policy year. `benefit_due` applies it."""

    opening: Lanes
    monthly_step: Lanes
    share_of_premiums: Lanes
    share_of_savings: Lanes
    minimum: Lanes
    follows_savings: bool
    follows_the_month: bool
    """Whether it has a step or refunds premiums. The flags spare most products that work."""


class _Share(NamedTuple):
    opening: Lanes
    monthly_step: Lanes


@inlined
def policy_year(block: Block, years_left: int) -> Year:
    """Return the policy year after which `years_left` − 1 remain."""
    policy, product = block.policy, block.product
    k = policy.years - years_left
    issued, in_payment = k >= 0.0, k >= policy.annuity_from_year
    may_leave = issued - in_payment
    running = product.expense_per_policy + product.expense_per_sum_assured * policy.sum_assured
    return Year(
        k,
        issued,
        may_leave,
        issued * (policy.pays_premiums * policy.premium) * (k < policy.premium_years),
        issued * (running * (1 / 12)),
        may_leave * product.expense_per_death + in_payment * product.expense_per_annuitant_death,
        issued * product.expense_per_disability,
    )


@inlined
def benefit_on(block: Block, event: int, year: Year) -> Benefit:
    """Return the sum of the product's covers on an event, in one policy year."""
    covers = block.assumptions.covers
    opening = step = of_premiums = of_savings = minimum = everywhere(0.0)
    follows_savings = follows_the_month = False
    first = covers.first[block.product_position, event]
    for position in range(first, covers.first[block.product_position, event + 1]):
        cover: Record = covers.records[position]
        share = _Share(everywhere(1.0), everywhere(0.0))
        if not cover.is_level:
            row = cover.first_row + cover.goes_by_term * block.policy.term_years
            share = gather(covers.shares, (row, max(year.k, 0.0)), _Share)
        if cover.pays_savings:
            of_savings, follows_savings = of_savings + share.opening, True
            minimum = get(block.buffers.cover_amounts, position, Amount).amount
        elif cover.pays_premiums:
            of_premiums, follows_the_month = of_premiums + share.opening, True
        else:
            amount = get(block.buffers.cover_amounts, position, Amount).amount
            opening = opening + amount * share.opening
            if cover.has_step:
                step, follows_the_month = step + amount * share.monthly_step, True
    # An annuity in payment cannot be surrendered, and refunds no premium.
    applies = year.may_leave if event == SURRENDER else year.issued
    return Benefit(
        applies * opening,
        applies * step,
        year.may_leave * of_premiums,
        applies * of_savings,
        applies * minimum,
        follows_savings,
        follows_the_month and block.assumptions.has_rare_features is not None,
    )


@inlined
def benefit_due(benefit: Benefit, months: float, savings: Lanes, premiums_paid: Lanes) -> Lanes:
    """Return a benefit so many months into its policy year.

    opening + step × months + share × premiums paid + max(minimum, share × reserve or fund)
    """
    due = benefit.opening
    if benefit.follows_the_month:
        due = due + benefit.monthly_step * months + benefit.share_of_premiums * premiums_paid
    if benefit.follows_savings:
        due = due + max(benefit.minimum, benefit.share_of_savings * savings)
    return due


@inlined
def has_own_disability_benefit(block: Block) -> bool:
    """Return whether disability does anything but pay the death benefit early."""
    is_possible = block.assumptions.has_rare_features is not None
    return is_possible and block.product.has_own_disability_benefit


@inlined
def premiums_paid(block: Block, year: Year, share_of_year: Lanes) -> Lanes:
    """Return the premiums paid since issue, once that share of this year's is paid."""
    return block.policy.premium * min(year.k + share_of_year, block.policy.premium_years)


@inlined
def monthly_annuity(block: Block, year: Year) -> Lanes:
    """Return a twelfth of the covers on in_force, or 0 while they are deferred."""
    return (year.issued - year.may_leave) * (1 / 12 * benefit_on(block, IN_FORCE, year).opening)


@inlined
def maturity_benefit(block: Block, savings: Lanes) -> Lanes:
    """Return what the survivors are paid at the end of the term, if they have these savings."""
    last_year = policy_year(block, 1)
    paid = premiums_paid(block, last_year, everywhere(1.0))
    return benefit_due(benefit_on(block, MATURITY, last_year), 12.0, savings, paid)
