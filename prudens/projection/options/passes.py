"""Takes policies with bonuses or options through the passes, for gross and net losses.

A stress acts on the policies, and a lapse shock in the months, where it raises the whole best
estimate (Art. 137(2), 142(2)). The *net* loss is that rise. The *gross* loss is the rise with the
value of future discretionary benefits held fixed (Art. 83(1)(c)). In a future year, the bonuses
declared by then are guaranteed, and only the later ones are discretionary.
"""

from typing import NamedTuple

import numpy as np

from prudens.projection.arrays.assumptions import Assumptions
from prudens.projection.backwards import (
    VALUE_COLUMNS,
    losses_of,
    stressed_values,
    value_without_stresses,
)
from prudens.projection.block import (
    Amount,
    Block,
    Buffers,
    Due,
    Members,
    load_block,
    month_in_policy_year,
)
from prudens.projection.conversions import add_conversion_losses
from prudens.projection.forwards import project_forwards
from prudens.projection.month import cost_of_lapse
from prudens.projection.options.terms import (
    BonusYear,
    OptionClasses,
    OptionTerms,
    add_option_costs,
    fill_bonus_accounts,
    fill_guaranteed_growth,
    pay_accounts,
)
from prudens.projection.paid_up import fill_paid_up_choices
from prudens.projection.passes import Totals, add_run_off, write_results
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
from prudens.rules.stresses import STRESSES, PolicyState, Values
from prudens.values import Floats, Records

OPTION_COLUMNS = (
    *VALUE_COLUMNS,
    "discretionary_benefits",
    "time_value",
    *(f"net_{stress.column}" for stress in STRESSES),
)
"""What the passes give for a policy. The losses among VALUE_COLUMNS are the gross ones."""

_WIDTH, _DISCRETIONARY, _VALUES = len(OPTION_COLUMNS), len(VALUE_COLUMNS), len(Values._fields)
_ROUNDING = 1e-12


class OptionBuffers(NamedTuple):
    """Working memory for one block at a time."""

    guaranteed_due: Floats
    """Each month's Due with the options' costs, and no bonus."""
    accounts: Floats
    surrender_gains: Floats
    """For each t, an Amount: the surrender value less the whole best estimate of staying."""
    bonus_years: Floats
    weights: Floats
    without_options: Floats
    """For each year, an Amount: the best estimate with no bonus and no option."""
    whole: Floats
    guaranteed: Floats
    with_account: Floats
    """For each year, the Values with all bonuses, with none, and with an account of known size."""
    whole_states: Floats
    states: Floats
    results: Floats
    """For each year, the OPTION_COLUMNS."""

    @classmethod
    def empty(cls, assumptions: Assumptions) -> "OptionBuffers":
        """Return buffers that are large enough for any block under these assumptions."""
        months, years = assumptions.horizon_months + 1, assumptions.horizon_months // 12
        by_month = [lane_buffer(months, row) for row in (Due, Amount, Amount)]
        yearly = BonusYear, Amount, Amount, *[Values] * 3, *[PolicyState] * 2, OPTION_COLUMNS
        return cls(*by_month, *(lane_buffer(years, row) for row in yearly))


