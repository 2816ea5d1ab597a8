"""The passes for policies that go on in other states: in claim, or after an annuitant's death.

`arrays/states.py` lists the states. Each goes through a month by the usual recursion, in which
leaving for another state pays that state's value. A second life's death is independent of all else,
so it is a step of its own at the month's end.

A loss is floored in each state, because a policy is known to be in one when a stress starts.
"""

from typing import NamedTuple

import numpy as np

from prudens.projection.amounts import (
    IN_CLAIM,
    Benefit,
    all_paying,
    benefit_on,
    expense_per_policy,
    retained,
    running_expenses,
)
from prudens.projection.arrays.assumptions import Assumptions
from prudens.projection.arrays.states import ACTIVE, GONE, NEW_CLAIM, STRESSED_VALUES
from prudens.projection.backwards import (
    after_the_first_year,
    losses_of,
    policy_state,
    values_at_maturity,
)
from prudens.projection.block import (
    Amount,
    Block,
    Buffers,
    Due,
    Members,
    PaidUpChoice,
    Record,
    Shares,
    load_block,
    start_and_months,
    years_to_go,
)
from prudens.projection.forwards import project_forwards
from prudens.projection.month import (
    YearTerms,
    add_flows,
    as_due,
    cost_of_lapse,
    expected_claim_expenses,
    month_payments,
    only_outgo,
    policy_month,
    year_terms,
)
from prudens.projection.paid_up import PaidUp
from prudens.projection.passes import Totals, add_run_off, write_results
from prudens.projection.rates import (
    StressedDecrements,
    second_death_rates,
    stressed_decrements,
    with_lapse_shock,
)
from prudens.projection.recursion import Decrements, Payments, step_back, step_forward
from prudens.projection.reserves import fill_tariff, offered_paid_up_share, paid_up_reserve
from prudens.projection.simd.compiling import compiled, inlined
from prudens.projection.simd.lanes import (
    LANES,
    Lanes,
    everywhere,
    gather,
    get,
    in_lane,
    lane_buffer,
    put,
    replaced,
    where,
)
from prudens.rules.cash_flows import PolicyMonth
from prudens.rules.stresses import Values
from prudens.values import Floats, Records

# A state has a row for each of its Values, and then for each part of its value if paid up.
_BASE, _STRESSED, _VALUES = 0, len(STRESSED_VALUES), len(Values._fields)
_LAPSE_UP, _LAPSE_DOWN = map(Values._fields.index, ("lapse_up", "lapse_down"))
_SHRINKING, _FIXED, _WIDTH = _VALUES, _VALUES + 1, _VALUES + len(PaidUp._fields)


class StateBuffers(NamedTuple):
    """Working memory for one block at a time. Each holds Amounts."""

    now: Floats
    later: Floats
    """By state: the share of today's policies in it. On the way back, by state and value."""
    yearly: Floats
    """That share by whole year after the valuation date, and state."""
    ahead: Floats
    """That share after each policy's `months_ahead`."""
    no_flows: Floats

    @classmethod
    def empty(cls, assumptions: Assumptions) -> "StateBuffers":
        """Return buffers that are large enough for any block under these assumptions."""
        states, years = (
            int(np.diff(assumptions.chains.first).max()),
            assumptions.horizon_months // 12,
        )
        rows = states * _WIDTH, states * _WIDTH, states * years, states
        return cls(*(lane_buffer(each, Amount) for each in rows), no_flows=np.zeros((0, LANES)))


class _Ahead(NamedTuple):
    months_ahead: Lanes


class _StateYear(NamedTuple):
    """All that the states share in one policy year."""

    terms: YearTerms
    chances: StressedDecrements
    second_dying: tuple[Lanes, ...]
    """By STRESSED_VALUES."""
    in_claim: Benefit
    may_claim: Lanes
    """Whether the policy is below the age at which its income ends."""
    goes_on_after_death: Lanes
    """Whether it is an annuity in payment. A death in the deferral ends it."""
    is_certain: Lanes


