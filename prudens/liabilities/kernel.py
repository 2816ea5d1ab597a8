"""The compiled projection: each policy forwards for its cash flows, then backwards for its values.

The forward pass leaves a schedule of what a contract pays, which the backward pass values on the
base and on every life stress, for today and for each future year.

Throughout, t counts months from the valuation date, m from issue, k policy years and j the months
of a policy year, all from 0. Compiled code stays in this one file, because Numba's cache does not
notice a change in another. Indices in the monthly loops are unsigned, which spares Numba the test
for a negative one.
"""

from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar, cast

import numba
import numpy as np

from prudens.liabilities.basis import Basis, Records
from prudens.values import Floats

Record = Any  # one element of Records; Numba reads its fields as attributes
F = TypeVar("F", bound=Callable[..., object])

# Positions, in the order of the tables' columns.
PREMIUMS, COMMISSION, EXPENSES, ANNUITIES, DEATH_BENEFITS, SURRENDERS, MATURITIES = range(7)
DISABILITY_BENEFITS, CLAIM_EXPENSES = range(7, 9)

# What one policy in force pays in a month.
SCHEDULE = np.dtype(
    [
        ("in_force", float),  # at the month's start, out of one policy today
        ("outgo", float),  # at its start, net of the premium
        ("level_expenses", float),  # the part of that outgo that is an expense but is not inflated
        ("claim", float),  # on death or disability, with the cost of settling it
        ("surrender_value", float),  # at its end
    ]
)

# What is held for one policy in force at an anniversary, on the technical basis.
TARIFF = np.dtype(
    [
        ("benefits", float),  # the value of all benefits to come
        ("premiums", float),  # that of a premium of 1 a year, with the one then due
        ("reserve", float),
        ("net_premium", float),  # for the year that starts
    ]
)


class Rates(NamedTuple):
    """The monthly probability of a claim, by death or disability, on each basis."""

    base: float
    mortality: float
    longevity: float
    catastrophe: float
    disability: float
    later_disability: float


class Values(NamedTuple):
    """What one policy in force is worth at the start of a month, on each basis."""

    base: float
    mortality: float
    longevity: float
    catastrophe: float
    lapse_up: float
    lapse_down: float
    disability: float
    later_disability: float
    """With the milder shock that follows the first twelve months."""
    annuities: float
    """Annuity payments alone."""
    expenses: float
    """Running and claim expenses alone."""
    inflated_expenses: float
    """The same with the stressed inflation, counted from the valuation date."""
    level_expenses: float
    """Acquisition and investment expenses alone."""


def compiled(function: F) -> F:
    """Without fast-math, so that a rerun gives the same bits."""
    return cast(F, numba.njit(cache=True, nogil=True, error_model="numpy")(function))


def inlined(function: F) -> F:
    """For the monthly loops, where a call costs more than the arithmetic."""
    return cast(F, numba.njit(forceinline=True, error_model="numpy")(function))


@compiled
def project_batch(
    policies: Records, basis: Basis, today: Floats, due_today: Floats, run_off: Floats,
    flows: Floats,
) -> None:  # fmt: skip
    """Writes `today` and `due_today` by policy. Adds to the others by product, and year or month.

    The last axis of `today` and `run_off` holds the best estimate and the losses; that of
    `due_today` one policy's death benefit and surrender value.
    """
    schedule = np.zeros(len(basis.months), SCHEDULE)
    tariff = np.zeros(basis.policy_years.shape[1] + 1, TARIFF)
    paid_up = np.zeros(run_off.shape[1])
    for row in range(len(policies)):
        policy: Record = policies[row]
        product: Record = basis.products[policy.product]
        deaths, inceptions = basis.deaths[policy.life], basis.inceptions[policy.inceptions]
        years = basis.policy_years[policy.lapse_class]
        _fill_tariff(policy, product, deaths, tariff)
        due_today[row, 0], due_today[row, 1] = _project_forwards(
            policy, product, deaths, inceptions, years, basis.months, tariff,
            schedule, flows[policy.product],
        )  # fmt: skip
        paid_up[:] = -np.inf
        if product.has_paid_up_option:
            _value_paid_up(
                policy, product, deaths, inceptions, years, basis.months, tariff, paid_up
            )
        _value_backwards(
            policy, product, deaths, inceptions, years, basis.months, basis.expense_shock,
            schedule, due_today[row, 1], paid_up, today[row], run_off[policy.product],
        )  # fmt: skip


