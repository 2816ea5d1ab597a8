"""The premiums that the policies pay, and those that their benefits would call for."""

from datetime import date

import numpy as np
import pandas as pd

from prudens.policies.book import Book
from prudens.policies.columns import months_in_force, term_months
from prudens.products.cover import Benefits
from prudens.products.from_table import FromTable
from prudens.tables.mortality import AGES
from prudens.values import Floats

USUAL_TECHNICAL_RATE = 0.03
"""Stands in for the tariff's rate where neither the policy nor its product has one."""
_RATE_STEP = 0.0025  # Rounding to this bounds the number of commutation tables.


def annual_premiums(policies: pd.DataFrame, day: date) -> Floats:
    """Return each policy's regular premiums of a year, or 0 if no instalment is still to come."""
    frequency = _numbers(policies["premium_frequency"])
    to_come = _instalments_before(policies, np.inf) - _instalments_before(
        policies, months_in_force(policies["issue_date"], day)
    )
    return np.where((frequency > 0) & (to_come > 0), _numbers(policies["premium"]), 0.0)


def premiums_of_last_year(policies: pd.DataFrame, day: date) -> Floats:
    """Return each policy's premiums, single ones too, that fell due in the year up to a day."""
    months = months_in_force(policies["issue_date"], day)
    due = _instalments_before(policies, months) - _instalments_before(policies, months - 12)
    instalment = _numbers(policies["premium"]) / _numbers(policies["premium_frequency"]).clip(1)
    return np.asarray(due * instalment)


def _instalments_before(policies: pd.DataFrame, policy_month: np.ndarray | float) -> Floats:
    """Return how many instalments each policy has due before a policy month."""
    months = np.clip(policy_month, 0, np.round(12 * _premium_years(policies)))
    return np.asarray(np.ceil(months * _numbers(policies["premium_frequency"]).clip(1) / 12))


def _premium_years(policies: pd.DataFrame) -> Floats:
    """Return the years of premiums: 1 for a single one, and AGES if they are paid for life."""
    deferral, term = _numbers(policies["deferral_years"]), term_months(policies) / 12
    longest = np.fmin(np.where(deferral > 0, deferral, term), AGES)
    years = np.fmin(_numbers(policies["premium_term_years"]), longest)
    return np.where(_numbers(policies["premium_frequency"]) == 0, 1.0, years)


def _numbers(column: "pd.Series[float]") -> Floats:
    return np.asarray(column.to_numpy(dtype=float, na_value=np.nan), dtype=np.float64)


def rough_net_premiums(book: Book) -> Floats:
    """Return about the yearly or single net premium of each policy, without any projection.

    It is the value at issue of the level sums on death, at maturity and as an annuity, over that
    of 1 a year while premiums run. It takes yearly steps, the technical rate, and the ultimate
    death rates times `mortality_factor`. It is NaN for other sums on those events, for two lives
    or a guarantee, and for a term that is not whole years.
    """
    premiums = np.full(len(book.policies), np.nan)
    rate = np.nan_to_num(book.technical_rate, nan=USUAL_TECHNICAL_RATE).clip(-0.5, 0.5)
    has_ages = (book.entry_age >= 0) & (book.entry_age <= book.last_age)
    # A table that ends within the term has its own warning, and prices nothing.
    has_ages &= ~(book.entry_age + book.term_years > book.last_age + 1)
    is_indexed = book.where_product(
        lambda product: product.indexation or product.premium_indexation
    )
    has_ages &= ~(book.has_second_life | book.has_states | is_indexed | (book.term_months % 12 > 0))
    premium_years = _premium_years(book.policies)
    products = list(book.products.values())
    rate = _RATE_STEP * np.round(rate / _RATE_STEP)
    alike = pd.Series(np.flatnonzero(has_ages)).groupby(
        [book.product_and_sex[has_ages], rate[has_ages]]
    )
    for _, positions in alike:
        rows, first = positions.to_numpy(), positions.iloc[0]
        product = products[book.product[first]]
        life_table = book.mortality_tables[book.product_and_sex[first]]
        if life_table is None or not _has_level_sums(product.benefits):
            continue
        factor = product.mortality_factor
        if isinstance(factor, FromTable):
            factor = _typical_value(book, first, factor)
        dying = np.nan_to_num(life_table.rates[-1] * factor).clip(0, 0.999)
        units = _unit_values(book, rows, dying, rate[first], premium_years[rows])
        benefits = sum(
            units[cover.on] * cover.factor[-1] * book.numbers(cover.amount)[rows]
            for cover in product.benefits.covers
            if cover.on in units and cover.amount and cover.amount != "premium"
            if isinstance(cover.factor, tuple)
        )
        premiums[rows] = benefits / units["premiums"]
    return np.where(premiums > 0, premiums, np.nan)


def _has_level_sums(benefits: Benefits) -> bool:
    covers = [c for c in benefits.covers if c.on in ("death", "maturity", "in_force")]
    sums = [c for c in covers if c.on != "death" or c.amount]  # A refund adds little.
    return all(
        cover.schedule == "level"
        and isinstance(cover.factor, tuple)
        and len(set(cover.factor)) == 1
        for cover in sums
    )


def _typical_value(book: Book, policy: int, source: FromTable) -> float:
    """Return the median of the values that a table gives a policy's product, or else 1."""
    values = book.looked_up(book.product[policy], source.table).values
    given = values[~np.isnan(values)]
    return source.times * float(np.median(given)) if len(given) else 1.0


def _unit_values(
    book: Book, rows: np.ndarray, dying: Floats, rate: float, premium_years: Floats
) -> dict[str, Floats]:
    """Return the value at issue of 1 on each event, and of 1 a year in premiums.

    These are the commutation functions: D is the discounted survivors, N the sum of D from an age
    on, and M that of the discounted deaths.
    """
    d = np.cumprod(np.append(1.0, (1 - dying) / (1 + rate)))
    n = np.cumsum(d[::-1])[::-1]
    m = np.cumsum(np.append(d[:-1] * dying / (1 + rate), 0.0)[::-1])[::-1]

    def age_after(years: Floats | float) -> np.ndarray:
        return np.asarray(np.fmin(book.entry_age[rows] + np.ceil(years), AGES).clip(0), dtype=int)

    entry, end = age_after(0), age_after(book.years[rows])
    first_payment = age_after(np.nan_to_num(book.numbers("deferral_years")[rows]))
    values = {
        "death": m[entry] - m[end],
        "maturity": d[end],
        "in_force": n[first_payment] - n[end],
        "premiums": n[entry] - n[age_after(premium_years.clip(1))],
    }
    return {event: value / d[entry] for event, value in values.items()}
