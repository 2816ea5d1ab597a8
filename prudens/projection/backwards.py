"""The backward pass: a block's schedule valued on the base and on every life stress."""

from typing import NamedTuple

import numpy as np

from prudens.projection.amounts import Block, Record, Year, deaths, inceptions, policy_year, scales
from prudens.projection.arrays import Basis
from prudens.projection.forwards import Entry
from prudens.projection.paid_up import PaidUp, paid_up_month_earlier, paid_up_value
from prudens.projection.simd.compiling import inlined
from prudens.projection.simd.lanes import Lanes, everywhere, get, maximum, put, where
from prudens.values import Floats


class Rates(NamedTuple):
    """Monthly probabilities: of a claim, by death or disability, on each basis, and of a lapse."""

    base: Lanes
    mortality: Lanes
    longevity: Lanes
    catastrophe: Lanes
    disability: Lanes
    later_disability: Lanes
    lapse: Lanes
    lapse_up: Lanes
    lapse_down: Lanes


class Values(NamedTuple):
    """What one policy in force is worth at the start of a month, on each basis."""

    base: Lanes
    mortality: Lanes
    longevity: Lanes
    catastrophe: Lanes
    lapse_up: Lanes
    lapse_down: Lanes
    disability: Lanes
    later_disability: Lanes
    """With the milder shock that follows the first twelve months."""
    annuities: Lanes
    """Annuity payments alone."""
    expenses: Lanes
    """Running and claim expenses alone."""
    inflated_expenses: Lanes
    """The same with the stressed inflation, counted from the valuation date."""
    level_expenses: Lanes
    """Acquisition and investment expenses alone."""


class Losses(NamedTuple):
    """In the order of the tables' columns."""

    best_estimate: Lanes
    mortality: Lanes
    longevity: Lanes
    catastrophe: Lanes
    expense: Lanes
    lapse_up: Lanes
    lapse_down: Lanes
    mass_lapse: Lanes
    disability: Lanes
    revision: Lanes


@inlined
def _either(year: Year, dying: Lanes, disabled: Lanes) -> Lanes:
    return year.issued * (dying + (1.0 - dying) * disabled)


@inlined
def _rates(block: Block, basis: Basis, year: Year) -> Rates:
    dying = deaths(block.policy, basis.deaths, year)
    disabled = inceptions(block.policy, block.product, basis.inceptions, year)
    scale = scales(block.policy, basis.policy_years, year)
    return Rates(
        _either(year, dying.base, disabled.base),
        _either(year, dying.mortality, disabled.base),
        _either(year, dying.longevity, disabled.base),
        _either(year, dying.catastrophe, disabled.base),
        _either(year, dying.base, disabled.first_year),
        _either(year, dying.base, disabled.later),
        year.may_leave * scale.lapse,
        year.may_leave * scale.lapse_up,
        year.may_leave * scale.lapse_down,
    )


@inlined
def _roll_back(
    later: Lanes, claiming: Lanes, lapsing: Lanes, entry: Entry, claim: Lanes, discount: float
) -> Lanes:
    survivor = lapsing * entry.surrender_value + (1.0 - lapsing) * later
    return entry.outgo + claiming * claim + (1.0 - claiming) * discount * survivor


@inlined
def _claim(entry: Entry, year: Year, month: Record) -> Lanes:
    """With the cost of settling it, at the month's start."""
    return (entry.on_claim + year.claim_expense * month.prices) * month.claim_discount


@inlined
def _month_earlier(
    later: Values, rates: Rates, year: Year, entry: Entry, month: Record, has_disability: bool
) -> Values:
    claim, discount, lapse = _claim(entry, year, month), month.discount, rates.lapse
    # Art. 142: a lapse shock applies only where it raises the provision.
    lapse_up = where(entry.surrender_value > later.base, rates.lapse_up, lapse)
    lapse_down = where(entry.surrender_value < later.base, rates.lapse_down, lapse)
    kept = (1.0 - rates.base) * discount * (1.0 - lapse)
    expenses = year.running_expenses + rates.base * year.claim_expense * month.claim_discount
    first = eased = base = _roll_back(later.base, rates.base, lapse, entry, claim, discount)
    if has_disability:
        first = _roll_back(later.disability, rates.disability, lapse, entry, claim, discount)
        eased = _roll_back(
            later.later_disability, rates.later_disability, lapse, entry, claim, discount
        )
    return Values(
        base,
        _roll_back(later.mortality, rates.mortality, lapse, entry, claim, discount),
        _roll_back(later.longevity, rates.longevity, lapse, entry, claim, discount),
        _roll_back(later.catastrophe, rates.catastrophe, lapse, entry, claim, discount),
        _roll_back(later.lapse_up, rates.base, lapse_up, entry, claim, discount),
        _roll_back(later.lapse_down, rates.base, lapse_down, entry, claim, discount),
        first,
        eased,
        year.annuity + kept * later.annuities,
        expenses * month.prices + kept * later.expenses,
        expenses * month.stressed_prices + kept * later.inflated_expenses,
        entry.level_expenses + kept * later.level_expenses,
    )


