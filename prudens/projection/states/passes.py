"""Takes each block with states through the forward and the backward pass."""

from typing import NamedTuple

from prudens.projection.arrays.assumptions import Assumptions
from prudens.projection.arrays.states import ACTIVE, GONE
from prudens.projection.block import (
    Block,
    Buffers,
    Due,
    Members,
    Record,
    load_block,
)
from prudens.projection.forwards import project_forwards
from prudens.projection.passes import Totals, add_run_off, write_results
from prudens.projection.reserves import fill_tariff
from prudens.projection.simd.compiling import compiled, inlined
from prudens.projection.simd.lanes import (
    LANES,
    Lanes,
    everywhere,
    gather,
    get,
    in_lane,
)
from prudens.projection.states.backwards import go_backwards
from prudens.projection.states.forwards import go_forwards
from prudens.projection.states.month import (
    WIDTH,
    StateBuffers,
    amount_at,
    equals,
    stays_in,
)
from prudens.values import Floats, Records


class _Ahead(NamedTuple):
    months_ahead: Lanes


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
        maturities = go_forwards(block, room, ahead, totals.flows[product])
        moved = go_backwards(block, room, net_premium, ahead, stresses, yearly_values)
        if stresses:
            add_run_off(block, yearly_values, totals.run_off[product])
        write_results(block, members, policies, maturities, yearly_values, today, facts, totals)
        staying, on_claim = _staying_and_claim_benefit(block, room, ahead)
        for lane in range(LANES):
            own: Record = facts[int(in_lane(members.row, lane))]
            own.in_force_ahead, own.moved_value_ahead = in_lane(staying, lane), in_lane(moved, lane)
            own.claim_benefit = in_lane(on_claim, lane)


@inlined
def _staying_and_claim_benefit(
    block: Block, room: StateBuffers, ahead: Lanes
) -> tuple[Lanes, Lanes]:
    """Return the share that is unchanged after `ahead` months, and the sum on a claim today.

    That is the lump sum plus the value of the income that the claim starts (Art. 251(1)(e)).
    """
    past, staying = get(block.buffers.due, 0, Due), everywhere(0.0)
    for number in range(ACTIVE, len(block.states)):
        staying = staying + stays_in(block, number, ahead) * amount_at(room.ahead, number)
    starts = block.states[ACTIVE]["after_disability"]
    may_claim = equals(block.extras.first_state, ACTIVE) * (starts != GONE)
    income = max(0.0, amount_at(room.now, starts * WIDTH))
    return staying, max(past.death_benefit, past.disability_benefit + may_claim * income)
