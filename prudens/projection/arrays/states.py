"""The states through which a policy can pass: in claim for disability, or after a death.

Each product has a chain of them, counted from 0. A policy that has ended is in state 0, GONE.

    disability income   1 active, then one state for each month of a claim. The last repeats.
    annuity             1 both lives, 2 the first alone, 3 the second alone, 4 neither.

Other products have no chain, because their policies are either in force or gone.
"""

from typing import NamedTuple

import numpy as np

from prudens.assumptions.mortality import monthly_rate
from prudens.policies.book import Book
from prudens.products.cover import Cover
from prudens.products.schedules import by_policy_year
from prudens.products.settings import ProductSettings
from prudens.projection.arrays.records import as_records, from_rows
from prudens.rules import stresses
from prudens.rules.lines_of_business import HEALTH_LINES
from prudens.values import Floats, Ints, Records

GONE, ACTIVE, NEW_CLAIM = 0, 1, 2
BOTH_ALIVE, FIRST_ALIVE, SECOND_ALIVE, NONE_ALIVE = 1, 2, 3, 4

STRESSED_VALUES = stresses.Values._fields[:8]
"""The names of the best estimates that have rates of their own."""


class State(NamedTuple):
    """What a policy is paid in one state, and where each event takes it by the next month."""

    next: int
    """If nothing happens."""
    after_second_death: int
    after_death: int = GONE
    after_disability: int = GONE
    after_lapse: int = GONE
    """In a claim, a recovery takes the place of a lapse."""
    is_alive: bool = True
    """Whether the first life is."""
    in_claim: bool = False
    pays_claim: bool = False
    has_own_mortality: bool = False
    annuity_share: float = 1.0
    """After any guarantee."""


class Chains(NamedTuple):
    """The states of all products."""

    states: Records
    rates: Records
    """By state and STRESSED_VALUES: the monthly rates `dying` and `recovering` of a claim."""
    first: Ints
    """The position of each product's state 0, and after them the number of states."""


def chains_of(book: Book) -> Chains:
    """Return the chains of a book's products."""
    chains = [_chain(product) for product in book.products.values()]
    rates = np.concatenate(
        [_claim_rates(*pair) for pair in zip(book.products.values(), map(len, chains), strict=True)]
    )
    return Chains(
        from_rows([state._asdict() for chain in chains for state in chain]),
        as_records(dying=rates[:, 0], recovering=rates[:, 1]),
        np.cumsum([0, *map(len, chains)]),
    )


def first_states(book: Book) -> Floats:
    """Return each policy's state on the valuation date."""
    last = book.by_product([len(_chain(product)) - 1.0 for product in book.products.values()])
    is_annuity = book.where_product(lambda product: product.benefits.has_annuity)
    healthy = np.where(is_annuity & ~book.has_second_life, FIRST_ALIVE, ACTIVE)
    months = book.claim_months
    return np.where(np.isnan(months), healthy, np.minimum(NEW_CLAIM + months, last))


def _chain(product: ProductSettings) -> list[State]:
    gone = State(GONE, GONE, is_alive=False, annuity_share=0.0)
    if income := product.benefits.income:
        return [gone, State(ACTIVE, ACTIVE, after_disability=NEW_CLAIM), *_claim_states(income)]
    if not product.benefits.has_annuity:
        return [gone]
    return [
        gone,
        State(BOTH_ALIVE, FIRST_ALIVE, after_death=SECOND_ALIVE),
        State(FIRST_ALIVE, FIRST_ALIVE, after_death=NONE_ALIVE),
        State(SECOND_ALIVE, NONE_ALIVE, is_alive=False, annuity_share=product.reversion or 0.0),
        State(NONE_ALIVE, NONE_ALIVE, is_alive=False, annuity_share=0.0),
    ]


def _claim_states(income: Cover) -> list[State]:
    """Return a state for each month of a claim, until nothing depends on its length any more."""
    select_years = max(len(income.recovery or ()), len(income.claim_mortality or ())) - 1
    unpaid_from = income.waiting_months + (income.longest_months or 0)
    last = max(12 * select_years, unpaid_from)
    return [
        State(
            next=NEW_CLAIM + min(month + 1, last),
            after_second_death=NEW_CLAIM + month,
            after_lapse=ACTIVE,
            in_claim=True,
            pays_claim=month >= income.waiting_months
            and not (income.longest_months and month >= unpaid_from),
            has_own_mortality=income.claim_mortality is not None,
        )
        for month in range(last + 1)
    ]


def _claim_rates(product: ProductSettings, states: int) -> Floats:
    """Return the monthly rates of death and recovery by state, then kind, then STRESSED_VALUES."""
    income = product.benefits.income
    if income is None:
        return np.zeros((states, 2, len(STRESSED_VALUES)))
    claim_year = np.maximum(np.arange(states) - NEW_CLAIM, 0) // 12
    dying = by_policy_year(income.claim_mortality or (0.0,))[claim_year]
    recovering = by_policy_year(income.recovery or (0.0,))[claim_year]
    fewer = stresses.lower_recovery_rates(recovering, is_health=product.line in HEALTH_LINES)
    shocked = {
        "mortality": (stresses.higher_death_rates(dying), recovering),
        "longevity": (stresses.lower_death_rates(dying), recovering),
        "catastrophe": (stresses.catastrophe_death_rates(dying), recovering),
        "disability": (dying, fewer),
        "later_disability": (dying, fewer),
    }
    annual = np.array([shocked.get(name, (dying, recovering)) for name in STRESSED_VALUES])
    return monthly_rate(annual.T)