@compiled
def project_state_blocks(
    blocks: Floats, policies: Records, assumptions: Assumptions, buffers: Buffers,
    room: StateBuffers, yearly_values: Floats, today: Floats, facts: Records, totals: Totals,
) -> None:  # fmt: skip
    """Do what `project_blocks` does, for blocks whose policies have states."""
    for index in range(len(blocks)):
        members = get(blocks, index, Members)
        block = load_block(members, policies, assumptions, buffers)
        product, stresses = block.product_position, today.shape[1] > 1
        ahead = min(gather(policies, (members.row,), _Ahead).months_ahead, block.end)
        net_premium = fill_tariff(block) if block.product.needs_reserve else everywhere(0.0)
        project_forwards(block, net_premium, room.no_flows)  # for the reserves, and today's sums
        maturities = _go_forwards(block, room, ahead, totals.flows[product])
        moved = _go_backwards(block, room, net_premium, ahead, stresses, yearly_values)
        if stresses:
            add_run_off(block, yearly_values, totals.run_off[product])
        write_results(block, members, policies, maturities, yearly_values, today, facts, totals)
        staying, on_claim = _staying_and_claim_benefit(block, room)
        for lane in range(LANES):
            own: Record = facts[int(in_lane(members.row, lane))]
            own.in_force_ahead, own.moved_value_ahead = in_lane(staying, lane), in_lane(moved, lane)
            own.claim_benefit = in_lane(on_claim, lane)


# One state in one month


@inlined
def _at(buffer: Floats, row: int) -> Lanes:
    return get(buffer, row, Amount).amount


@inlined
def _add(buffer: Floats, row: int, amount: Lanes) -> None:
    put(buffer, row, Amount(_at(buffer, row) + amount))


@inlined
def _equals(lanes: Lanes, number: int) -> Lanes:
    return (lanes >= number) * (lanes <= number)


@inlined
def _states(block: Block) -> Records:
    chains, product = block.assumptions.chains, block.product_position
    return chains.states[chains.first[product] : chains.first[product + 1]]


@inlined
def _state_year(block: Block, years_left: int) -> _StateYear:
    terms = year_terms(block, years_left)
    year, extras = terms.year, block.extras
    q, lives = second_death_rates(block, year), year.issued * extras.has_second_life
    base = lives * q.base
    shocked = lives * q.mortality, lives * q.longevity, lives * q.catastrophe
    return _StateYear(
        terms=terms,
        chances=stressed_decrements(block, year),
        second_dying=(base, *shocked, base, base, base, base),
        in_claim=benefit_on(block, IN_CLAIM, year),
        may_claim=block.policy.entry_age + year.k < block.product.disability_end_age,
        goes_on_after_death=year.issued - year.may_leave,
        is_certain=year.k < extras.guaranteed_until_year,
    )


@inlined
def _chances(block: Block, this: _StateYear, number: int, stress: int) -> Decrements:
    """Return a month's chances in one state. In a claim, `lapse` is the chance of recovery."""
    state: Record = _states(block)[number]
    active, zero = this.chances[stress], everywhere(0.0)
    if not state.is_alive:
        return Decrements(zero, zero, zero)
    if not state.in_claim:
        return active
    chains = block.assumptions.chains
    rates: Record = chains.rates[chains.first[block.product_position] + number, stress]
    dying = everywhere(rates.dying) if state.has_own_mortality else active.claim - active.disability
    return Decrements(dying, zero, everywhere(rates.recovering))


@inlined
def _annuity_share(this: _StateYear, state: Record) -> Lanes:
    return where(this.is_certain, 1.0, state.annuity_share)


