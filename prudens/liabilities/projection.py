"""Projects a whole book, batch by batch on all cores."""

import os
from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np
import pandas as pd

from prudens.errors import InputError, Problem, PrudensError
from prudens.liabilities import kernel
from prudens.liabilities.basis import basis, contracts
from prudens.liabilities.book import Book
from prudens.liabilities.lapses import LapseBasis, lapse_classes
from prudens.tables.policies import FLOW_COLUMNS, LOSS_COLUMNS
from prudens.values import Floats

Discount = Callable[[Floats], Floats]

# Fixed, and summed in order, so that no result depends on the number of threads.
BATCH_ROWS = 4096
VALUE_COLUMNS = ("best_estimate", *LOSS_COLUMNS)


@dataclass(frozen=True, eq=False)
class Projection:
    today: Floats
    """By row of the policies and VALUE_COLUMNS."""
    run_off: Floats
    """By product, year and VALUE_COLUMNS."""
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
        weights[:, kernel.PREMIUMS] *= -1
        weights[:, kernel.SURRENDERS] = factors[1:]
        if not self.claims_at_start:
            claims = [kernel.DEATH_BENEFITS, kernel.DISABILITY_BENEFITS, kernel.CLAIM_EXPENSES]
            weights[:, claims] = factors[1:, None]
        return np.asarray((self.flows * weights).sum(axis=2))


def project(
    book: Book,
    discount: Discount,
    *,
    expense_inflation: float,
    lapses: LapseBasis | None = None,
    fund_factors: Mapping[str, float] | None = None,
    claims_at_start: bool = False,
    threads: int | None = None,
) -> Projection:
    """`discount` takes years. `claims_at_start` pays death benefits as their month begins.

    `fund_factors` scales today's value of the units, by the name of their fund.
    """
    _refuse_flaws(book)
    lapses = lapses or LapseBasis()
    classes, lapse_class = lapse_classes(book, lapses)
    policies = contracts(book, fund_factors or {}, lapse_class)
    years = int((12 * policies["years"] - policies["elapsed_months"]).max()) // 12 + 1
    factors = discount(np.arange(12 * years + 1) / 12)
    assumptions = basis(book, factors, expense_inflation, classes, lapses.shocks, claims_at_start)
    today = np.zeros((len(policies), len(VALUE_COLUMNS)))
    due_today = np.zeros((len(policies), 2))

    def zeros() -> tuple[Floats, Floats]:
        return (
            np.zeros((len(book.products), years, len(VALUE_COLUMNS))),
            np.zeros((len(book.products), 12 * years, len(FLOW_COLUMNS))),
        )

    def batch(start: int) -> tuple[Floats, Floats]:
        rows, totals = slice(start, start + BATCH_ROWS), zeros()
        kernel.project_batch(policies[rows], assumptions, today[rows], due_today[rows], *totals)
        return totals

    run_off, flows = zeros()
    with ThreadPoolExecutor(threads or os.cpu_count()) as pool:
        for batch_run_off, batch_flows in pool.map(batch, range(0, len(policies), BATCH_ROWS)):
            run_off += batch_run_off
            flows += batch_flows
    return Projection(
        today,
        run_off,
        flows,
        death_benefit=due_today[:, 0],
        surrender_value=due_today[:, 1] * policies["count"],
        depends_on_curve=bool(assumptions.products["has_fund"][book.product].any()),
        claims_at_start=claims_at_start,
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