@compiled
def project_option_blocks(
    blocks: Floats, policies: Records, assumptions: Assumptions, terms: OptionTerms,
    buffers: Buffers, room: OptionBuffers, stresses: bool, today: Floats, facts: Records,
    totals: Totals,
) -> None:  # fmt: skip
    """Add some blocks to `totals`, and write their policies' OPTION_COLUMNS and `facts`."""
    for index in range(len(blocks)):
        members = get(blocks, index, Members)
        block = load_block(members, policies, assumptions, buffers)
        classes, product = gather(terms.policies, (members.row,), OptionClasses), block.product
        option_flows = totals.option_flows[block.product_position]
        net_premium = fill_tariff(block) if product.needs_reserve else everywhere(0.0)
        maturities = project_forwards(block, net_premium, totals.flows[block.product_position])

        without_options = value_without_stresses(block)
        for year in range(block.end // 12 + 1):
            put(room.without_options, year, get(buffers.values, 12 * year, Amount))
        if stresses:
            fill_paid_up_choices(block, net_premium)
            add_conversion_losses(block, net_premium)
        add_option_costs(block, terms, classes.group, room.weights, option_flows)
        whole = guaranteed = value_without_stresses(block)
        if product.shares_profits:
            _copy(buffers.due, room.guaranteed_due, block.end + 2)
            fill_bonus_accounts(block, terms, classes.bonus_class, room.bonus_years, room.accounts)
            pay_accounts(block, room.guaranteed_due, room.accounts, option_flows)
            whole = value_without_stresses(block)
            _write_bonuses_ahead(block, members, policies, room.accounts, facts)

        if stresses:
            _value_with_stresses(block, net_premium, terms, room)
            add_run_off(block, room.results, totals.run_off[block.product_position])
        else:
            put(room.results, 0, Amount(whole))
            put(room.results, _DISCRETIONARY, Amount(whole - guaranteed))
            put(room.results, _DISCRETIONARY + 1, Amount(guaranteed - without_options))
        if product.shares_profits:
            _copy(room.guaranteed_due, buffers.due, block.end + 2)
        write_results(block, members, policies, maturities, room.results, today, facts, totals)


@inlined
def _copy(source: Floats, target: Floats, rows: int) -> None:
    for row in range(rows):
        put(target, row, get(source, row, Due))


@inlined
def _write_bonuses_ahead(
    block: Block, members: Members, policies: Records, accounts: Floats, facts: Records
) -> None:
    """Write the share of the benefits that each policy's account buys after its `months_ahead`."""
    for lane in range(LANES):
        row = int(in_lane(members.row, lane))
        ahead = min(policies[row]["months_ahead"], block.end)
        if ahead:
            years_left, j = month_in_policy_year(block, ahead - 1)
            price = in_lane(paid_up_reserve(block, years_left, j), lane)
            facts[row]["bonus_share_ahead"] = accounts[ahead, 0, lane] / price if price else 0.0


@inlined
def _value_with_stresses(
    block: Block, net_premium: Lanes, terms: OptionTerms, room: OptionBuffers
) -> None:
    """Put each year's OPTION_COLUMNS in `room.results`. The block's Due hold all its bonuses."""
    buffers, gains = block.buffers, room.surrender_gains
    for t in range(block.end):
        staying = get(buffers.values, t + 1, Amount).amount
        put(gains, t, Amount(cost_of_lapse(block, get(buffers.due, t + 1, Due)) - staying))
    stressed_values(block, gains, room.whole, room.whole_states)
    if not block.product.shares_profits:
        for year in range(block.end // 12 + 1):
            values, state = get(room.whole, year, Values), get(room.whole_states, year, PolicyState)
            time_value = values.base - get(room.without_options, year, Amount).amount
            state = _leaving_for(state, state.surrender_value, state.paid_up_value + time_value)
            losses, nothing = losses_of(values, state), everywhere(0.0)
            put(room.results, year, (values.base, *losses, nothing, time_value, *losses))
        return

    # Values are linear in the account. So one of known size values whatever has been declared.
    size = 1.0 + get(room.guaranteed_due, block.end + 1, Due).outgo + block.policy.sum_assured
    fill_guaranteed_growth(block, size, room.accounts)
    pay_accounts(block, room.guaranteed_due, room.accounts, room.accounts[:0])
    stressed_values(block, gains, room.with_account, room.states)
    _copy(room.guaranteed_due, buffers.due, block.end + 2)
    stressed_values(block, gains, room.guaranteed, room.states)

    on_reserves = on_paid_up_reserves = on_accounts = everywhere(0.0)
    for year in range(block.end // 12, -1, -1):
        bonuses = get(room.bonus_years, year, BonusYear)
        before_bonuses = get(room.guaranteed, year, Values).base
        declared = bonuses.account / get(room.accounts, 12 * year, Amount).amount
        for at in range(year * _VALUES, (year + 1) * _VALUES):
            value = get(room.guaranteed, at, Amount).amount
            added = get(room.with_account, at, Amount).amount - value
            put(room.guaranteed, at, Amount(value + declared * added))

        # A paid-up policy keeps the share of its future bonuses that its lower reserves still earn.
        kept = everywhere(0.0)
        if block.product.has_paid_up_option:
            in_force = get(buffers.due, 12 * year + 1, Due).in_force
            weight = in_force * terms.discount[12 * year] * bonuses.rate
            on_reserves = on_reserves + weight * bonuses.mean_reserve
            on_paid_up_reserves = on_paid_up_reserves + weight * _mean_paid_up_reserve(block, year)
            on_accounts = on_accounts + weight * bonuses.account
            years_left, j = month_in_policy_year(block, 12 * year - 1)
            share = offered_paid_up_share(block, net_premium, years_left, j)
            earning = on_reserves + on_accounts
            kept = where(earning > 0.0, (share * on_paid_up_reserves + on_accounts) / earning, 0.0)
        _put_gross_and_net(room, year, before_bonuses, where(kept > 0.0, min(kept, 1.0), 0.0))


@inlined
def _mean_paid_up_reserve(block: Block, year: int) -> Lanes:
    total = everywhere(0.0)
    for t in range(12 * year, min(12 * year + 12, block.end)):
        years_left, j = month_in_policy_year(block, t)
        total = total + paid_up_reserve(block, years_left, j)
    return total * (1 / 12)


@inlined
def _put_gross_and_net(
    room: OptionBuffers, year: int, before_bonuses: Lanes, kept_if_paid_up: Lanes
) -> None:
    whole, guaranteed = get(room.whole, year, Values), get(room.guaranteed, year, Values)
    state, without_options = (
        get(room.states, year, PolicyState),
        get(room.without_options, year, Amount),
    )
    discretionary = max(0.0, whole.base - guaranteed.base)
    surrender_value = get(room.whole_states, year, PolicyState).surrender_value
    paid_up = state.paid_up_value + (guaranteed.base - without_options.amount)
    whole_paid_up = paid_up + kept_if_paid_up * discretionary
    net = losses_of(whole, _leaving_for(state, surrender_value, whole_paid_up))
    # The gross loss is that of the same event: the way of leaving that costs most with bonuses.
    stops = whole_paid_up > surrender_value + state.overhead_share * whole.policy_expenses
    leaving = _leaving_for(
        state, where(stops, -np.inf, surrender_value), where(stops, paid_up, -np.inf)
    )
    time_value = before_bonuses - without_options.amount
    gross = losses_of(guaranteed, leaving)
    put(room.results, year, (whole.base, *gross, discretionary, time_value, *net))
    noise = _ROUNDING * max(whole.base, 0.0 - whole.base)
    for stress in range(len(net)):
        at = year * _WIDTH + 1 + stress
        put(room.results, at, Amount(where(net[stress] > noise, gross[stress], net[stress])))


@inlined
def _leaving_for(state: PolicyState, surrender_value: Lanes, paid_up_value: Lanes) -> PolicyState:
    state = replaced(state, "surrender_value", surrender_value)
    return replaced(state, "paid_up_value", paid_up_value)
