"""Projects a book of policies month by month, on all cores."""

import os
from bisect import bisect_left
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import reduce
from typing import NamedTuple
from weakref import WeakKeyDictionary, WeakSet

import numpy as np
import pandas as pd

from prudens.assumptions.lapses import LapseAssumptions, lapse_classes
from prudens.errors import InputError, Problem, PrudensError
from prudens.policies.book import Book
from prudens.policies.checks import policy_checks
from prudens.policies.checks.assumptions import table_refusals
from prudens.projection.adjustments import add_declared_bonuses, stop_premiums
from prudens.projection.arrays.assumptions import Assumptions, Market, assumptions_of
from prudens.projection.arrays.policies import in_blocks, months_to_maturity, policy_records
from prudens.projection.backwards import VALUE_COLUMNS as VALUE_COLUMNS
from prudens.projection.block import Buffers, Due
from prudens.projection.cession import Cession, on_table, with_reserves_at_risk
from prudens.projection.month import MONTHLY_FLOWS, RUNNING_EXPENSES
from prudens.projection.options.passes import OPTION_COLUMNS, OptionBuffers, project_option_blocks
from prudens.projection.options.terms import OptionTerms
from prudens.projection.passes import POLICY_FACTS, Totals, project_blocks
from prudens.projection.simd.lanes import LANES, lane_buffer
from prudens.projection.states.month import StateBuffers
from prudens.projection.states.passes import project_state_blocks
from prudens.rules.cash_flows import CASH_FLOWS
from prudens.values import Bools, Floats, Records

Discount = Callable[[Floats], Floats]
"""Returns the discount factors for times in years."""

ExchangeRate = Callable[[Floats], Floats]
"""Returns what one unit of a currency is worth in a book's money, at times in years."""

OptionSource = Callable[[int], OptionTerms]
"""Returns a book's terms for bonuses and options, for a horizon of so many months."""

OPTION_FLOWS = ("discretionary_benefits", "time_value")
"""The names of `Projection.option_flows`, and of their values among its columns."""

POLICIES_PER_TASK = 16_384
"""It is fixed, and tasks are added up in order, so no result depends on the number of threads."""

_checked_books: WeakSet[Book] = WeakSet()
_net_premium_shares: WeakKeyDictionary[Book, Floats] = WeakKeyDictionary()


@dataclass(frozen=True, eq=False)
class Projection:
    """The values and cash flows of one book on one curve."""

    columns: tuple[str, ...]
    """VALUE_COLUMNS, or with bonuses and options OPTION_COLUMNS, which start with those."""
    today: Floats
    """By policy and column. Without stresses and options, it has the best estimate only."""
    run_off: Floats
    """By product, future year and column. Without stresses, it has no column."""
    flows: Floats
    """By product, month and CASH_FLOWS, for a whole number of years."""
    option_flows: Floats
    """By product and month: the bonuses, and the cost of options, expected at the month's end."""
    running_expenses: Floats
    """By product and month: the part of `expenses` that inflation raises. Only a book with an
    expense_currency is sure to have it."""
    death_benefit: Floats
    """By row: the most that one policy would pay on death or disability today."""
    surrender_value: Floats
    """By row: what all its policies would be paid on surrender today."""
    depends_on_curve: bool
    """Whether the flows hold for this curve only, as a fund's do."""
    claims_at_start: bool

    def values(self, column: str) -> Floats:
        """Return one column of `today` by policy. Without options, their columns are 0."""
        if column in OPTION_FLOWS and column not in self.columns:
            return np.zeros(len(self.today))
        return self.today[:, self.columns.index(column)]

    def present_values(self, discount: Discount) -> Floats:
        """Return outgo less premiums by product and month, discounted on a curve.

        Unless `depends_on_curve`, it may be another curve than the one that they were projected on.
        """
        factors = discount(np.arange(self.flows.shape[1] + 1) / 12)
        at_end = ("end",) if self.claims_at_start else ("end", "claim")
        weights = [
            flow.sign * (factors[1:] if flow.timing in at_end else factors[:-1])
            for flow in CASH_FLOWS
        ]
        guaranteed = (self.flows * np.stack(weights, axis=1)).sum(axis=2)
        return np.asarray(guaranteed + self.option_flows.sum(axis=2) * factors[1:])

    def inflating_expenses(self, discount: Discount) -> Floats:
        """Return the present value of each product's running and claim expenses."""
        factors = discount(np.arange(self.flows.shape[1] + 1) / 12)
        on_claims = self.flows[:, :, [flow.name for flow in CASH_FLOWS].index("claim_expenses")]
        paid = factors[:-1] if self.claims_at_start else factors[1:]
        return np.asarray(self.running_expenses @ factors[:-1] + on_claims @ paid)


