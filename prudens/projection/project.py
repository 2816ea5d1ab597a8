"""Projects a whole book, batch by batch on all cores."""

import os
from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import reduce

import numpy as np
import pandas as pd

from prudens.assumptions.lapses import LapseBasis, lapse_classes
from prudens.errors import InputError, Problem, PrudensError
from prudens.policies.book import Book
from prudens.projection.arrays import Basis, Records, basis, contracts
from prudens.projection.blocks import Shelves, Totals, in_blocks, months_to_maturity, project_blocks
from prudens.projection.forwards import MONTHLY_FLOWS, Entry
from prudens.projection.simd.lanes import LANES
from prudens.tables.policies import FLOW_COLUMNS, LOSS_COLUMNS
from prudens.values import Floats

Discount = Callable[[Floats], Floats]

# Fixed, and summed in order, so that no result depends on the number of threads.
BATCH_ROWS = 16_384
VALUE_COLUMNS = ("best_estimate", *LOSS_COLUMNS)


@dataclass(frozen=True, eq=False)
class Projection:
    today: Floats
    """By row of the policies and VALUE_COLUMNS. Without stresses, it has the first column only."""
    run_off: Floats
    """By product, year and VALUE_COLUMNS. Without stresses, it has no column."""
    flows: Floats
    """By product, month and FLOW_COLUMNS, for a whole number of years."""
    death_benefit: Floats
    """By row: what one policy would pay on death or disability today."""
    surrender_value: Floats
    """By row: what all its policies would be paid on surrender today."""
    depends_on_curve: bool
    """Whether the flows hold for this curve only, so that another needs a new projection."""
    claims_at_start: bool

    def present_values(self, discount: Discount) -> Floats:
        """Outgo less premiums by product and month. See `depends_on_curve`."""
        factors = discount(np.arange(self.flows.shape[1] + 1) / 12)
        weights = np.repeat(factors[:-1, None], len(FLOW_COLUMNS), axis=1)
        weights[:, FLOW_COLUMNS.index("premiums")] *= -1
        claims = "death_benefits", "disability_benefits", "claim_expenses"
        for name in "surrenders", *(() if self.claims_at_start else claims):
            weights[:, FLOW_COLUMNS.index(name)] = factors[1:]
        return np.asarray((self.flows * weights).sum(axis=2))


def project(
    book: Book,
    discount: Discount,
    *,
    expense_inflation: float,
    lapses: LapseBasis | None = None,
    fund_factors: Mapping[str, float] | None = None,
    claims_at_start: bool = False,
    stresses: bool = True,
    threads: int | None = None,
) -> Projection:
    """`discount` takes years. `claims_at_start` pays death benefits as their month begins.

    `fund_factors` scales today's value of the units, by the name of their fund.
    Without `stresses` the best estimates and the flows are the same, in less time.
    """
    policies, assumptions = prepare(
        book, discount, expense_inflation, lapses, fund_factors, claims_at_start
    )
    blocks, size = in_blocks(policies), BATCH_ROWS // LANES
    today = np.empty((len(policies), len(VALUE_COLUMNS) if stresses else 1))
    due_today = np.empty((len(policies), 2))

    def batch(start: int) -> Totals:
        part, shelves = Totals.zeros(assumptions), Shelves.empty(assumptions)
        members = blocks[start : start + size]
        project_blocks(members, policies, assumptions, shelves, today, due_today, part)
        return part

    starts = range(0, len(blocks), size)
    workers = min(threads or os.cpu_count() or 1, len(starts))
    with ThreadPoolExecutor(workers) as pool:
        parts = pool.map(batch, starts) if workers > 1 else map(batch, starts)
        totals = reduce(lambda so_far, part: Totals(*map(np.add, so_far, part)), parts)
    flows = dict(zip(MONTHLY_FLOWS, np.moveaxis(totals.flows, 2, 0), strict=True))
    flows["maturities"] = totals.maturities
    return Projection(
        today,
        totals.run_off.sum(axis=3)[:, :, : len(VALUE_COLUMNS) if stresses else 0],
        np.stack([flows[name] for name in FLOW_COLUMNS], axis=2),
        death_benefit=due_today[:, 0],
        surrender_value=due_today[:, 1] * policies["count"],
        depends_on_curve=bool(assumptions.products["has_fund"][book.product].any()),
        claims_at_start=claims_at_start,
    )


def in_force(book: Book, lapses: LapseBasis) -> Floats:
    """Of a book of one row: its policies at each month's start, from issue until maturity."""
    policies, assumptions = prepare(book, np.ones_like, 0.0, lapses, None, False)
    [policy], shelves = policies, Shelves.empty(assumptions)
    unused = np.empty((1, 1)), np.empty((1, 2)), Totals.zeros(assumptions)
    project_blocks(in_blocks(policies), policies, assumptions, shelves, *unused)
    months = np.arange(len(assumptions.months))
    covered = (months >= -policy["elapsed_months"]) & (months <= months_to_maturity(policies))
    shares = np.where(covered, shelves.schedule[1:, Entry._fields.index("in_force"), 0], 0)
    return np.asarray(policy["count"] * shares)


def prepare(
    book: Book,
    discount: Discount,
    expense_inflation: float,
    lapses: LapseBasis | None,
    fund_factors: Mapping[str, float] | None,
    claims_at_start: bool,
) -> tuple[Records, Basis]:
    _refuse_flaws(book)
    lapses = lapses or LapseBasis()
    classes, lapse_class = lapse_classes(book, lapses)
    policies = contracts(book, fund_factors or {}, lapse_class)
    years = int(months_to_maturity(policies).max()) // 12 + 1
    factors = discount(np.arange(12 * years + 1) / 12)
    return policies, basis(
        book, factors, expense_inflation, classes, lapses.shocks, claims_at_start
    )


def _refuse_flaws(book: Book) -> None:
    """The kernel checks no index, so nothing flawed may reach it. Names each flaw's first row."""
    if book.policies.empty:
        raise PrudensError("There are no policies to project.")
    if book.is_flawless:
        return
    problems = []
    for flaw in book.flaws():
        if flaw.rows.any():
            policy = book.policies.iloc[int(flaw.rows.argmax())]
            cause = f"policy {policy['policy_id']}: {flaw.cause}"
            value = None if pd.isna(policy[flaw.column]) else str(policy[flaw.column])
            problems.append(Problem(cause, flaw.remedy, column=flaw.column, value=value))
    raise InputError(problems)
