"""The chances and payments of one state in one month, and the memory that the passes share."""

from typing import NamedTuple

import numpy as np

from prudens.projection.amounts import (
    IN_CLAIM,
    Benefit,
    benefit_on,
    retained,
    running_expenses,
)
from prudens.projection.arrays.assumptions import Assumptions
from prudens.projection.arrays.states import NEW_CLAIM, STRESSED_VALUES
from prudens.projection.block import (
    Amount,
    Block,
    Record,
    Shares,
)
from prudens.projection.month import (
    YearTerms,
    policy_month,
    year_terms,
)
from prudens.projection.paid_up import PaidUp
from prudens.projection.rates import (
    StressedDecrements,
    second_death_rates,
    stressed_decrements,
)
from prudens.projection.recursion import Decrements
from prudens.projection.simd.compiling import inlined
from prudens.projection.simd.lanes import (
    LANES,
    Lanes,
    everywhere,
    get,
    lane_buffer,
    put,
    replaced,
    where,
)
from prudens.rules.cash_flows import PolicyMonth
from prudens.rules.stresses import Values
from prudens.values import Floats

# A state has a row for each of its Values, and then for each part of its value if paid up.
BASE, STRESSED, VALUES = 0, len(STRESSED_VALUES), len(Values._fields)
SHRINKING, FIXED, WIDTH = VALUES, VALUES + 1, VALUES + len(PaidUp._fields)


class StateBuffers(NamedTuple):
    """Working memory for one block at a time. Each holds Amounts."""

    now: Floats
    later: Floats
    """By state: the share of today's policies in it. On the way back, by state and value."""
    yearly: Floats
    """That share by whole year after the valuation date, and state."""
    ahead: Floats
    """That share after each policy's `months_ahead`."""
    no_flows: Floats

    @classmethod
    def empty(cls, assumptions: Assumptions) -> "StateBuffers":
        """Return buffers that are large enough for any block under these assumptions."""
        states, years = (
            int(np.diff(assumptions.chains.first).max()),
            assumptions.horizon_months // 12,
        )
        rows = states * WIDTH, states * WIDTH, states * years, states
        return cls._make([*(lane_buffer(each, Amount) for each in rows), np.zeros((0, LANES))])


class StateYear(NamedTuple):
    """All that the states share in one policy year."""

    terms: YearTerms
    chances: StressedDecrements
    second_dying: tuple[Lanes, ...]
    """In the order of STRESSED_VALUES."""
    in_claim: Benefit
    may_claim: Lanes
    """Whether the policy is below the age at which its income ends."""
    goes_on_after_death: Lanes
    """Whether it is an annuity in payment. A death in the deferral ends it."""
    is_certain: Lanes


@inlined
def amount_at(buffer: Floats, row: int) -> Lanes:
    """Return one row of a buffer of Amounts."""
    return get(buffer, row, Amount).amount


@inlined
def add_to(buffer: Floats, row: int, amount: Lanes) -> None:
    """Add an amount to one row of a buffer of Amounts."""
    put(buffer, row, Amount(amount_at(buffer, row) + amount))


@inlined
def equals(lanes: Lanes, number: int) -> Lanes:
    """Return 1 in the lanes that hold the number, and 0 in the others."""
    return (lanes >= number) * (lanes <= number)


@inlined
def state_year(block: Block, years_left: int) -> StateYear:
    """Return the terms and rates of one policy year."""
    terms = year_terms(block, years_left)
    year, extras = terms.year, block.extras
    q, lives = second_death_rates(block, year), year.issued * extras.has_second_life
    base = lives * q.base
    shocked = lives * q.mortality, lives * q.longevity, lives * q.catastrophe
    return StateYear(
        terms=terms,
        chances=stressed_decrements(block, year),
        second_dying=(base, *shocked, base, base, base, base),
        in_claim=benefit_on(block, IN_CLAIM, year),
        may_claim=block.policy.entry_age + year.k < block.product.disability_end_age,
        goes_on_after_death=year.issued - year.may_leave,
        is_certain=year.k < extras.guaranteed_until_year,
    )


@inlined
def chances_in_state(block: Block, this: StateYear, number: int, stress: int) -> Decrements:
    """Return a month's chances in one state. In a claim, `lapse` is the chance of recovery."""
    state: Record = block.states[number]
    active, zero = this.chances[stress], everywhere(0.0)
    if not state.is_alive:
        return Decrements(zero, zero, zero)
    if not state.in_claim:
        return active
    chains = block.assumptions.chains
    rates: Record = chains.rates[chains.first[block.product_position] + number, stress]
    dying = everywhere(rates.dying) if state.has_own_mortality else active.claim - active.disability
    return Decrements(dying, zero, everywhere(rates.recovering))


@inlined
def annuity_share(this: StateYear, state: Record) -> Lanes:
    """Return the share of the benefits that is paid in a state. At 0 the policy is over."""
    return where(this.is_certain, 1.0, state.annuity_share)


@inlined
def month_in_state(
    block: Block, this: StateYear, number: int, j: int, prices: float, shares: Shares,
    savings: Lanes,
) -> PolicyMonth:  # fmt: skip
    """Return month j for one policy in a state, of that make-up and with those savings."""
    state: Record = block.states[number]
    year, share = this.terms.year, annuity_share(this, state)
    chances = chances_in_state(block, this, number, BASE)
    claiming = state.pays_claim * this.may_claim
    paying = state.is_alive * (1.0 - min(claiming * this.in_claim.share_of_premiums, 1.0))
    own = Shares(paying * shares.paying, shares.paid_up, share * shares.covered)
    terms = replaced(this.terms, "chances", chances)
    disabled = block.product.disability_ends * chances.disability
    terms = replaced(terms, "dying", chances.claim - disabled)
    terms = replaced(terms, "risk_premium_rate", state.is_alive * terms.risk_premium_rate)
    month = policy_month(block, terms, j, prices, own, savings)
    income = retained(block, claiming * this.in_claim.opening * (1 / 12))
    month = replaced(month, "annuity", month.annuity + income)
    month = replaced(
        month, "running_expenses", (share > 0.0) * running_expenses(block, year, shares)
    )
    if state.in_claim:  # a recovery pays nothing
        month = replaced(month, "surrender_value", everywhere(0.0))
        month = replaced(month, "clawback", everywhere(0.0))
    return month


@inlined
def stays_in(block: Block, number: int, months: Lanes) -> Lanes:
    """Return whether a policy is in that state if nothing happens to it for so many months."""
    today = block.extras.first_state
    in_claim = block.states[len(block.states) - 1]["in_claim"] * (today >= NEW_CLAIM)
    return equals(min(today + in_claim * months, len(block.states) - 1), number)
