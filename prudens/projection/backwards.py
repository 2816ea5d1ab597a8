"""The backward pass: values what a block is due, unshocked and under every life stress."""

import numpy as np

from prudens.projection.amounts import (
    Year,
    expense_per_policy,
    monthly_annuity,
    policy_year,
    retained,
    running_expenses,
)
from prudens.projection.block import (
    Amount,
    Block,
    Due,
    PaidUpChoice,
    Record,
    Shares,
    is_rare,
    start_and_months,
    years_to_go,
)
from prudens.projection.forwards import shares_in_month
from prudens.projection.month import cost_of_lapse, expected_claim_expenses, month_payments
from prudens.projection.paid_up import paid_up_choice
from prudens.projection.rates import StressedDecrements, stressed_decrements, with_lapse_shock
from prudens.projection.recursion import NOTHING_PAID, step_back
from prudens.projection.simd.compiling import each_of, inlined
from prudens.projection.simd.lanes import Lanes, everywhere, get, put, replaced
from prudens.rules.stresses import STRESSES, PolicyState, Values
from prudens.values import Floats

VALUE_COLUMNS = ("best_estimate", *(stress.column for stress in STRESSES))
"""What the pass gives for a policy at each whole year after the valuation date."""

losses_of = each_of([stress.loss for stress in STRESSES])


@inlined
def value_without_stresses(block: Block) -> Lanes:
    """Return one policy's best estimate today, having put each month's in the buffer `values`.

    It has the same bits as the one that `value_with_stresses` gives.
    """
    buffers, own_discount = block.buffers, block.policy.own_discount
    value = get(buffers.due, block.end + 1, Due).outgo
    put(buffers.values, block.end, Amount(value))
    for years_left in range(1, years_to_go(block) + 1):
        year, (start, months) = policy_year(block, years_left), start_and_months(block, years_left)
        chances = stressed_decrements(block, year).base
        for t in range(start + months - 1, max(start, 0) - 1, -1):
            market: Record = block.months[np.uint64(t)]
            due, claim_discount = get(buffers.due, t + 1, Due), market.claim_discount * own_discount
            payments = month_payments(block, year, due, market.prices, claim_discount)
            value = step_back(value, chances, payments, market.discount * own_discount)
            put(buffers.values, t, Amount(value))
    return value


@inlined
def value_with_stresses(block: Block, results: Floats) -> None:
    """Put in `results` one policy's VALUE_COLUMNS at each whole year after the valuation date.

    Each year's stresses start on that day, for a policy that is in force then. The buffer
    `paid_up` must have been filled.
    """
    _go_backwards(block, None, results, results)


@inlined
def stressed_values(block: Block, surrender_gains: Floats, values: Floats, states: Floats) -> None:
    """Put each year's Values and PolicyState in their buffers, from which its losses follow.

    Lapses are shocked up in the months with a surrender gain above 0, and down in those below.
    """
    _go_backwards(block, surrender_gains, values, states)


@inlined
def _go_backwards(block: Block, gains: Floats | None, results: Floats, states: Floats) -> None:
    values = values_at_maturity(get(block.buffers.due, block.end + 1, Due).outgo)
    next_stop = block.end // 12
    for years_left in range(1, years_to_go(block) + 1):
        year, (start, months) = policy_year(block, years_left), start_and_months(block, years_left)
        chances = stressed_decrements(block, year)
        annuity = retained(block, monthly_annuity(block, year))
        claim_expenses = expected_claim_expenses(block, year, chances.base)
        for t in range(start + months - 1, start - 1, -1):
            due = get(block.buffers.due, t + 1, Due)
            if t + 1 == 12 * next_stop:
                choice = paid_up_choice(block, next_stop)
                state = policy_state(block, year, due, choice, block.months[t + 1])
                if gains is None:
                    put(results, next_stop, (values.base, *losses_of(values, state)))
                else:
                    put(results, next_stop, values)
                    put(states, next_stop, state)
                if next_stop == 0:
                    return
                values, next_stop = after_the_first_year(values), next_stop - 1
            market: Record = block.months[np.uint64(t)]
            if gains is None:
                gain = cost_of_lapse(block, due) - values.base
            else:
                gain = get(gains, t, Amount).amount
            shares = shares_in_month(block, t)
            values = _month_earlier(
                values, block, year, chances, due, shares, gain, annuity, claim_expenses, market
            )


