"""The terms that few policies have: a second life, a guarantee, a loan, a claim, a cession."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from prudens.policies.book import Book
from prudens.policies.columns import or_zero
from prudens.projection.arrays.records import as_records, stacked
from prudens.projection.arrays.states import first_states
from prudens.projection.cession import Cession, on_table
from prudens.projection.simd.lanes import Lanes
from prudens.values import Floats, Records


class Extras(NamedTuple):
    """One policy's rare terms. Without a second life, its fields repeat the first's."""

    has_second_life: Lanes
    second_cohort: Lanes
    second_inception_class: Lanes
    second_entry_age: Lanes
    guaranteed_until_year: Lanes
    monthly_loan_rate: Lanes
    first_state: Lanes
    ceded_benefits: Lanes
    ceded_premiums: Lanes
    ceded_at_risk: Lanes
    charged: Lanes
    """These four add up the fields of its Cessions."""


class RiskPremium(NamedTuple):
    """One treaty's risk premium on death: the share charged, and the cohorts of its table."""

    charged: Lanes
    cohort: Lanes
    second_cohort: Lanes


class RareTerms(NamedTuple):
    """A book's rare terms, with the rates of all the lives and tables that they refer to."""

    extras: Records
    """By policy."""
    risk_premiums: Records
    """By treaty on risk premiums, and policy."""
    death_rates: Records
    inception_rates: Records


_NO_EXTRAS = as_records(**dict.fromkeys(Extras._fields, np.empty(0)))
_NO_RISK_PREMIUMS = as_records(**dict.fromkeys(RiskPremium._fields, np.empty((0, 0))))


def no_rare_terms(book: Book) -> RareTerms:
    """Return the rates of a book's first lives, and arrays of the right types with no rows."""
    return RareTerms(_NO_EXTRAS, _NO_RISK_PREMIUMS, book.death_rates, book.inception_rates)


def rare_terms(book: Book, cessions: Sequence[Cession]) -> RareTerms:
    """Return the rare terms of a book of which these treaties take their shares."""
    deaths: list[Records] = []
    cohorts = _both_cohorts(book, deaths)
    second, classes, ages = book.has_second_life, book.inception_class.copy(), book.entry_age.copy()
    inceptions = [book.inception_rates]
    if second.any():
        classes[second] = len(book.inception_rates) + book.second_lives.inception_class
        ages[second] = book.second_lives.entry_age
        inceptions.append(book.second_lives.inception_rates)

    on_risk_premiums = [each for each in cessions if each.charged.any()]
    risk_premiums = np.empty((len(RiskPremium._fields), len(on_risk_premiums), len(second)))
    for number, cession in enumerate(on_risk_premiums):
        risk_premiums[:, number] = cession.charged, *cohorts
        if cession.rates:
            rows = cession.charged > 0
            own = _both_cohorts(on_table(book, rows, cession.rates), deaths)
            risk_premiums[1:, number, rows] = own

    def ceded(field: str) -> Floats:
        return sum((getattr(each, field) for each in cessions), np.zeros(len(second)))

    extras = Extras(
        has_second_life=second,
        second_cohort=cohorts[1],
        second_inception_class=classes,
        second_entry_age=ages,
        guaranteed_until_year=book.guaranteed_until_year,
        monthly_loan_rate=or_zero(book.loan_rate) / 12,
        first_state=first_states(book),
        ceded_benefits=ceded("benefits"),
        ceded_premiums=ceded("premiums"),
        ceded_at_risk=ceded("at_risk"),
        charged=ceded("charged"),
    )
    return RareTerms(
        as_records(**{name: np.asarray(each, float) for name, each in extras._asdict().items()}),
        as_records(**dict(zip(RiskPremium._fields, risk_premiums, strict=True))),
        stacked(deaths),
        stacked(inceptions),
    )


def _both_cohorts(book: Book, deaths: list[Records]) -> Floats:
    """Return the cohorts of each policy's two lives, having appended their rates to `deaths`."""
    cohorts = np.tile(sum(map(len, deaths)) + book.cohort.astype(float), (2, 1))
    deaths.append(book.death_rates)
    if book.has_second_life.any():
        cohorts[1, book.has_second_life] = sum(map(len, deaths)) + book.second_lives.cohort
        deaths.append(book.second_lives.death_rates)
    return cohorts