# A policy's terms

# By instalments a year and month of the policy year: the share of the year's premium that is due
# at the month's start, that is paid by then, and that is paid but unearned at its end.
_FREQUENCY, _MONTH = np.maximum(np.arange(13), 1)[:, None], np.arange(12)
_DUE = (_MONTH * _FREQUENCY % 12 == 0) / _FREQUENCY
_PAID = np.ceil((_MONTH + 1) * _FREQUENCY / 12) / _FREQUENCY
_ELAPSED = (_MONTH + 1) / 12
_UNEARNED = _PAID - _ELAPSED


@inlined
def _in_year(policy: Record, table: Records, k: int) -> Record:
    return table[min(k, len(table) - 1), policy.entry_age + k]


@inlined
def _either(dying: float, disabled: float) -> float:
    return dying + (1 - dying) * disabled


@inlined
def _claim_rates(policy: Record, deaths: Records, inceptions: Records, k: int) -> Rates:
    dying, disabled = _in_year(policy, deaths, k), _in_year(policy, inceptions, k)
    return Rates(
        _either(dying.base, disabled.base),
        _either(dying.mortality, disabled.base),
        _either(dying.longevity, disabled.base),
        _either(dying.catastrophe, disabled.base),
        _either(dying.base, disabled.first_year),
        _either(dying.base, disabled.later),
    )


@inlined
def _running_expenses(policy: Record, product: Record) -> float:
    """For a month, at today's prices."""
    yearly: float = (
        product.expense_per_policy + product.expense_per_sum_assured * policy.sum_assured
    )
    return yearly / 12


@inlined
def _annuity(policy: Record, product: Record, k: int) -> float:
    """A month's payment."""
    return 0.0 if k < policy.annuity_from_year else product.yearly_annuity * policy.sum_assured / 12


@inlined
def _claim_expense(policy: Record, product: Record, k: int) -> float:
    """At today's prices. The death of an annuitant is no claim."""
    return product.expense_per_claim if k < policy.annuity_from_year else 0.0


@inlined
def _death_benefit(policy: Record, product: Record, k: int, j: int) -> float:
    """Before any fund."""
    benefit: float = product.on_death * policy.sum_assured
    if product.returns_premiums and k < policy.annuity_from_year:
        benefit += policy.premium * min(k + _PAID[policy.frequency, j], policy.premium_years)
    return benefit


@compiled
def _fill_tariff(policy: Record, product: Record, deaths: Records, tariff: Records) -> None:
    if not product.needs_reserve:
        return
    discount = 1 / (1 + policy.technical_rate)
    last: Record = tariff[policy.years]
    last.benefits = last.reserve = product.at_maturity * policy.sum_assured
    benefits, premiums = last.benefits, 0.0
    for k in range(policy.years - 1, -1, -1):
        dying = _in_year(policy, deaths, k).annual_table
        staying = discount * (1 - dying)
        # Woolhouse's two terms for twelve payments in advance.
        annuity = _annuity(policy, product, k) * (12 - 5.5 * (1 - staying))
        on_death = discount * dying * _death_benefit(policy, product, k, 11)
        benefits = annuity + on_death + staying * benefits
        premiums = (k < policy.premium_years) + staying * premiums
        tariff[k]["benefits"], tariff[k]["premiums"] = benefits, premiums
    net_premium = benefits / premiums
    for k in range(policy.years):
        held: Record = tariff[k]
        held.reserve = held.benefits - net_premium * held.premiums
        held.net_premium = net_premium * (k < policy.premium_years)


@inlined
def _held(tariff: Records, k: int) -> tuple[float, float, float]:
    return tariff[k]["reserve"], tariff[k + 1]["reserve"], tariff[k]["net_premium"]


