"""The backward pass: values what a block is due, unshocked and under every life stress."""

import numpy as np

from prudens.projection.amounts import Year, monthly_annuity, policy_year
from prudens.projection.block import Amount, Block, Due, Record
from prudens.projection.forwards import expected_claim_expenses, month_payments
from prudens.projection.paid_up import (
    paid_up_at_maturity,
    paid_up_month_earlier,
    paid_up_value,
    paid_up_year,
)
from prudens.projection.rates import StressedDecrements, stressed_decrements, with_lapse_shock
from prudens.projection.recursion import Payments, step_back
from prudens.projection.simd.compiling import each_of, inlined
from prudens.projection.simd.lanes import Lanes, everywhere, get, put
from prudens.rules.stresses import STRESSES, PolicyState, Values
from prudens.values import Floats

VALUE_COLUMNS = ("best_estimate", *(stress.column for stress in STRESSES))
"""What the pass gives for a policy at each whole year after the valuation date."""

_NOTHING_PAID = Payments(0.0, 0.0, 0.0, False, 0.0)
losses_of = each_of([stress.loss for stress in STRESSES])


@inlined
def value_without_stresses(block: Block) -> Lanes:
    """Return one policy's best estimate today, having put each month's in the buffer `values`.

    It has the same bits as the one that `value_with_stresses` gives.
    """
    buffers, own_discount = block.buffers, block.policy.own_discount
    value = get(buffers.due, block.end + 1, Due).outgo
    put(buffers.values, block.end, Amount(value))
    for years_left in range(1, block.end // 12 + 2):
        year, start = policy_year(block, years_left), block.end - 12 * years_left
        chances = stressed_decrements(block, year).base
        for t in range(start + 11, max(start, 0) - 1, -1):
            market: Record = block.assumptions.months[np.uint64(t)]
            due, claim_discount = get(buffers.due, t + 1, Due), market.claim_discount * own_discount
            payments = month_payments(block, year, due, market.prices, claim_discount)
            value = step_back(value, chances, payments, market.discount * own_discount)
            put(buffers.values, t, Amount(value))
    return value


@inlined
def value_with_stresses(block: Block, net_premium: Lanes, results: Floats) -> None:
    """Put in `results` one policy's VALUE_COLUMNS at each whole year after the valuation date.

    Each year's stresses start on that day, for a policy that is in force then.
    """
    _go_backwards(block, net_premium, None, results, results)


@inlined
def stressed_values(
    block: Block, net_premium: Lanes, surrender_gains: Floats, values: Floats, states: Floats
) -> None:
    """Put each year's Values and PolicyState in their buffers, from which its losses follow.

    Lapses are shocked up in the months with a surrender gain above 0, and down in those below.
    """
    _go_backwards(block, net_premium, surrender_gains, values, states)


@inlined
def _go_backwards(
    block: Block, net_premium: Lanes, gains: Floats | None, results: Floats, states: Floats
) -> None:
    product, months, zero = block.product, block.assumptions.months, everywhere(0.0)
    last = get(block.buffers.due, block.end + 1, Due).outgo
    values = Values(last, last, last, last, last, last, last, last, zero, zero, zero, zero, zero)
    has_paid_up_option, paid_up = product.has_paid_up_option, paid_up_at_maturity(last)
    next_stop = block.end // 12
    for years_left in range(1, block.end // 12 + 2):
        year = policy_year(block, years_left)
        chances, annuity = stressed_decrements(block, year), monthly_annuity(block, year)
        claim_expenses = expected_claim_expenses(block, year, chances.base)
        paid_up_terms = paid_up_year(block, year, years_left, annuity)
        for j in range(11, -1, -1):
            t = block.end - 12 * years_left + j
            due = get(block.buffers.due, t + 1, Due)
            if t + 1 == 12 * next_stop:
                stopping = everywhere(-np.inf)
                if has_paid_up_option:
                    stopping = paid_up_value(paid_up, block, net_premium, years_left, j)
                state = _policy_state(block, year, due, stopping, months[t + 1])
                if gains is None:
                    put(results, next_stop, (values.base, *losses_of(values, state)))
                else:
                    put(results, next_stop, values)
                    put(states, next_stop, state)
                if next_stop == 0:
                    return
                values, next_stop = _after_the_first_year(values), next_stop - 1
            market: Record = months[np.uint64(t)]
            if gains is None:
                gain = due.surrender_value - values.base
            else:
                gain = get(gains, t, Amount).amount
            values = _month_earlier(
                values, block, year, chances, due, gain, annuity, claim_expenses, market
            )
            if has_paid_up_option and not product.has_fund:
                paid_up = paid_up_month_earlier(
                    paid_up, block, year, paid_up_terms, chances.base, market, j
                )


@inlined
def _policy_state(
    block: Block, year: Year, due: Due, paid_up_value: Lanes, market: Record
) -> PolicyState:
    return PolicyState(
        surrender_value=due.surrender_value,
        paid_up_value=paid_up_value,
        may_leave=year.k < block.policy.annuity_from_year,
        mass_lapse_share=everywhere(block.product.mass_lapse_share),
        overhead_share=everywhere(block.product.overhead_share),
        is_revisable=everywhere(block.product.is_revisable),
        past_inflation_ratio=everywhere(market.prices / market.stressed_prices),
    )


@inlined
def _month_earlier(
    later: Values, block: Block, year: Year, chances: StressedDecrements, due: Due,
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
    staying = step_back(1.0, chances.base, _NOTHING_PAID, discount)  # 1 next month, if it stays
    expenses = year.running_expenses + claim_expenses * market.claim_discount
    policy_expenses = later.policy_expenses
    if block.assumptions.has_rare_features is not None:
        per_policy = year.issued * (block.product.expense_per_policy / 12 * market.prices)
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
        annuities=annuity + staying * later.annuities,
        inflating_expenses=expenses * market.prices + staying * later.inflating_expenses,
        stressed_inflating_expenses=(
            expenses * market.stressed_prices + staying * later.stressed_inflating_expenses
        ),
        level_expenses=due.level_expenses + staying * later.level_expenses,
        policy_expenses=policy_expenses,
    )


@inlined
def _after_the_first_year(values: Values) -> Values:
    """Return the values as stresses that started a year earlier have them by now.

    The catastrophe is over, and the rise in disability has eased.
    """
    return Values(
        base=values.base,
        mortality=values.mortality,
        longevity=values.longevity,
        catastrophe=values.base,
        disability=values.later_disability,
        later_disability=values.later_disability,
        lapse_up=values.lapse_up,
        lapse_down=values.lapse_down,
        annuities=values.annuities,
        inflating_expenses=values.inflating_expenses,
        stressed_inflating_expenses=values.stressed_inflating_expenses,
        level_expenses=values.level_expenses,
        policy_expenses=values.policy_expenses,
    )