@inlined
def _month_in_state(
    block: Block, this: _StateYear, number: int, j: int, prices: float, shares: Shares,
    savings: Lanes,
) -> PolicyMonth:  # fmt: skip
    """Return month j for one policy in a state, of that make-up and with those savings."""
    state: Record = _states(block)[number]
    year, share, chances = (
        this.terms.year,
        _annuity_share(this, state),
        _chances(block, this, number, _BASE),
    )
    claiming = state.pays_claim * this.may_claim
    paying = state.is_alive * (1.0 - min(claiming * this.in_claim.share_of_premiums, 1.0))
    own = Shares(paying * shares.paying, shares.paid_up, share * shares.covered)
    terms = YearTerms(
        year,
        chances,
        chances.claim - block.product.disability_ends * chances.disability,
        *this.terms[3:10],
        state.is_alive * this.terms.risk_premium_rate,
    )
    month = policy_month(block, terms, j, prices, own, savings)
    income = retained(block, claiming * this.in_claim.opening * (1 / 12))
    month = replaced(month, "annuity", month.annuity + income)
    month = replaced(
        month, "running_expenses", (share > 0.0) * running_expenses(block, year, shares)
    )
    if state.in_claim:  # a recovery pays nothing
        month = replaced(month, "surrender_value", everywhere(0.0))
        month = replaced(month, "clawback", everywhere(0.0))
    return month


# Forwards


@inlined
def _go_forwards(block: Block, room: StateBuffers, ahead: Lanes, flows: Floats) -> Lanes:
    """Return the expected maturity benefits, having added the other flows and kept the shares."""
    states, due, zero = _states(block), block.buffers.due, everywhere(0.0)
    for number in range(len(states)):
        put(room.now, number, Amount(_equals(block.extras.first_state, number)))
    _keep_shares(block, room, ahead, 0)
    for years_left in range(years_to_go(block), 0, -1):
        this, (start, months) = _state_year(block, years_left), start_and_months(block, years_left)
        for t in range(max(start, 0), start + months):
            usual, prices, in_force = get(due, t + 1, Due), block.months[t]["prices"], zero
            for number in range(len(states)):
                put(room.later, number, Amount(zero))
            for number in range(ACTIVE, len(states)):
                share = _at(room.now, number)
                in_force = in_force + share * (_annuity_share(this, states[number]) > 0.0)
                if len(flows):
                    month = _month_in_state(
                        block, this, number, t - start, prices, all_paying(), usual.savings
                    )
                    add_flows(flows, t, block.count * share, month)
                _move_on(block, this, number, share, room.later)
            put(due, t + 1, replaced(usual, "in_force", in_force))
            _after_second_deaths(states, this.second_dying[_BASE], room)
            _keep_shares(block, room, ahead, t + 1)
    alive = zero
    for number in range(ACTIVE, len(states)):
        alive = alive + states[number]["is_alive"] * _at(room.now, number)
    benefit = get(due, block.end + 1, Due).outgo
    put(due, block.end + 1, only_outgo(alive, benefit))
    return block.count * alive * benefit


@inlined
def _move_on(block: Block, this: _StateYear, number: int, share: Lanes, later: Floats) -> None:
    """Add one state's share of the policies to the states that they reach by the month's end."""
    state: Record = _states(block)[number]
    chances = _chances(block, this, number, _BASE)
    disabled = block.product.disability_ends * chances.disability
    _add(later, state.next, step_forward(share, chances))
    _add(later, state.after_death, share * (chances.claim - disabled) * this.goes_on_after_death)
    _add(later, state.after_disability, share * disabled)
    _add(later, state.after_lapse, share * (1.0 - chances.claim) * chances.lapse)


@inlined
def _after_second_deaths(states: Records, dying: Lanes, room: StateBuffers) -> None:
    for number in range(len(states)):
        put(room.now, number, get(room.later, number, Amount))
    for number in range(ACTIVE, len(states)):
        if (bereaved := states[number]["after_second_death"]) != number:
            _add(room.now, number, 0.0 - dying * _at(room.later, number))
            _add(room.now, bereaved, dying * _at(room.later, number))


