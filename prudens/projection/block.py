"""A block is eight policies of one product that mature in the same month, projected as one."""

from typing import Any, NamedTuple

from prudens.projection.arrays.assumptions import Assumptions, Product
from prudens.projection.arrays.extras import Extras
from prudens.projection.simd.compiling import inlined
from prudens.projection.simd.lanes import (
    Lanes,
    everywhere,
    gather,
    get,
    in_lane,
    lane_buffer,
    prefetch,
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
    cost_class: Lanes
    cohort: Lanes
    inception_class: Lanes
    entry_age: Lanes
    years: Lanes
    """The years that are projected: the term, or until the mortality table leaves nobody alive."""
    term_months: Lanes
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


class Expenses(NamedTuple):
    """A year's running expenses, at today's prices."""

    expense_per_policy: Lanes
    expense_per_paid_up_policy: Lanes
    expense_per_sum_assured: Lanes


class Instalment(NamedTuple):
    """One month's shares of a year's premium."""

    due: Lanes
    """At the month's start."""
    paid: Lanes
    """In the policy year so far, with that instalment."""


class Amount(NamedTuple):
    """One amount for each policy, as a buffer holds it."""

    amount: Lanes


class CoverTerms(NamedTuple):
    """What one cover pays a policy."""

    amount: Lanes
    """Its amount, or its minimum, or else 0."""
    shares: Lanes
    """Its row in `Covers.shares`."""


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
    clawback: Lanes
    savings: Lanes
    """The reserve or the fund at the month's end."""


class Shares(NamedTuple):
    """The make-up of the policies in force, once some have become paid up."""

    paying: Lanes
    paid_up: Lanes
    covered: Lanes
    """The benefits of them all, as a share of the full ones."""


class PaidUpChoice(NamedTuple):
    """What the right to stop paying premiums means to one policy, as `PolicyState` has it."""

    paid_up_value: Lanes
    more_paid_up: Lanes
    fewer_paid_up: Lanes


class Buffers(NamedTuple):
    """Working memory for one block at a time."""

    instalments: Floats
    """An Instalment for each j."""
    covers: Floats
    """The CoverTerms of each cover."""
    tariff: Floats
    """A Tariff for each number of years left."""
    due: Floats
    """Month t's Due is in row t + 1, so row 0 is the month just past."""
    shares: Floats
    """For each t, the Shares at that month's start, if any policy is to become paid up."""
    values: Floats
    """For each t, an Amount: the best estimate of one policy in force at that month's start."""
    paid_up: Floats
    """A PaidUpChoice for each whole year after the valuation date."""

    @classmethod
    def empty(cls, assumptions: Assumptions) -> "Buffers":
        """Return buffers that are large enough for any block under these assumptions."""
        months, policy_years = assumptions.horizon_months, assumptions.policy_years.shape[1]
        return cls(
            lane_buffer(12, Instalment),
            lane_buffer(len(assumptions.covers.records), CoverTerms),
            lane_buffer(max(months // 12, policy_years) + 2, Tariff),
            lane_buffer(months + 1, Due),
            lane_buffer(months + 1, Shares),
            lane_buffer(months + 1, Amount),
            lane_buffer(months // 12, PaidUpChoice),
        )


class Block(NamedTuple):
    """A block's policies, with all that the passes read and write."""

    policy: Policy
    extras: Extras
    first_expenses: Expenses
    """Those of the first policy year. They differ later only if the book has rare features."""
    row: Lanes
    count: Lanes
    """0 in a lane that only fills the block."""
    product: Product
    product_position: int
    end: int
    """The month of maturity, counted from the valuation date."""
    last_anniversary: int
    """The same, or up to eleven months later if the term is not a whole number of years."""
    months: Records
    """The discount factors and prices of each month."""
    states: Records
    """The product's own, from `Chains`."""
    assumptions: Assumptions
    buffers: Buffers


@inlined
def members_of(blocks: Floats, index: int, policies: Records) -> Members:
    """Return a block's members, and have the processor fetch the next block's records meanwhile."""
    prefetch(policies, get(blocks, min(index + 1, len(blocks) - 1), Members).row)
    members: Members = get(blocks, index, Members)
    return members


@inlined
def load_block(
    members: Members, policies: Records, assumptions: Assumptions, buffers: Buffers
) -> Block:
    """Return the block of these members, with their instalments and amounts in the buffers."""
    first: Record = policies[int(in_lane(members.row, 0))]
    policy, covers = gather(policies, (members.row,), Policy), assumptions.covers
    chains, zero = assumptions.chains, everywhere(0.0)
    paid, each = zero, 1.0 / policy.frequency
    for j in range(12):
        is_due = 12.0 * paid <= j * policy.frequency  # whether the months paid for have run out
        paid = paid + is_due
        put(buffers.instalments, j, Instalment(is_due * each, paid / policy.frequency))
    for position in range(covers.first[first.product, 0], covers.first[first.product, -1]):
        cover: Record = covers.records[position]
        amount = own_class = zero
        if cover.column >= 0:
            amount = gather(covers.amounts, (everywhere(cover.column), members.row), Amount).amount
        if cover.classes >= 0:
            at = everywhere(cover.classes), members.row
            own_class = gather(covers.classes, at, Amount).amount
        put(buffers.covers, position, CoverTerms(amount, cover.first_class + own_class))
    extras = Extras(zero, zero, zero, zero, zero, zero, zero, zero, zero, zero, zero)
    if assumptions.has_rare_features is not None:
        extras = gather(assumptions.extras, (members.row,), Extras)
    product, end = unpack(assumptions.products[first.product], Product), int(first.months_left)
    return Block(
        policy=policy,
        extras=extras,
        first_expenses=gather(assumptions.costs, (policy.cost_class, zero), Expenses),
        row=members.row,
        count=members.count,
        product=product,
        product_position=first.product,
        end=end,
        last_anniversary=end + first.months_short,
        months=assumptions.months[product.prices],
        states=chains.states[chains.first[first.product] : chains.first[first.product + 1]],
        assumptions=assumptions,
        buffers=buffers,
    )


@inlined
def is_rare(block: Block) -> bool:
    """Return whether the book has rare features. If not, the code for them is compiled away."""
    return block.assumptions.has_rare_features is not None


@inlined
def years_to_go(block: Block) -> int:
    """Return `years_left` for the month just past."""
    return block.last_anniversary // 12 + 1


@inlined
def start_and_months(block: Block, years_left: int) -> tuple[int, int]:
    """Return the t at which a policy year starts, and its months: 12, or fewer in the last."""
    start = block.last_anniversary - 12 * years_left
    return start, min(12, block.end - start)


@inlined
def month_in_policy_year(block: Block, t: int) -> tuple[int, int]:
    """Return years_left and j for month t."""
    years_left = (block.last_anniversary - t + 11) // 12
    return years_left, 12 * years_left - (block.last_anniversary - t)
