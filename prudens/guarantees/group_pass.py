"""The compiled pass that sums policies into their groups' years, on the kernel's own schedule.

A policy's `stake` is the bonus account that it would have at a bonus rate of 100%, without bonuses
on bonuses. It is the weight with which the policy's decrements count in its group's.
"""

from typing import NamedTuple

import numpy as np

from prudens.projection.amounts import (
    INSTALMENTS,
    Block,
    Instalment,
    Policy,
    Record,
    fill_tariff,
    policy_year,
    reserve,
    scales,
    year_reserves,
)
from prudens.projection.arrays import Basis, Records
from prudens.projection.backwards import _claim, _rates, _roll_back
from prudens.projection.blocks import Members, Shelves
from prudens.projection.forwards import Entry, _fund, project_forwards
from prudens.projection.simd.compiling import compiled, inlined
from prudens.projection.simd.lanes import (
    LANES,
    Lanes,
    everywhere,
    gather,
    get,
    in_lane,
    maximum,
    put,
    where,
)
from prudens.values import Floats, Ints

# The columns of guarantee_groups that the pass writes, and their positions.
SUMS = (
    "deterministic", "undiscounted", "outgo_early", "outgo_late", "stake", "paid_early",
    "paid_late", "kept", "earned_paid", "earned_kept", "surrender_value", "surrender_stake",
    "years_left", "cover", "cover_month", "claimed_fund", "invested", "fund", "new_fund",
)  # fmt: skip
_WIDTH = len(SUMS)
_DETERMINISTIC, _OUTGO, _STAKE, _PAID, _KEPT, _EARNED_PAID, _EARNED_KEPT, _COVER, _FUND = map(
    SUMS.index,
    ("deterministic", "outgo_early", "stake", "paid_early", "kept", "earned_paid", "earned_kept",
     "cover", "fund"),
)  # fmt: skip


class Exposure(NamedTuple):
    """Of a row of policies to one stress."""

    is_stressed: Lanes
    staying: Lanes
    """The share that does not leave at once."""


class Assumptions(NamedTuple):
    discount: Floats
    """From today, by month."""
    profit_shares: Floats
    """By product."""
    stresses: Ints
    """For each, positions in the kernel's Rates: of the first year's claims and of later ones.

    A third column is 1 where lapses rise, -1 where they fall, and otherwise 0.
    """


class Month(NamedTuple):
    """Of one policy in force. Month t is row t."""

    savings: Lanes
    """The reserve or the fund at its end."""
    surrender_factor: Lanes
    surrender_gain: Lanes
    """The surrender value less the best estimate of a policy that stays."""


class Leaving(NamedTuple):
    """Of a row's policies in one month under one stress."""

    lives: Lanes
    """At its start."""
    claims: Lanes
    lapses: Lanes
    outgo: Lanes
    """Paid at its end."""


class Amount(NamedTuple):
    lanes: Lanes


class Room(NamedTuple):
    """What the pass keeps for one block at a time."""

    months: Floats
    leaving: Floats
    sums: Floats
    """A shelf of Amount by year and SUMS."""
    flows: Floats
    """The kernel's, which are not used."""


@inlined
def _add(sums: Floats, at: int, amounts: tuple[Lanes, ...]) -> None:
    for offset in range(len(amounts)):
        put(sums, at + offset, (get(sums, at + offset, Amount).lanes + amounts[offset],))


@inlined
def _fill_months(
    block: Block, basis: Basis, net_premium: Lanes, schedule: Floats, months: Floats
) -> None:
    policy, product = block.policy, block.product
    savings, lefts = policy.fund_value, block.end // 12 + 1
    for left in range(lefts, 0, -1):
        year, start = policy_year(policy, product, left), block.end - 12 * left
        scale = scales(policy, basis.policy_years, year)
        for j in range(max(-start, 0), 12):
            instalment = get(block.instalments, j, Instalment)
            if product.has_fund:
                allocated = year.premiums * instalment.due * scale.allocation
                savings = year.issued * _fund(savings, allocated, product, basis.months[start + j])
            else:
                savings = reserve(year_reserves(block, net_premium, year, left), instalment, j)
            put(months, start + j, Month(savings, scale.surrender_factor, savings))
    value = get(schedule, block.end + 1, Entry).outgo
    for left in range(1, lefts + 1):
        year, start = policy_year(policy, product, left), block.end - 12 * left
        rates = _rates(block, basis, year)
        for t in range(start + 11, max(start, 0) - 1, -1):
            entry, own, month = get(schedule, t + 1, Entry), get(months, t, Month), basis.months[t]
            put(months, t, Month(own.savings, own.surrender_factor, entry.surrender_value - value))
            claim = _claim(entry, year, month)
            value = _roll_back(value, rates.base, rates.lapse, entry, claim, month["discount"])