class PassResults(NamedTuple):
    """What the compiled passes give for a whole book."""

    today: Floats
    facts: Records
    totals: Totals


def project(
    book: Book,
    discount: Discount,
    *,
    expense_inflation: float,
    lapses: LapseAssumptions | None = None,
    fund_factors: Mapping[str, float] | None = None,
    exchange_rates: Mapping[str, ExchangeRate] | None = None,
    options: OptionSource | None = None,
    cessions: Sequence[Cession] = (),
    claims_at_start: bool = False,
    stresses: bool = True,
    threads: int | None = None,
) -> Projection:
    """Return a book's best estimates, losses and cash flows on a curve.

    `fund_factors` scales today's value of the units, by the name of their fund.
    `exchange_rates` converts the expenses of products with an expense_currency.
    With `cessions`, every result is what the insurer retains, and each loss is floored after that.
    Without `options`, no bonus is declared and the guarantees are valued on the forward path.
    `claims_at_start` pays death and disability benefits as their month begins.
    Without `stresses` the best estimates and the flows are the same, in less time.
    """
    policies, assumptions = as_arrays(
        book,
        discount,
        expense_inflation,
        lapses,
        fund_factors=fund_factors,
        exchange_rates=exchange_rates,
        cessions=cessions,
        claims_at_start=claims_at_start,
    )
    terms = options(assumptions.horizon_months) if options else None
    today, facts, totals = run_passes(
        policies, assumptions, terms, stresses=stresses, with_flows=True, threads=threads
    )
    added = np.zeros((RUNNING_EXPENSES + LANES, *totals.maturities.shape))  # with any left out
    added[: totals.flows.shape[2]] = totals.flows.transpose(2, 0, 1)
    monthly = dict(zip(MONTHLY_FLOWS, added, strict=False))
    has_fund = bool(assumptions.products["has_fund"][book.products_in_use].any())
    has_foreign_expenses = any(currency != book.currency for currency in book.expense_currencies)
    return Projection(
        OPTION_COLUMNS if options else VALUE_COLUMNS,
        today,
        totals.run_off.sum(axis=3)[:, :, : None if stresses else 0],
        np.stack([monthly.get(flow, totals.maturities) for flow in CASH_FLOWS], axis=2),
        totals.option_flows[:, :, : len(OPTION_FLOWS)],
        running_expenses=added[RUNNING_EXPENSES].copy(),
        death_benefit=facts["claim_benefit"].copy(),
        surrender_value=facts["surrender_value"] * policies["count"],
        depends_on_curve=has_fund or has_foreign_expenses or options is not None,
        claims_at_start=claims_at_start,
    )


def as_arrays(
    book: Book,
    discount: Discount,
    expense_inflation: float,
    lapses: LapseAssumptions | None = None,
    *,
    fund_factors: Mapping[str, float] | None = None,
    exchange_rates: Mapping[str, ExchangeRate] | None = None,
    cessions: Sequence[Cession] = (),
    claims_at_start: bool = False,
) -> tuple[Records, Assumptions]:
    """Return the policies and assumptions as compiled code reads them, if they pass the checks."""
    book = with_reserves_at_risk(book, cessions)
    require_valid(book)
    for cession in cessions:
        if cession.rates and cession.charged.any():
            require_valid(on_table(book, cession.charged > 0, cession.rates))
    lapses = lapses or LapseAssumptions()
    lapsing = lapse_classes(book, lapses)
    policies = policy_records(book, fund_factors or {}, lapsing.classes, book.months_to_boundary)
    times = np.arange(book.horizon_months + 1) / 12
    rates = {currency: rate(times[:-1]) for currency, rate in (exchange_rates or {}).items()}
    market = Market(discount(times), expense_inflation, rates, claims_at_start)
    assumptions = assumptions_of(book, policies, market, lapsing, lapses.shocks, cessions)
    add_declared_bonuses(book, policies, assumptions, _net_premium_shares)
    beyond_boundary = book.where_product(lambda p: p.contract_boundary == "paid_premiums")
    if beyond_boundary.any():
        stop_premiums(book, policies, assumptions, beyond_boundary)
    return policies, assumptions