@inlined
def _reserve(held: tuple[float, float, float], frequency: int, j: int) -> float:
    """At the month's end, from what `_held` gives for its year."""
    opening, closing, net_premium = held
    unearned = net_premium * _UNEARNED[np.uint64(frequency), np.uint64(j)]
    reserve: float = opening + (closing - opening) * _ELAPSED[np.uint64(j)] + unearned
    return max(0.0, reserve)


@inlined
def _fund(opening: float, allocated: float, product: Record, month: Record) -> float:
    """At the month's end, having earned the forward rate."""
    invested = max(0.0, opening + allocated - product.monthly_policy_charge)
    closing: float = invested / month.discount * product.left_by_fund_charge
    return closing


# Forwards


@compiled
def _project_forwards(
    policy: Record, product: Record, deaths: Records, inceptions: Records, years: Records,
    months: Records, tariff: Records, schedule: Records, flows: Floats,
) -> tuple[float, float]:  # fmt: skip
    """Writes the schedule and adds the expected cash flows.

    Returns today's death benefit and surrender value: those at the end of the month just past.
    """
    elapsed, count = policy.elapsed_months, policy.count
    running, investment = _running_expenses(policy, product), product.investment_expense / 12
    has_fund, needs_reserve = product.has_fund, product.needs_reserve
    returns_premiums, frequency = product.returns_premiums, policy.frequency
    in_force, due_today = 1.0, (0.0, 0.0)
    savings = policy.fund_value  # the fund or the reserve, at the month's end
    for k in range(max(elapsed - 1, 0) // 12, policy.years):
        year: Record = years[k]
        dying = _in_year(policy, deaths, k).base
        disabled = (1 - dying) * _in_year(policy, inceptions, k).base
        claiming, may_leave = dying + disabled, k < policy.annuity_from_year
        lapsing, factor = (1 - claiming) * year.lapse, year.surrender_factor * may_leave
        staying = (1 - claiming) * (1 - year.lapse * may_leave)
        annuity, claim_expense = _annuity(policy, product, k), _claim_expense(policy, product, k)
        has_extras = disabled > 0 or claim_expense > 0
        held = _held(tariff, k)
        premiums = policy.premium * (k < policy.premium_years)
        level_benefit, commission_rate = _death_benefit(policy, product, k, 0), year.commission
        for j in range(max(elapsed - 1 - 12 * k, 0), 12):
            t = 12 * k + j - elapsed
            premium = premiums * _DUE[np.uint64(frequency), np.uint64(j)]
            on_death = _death_benefit(policy, product, k, j) if returns_premiums else level_benefit
            if has_fund:
                if t >= 0:
                    savings = _fund(savings, premium * year.allocation, product, months[t])
                on_death = max(on_death, savings)
            elif needs_reserve:
                savings = _reserve(held, frequency, j)
            if t < 0:
                due_today = on_death, factor * savings
                continue
            at = np.uint64(t)
            prices, commission = months[at]["prices"], premium * commission_rate
            level_expenses = investment * savings
            expenses = running * prices + level_expenses
            entry: Record = schedule[at]
            entry.in_force = in_force
            entry.outgo = commission + expenses + annuity - premium
            entry.level_expenses = level_expenses
            entry.claim = on_death + claim_expense * prices
            entry.surrender_value = factor * savings
            lives = count * in_force
            flows[at, PREMIUMS] += lives * premium
            flows[at, COMMISSION] += lives * commission
            flows[at, EXPENSES] += lives * expenses
            flows[at, DEATH_BENEFITS] += lives * dying * on_death
            if may_leave:
                flows[at, SURRENDERS] += lives * lapsing * (factor * savings)
            else:
                flows[at, ANNUITIES] += lives * annuity
            if has_extras:
                flows[at, DISABILITY_BENEFITS] += lives * disabled * on_death
                flows[at, CLAIM_EXPENSES] += lives * claiming * claim_expense * prices
            in_force *= staying
    if elapsed <= 0:
        _add_acquisition(policy, product, schedule[-elapsed], flows[-elapsed])
    end = 12 * policy.years - elapsed
    maturity: Record = schedule[end]
    maturity.in_force = in_force
    maturity.outgo = max(product.at_maturity * policy.sum_assured, savings * has_fund)
    flows[end, MATURITIES] += count * in_force * maturity.outgo
    return due_today


@compiled
def _add_acquisition(policy: Record, product: Record, at_issue: Record, flows: Floats) -> None:
    cost = product.acquisition_per_policy + product.acquisition_per_sum_assured * policy.sum_assured
    at_issue.outgo += cost
    at_issue.level_expenses += cost
    flows[EXPENSES] += policy.count * cost


# Backwards


@inlined
def _roll_back(
    later: float, claiming: float, lapsing: float, entry: Record, month: Record
) -> float:
    paid = entry.outgo + claiming * (entry.claim * month.claim_discount)
    survivor = lapsing * entry.surrender_value + (1 - lapsing) * later
    value: float = paid + (1 - claiming) * month.discount * survivor
    return value


@inlined
def _month_earlier(
    later: Values, rates: Rates, lapses: tuple[float, float, float], entry: Record, month: Record,
    annuity: float, running: float, claim_expense: float, has_disability: bool,
) -> Values:  # fmt: skip
    lapse, up, down = lapses
    # Art. 142: a lapse shock applies only where it raises the provision.
    lapse_up = up if entry.surrender_value > later.base else lapse
    lapse_down = down if entry.surrender_value < later.base else lapse
    kept = (1 - rates.base) * month.discount * (1 - lapse)
    expenses = running + rates.base * claim_expense * month.claim_discount
    disability = later_disability = base = _roll_back(later.base, rates.base, lapse, entry, month)
    if has_disability:
        disability = _roll_back(later.disability, rates.disability, lapse, entry, month)
        later_disability = _roll_back(
            later.later_disability, rates.later_disability, lapse, entry, month
        )
    return Values(
        base,
        _roll_back(later.mortality, rates.mortality, lapse, entry, month),
        _roll_back(later.longevity, rates.longevity, lapse, entry, month),
        _roll_back(later.catastrophe, rates.catastrophe, lapse, entry, month),
        _roll_back(later.lapse_up, rates.base, lapse_up, entry, month),
        _roll_back(later.lapse_down, rates.base, lapse_down, entry, month),
        disability,
        later_disability,
        annuity + kept * later.annuities,
        expenses * month.prices + kept * later.expenses,
        expenses * month.stressed_prices + kept * later.inflated_expenses,
        entry.level_expenses + kept * later.level_expenses,
    )


@inlined
def _discounted(v: Values, by: float) -> Values:
    return Values(
        by * v.base, by * v.mortality, by * v.longevity, by * v.catastrophe, by * v.lapse_up,
        by * v.lapse_down, by * v.disability, by * v.later_disability, by * v.annuities,
        by * v.expenses, by * v.inflated_expenses, by * v.level_expenses,
    )  # fmt: skip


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
    v: Values, product: Record, month: Record, expense_shock: float, on_leaving: float
) -> tuple[float, ...]:
    """The best estimate and the losses, for stresses that start in this month."""
    inflated = v.inflated_expenses * month.prices / month.stressed_prices
    return (
        v.base,
        max(0.0, v.mortality - v.base),
        max(0.0, v.longevity - v.base),
        max(0.0, v.catastrophe - v.base),
        max(0.0, (1 + expense_shock) * inflated - v.expenses + expense_shock * v.level_expenses),
        max(0.0, v.lapse_up - v.base),
        max(0.0, v.lapse_down - v.base),
        product.mass_lapse * max(0.0, on_leaving - v.base),
        max(0.0, v.disability - v.base),
        product.revision * v.annuities,
    )