@inlined
def _fill_leaving(
    block: Block, basis: Basis, schedule: Floats, room: Room, stress: Ints, exposure: Exposure
) -> None:
    lives, zero = block.count * exposure.staying, everywhere(0.0)
    for left in range(block.end // 12 + 1, 0, -1):
        year, start = policy_year(block.policy, block.product, left), block.end - 12 * left
        rates = _rates(block, basis, year)
        first = where(exposure.is_stressed, rates[stress[0]], rates.base)
        later = where(exposure.is_stressed, rates[stress[1]], rates.base)
        shocked = rates.lapse_up if stress[2] > 0 else rates.lapse_down
        for t in range(max(start, 0), start + 12):
            entry, gain = get(schedule, t + 1, Entry), get(room.months, t, Month).surrender_gain
            claims = lives * (first if t < 12 else later)
            lapses = (lives - claims) * where(gain * stress[2] > 0.0, shocked, rates.lapse)
            on_claim = entry.on_claim + year.claim_expense * basis.months[t]["prices"]
            outgo = claims * on_claim + lapses * entry.surrender_value
            put(room.leaving, t, Leaving(lives, claims, lapses, outgo))
            lives = lives - claims - lapses
    put(room.leaving, block.end, Leaving(lives, zero, zero, zero))


@inlined
def _sum_savings(block: Block, schedule: Floats, room: Room, v: Floats, share: float) -> None:
    rate, zero, sums = block.policy.technical_rate, everywhere(0.0), room.sums
    stake = account = zero
    for start in range(0, block.end + 1, 12):
        at, earned = start // 12 * _WIDTH, zero
        bonus = share * maximum(0.0, v[start] / v[start + 12] - 1.0 - rate)
        _add(sums, at + _STAKE, (get(room.leaving, start, Leaving).lives * stake,))
        for t in range(start, min(start + 12, block.end + 1)):
            now, entry = get(room.leaving, t, Leaving), get(schedule, t + 1, Entry)
            due, gone, paid = now.lives * entry.outgo * v[t], (t - start) / 12, t
            _add(sums, at + _OUTGO, (due * (1 - gone), due * gone))
            leaving = now.lives
            if t < block.end:
                month, gone, paid = get(room.months, t, Month), gone + 1 / 12, t + 1
                earned, due = earned + month.savings * (1 / 12), now.outgo * v[paid]
                leaving = now.claims + now.lapses * month.surrender_factor
                _add(sums, at + _OUTGO, (due * (1 - gone), due * gone))
            bonuses = leaving * (account * (1.0 + gone * (rate + bonus)) + bonus * earned)
            staked = leaving * v[paid] * stake
            _add(sums, at + _DETERMINISTIC, (bonuses * v[paid], bonuses))
            _add(sums, at + _PAID, (staked * (1 - gone), staked * gone))
            _add(sums, at + _EARNED_PAID, (leaving * v[paid] * earned,))
        end = start + 12
        if end <= block.end:
            lives = get(room.leaving, end, Leaving).lives
            _add(sums, at + _KEPT, (lives * stake,))
            stake = stake * (1.0 + rate) + earned
            account = account * (1.0 + rate + bonus) + bonus * earned
            at_end = (
                lives * earned,
                lives * get(schedule, end, Entry).surrender_value * v[end],
                lives * stake * get(room.months, end - 1, Month).surrender_factor,
                lives * stake * ((block.end - end) / 12),
            )
            _add(sums, at + _EARNED_KEPT, at_end)


@inlined
def _sum_linked(block: Block, room: Room, v: Floats) -> None:
    cover, fund = block.policy.sum_assured, block.policy.fund_value
    for start in range(0, block.end, 12):
        at, old = start // 12 * _WIDTH, fund
        for t in range(start, min(start + 12, block.end)):
            claims = get(room.leaving, t, Leaving).claims
            fund, valued = get(room.months, t, Month).savings, claims * v[t + 1]
            old = old * (block.product.left_by_fund_charge * v[t] / v[t + 1])
            shortfall, covered = maximum(0.0, cover - fund), valued * cover
            _add(room.sums, at + _DETERMINISTIC, (valued * shortfall, claims * shortfall))
            of_claims = covered, covered * (t + 1 - start), valued * fund, valued * (fund - old)
            _add(room.sums, at + _COVER, of_claims)
            if t == start + 11:
                _add(room.sums, at + _FUND, (claims * fund, claims * (fund - old)))


@compiled
def sum_blocks(
    blocks: Floats, policies: Records, groups: Ints, exposures: Records, basis: Basis,
    given: Assumptions, shelves: Shelves, room: Room, totals: Floats,
) -> None:  # fmt: skip
    """Adds to `totals`, by group, stress, year and SUMS. `exposures` go by row and stress."""
    for index in range(len(blocks)):
        members = get(blocks, index, Members)
        first: Record = policies[int(in_lane(members.row, 0))]
        product: Record = basis.products[first.product]
        policy = gather(policies, (members.row,), Policy)
        end, schedule = 12 * first.years - first.elapsed_months, shelves.schedule
        block = Block(policy, product, members.count, end, shelves.instalments, shelves.tariff)
        for j in range(12):
            instalment = gather(INSTALMENTS, (policy.frequency, everywhere(j)), Instalment)
            put(block.instalments, j, instalment)
        net_premium = fill_tariff(block, basis) if product.needs_reserve else everywhere(0.0)
        project_forwards(block, basis, net_premium, schedule, room.flows)
        _fill_months(block, basis, net_premium, schedule, room.months)
        for stress in range(len(given.stresses)):
            exposure = gather(exposures, (members.row, everywhere(stress)), Exposure)
            _fill_leaving(block, basis, schedule, room, given.stresses[stress], exposure)
            for at in range((end // 12 + 1) * _WIDTH):
                put(room.sums, at, (everywhere(0.0),))
            if product.has_fund:
                _sum_linked(block, room, given.discount)
            else:
                share = given.profit_shares[first.product]
                _sum_savings(block, schedule, room, given.discount, share)
            for lane in range(LANES):
                group = np.uint64(groups[int(in_lane(members.row, lane))])
                for year in range(end // 12 + 1):
                    for item in range(_WIDTH):
                        amount = room.sums[year * _WIDTH + item, 0, lane]
                        totals[group, stress, year, item] += amount
