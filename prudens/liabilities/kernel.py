"""The compiled projection: each policy forwards for its cash flows, then backwards for its values.

Only the forward pass knows what a contract pays. It leaves a schedule, which the backward pass
values on the base and on every life stress, for today and for each future year.

Throughout, t counts months from the valuation date, m from issue, k policy years and j the months
of a policy year, all from 0. Compiled code stays in this one file, because Numba's cache does not
notice a change in another.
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

SCHEDULE = np.dtype(
    [
        ("in_force", float),  # at the month's start, out of one policy today
        ("outgo", float),  # at its start, net of the premium; like the rest, per policy in force
        ("death_benefit", float),
        ("surrender_value", float),  # at its end
    ]
)


class Values(NamedTuple):
    """What one policy in force is worth at the start of a month, on each basis."""

    base: float
    mortality: float
    longevity: float
    catastrophe: float
    lapse_up: float
    lapse_down: float
    expenses: float
    """Running expenses alone."""
    inflated_expenses: float
    """The same with the stressed inflation, counted from the valuation date."""
    acquisition: float


def compiled(function: F) -> F:
    """Without fast-math, so that a rerun gives the same bits."""
    return cast(F, numba.njit(cache=True, nogil=True, error_model="numpy")(function))


@compiled
def project_batch(
    policies: Records, basis: Basis, today: Floats, run_off: Floats, flows: Floats
) -> None:
    """Adds to `today` by policy, `run_off` by product and year, `flows` by product and month.

    The last axis of the first two holds the best estimate and the seven losses.
    """
    schedule = np.zeros(len(basis.months), SCHEDULE)
    reserves = np.zeros(basis.policy_years.shape[1] + 1)
    for row in range(len(policies)):
        policy: Record = policies[row]
        product: Record = basis.products[policy.product]
        deaths, years = basis.deaths[policy.life], basis.policy_years[policy.product]
        net_premium = _net_premium_reserves(policy, product, deaths, reserves)
        opening_surrender_value = _project_forwards(
            policy, product, deaths, years, basis.months, reserves, net_premium,
            schedule, flows[policy.product],
        )  # fmt: skip
        _value_backwards(
            policy, product, deaths, years, basis.months, basis.expense_shock, basis.mass_lapse,
            schedule, opening_surrender_value, today[row], run_off[policy.product],
        )  # fmt: skip


@compiled
def _death_rates(policy: Record, deaths: Records, k: int) -> Record:
    return deaths[min(k, len(deaths) - 1), policy.entry_age + k]


@compiled
def _costs(policy: Record, product: Record) -> tuple[float, float]:
    """At issue, and for a month at today's prices."""
    return (
        product.acquisition_per_policy + product.acquisition_per_sum_assured * policy.sum_assured,
        (product.expense_per_policy + product.expense_per_sum_assured * policy.sum_assured) / 12,
    )


@compiled
def _net_premium_reserves(
    policy: Record, product: Record, deaths: Records, reserves: Floats
) -> float:
    """Fills in the reserve at each anniversary, before the premium. Returns the net premium."""
    if not product.has_surrender_value:
        reserves[: policy.years + 1] = 0.0
        return 0.0
    discount = 1 / (1 + policy.technical_rate)
    on_death = product.on_death * policy.sum_assured
    benefits = reserves[policy.years] = product.at_maturity * policy.sum_assured
    annuity = 0.0
    for k in range(policy.years - 1, -1, -1):
        dying = _death_rates(policy, deaths, k).annual_table
        benefits = discount * (dying * on_death + (1 - dying) * benefits)
        annuity = (k < policy.premium_years) + discount * (1 - dying) * annuity
    net_premium: float = benefits / annuity
    for k in range(policy.years - 1, -1, -1):
        dying = _death_rates(policy, deaths, k).annual_table
        outgo = discount * (dying * on_death + (1 - dying) * reserves[k + 1])
        reserves[k] = outgo - net_premium * (k < policy.premium_years)
    return net_premium