@compiled
def _value_backwards(
    policy: Record, product: Record, deaths: Records, inceptions: Records, years: Records,
    months: Records, expense_shock: float, schedule: Records, opening_surrender_value: float,
    paid_up: Floats, today: Floats, run_off: Floats,
) -> None:  # fmt: skip
    """Goes back from maturity, and stops at each whole year after the valuation date."""
    elapsed, running = policy.elapsed_months, _running_expenses(policy, product)
    t = 12 * policy.years - elapsed
    due = schedule[t]["outgo"]
    values = Values(due, due, due, due, due, due, due, due, 0.0, 0.0, 0.0, 0.0)
    for stop in range(t - t % 12, -1, -12):
        while t > max(stop, -elapsed):
            k = (elapsed + t - 1) // 12
            year: Record = years[k]
            rates, lapses = _claim_rates(policy, deaths, inceptions, k), (0.0, 0.0, 0.0)
            if k < policy.annuity_from_year:
                lapses = year.lapse, year.lapse_up, year.lapse_down
            annuity = _annuity(policy, product, k)
            claim_expense = _claim_expense(policy, product, k)
            first = max(stop, 12 * k - elapsed)
            while t > first:
                t -= 1
                values = _month_earlier(
                    values, rates, lapses, schedule[np.uint64(t)], months[np.uint64(t)],
                    annuity, running, claim_expense, product.has_disability,
                )  # fmt: skip
        while t > stop:  # not yet issued
            t -= 1
            values = _discounted(values, months[t]["discount"])
        started = elapsed + t > 0
        lives = policy.count * (schedule[t]["in_force"] if started else 1.0)
        surrender_value = opening_surrender_value
        if started and t > 0:
            surrender_value = schedule[t - 1]["surrender_value"]
        # Art. 142(6): the way of leaving that costs most. An annuity in payment has none.
        in_payment = elapsed + t > 12 * policy.annuity_from_year
        on_leaving = -np.inf if in_payment else max(surrender_value, paid_up[t // 12])
        losses = _losses(values, product, months[t], expense_shock, on_leaving)
        for item in range(len(losses)):
            run_off[t // 12, item] += lives * losses[item]
        if t == 0:
            for item in range(len(losses)):
                today[item] = lives * losses[item]
        values = _after_first_year(values)


@inlined
def _paid_up_benefits(tariff: Records, m: int) -> float:
    """The reserve, at the month's end, of the full benefits with no premium to come."""
    opening, closing = tariff[m // 12]["benefits"], tariff[m // 12 + 1]["benefits"]
    reserve: float = opening + (closing - opening) * _ELAPSED[m % 12]
    return reserve


@compiled
def _value_paid_up(
    policy: Record, product: Record, deaths: Records, inceptions: Records, years: Records,
    months: Records, tariff: Records, paid_up: Floats,
) -> None:  # fmt: skip
    """Writes the best estimate after premiums stop, for each year in which they can.

    Stopping cuts every benefit by one ratio. So one pass serves all years: it keeps what scales
    with the benefits apart from the costs that do not.
    """
    elapsed = policy.elapsed_months
    last_premium = 12 * policy.premium_years - 12 // policy.frequency
    per_sum_assured = product.expense_per_sum_assured * policy.sum_assured / 12
    scaled, fixed = product.at_maturity * policy.sum_assured, 0.0
    for m in range(12 * policy.years - 1, max(elapsed, 1) - 1, -1):
        t, k = m - elapsed, m // 12
        month: Record = months[t]
        year: Record = years[k]
        claiming = _claim_rates(policy, deaths, inceptions, k).base
        lapsing = year.lapse * (k < policy.annuity_from_year)
        claims, survivor = claiming * month.claim_discount, (1 - claiming) * month.discount
        reserve = _paid_up_benefits(tariff, m)
        scaled = (
            _annuity(policy, product, k)
            + per_sum_assured * month.prices
            + product.investment_expense / 12 * reserve
            + claims * _death_benefit(policy, product, k, m % 12)
            + survivor * (lapsing * year.surrender_factor * reserve + (1 - lapsing) * scaled)
        )
        costs = product.expense_per_policy / 12 + claims * _claim_expense(policy, product, k)
        fixed = costs * month.prices + survivor * (1 - lapsing) * fixed
        if t % 12 == 0 and m <= last_premium:
            k, j = divmod(m - 1, 12)
            spent = years[k]["paid_up_factor"] * _reserve(_held(tariff, k), policy.frequency, j)
            if spent > 0:
                paid_up[t // 12] = spent / _paid_up_benefits(tariff, m - 1) * scaled + fixed