@inlined
def _keep_shares(block: Block, room: StateBuffers, ahead: Lanes, t: int) -> None:
    """Keep the shares at the start of month t, if a stress starts then or a policy looks ahead."""
    states, is_ahead = len(_states(block)), _equals(ahead, t)
    for number in range(states):
        share = _at(room.now, number)
        put(room.ahead, number, Amount(where(is_ahead, share, _at(room.ahead, number))))
        if t % 12 == 0:
            put(room.yearly, t // 12 * states + number, Amount(share))


# Backwards


@inlined
def _go_backwards(
    block: Block, room: StateBuffers, net_premium: Lanes, ahead: Lanes, stresses: bool,
    results: Floats,
) -> Lanes:  # fmt: skip
    """Put each year's VALUE_COLUMNS in `results`, and return the facts' `moved_value_ahead`.

    Without `stresses` it gives today's best estimate alone. It leaves today's values in `room.now`.
    """
    states, zero = _states(block), everywhere(0.0)
    benefit = get(block.buffers.due, block.end + 1, Due).outgo
    for number in range(len(states)):
        own = states[number]["is_alive"] * benefit
        put(room.now, number, (*values_at_maturity(own), own, zero))
    moved = zero
    for years_left in range(1, years_to_go(block) + 1):
        this, (start, months) = _state_year(block, years_left), start_and_months(block, years_left)
        for t in range(start + months - 1, max(start, -1) - 1, -1):
            for number in range(ACTIVE, len(states)):
                has_moved = _equals(ahead, t + 1) * (1.0 - _is_as_today(block, number))
                moved = moved + has_moved * _at(room.ahead, number) * _at(room.now, number * _WIDTH)
            if (t + 1) % 12 == 0:
                kept = zero
                if block.product.has_paid_up_option:
                    kept = offered_paid_up_share(block, net_premium, years_left, t - start)
                _put_results(block, room, this, (t + 1) // 12, kept, stresses, results)
            if t >= 0:
                _before_second_deaths(states, this, room, _WIDTH if stresses else 1)
                for number in range(ACTIVE, len(states)):
                    _month_earlier(block, room, this, number, years_left, t, t - start, stresses)
    return moved


@inlined
def _is_as_today(block: Block, number: int) -> Lanes:
    """Return whether a state is that of today, where all the months of a claim count as one."""
    if _states(block)[number]["in_claim"]:
        return block.extras.first_state >= NEW_CLAIM
    return _equals(block.extras.first_state, number)


@inlined
def _before_second_deaths(
    states: Records, this: _StateYear, room: StateBuffers, width: int
) -> None:
    """Put in `room.later` the values at the month's end, before the second life's death."""
    for number in range(len(states)):
        bereaved = states[number]["after_second_death"]
        for value in range(width):
            own = _at(room.now, number * _WIDTH + value)
            if bereaved != number:
                dying = this.second_dying[value if value < _STRESSED else _BASE]
                own = own + dying * (_at(room.now, bereaved * _WIDTH + value) - own)
            put(room.later, number * _WIDTH + value, Amount(own))


@inlined
def _step_back(
    block: Block, room: StateBuffers, this: _StateYear, number: int, value: int,
    chances: Decrements, payments: Payments, discount: Lanes,
) -> None:  # fmt: skip
    """Put in `room.now` one value of a state, whose exits pay the values of their states too."""
    state: Record = _states(block)[number]
    after_death = this.goes_on_after_death * _at(room.later, state.after_death * _WIDTH + value)
    after_disability = _at(room.later, state.after_disability * _WIDTH + value)
    extra = block.product.disability_ends * (after_disability - after_death)
    with_states = Payments(
        payments.at_start,
        payments.on_claim + discount * after_death,
        payments.extra_on_disability + discount * extra,
        True,
        payments.on_surrender + _at(room.later, state.after_lapse * _WIDTH + value),
    )
    staying = _at(room.later, state.next * _WIDTH + value)
    put(
        room.now,
        number * _WIDTH + value,
        Amount(step_back(staying, chances, with_states, discount)),
    )


@inlined
def _month_earlier(
    block: Block, room: StateBuffers, this: _StateYear, number: int, years_left: int, t: int,
    j: int, stresses: bool,
) -> None:  # fmt: skip
    """Put in `room.now` a state's values at the start of month t."""
    state: Record = _states(block)[number]
    market: Record = block.months[t]
    year, zero, own_discount = this.terms.year, everywhere(0.0), block.policy.own_discount
    discount, claim_discount = market.discount * own_discount, market.claim_discount * own_discount
    savings = get(block.buffers.due, t + 1, Due).savings
    month = _month_in_state(block, this, number, j, market.prices, all_paying(), savings)
    due, base = as_due(month, zero, savings), _chances(block, this, number, _BASE)
    payments = month_payments(block, year, due, market.prices, claim_discount)
    gain = cost_of_lapse(block, due) - _at(room.later, state.next * _WIDTH)
    for stress in range(_STRESSED if stresses else 1):
        chances = _chances(block, this, number, stress)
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
        (_annuity_share(this, state) > 0.0) * per_policy,
    )
    for part in range(len(parts)):
        paid = Payments(parts[part], zero, zero, True, zero)
        _step_back(block, room, this, number, _STRESSED + part, base, paid, discount)
    if block.product.has_paid_up_option:
        savings = paid_up_reserve(block, years_left, j)
        for part in _SHRINKING, _FIXED:
            is_fixed = everywhere(part == _FIXED)
            shares = Shares(zero, is_fixed, 1.0 - is_fixed)
            month = _month_in_state(block, this, number, j, market.prices, shares, savings)
            on_claims = market.prices * (part == _FIXED)
            paid = month_payments(
                block, year, as_due(month, zero, savings), on_claims, claim_discount
            )
            _step_back(block, room, this, number, part, base, paid, discount)


@inlined
def _put_results(
    block: Block, room: StateBuffers, this: _StateYear, year: int, kept_if_paid_up: Lanes,
    stresses: bool, results: Floats,
) -> None:  # fmt: skip
    """Put one year's VALUE_COLUMNS in `results`, as a mean over the policies in force then."""
    states, columns, zero = _states(block), results.shape[1], everywhere(0.0)
    due, in_force = (
        get(block.buffers.due, 12 * year, Due),
        get(block.buffers.due, 12 * year + 1, Due).in_force,
    )
    for column in range(columns):
        put(results, year * columns + column, Amount(zero))
    for number in range(ACTIVE, len(states)):
        share = where(in_force, _at(room.yearly, year * len(states) + number) / in_force, 0.0)
        if not stresses:
            _add(results, year * columns, share * _at(room.now, number * _WIDTH))
            continue
        own = room.now[number * _WIDTH :]
        values, paid_up = (
            get(own, 0, Values),
            kept_if_paid_up * _at(own, _SHRINKING) + _at(own, _FIXED),
        )
        choice = PaidUpChoice(where(kept_if_paid_up > 0.0, paid_up, -np.inf), zero, zero)
        policy = policy_state(block, this.terms.year, due, choice, block.months[12 * year])
        if states[number]["in_claim"] or not states[number]["is_alive"]:
            policy = replaced(policy, "may_leave", zero)
        figures = (values.base, *losses_of(values, policy))
        for column in range(columns):
            _add(results, year * columns + column, share * figures[column])
        if year:
            put(own, 0, after_the_first_year(values))


@inlined
def _staying_and_claim_benefit(block: Block, room: StateBuffers) -> tuple[Lanes, Lanes]:
    """Return the share that is in today's state after `months_ahead`, and the sum on a claim today.

    That is the lump sum plus the value of the income that the claim starts (Art. 251(1)(e)).
    """
    past, staying = get(block.buffers.due, 0, Due), everywhere(0.0)
    for number in range(ACTIVE, len(_states(block))):
        staying = staying + _is_as_today(block, number) * _at(room.ahead, number)
    starts = _states(block)[ACTIVE]["after_disability"]
    may_claim = _equals(block.extras.first_state, ACTIVE) * (starts != GONE)
    income = max(0.0, _at(room.now, starts * _WIDTH))
    return staying, max(past.death_benefit, past.disability_benefit + may_claim * income)
