"""Takes each block through the forward and the backward pass, and adds up the results."""

from typing import NamedTuple

import numpy as np

from prudens.projection.arrays.assumptions import Assumptions
from prudens.projection.backwards import value_with_stresses, value_without_stresses
from prudens.projection.block import (
    Amount,
    Block,
    Buffers,
    Due,
    Members,
    Record,
    load_block,
    members_of,
)
from prudens.projection.conversions import add_conversion_losses
from prudens.projection.forwards import project_forwards, shares_in_month
from prudens.projection.month import flow_columns
from prudens.projection.paid_up import fill_paid_up_choices
from prudens.projection.reserves import fill_tariff
from prudens.projection.simd.compiling import compiled, inlined
from prudens.projection.simd.lanes import (
    LANES,
    Lanes,
    aligned,
    everywhere,
    get,
    in_lane,
    prefetch,
    put,
)
from prudens.values import Floats, Records


class _PolicyFacts(NamedTuple):
    claim_benefit: float
    surrender_value: float
    """What one policy would be paid today."""
    savings: float
    """Its reserve or its fund today."""
    in_force_ahead: float
    fund_ahead: float
    bonus_share_ahead: float
    """After its `months_ahead`: its chance of being in force, its fund, and the share by which
    new bonuses have raised its benefits."""
    paying_ahead: float
    covered_ahead: float
    """Its Shares by then."""
    moved_value_ahead: float
    """The value by then of its passing into another state: a claim, a recovery, a survivor."""


POLICY_FACTS = np.dtype([(name, float) for name in _PolicyFacts._fields])


class Totals(NamedTuple):
    """Running totals. Each array's first axis is the product."""

    flows: Floats
    """By month, the columns that `add_flows` writes."""
    maturities: Floats
    """By month."""
    run_off: Floats
    """By year, column of the results, and lane."""
    option_flows: Floats
    """By month: bonuses and the cost of options, paid at its end, and then six zeros."""

    @classmethod
    def zeros(cls, assumptions: Assumptions, columns: int, *, with_flows: bool = True) -> "Totals":
        """Return the totals of no policy."""
        products, months = len(assumptions.products), assumptions.horizon_months
        shapes = (
            (products, months * with_flows, flow_columns(assumptions)),
            (products, months),
            (products, months // 12, columns, LANES),
            (products, months, LANES),
        )
        return cls(*(aligned(*shape, allocate=np.zeros) for shape in shapes))


@compiled
def project_blocks(
    blocks: Floats, policies: Records, assumptions: Assumptions, buffers: Buffers,
    yearly_values: Floats, today: Floats, facts: Records, totals: Totals,
) -> None:  # fmt: skip
    """Add some blocks to `totals`, and write their policies' rows of `today` and `facts`.

    `today` takes the VALUE_COLUMNS. If it has one column only, no stress is valued.
    `yearly_values` is working memory for the backward pass.
    """
    for index in range(len(blocks)):
        members = members_of(blocks, index, policies)
        block = load_block(members, policies, assumptions, buffers)
        prefetch(today, members.row)  # because the rows lie all over a large book
        prefetch(facts, members.row)
        product = block.product_position
        net_premium = fill_tariff(block) if block.product.needs_reserve else everywhere(0.0)
        maturities = project_forwards(block, net_premium, totals.flows[product])
        if today.shape[1] > 1:
            fill_paid_up_choices(block, net_premium)
            add_conversion_losses(block, net_premium)
            value_with_stresses(block, yearly_values)
            add_run_off(block, yearly_values, totals.run_off[product])
        else:
            put(yearly_values, 0, Amount(value_without_stresses(block)))
        write_results(block, members, policies, maturities, yearly_values, today, facts, totals)


@inlined
def write_results(
    block: Block, members: Members, policies: Records, maturities: Lanes, yearly_values: Floats,
    today: Floats, facts: Records, totals: Totals,
) -> None:  # fmt: skip
    """Write a block's rows of `today` and `facts`, and add its maturities to `totals`."""
    due, past = block.buffers.due, get(block.buffers.due, 0, Due)
    claim_benefit = max(past.death_benefit, past.disability_benefit)
    for lane in range(LANES - 1, -1, -1):  # so that a policy overwrites its repeats
        row, count = int(in_lane(members.row, lane)), in_lane(members.count, lane)
        totals.maturities[block.product_position, block.end] += in_lane(maturities, lane)
        for column in range(today.shape[1]):
            today[row, column] = count * yearly_values[0, column, lane]
        own: Record = facts[row]
        ahead = min(policies[row]["months_ahead"], block.end)
        own.claim_benefit = in_lane(claim_benefit, lane)
        own.surrender_value = in_lane(past.surrender_value, lane)
        own.savings = in_lane(past.savings, lane)
        own.in_force_ahead = in_lane(get(due, ahead + 1, Due).in_force, lane)
        own.fund_ahead = in_lane(get(due, ahead, Due).savings, lane)
        own.paying_ahead = in_lane(shares_in_month(block, ahead).paying, lane)
        own.covered_ahead = in_lane(shares_in_month(block, ahead).covered, lane)


@inlined
def add_run_off(block: Block, yearly_values: Floats, run_off: Floats) -> None:
    """Add each year's values of one policy to `run_off`, for the policies expected in force."""
    columns = yearly_values.shape[1]
    for year in range(block.end // 12 + 1):
        policies = block.count * get(block.buffers.due, 12 * year + 1, Due).in_force
        for at in range(year * columns, (year + 1) * columns):
            value = policies * get(yearly_values, at, Amount).amount
            put(run_off, at, Amount(get(run_off, at, Amount).amount + value))