@inlined
def values_at_maturity(benefit: Lanes) -> Values:
    """Return the values from which the backward pass starts."""
    b, zero = benefit, everywhere(0.0)
    return Values(b, b, b, b, b, b, b, b, zero, zero, zero, zero, zero)


@inlined
def policy_state(
    block: Block, year: Year, due: Due, choice: PaidUpChoice, market: Record
) -> PolicyState:
    """Return what the losses need to know of a policy at the end of the month of that Due."""
    return PolicyState(
        surrender_value=cost_of_lapse(block, due),
        paid_up_value=choice.paid_up_value,
        more_paid_up=choice.more_paid_up,
        fewer_paid_up=choice.fewer_paid_up,
        may_leave=year.k < block.policy.annuity_from_year,
        mass_lapse_share=everywhere(block.product.mass_lapse_share),
        overhead_share=everywhere(block.product.overhead_share),
        revision_share=everywhere(block.product.revision_share),
        past_inflation_ratio=everywhere(market.prices / market.stressed_prices),
    )


@inlined
def _month_earlier(
    later: Values, block: Block, year: Year, chances: StressedDecrements, due: Due, shares: Shares,
    surrender_gain: Lanes, annuity: Lanes, claim_expenses: Lanes, market: Record,
) -> Values:  # fmt: skip
    payments = month_payments(block, year, due, market.prices, market.claim_discount)
    discount = market.discount
    # Art. 142(2) and (3): a lapse shock applies only where it raises the provision.
    lapse_up = with_lapse_shock(chances.base, chances.lapse_up, surrender_gain > 0.0)
    lapse_down = with_lapse_shock(chances.base, chances.lapse_down, surrender_gain < 0.0)
    base = disability = later_disability = step_back(later.base, chances.base, payments, discount)
    if block.product.has_disability:
        disability = step_back(later.disability, chances.disability, payments, discount)
        later_disability = step_back(
            later.later_disability, chances.later_disability, payments, discount
        )
    staying = step_back(1.0, chances.base, NOTHING_PAID, discount)  # 1 next month, if it stays
    expenses = running_expenses(block, year, shares) + claim_expenses * market.claim_discount
    policy_expenses = later.policy_expenses
    if is_rare(block):
        per_policy = year.issued * (expense_per_policy(year, shares) * (market.prices / 12))
        policy_expenses = per_policy + staying * policy_expenses
    return Values(
        base=base,
        mortality=step_back(later.mortality, chances.mortality, payments, discount),
        longevity=step_back(later.longevity, chances.longevity, payments, discount),
        catastrophe=step_back(later.catastrophe, chances.catastrophe, payments, discount),
        disability=disability,
        later_disability=later_disability,
        lapse_up=step_back(later.lapse_up, lapse_up, payments, discount),
        lapse_down=step_back(later.lapse_down, lapse_down, payments, discount),
        annuities=shares.covered * annuity + staying * later.annuities,
        inflating_expenses=expenses * market.prices + staying * later.inflating_expenses,
        stressed_inflating_expenses=(
            expenses * market.stressed_prices + staying * later.stressed_inflating_expenses
        ),
        level_expenses=due.level_expenses + staying * later.level_expenses,
        policy_expenses=policy_expenses,
    )


@inlined
def after_the_first_year(values: Values) -> Values:
    """Return the values as stresses that started a year earlier have them by now.

    The catastrophe is over, and the rise in disability has eased.
    """
    values = replaced(values, "catastrophe", values.base)
    return replaced(values, "disability", values.later_disability)
