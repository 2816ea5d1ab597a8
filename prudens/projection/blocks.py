"""Sorts policies into blocks, and takes each block through both passes."""

from typing import NamedTuple

import numpy as np

from prudens.projection.amounts import (
    INSTALMENTS,
    Block,
    Instalment,
    Policy,
    Record,
    Tariff,
    fill_tariff,
)
from prudens.projection.arrays import Basis, Records
from prudens.projection.backwards import Losses, best_estimate, value_with_stresses
from prudens.projection.forwards import MONTHLY_FLOWS, Entry, project_forwards
from prudens.projection.simd.compiling import compiled, inlined
from prudens.projection.simd.lanes import LANES, Lanes, everywhere, gather, get, in_lane, put, shelf
from prudens.values import Floats, Ints


class Members(NamedTuple):
    """Of a block. One with too few policies repeats its last, with a count of 0."""

    row: Lanes
    count: Lanes


class Totals(NamedTuple):
    """By product, and then as said."""

    flows: Floats
    """By month and MONTHLY_FLOWS."""
    maturities: Floats
    """By month."""
    run_off: Floats
    """By year, Losses and lane."""

    @classmethod
    def zeros(cls, basis: Basis) -> "Totals":
        products, months = len(basis.products), len(basis.months)
        return cls(
            np.zeros((products, months, len(MONTHLY_FLOWS))),
            np.zeros((products, months)),
            np.zeros((products, months // 12, len(Losses._fields), LANES)),
        )


class Shelves(NamedTuple):
    """What the passes keep for one block at a time."""

    instalments: Floats
    tariff: Floats
    schedule: Floats
    losses: Floats

    @classmethod
    def empty(cls, basis: Basis) -> "Shelves":
        years = len(basis.months) // 12
        return cls(
            shelf(12, Instalment),
            shelf(max(years, basis.policy_years.shape[1]) + 1, Tariff),
            shelf(12 * years + 1, Entry),
            shelf(years, Losses),
        )


def months_to_maturity(policies: Records) -> Ints:
    return np.asarray(12 * policies["years"] - policies["elapsed_months"])


def in_blocks(policies: Records) -> Floats:
    """A shelf of Members, in the order of product, maturity and row."""
    ends = months_to_maturity(policies)
    group = policies["product"] * (ends.max() + 1) + ends
    # Numpy sorts integers of up to 16 bits in linear time.
    order = np.argsort(group.astype(np.min_scalar_type(group.max())), kind="stable")
    starts = np.diff(group[order], prepend=-1)
    position = np.arange(len(order))
    in_group = position - np.maximum.accumulate(np.where(starts, position, 0))
    firsts = np.flatnonzero(in_group % LANES == 0)
    wanted, last = (
        firsts[:, None] + np.arange(LANES),
        np.append(firsts[1:], len(order))[:, None] - 1,
    )
    rows = order[np.minimum(wanted, last)]
    return np.stack([rows, policies["count"][rows] * (wanted <= last)], axis=1)


@compiled
def project_blocks(
    blocks: Floats, policies: Records, basis: Basis, shelves: Shelves, today: Floats,
    due_today: Floats, totals: Totals,
) -> None:  # fmt: skip
    """Adds to `totals`, and writes `today` and `due_today` by row of `policies`.

    `today` takes the Losses, or with one column only the best estimate, and then no stress is
    valued. `due_today` takes one policy's death benefit and surrender value.
    """
    schedule, stressed = shelves.schedule, today.shape[1] > 1
    for index in range(len(blocks)):
        members = get(blocks, index, Members)
        first: Record = policies[int(in_lane(members.row, 0))]
        product: Record = basis.products[first.product]
        policy, end = (
            gather(policies, (members.row,), Policy),
            12 * first.years - first.elapsed_months,
        )
        block = Block(policy, product, members.count, end, shelves.instalments, shelves.tariff)
        for j in range(12):
            instalment = gather(INSTALMENTS, (policy.frequency, everywhere(j)), Instalment)
            put(block.instalments, j, instalment)
        net_premium = fill_tariff(block, basis) if product.needs_reserve else everywhere(0.0)
        project_forwards(block, basis, net_premium, schedule, totals.flows[first.product])
        if stressed:
            value_with_stresses(block, basis, net_premium, schedule, shelves.losses)
            _add_run_off(block, schedule, shelves.losses, totals.run_off[first.product])
            base = get(shelves.losses, 0, Losses).best_estimate
        else:
            base = best_estimate(block, basis, schedule)
        past, last = get(schedule, 0, Entry), get(schedule, end + 1, Entry)
        maturing = block.count * last.in_force * last.outgo
        for lane in range(LANES - 1, -1, -1):  # so that a policy overwrites its repeats
            row, count = int(in_lane(members.row, lane)), in_lane(members.count, lane)
            totals.maturities[first.product, end] += in_lane(maturing, lane)
            due_today[row, 0] = in_lane(past.on_claim, lane)
            due_today[row, 1] = in_lane(past.surrender_value, lane)
            today[row, 0] = count * in_lane(base, lane)
            for item in range(1, today.shape[1]):
                today[row, item] = count * shelves.losses[0, item, lane]


class _Amount(NamedTuple):
    lanes: Lanes


@inlined
def _add_run_off(block: Block, schedule: Floats, losses: Floats, run_off: Floats) -> None:
    items = losses.shape[1]
    for year in range(block.end // 12 + 1):
        lives = block.count * get(schedule, 12 * year + 1, Entry).in_force
        for at in range(year * items, (year + 1) * items):
            so_far, loss = get(run_off, at, _Amount).lanes, get(losses, at, _Amount).lanes
            put(run_off, at, (so_far + lives * loss,))