@inlined
def _after_first_year(v: Values) -> Values:
    """Seen from a year earlier, the catastrophe is over by now, and disability has eased."""
    return Values(
        v.base, v.mortality, v.longevity, v.base, v.lapse_up,
        v.lapse_down, v.later_disability, v.later_disability, v.annuities,
        v.expenses, v.inflated_expenses, v.level_expenses,
    )  # fmt: skip


@inlined
def _losses(
    v: Values, product: Record, month: Record, expense_shock: float, on_leaving: Lanes
) -> Losses:
    """For stresses that start in this month."""
    inflated = (1 + expense_shock) * (month.prices / month.stressed_prices) * v.inflated_expenses
    return Losses(
        v.base,
        maximum(0.0, v.mortality - v.base),
        maximum(0.0, v.longevity - v.base),
        maximum(0.0, v.catastrophe - v.base),
        maximum(0.0, inflated - v.expenses + expense_shock * v.level_expenses),
        maximum(0.0, v.lapse_up - v.base),
        maximum(0.0, v.lapse_down - v.base),
        product.mass_lapse * maximum(0.0, on_leaving - v.base),
        maximum(0.0, v.disability - v.base),
        product.revision * v.annuities,
    )


@inlined
def value_with_stresses(
    block: Block, basis: Basis, net_premium: Lanes, schedule: Floats, losses: Floats
) -> None:
    """Puts the Losses of one policy in force at each whole year after the valuation date."""
    policy, product = block.policy, block.product
    has_disability, has_paid_up_option = product.has_disability, product.has_paid_up_option
    due, zero = get(schedule, block.end + 1, Entry).outgo, everywhere(0.0)
    values = Values(due, due, due, due, due, due, due, due, zero, zero, zero, zero)
    paid_up = PaidUp(product.at_maturity * policy.sum_assured, zero)
    stop = block.end // 12
    for left in range(1, block.end // 12 + 2):
        year = policy_year(policy, product, left)
        rates, scale = _rates(block, basis, year), scales(policy, basis.policy_years, year)
        for j in range(11, -1, -1):
            t = block.end - 12 * left + j
            entry = get(schedule, t + 1, Entry)
            if t + 1 == 12 * stop:
                # Art. 142(6): the way of leaving that costs most. An annuity in payment has none.
                on_leaving = entry.surrender_value
                if has_paid_up_option:
                    stopping = paid_up_value(paid_up, block, net_premium, year, scale, left, j)
                    on_leaving = maximum(on_leaving, stopping)
                on_leaving = where(year.k < policy.annuity_from_year, on_leaving, -np.inf)
                shock = basis.expense_shock
                put(losses, stop, _losses(values, product, basis.months[t + 1], shock, on_leaving))
                if stop == 0:
                    return
                values, stop = _after_first_year(values), stop - 1
            month: Record = basis.months[np.uint64(t)]
            values = _month_earlier(values, rates, year, entry, month, has_disability)
            if has_paid_up_option:
                paid_up = paid_up_month_earlier(
                    paid_up, block, year, scale, rates.base, rates.lapse, month, left, j
                )


@inlined
def best_estimate(block: Block, basis: Basis, schedule: Floats) -> Lanes:
    """Of one policy today, with the same bits as `value_with_stresses` gives."""
    value = get(schedule, block.end + 1, Entry).outgo
    for left in range(1, block.end // 12 + 2):
        year = policy_year(block.policy, block.product, left)
        rates, start = _rates(block, basis, year), block.end - 12 * left
        for t in range(start + 11, max(start, 0) - 1, -1):
            entry, month = get(schedule, t + 1, Entry), basis.months[np.uint64(t)]
            claim = _claim(entry, year, month)
            value = _roll_back(value, rates.base, rates.lapse, entry, claim, month["discount"])
    return value
