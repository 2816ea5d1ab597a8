"""The backward pass: each state's value, unshocked and under every stress."""

import numpy as np

from prudens.projection.amounts import (
    all_paying,
    expense_per_policy,
)
from prudens.projection.arrays.states import ACTIVE
from prudens.projection.backwards import (
    after_the_first_year,
    losses_of,
    policy_state,
    values_at_maturity,
)
from prudens.projection.block import (
    Amount,
    Block,
    Due,
    PaidUpChoice,
    Record,
    Shares,
    start_and_months,
    years_to_go,
)
from prudens.projection.month import (
    as_due,
    cost_of_lapse,
    expected_claim_expenses,
    month_payments,
)
from prudens.projection.paid_up import PaidUp
from prudens.projection.rates import (
    with_lapse_shock,
)
from prudens.projection.recursion import Decrements, Payments, step_back
from prudens.projection.reserves import offered_paid_up_share, paid_up_reserve
from prudens.projection.simd.compiling import inlined
from prudens.projection.simd.lanes import (
    Lanes,
    everywhere,
    get,
    put,
    replaced,
    where,
)
from prudens.projection.states.month import (
    BASE,
    FIXED,
    SHRINKING,
    STRESSED,
    WIDTH,
    StateBuffers,
    StateYear,
    add_to,
    amount_at,
    annuity_share,
    chances_in_state,
    equals,
    month_in_state,
    state_year,
    stays_in,
)
from prudens.rules.stresses import Values
from prudens.values import Floats, Records

_LAPSE_UP, _LAPSE_DOWN = map(Values._fields.index, ("lapse_up", "lapse_down"))