# By instalments a year and month of the policy year: the share of the year's premium that is due
# at the month's start, and the share that is paid but unearned at its end.
_FREQUENCY, _MONTH = np.maximum(np.arange(13), 1)[:, None], np.arange(12)
_DUE = (_MONTH * _FREQUENCY % 12 == 0) / _FREQUENCY
_UNEARNED = np.ceil((_MONTH + 1) * _FREQUENCY / 12) / _FREQUENCY - (_MONTH + 1) / 12
_ELAPSED = (_MONTH + 1) / 12


@compiled
def _surrender_value(
    factor: float, opening: float, closing: float, net_premium: float, frequency: int, j: int
) -> float:
    reserve = opening + (closing - opening) * _ELAPSED[j] + net_premium * _UNEARNED[frequency, j]
    value: float = factor * max(0.0, reserve)
    return value


@compiled
def _project_forwards(
    policy: Record, product: Record, deaths: Records, years: Records, months: Records,
    reserves: Floats, net_premium: float, schedule: Records, flows: Floats,
) -> float:  # fmt: skip
    """Writes the schedule and adds the expected cash flows. Returns today's surrender value."""
    elapsed, frequency, count = policy.elapsed_months, policy.frequency, policy.count
    acquisition, running = _costs(policy, product)
    on_death = product.on_death * policy.sum_assured
    annuity = product.yearly_annuity * policy.sum_assured / 12
    in_force, opening_surrender_value = 1.0, 0.0
    for k in range(max(elapsed - 1, 0) // 12, policy.years):
        year: Record = years[k]
        dying, lapsing = _death_rates(policy, deaths, k).base, year.lapse
        staying = (1 - dying) * (1 - lapsing)
        paying = k < policy.premium_years
        factor, opening, closing = year.surrender_factor, reserves[k], reserves[k + 1]
        for j in range(max(elapsed - 1 - 12 * k, 0), 12):
            t = 12 * k + j - elapsed
            value = _surrender_value(factor, opening, closing, net_premium * paying, frequency, j)
            if t < 0:
                opening_surrender_value = value
                continue
            month: Record = months[t]
            premium = policy.premium * paying * _DUE[frequency, j]
            commission = premium * year.commission
            expenses = running * month.prices + (acquisition if k == 0 and j == 0 else 0.0)
            entry: Record = schedule[t]
            entry.in_force = in_force
            entry.outgo = commission + expenses + annuity - premium
            entry.death_benefit = on_death
            entry.surrender_value = value
            lives = count * in_force
            flows[t, PREMIUMS] += lives * premium
            flows[t, COMMISSION] += lives * commission
            flows[t, EXPENSES] += lives * expenses
            flows[t, ANNUITIES] += lives * annuity
            flows[t, DEATH_BENEFITS] += lives * dying * on_death
            flows[t, SURRENDERS] += lives * (1 - dying) * lapsing * value
            in_force *= staying
    end = 12 * policy.years - elapsed
    maturity: Record = schedule[end]
    maturity.in_force = in_force
    maturity.outgo = product.at_maturity * policy.sum_assured
    flows[end, MATURITIES] += count * in_force * maturity.outgo
    return opening_surrender_value


@compiled
def _roll_back(later: float, dying: float, lapsing: float, entry: Record, month: Record) -> float:
    survivor = (1 - dying) * month.discount
    paid = entry.outgo + dying * entry.death_benefit * month.claim_discount
    value: float = paid + survivor * lapsing * entry.surrender_value
    kept: float = survivor * (1 - lapsing)
    return value + kept * later


@compiled
def _month_earlier(
    later: Values, dying: Record, year: Record, entry: Record, month: Record,
    running: float, acquisition: float,
) -> Values:  # fmt: skip
    # Art. 142: a lapse shock applies only where it raises the provision.
    lapse_up = year.lapse_up if entry.surrender_value > later.base else year.lapse
    lapse_down = year.lapse_down if entry.surrender_value < later.base else year.lapse
    kept = (1 - dying.base) * month.discount * (1 - year.lapse)
    return Values(
        _roll_back(later.base, dying.base, year.lapse, entry, month),
        _roll_back(later.mortality, dying.mortality, year.lapse, entry, month),
        _roll_back(later.longevity, dying.longevity, year.lapse, entry, month),
        _roll_back(later.catastrophe, dying.catastrophe, year.lapse, entry, month),
        _roll_back(later.lapse_up, dying.base, lapse_up, entry, month),
        _roll_back(later.lapse_down, dying.base, lapse_down, entry, month),
        running * month.prices + kept * later.expenses,
        running * month.stressed_prices + kept * later.inflated_expenses,
        acquisition,
    )


@compiled
def _discounted(v: Values, by: float) -> Values:
    return Values(
        by * v.base, by * v.mortality, by * v.longevity, by * v.catastrophe, by * v.lapse_up,
        by * v.lapse_down, by * v.expenses, by * v.inflated_expenses, by * v.acquisition,
    )  # fmt: skip


@compiled
def _without_catastrophe(v: Values) -> Values:
    """Seen from a year earlier, the catastrophe is over by now."""
    return Values(
        v.base, v.mortality, v.longevity, v.base, v.lapse_up,
        v.lapse_down, v.expenses, v.inflated_expenses, v.acquisition,
    )  # fmt: skip


@compiled
def _losses(
    v: Values, month: Record, expense_shock: float, mass_lapse: float, surrender_value: float
) -> tuple[float, ...]:
    """The best estimate and the seven losses, for stresses that start in this month."""
    inflated = v.inflated_expenses * month.prices / month.stressed_prices
    return (
        v.base,
        max(0.0, v.mortality - v.base),
        max(0.0, v.longevity - v.base),
        max(0.0, v.catastrophe - v.base),
        max(0.0, (1 + expense_shock) * inflated - v.expenses + expense_shock * v.acquisition),
        max(0.0, v.lapse_up - v.base),
        max(0.0, v.lapse_down - v.base),
        mass_lapse * max(0.0, surrender_value - v.base),
    )


@compiled
def _value_backwards(
    policy: Record, product: Record, deaths: Records, years: Records, months: Records,
    expense_shock: float, mass_lapse: float, schedule: Records, opening_surrender_value: float,
    today: Floats, run_off: Floats,
) -> None:  # fmt: skip
    """Goes back from maturity, and stops at each whole year after the valuation date."""
    elapsed = policy.elapsed_months
    acquisition, running = _costs(policy, product)
    t = 12 * policy.years - elapsed
    due = schedule[t]["outgo"]
    values = Values(due, due, due, due, due, due, 0.0, 0.0, 0.0)
    for stop in range(t - t % 12, -1, -12):
        while t > max(stop, -elapsed):
            k = (elapsed + t - 1) // 12
            dying, year = _death_rates(policy, deaths, k), years[k]
            while t > max(stop, 12 * k - elapsed):
                t -= 1
                at_issue = acquisition if t == -elapsed else 0.0
                values = _month_earlier(
                    values, dying, year, schedule[t], months[t], running, at_issue
                )
        while t > stop:  # not yet issued
            t -= 1
            values = _discounted(values, months[t]["discount"])
        started = elapsed + t > 0
        lives = policy.count * (schedule[t]["in_force"] if started else 1.0)
        surrender_value = opening_surrender_value
        if started and t > 0:
            surrender_value = schedule[t - 1]["surrender_value"]
        leaving = 0.0 if started and product.yearly_annuity else mass_lapse
        losses = _losses(values, months[t], expense_shock, leaving, surrender_value)
        for item in range(len(losses)):
            run_off[t // 12, item] += lives * losses[item]
            if t == 0:
                today[item] = lives * losses[item]
        values = _without_catastrophe(values)
