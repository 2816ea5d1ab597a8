"""The forward pass: the share of today's policies in each state, and the expected cash flows."""

from prudens.projection.amounts import (
    all_paying,
)
from prudens.projection.arrays.states import ACTIVE
from prudens.projection.block import (
    Amount,
    Block,
    Due,
    Record,
    start_and_months,
    years_to_go,
)
from prudens.projection.month import (
    add_flows,
    only_outgo,
)
from prudens.projection.recursion import step_forward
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
    StateBuffers,
    StateYear,
    add_to,
    amount_at,
    annuity_share,
    chances_in_state,
    equals,
    month_in_state,
    state_year,
)
from prudens.values import Floats, Records


@inlined
def go_forwards(block: Block, room: StateBuffers, ahead: Lanes, flows: Floats) -> Lanes:
    """Return the expected maturity benefits, having added the other flows and kept the shares."""
    states, due, zero = block.states, block.buffers.due, everywhere(0.0)
    for number in range(len(states)):
        put(room.now, number, Amount(equals(block.extras.first_state, number)))
    _keep_shares(block, room, ahead, 0)
    for years_left in range(years_to_go(block), 0, -1):
        this, (start, months) = state_year(block, years_left), start_and_months(block, years_left)
        for t in range(max(start, 0), start + months):
            usual, prices, in_force = get(due, t + 1, Due), block.months[t]["prices"], zero
            for number in range(len(states)):
                put(room.later, number, Amount(zero))
            for number in range(ACTIVE, len(states)):
                share = amount_at(room.now, number)
                in_force = in_force + share * (annuity_share(this, states[number]) > 0.0)
                if len(flows):
                    month = month_in_state(
                        block, this, number, t - start, prices, all_paying(), usual.savings
                    )
                    add_flows(block, flows, t, block.count * share, month)
                _move_on(block, this, number, share, room.later)
            put(due, t + 1, replaced(usual, "in_force", in_force))
            _after_second_deaths(states, this.second_dying[BASE], room)
            _keep_shares(block, room, ahead, t + 1)
    alive = zero
    for number in range(ACTIVE, len(states)):
        alive = alive + states[number]["is_alive"] * amount_at(room.now, number)
    benefit = get(due, block.end + 1, Due).outgo
    put(due, block.end + 1, only_outgo(alive, benefit))
    return block.count * alive * benefit


@inlined
def _move_on(block: Block, this: StateYear, number: int, share: Lanes, later: Floats) -> None:
    """Add one state's share of the policies to the states that they reach by the month's end."""
    state: Record = block.states[number]
    chances = chances_in_state(block, this, number, BASE)
    disabled = block.product.disability_ends * chances.disability
    add_to(later, state.next, step_forward(share, chances))
    add_to(later, state.after_death, share * (chances.claim - disabled) * this.goes_on_after_death)
    add_to(later, state.after_disability, share * disabled)
    add_to(later, state.after_lapse, share * (1.0 - chances.claim) * chances.lapse)


@inlined
def _after_second_deaths(states: Records, dying: Lanes, room: StateBuffers) -> None:
    for number in range(len(states)):
        put(room.now, number, get(room.later, number, Amount))
    for number in range(ACTIVE, len(states)):
        state: Record = states[number]
        if state.after_second_death != number:
            add_to(room.now, number, 0.0 - dying * amount_at(room.later, number))
            add_to(room.now, state.after_second_death, dying * amount_at(room.later, number))


@inlined
def _keep_shares(block: Block, room: StateBuffers, ahead: Lanes, t: int) -> None:
    """Keep the shares at the start of month t, if a stress starts then or a policy looks ahead."""
    states, is_ahead = len(block.states), equals(ahead, t)
    for number in range(states):
        share = amount_at(room.now, number)
        put(room.ahead, number, Amount(where(is_ahead, share, amount_at(room.ahead, number))))
        if t % 12 == 0:
            put(room.yearly, t // 12 * states + number, Amount(share))