def run_passes(
    policies: Records,
    assumptions: Assumptions,
    terms: OptionTerms | None = None,
    *,
    stresses: bool = False,
    with_flows: bool = False,
    only: Bools | None = None,
    threads: int | None = None,
) -> PassResults:
    """Return the results of the forward and backward passes over the policies.

    If `only` chooses some of them, the others' results are 0.
    """
    columns = len(OPTION_COLUMNS if terms else VALUE_COLUMNS)
    today = np.zeros((len(policies), columns if stresses or terms else 1))
    facts = np.zeros(len(policies), POLICY_FACTS)

    def task(blocks: Floats) -> Totals:
        totals = Totals.zeros(assumptions, columns, with_flows=with_flows)
        if len(blocks):
            _pass_over(blocks, policies, assumptions, terms, stresses, today, facts, totals)
        return totals

    tasks = _tasks(in_blocks(policies, only), policies)
    workers = min(threads or os.cpu_count() or 1, len(tasks))
    if workers == 1:
        return PassResults(today, facts, reduce(_added, map(task, tasks)))
    with ThreadPoolExecutor(workers) as pool:
        return PassResults(today, facts, reduce(_added, pool.map(task, tasks)))


def _added(so_far: Totals, part: Totals) -> Totals:
    return Totals(*map(np.add, so_far, part))


def _tasks(blocks: Floats, policies: Records) -> list[Floats]:
    """Return the blocks in parts. Those with states have smaller ones apart."""
    size = POLICIES_PER_TASK // LANES
    plain = bisect_left(blocks, 1, key=lambda block: policies[int(block[0, 0])]["has_states"])
    starts = [*range(0, plain, size), *range(plain, len(blocks), -(-size // 8))]
    return np.split(blocks, starts[1:])


def _pass_over(
    blocks: Floats, policies: Records, assumptions: Assumptions, terms: OptionTerms | None,
    stresses: bool, today: Floats, facts: Records, totals: Totals,
) -> Buffers:  # fmt: skip
    """Take some blocks through the passes that suit them, and return the last one's buffers."""
    buffers, results = Buffers.empty(assumptions), (today, facts, totals)
    yearly = lane_buffer(assumptions.horizon_months // 12, VALUE_COLUMNS)
    if policies["has_states"][int(blocks[0, 0, 0])]:
        states = StateBuffers.empty(assumptions)
        project_state_blocks(blocks, policies, assumptions, buffers, states, yearly, *results)
    elif terms:
        room = OptionBuffers.empty(assumptions)
        room.results[0] = 0  # without stresses, the losses are never written
        project_option_blocks(
            blocks, policies, assumptions, terms, buffers, room, stresses, *results
        )
    else:
        project_blocks(blocks, policies, assumptions, buffers, yearly, *results)
    return buffers


def policies_in_force(book: Book, lapses: LapseAssumptions) -> Floats:
    """Return the policies of a book of one row at each month's start, from issue to maturity."""
    policies, assumptions = as_arrays(book, np.ones_like, 0.0, lapses)
    unused = np.empty((1, 1)), np.empty(1, POLICY_FACTS), Totals.zeros(assumptions, 1)
    buffers = _pass_over(in_blocks(policies), policies, assumptions, None, False, *unused)
    months = np.arange(assumptions.horizon_months)
    covered = (months >= -book.elapsed_months[0]) & (months <= months_to_maturity(policies))
    shares = np.where(covered, buffers.due[1:, Due._fields.index("in_force"), 0], 0)
    return np.asarray(policies["count"] * shares)


def require_valid(book: Book) -> None:
    """Refuse a book that fails a check, naming the first policy that fails each.

    Compiled code checks no index, so no such policy may reach it.
    """
    if not len(book.policies):
        raise PrudensError("There are no policies to project.")
    if book in _checked_books:
        return
    problems = []
    for check in policy_checks(book):
        if check.failing.any():
            policy = book.policies.iloc[int(check.failing.argmax())]
            cause, cell = f"policy {policy['policy_id']}: {check.cause}", policy.get(check.column)
            value = None if pd.isna(cell) else str(cell)
            problems.append(Problem(cause, check.remedy, column=check.column, value=value))
    for refusal in table_refusals(book):
        if len(refusal.rows):
            policy_id = book.policies["policy_id"].iloc[refusal.rows[0]]
            problems.append(Problem(f"policy {policy_id}: {refusal.causes[0]}", refusal.remedy))
    if problems:
        raise InputError(problems)
    _checked_books.add(book)
