"""A block is eight policies of one product that mature in the same month, projected as one."""

from typing import Any, NamedTuple

import numpy as np

from prudens.projection.arrays import Assumptions, Product, months_to_maturity
from prudens.projection.simd.compiling import inlined
from prudens.projection.simd.lanes import (
    LANES,
    Lanes,
    everywhere,
    gather,
    in_lane,
    lane_buffer,
    put,
    unpack,
)
from prudens.values import Floats, Records

Record = Any
"""One element of an array of records. Compiled code reads its fields as attributes."""


class Members(NamedTuple):
    """Which policies a block holds. One with too few repeats its last, with a count of 0."""

    row: Lanes
    count: Lanes


class Policy(NamedTuple):
    """The fields of `policy_records` that differ within a block."""

    lapse_class: Lanes
    cohort: Lanes
    product_and_sex: Lanes
    entry_age: Lanes
    years: Lanes
    """The years that are projected: the term, or until the mortality table leaves nobody alive."""
    term_years: Lanes
    """As the contract has it, or 0 for life."""
    premium_years: Lanes
    annuity_from_year: Lanes
    frequency: Lanes
    sum_assured: Lanes
    premium: Lanes
    fund_value: Lanes
    technical_rate: Lanes
    pays_premiums: Lanes
    """0 for a policy that is paid up before its premium term ends."""
    net_premium_share: Lanes
    """Its net premium over the one that would buy its benefits from issue."""
    own_discount: Lanes
    """A month's discount factor on top of the curve's. It is 1 but for the statutory reserve."""


class Instalment(NamedTuple):
    """One month's shares of a year's premium."""

    due: Lanes
    """At the month's start."""
    paid: Lanes
    """In the policy year so far, with that instalment."""
    unearned: Lanes
    """At the month's end."""


class Amount(NamedTuple):
    """One amount for each policy, as a buffer holds it."""

    amount: Lanes


class Tariff(NamedTuple):
    """Present values on the technical basis, for one policy in force at an anniversary."""

    benefits: Lanes
    premiums: Lanes
    """Of a premium of 1 a year, with the one then due."""


class Due(NamedTuple):
    """What one policy in force is due in one month."""

    in_force: Lanes
    """The share of today's policies that is in force at the month's start."""
    outgo: Lanes
    """At the month's start, less the premium. In the month of maturity, the maturity benefit."""
    level_expenses: Lanes
    """The part of that outgo that is commission, or an expense that is not inflated."""
    death_benefit: Lanes
    disability_benefit: Lanes
    surrender_value: Lanes
    savings: Lanes
    """The reserve or the fund at the month's end."""


class Buffers(NamedTuple):
    """Working memory for one block at a time."""

    instalments: Floats
    """An Instalment for each j."""
    cover_amounts: Floats
    """An Amount for each cover: its amount, or its minimum, or else 0."""
    tariff: Floats
    """A Tariff for each number of years left."""
    due: Floats
    """Month t's Due is in row t + 1, so row 0 is the month just past."""
    values: Floats
    """For each t, an Amount: the best estimate of one policy in force at that month's start."""

    @classmethod
    def empty(cls, assumptions: Assumptions) -> "Buffers":
        """Return buffers that are large enough for any block under these assumptions."""
        months, policy_years = len(assumptions.months), assumptions.policy_years.shape[1]
        return cls(
            lane_buffer(12, Instalment),
            lane_buffer(len(assumptions.covers.records), Amount),
            lane_buffer(max(months // 12, policy_years) + 1, Tariff),
            lane_buffer(months + 1, Due),
            lane_buffer(months + 1, Amount),
        )


class Block(NamedTuple):
    """A block's policies, with all that the passes read and write."""

    policy: Policy
    count: Lanes
    """0 in a lane that only fills the block."""
    product: Product
    product_position: int
    end: int
    """The month of maturity, counted from the valuation date."""
    assumptions: Assumptions
    buffers: Buffers


# By instalments a year and month of the policy year.
_FREQUENCY, _MONTH = np.maximum(np.arange(13), 1)[:, None], np.arange(12)
YEAR_ELAPSED = (_MONTH + 1) / 12
"""The share of the policy year that has gone by the end of month j."""
_INSTALMENTS = np.empty((13, 12), [(name, float) for name in Instalment._fields])
_INSTALMENTS["due"] = (_MONTH * _FREQUENCY % 12 == 0) / _FREQUENCY
_INSTALMENTS["paid"] = np.ceil((_MONTH + 1) * _FREQUENCY / 12) / _FREQUENCY
_INSTALMENTS["unearned"] = _INSTALMENTS["paid"] - YEAR_ELAPSED


def in_blocks(policies: Records) -> Floats:
    """Return the Members of each block, in the order of product, maturity and row."""
    ends = months_to_maturity(policies)
    group = policies["product"] * (ends.max() + 1) + ends
    # NumPy sorts integers of up to 16 bits in linear time.
    order = np.argsort(group.astype(np.min_scalar_type(group.max())), kind="stable")
    starts = np.diff(group[order], prepend=-1)
    position = np.arange(len(order))
    in_group = position - np.maximum.accumulate(np.where(starts, position, 0))
    firsts = np.flatnonzero(in_group % LANES == 0)
    wanted = firsts[:, None] + np.arange(LANES)
    last = np.append(firsts[1:], len(order))[:, None] - 1
    rows = order[np.minimum(wanted, last)]
    return np.stack([rows, policies["count"][rows] * (wanted <= last)], axis=1)


@inlined
def load_block(
    members: Members, policies: Records, assumptions: Assumptions, buffers: Buffers
) -> Block:
    """Return the block of these members, with their instalments and amounts in the buffers."""
    first: Record = policies[int(in_lane(members.row, 0))]
    policy, covers = gather(policies, (members.row,), Policy), assumptions.covers
    for j in range(12):
        instalment = gather(_INSTALMENTS, (policy.frequency, everywhere(j)), Instalment)
        put(buffers.instalments, j, instalment)
    for position in range(covers.first[first.product, 0], covers.first[first.product, -1]):
        cover: Record = covers.records[position]
        amount = Amount(everywhere(0.0))
        if cover.column >= 0:
            amount = gather(covers.amounts, (everywhere(cover.column), members.row), Amount)
        put(buffers.cover_amounts, position, amount)
    product = unpack(assumptions.products[first.product], Product)
    end = int(first.months_left)
    return Block(policy, members.count, product, first.product, end, assumptions, buffers)


@inlined
def month_in_policy_year(block: Block, t: int) -> tuple[int, int]:
    """Return years_left and j for month t."""
    years_left = (block.end - t + 11) // 12
    return years_left, 12 * years_left - (block.end - t)