@inlined
def go_backwards(
    block: Block, room: StateBuffers, net_premium: Lanes, ahead: Lanes, stresses: bool,
    results: Floats,
) -> Lanes:  # fmt: skip
    """Put each year's VALUE_COLUMNS in `results`, and return the facts' `moved_value_ahead`.

    Without `stresses` it gives today's best estimate alone. It leaves today's values in `room.now`.
    """
    states, zero = block.states, everywhere(0.0)
    benefit = get(block.buffers.due, block.end + 1, Due).outgo
    for number in range(len(states)):
        own = states[number]["is_alive"] * benefit
        put(room.now[number * WIDTH :], 0, values_at_maturity(own))
        put(room.now[number * WIDTH + SHRINKING :], 0, PaidUp(own, zero))
    moved = zero
    for years_left in range(1, years_to_go(block) + 1):
        this, (start, months) = state_year(block, years_left), start_and_months(block, years_left)
        for t in range(start + months - 1, max(start, -1) - 1, -1):
            for number in range(ACTIVE, len(states)):
                has_moved = equals(ahead, t + 1) * (1.0 - stays_in(block, number, ahead))
                moved = moved + has_moved * amount_at(room.ahead, number) * amount_at(
                    room.now, number * WIDTH
                )
            if (t + 1) % 12 == 0:
                kept = zero
                if block.product.has_paid_up_option:
                    kept = offered_paid_up_share(block, net_premium, years_left, t - start)
                _put_results(block, room, this, (t + 1) // 12, kept, stresses, results)
            if t >= 0:
                _before_second_deaths(states, this, room, WIDTH if stresses else 1)
                for number in range(ACTIVE, len(states)):
                    _month_earlier(block, room, this, number, years_left, t, t - start, stresses)
    return moved


@inlined
def _before_second_deaths(states: Records, this: StateYear, room: StateBuffers, width: int) -> None:
    """Put in `room.later` the values at the month's end, before the second life's death."""
    for number in range(len(states)):
        bereaved = states[number]["after_second_death"]
        for value in range(width):
            own = amount_at(room.now, number * WIDTH + value)
            if bereaved != number:
                dying = this.second_dying[value if value < STRESSED else BASE]
                own = own + dying * (amount_at(room.now, bereaved * WIDTH + value) - own)
            put(room.later, number * WIDTH + value, Amount(own))


@inlined
def _step_back(
    block: Block, room: StateBuffers, this: StateYear, number: int, value: int,
    chances: Decrements, payments: Payments, discount: Lanes,
) -> None:  # fmt: skip
    """Put in `room.now` one value of a state, whose exits pay the values of their states too."""
    state: Record = block.states[number]
    after_death = this.goes_on_after_death * amount_at(
        room.later, state.after_death * WIDTH + value
    )
    after_disability = amount_at(room.later, state.after_disability * WIDTH + value)
    extra = block.product.disability_ends * (after_disability - after_death)
    with_states = Payments(
        payments.at_start,
        payments.on_claim + discount * after_death,
        payments.extra_on_disability + discount * extra,
        True,
        payments.on_surrender + amount_at(room.later, state.after_lapse * WIDTH + value),
    )
    staying = amount_at(room.later, state.next * WIDTH + value)
    put(
        room.now,
        number * WIDTH + value,
        Amount(step_back(staying, chances, with_states, discount)),
    )


@inlined
def _month_earlier(
    block: Block, room: StateBuffers, this: StateYear, number: int, years_left: int, t: int,
    j: int, stresses: bool,
) -> None:  # fmt: skip
    """Put in `room.now` a state's values at the start of month t."""
    state: Record = block.states[number]
    market: Record = block.months[t]
    year, zero, own_discount = this.terms.year, everywhere(0.0), block.policy.own_discount
    discount, claim_discount = market.discount * own_discount, market.claim_discount * own_discount
    savings = get(block.buffers.due, t + 1, Due).savings
    month = month_in_state(block, this, number, j, market.prices, all_paying(), savings)
    due, base = as_due(month, zero, savings), chances_in_state(block, this, number, BASE)
    payments = month_payments(block, year, due, market.prices, claim_discount)
    gain = cost_of_lapse(block, due) - amount_at(room.later, state.next * WIDTH)
    for stress in range(STRESSED if stresses else 1):
        chances = chances_in_state(block, this, number, stress)
        if stress in (_LAPSE_UP, _LAPSE_DOWN):
            chances = with_lapse_shock(
                base, chances, gain > 0.0 if stress == _LAPSE_UP else gain < 0.0
            )
        _step_back(block, room, this, number, stress, chances, payments, discount)
    if not stresses:
        return
    expenses = month.running_expenses + expected_claim_expenses(block, year, base) * claim_discount
    per_policy = year.issued * expense_per_policy(year, all_paying()) * (market.prices / 12)
    parts = (
        month.annuity,
        expenses * market.prices,
        expenses * market.stressed_prices,
        due.level_expenses,
        (annuity_share(this, state) > 0.0) * per_policy,
    )
    for part in range(len(parts)):
        paid = Payments(parts[part], zero, zero, True, zero)
        _step_back(block, room, this, number, STRESSED + part, base, paid, discount)
    if block.product.has_paid_up_option:
        savings = paid_up_reserve(block, years_left, j)
        for part in SHRINKING, FIXED:
            is_fixed = everywhere(part == FIXED)
            shares = Shares(zero, is_fixed, 1.0 - is_fixed)
            month = month_in_state(block, this, number, j, market.prices, shares, savings)
            on_claims = market.prices * (part == FIXED)
            paid = month_payments(
                block, year, as_due(month, zero, savings), on_claims, claim_discount
            )
            _step_back(block, room, this, number, part, base, paid, discount)


@inlined
def _put_results(
    block: Block, room: StateBuffers, this: StateYear, year: int, kept_if_paid_up: Lanes,
    stresses: bool, results: Floats,
) -> None:  # fmt: skip
    """Put one year's VALUE_COLUMNS in `results`, as a mean over the policies in force then."""
    states, columns, zero = block.states, results.shape[1], everywhere(0.0)
    due, in_force = (
        get(block.buffers.due, 12 * year, Due),
        get(block.buffers.due, 12 * year + 1, Due).in_force,
    )
    for column in range(columns):
        put(results, year * columns + column, Amount(zero))
    for number in range(ACTIVE, len(states)):
        share = where(in_force, amount_at(room.yearly, year * len(states) + number) / in_force, 0.0)
        if not stresses:
            add_to(results, year * columns, share * amount_at(room.now, number * WIDTH))
            continue
        own = room.now[number * WIDTH :]
        values, paid_up = (
            get(own, 0, Values),
            kept_if_paid_up * amount_at(own, SHRINKING) + amount_at(own, FIXED),
        )
        choice = PaidUpChoice(where(kept_if_paid_up > 0.0, paid_up, -np.inf), zero, zero)
        policy = policy_state(block, this.terms.year, due, choice, block.months[12 * year])
        if states[number]["in_claim"] or not states[number]["is_alive"]:
            policy = replaced(policy, "may_leave", zero)
        figures = (values.base, *losses_of(values, policy))
        for column in range(columns):
            add_to(results, year * columns + column, share * figures[column])
        if year:
            put(own, 0, after_the_first_year(values))
