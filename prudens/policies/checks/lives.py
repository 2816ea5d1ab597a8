"""The checks that the tables have rates for a policy's lives."""

from collections.abc import Iterator

import numpy as np

from prudens.policies.book import SECOND_LIFE, Book
from prudens.policies.checks.check import PolicyCheck, whole_years
from prudens.tables.mortality import AGES
from prudens.values import Bools


def life_checks(book: Book) -> Iterator[PolicyCheck]:
    """Yield the checks on the ages and sexes of the first life and any second."""
    yield from _age_checks(book)
    yield from _table_checks(book)
    yield from _disability_checks(book)
    yield from _second_life_checks(book)


def _age_checks(book: Book) -> Iterator[PolicyCheck]:
    yield PolicyCheck(
        "the age is given",
        np.isnan(book.entry_age),
        "entry_age",
        "the age is missing",
        "Give entry_age or birth_date.",
    )
    yield PolicyCheck(
        "the birth date fits",
        (book.entry_age_by_birth < 0) | (abs(book.entry_age - book.entry_age_by_birth) > 0),
        "birth_date",
        "the birth date is after the issue date, or contradicts entry_age",
        "Correct it. entry_age is the age last birthday at issue.",
    )


def _table_checks(book: Book) -> Iterator[PolicyCheck]:
    names = book.life_tables.names
    unknown = ", ".join(
        f'products.{name}.mortality = "{product.mortality}"'
        for name, product in book.products.items()
        if product.mortality not in names
    )
    yield PolicyCheck(
        "the mortality table is known",
        book.where_product(lambda product: product.mortality not in names),
        "product",
        f"the input mortality has no table for {unknown}",
        f"Add the table to it, or name one that it has: {', '.join(sorted(names)) or 'none yet'}.",
    )
    blended = book.where_product(lambda product: product.unisex_male_share is not None)
    lacks_a_sex = book.where_product(lambda p: p.mortality in names) & np.isnan(book.last_age)
    yield PolicyCheck(
        "a unisex blend has both sexes",
        lacks_a_sex & blended,
        "product",
        "the product has unisex_male_share, but its table lacks the rates of a sex",
        "Give the table rows for M and for F, or remove unisex_male_share.",
    )
    yield PolicyCheck(
        "the mortality table has the sex",
        lacks_a_sex & ~blended,
        "sex",
        "the product's mortality table goes by sex, and has no rates for this policy's",
        "Give the sex, M or F, or add its rates to the table.",
    )
    yield PolicyCheck(
        "the mortality table has every age",
        _lacks_a_death_rate(book),
        "entry_age",
        "the policy's age is outside its mortality table, or it runs into a gap there",
        "Correct the age or the dates, or complete the table. Durations count from 0, "
        "and a surrender value needs the rates from the entry age on.",
    )


def _lacks_a_death_rate(book: Book) -> Bools:
    year = np.maximum(book.elapsed_months, 0) // 12
    # A policy about to mature has not reached the age of its last anniversary.
    reached = np.fmin(year, book.term_years - 1)
    missing: Bools = (book.entry_age < 0) | (book.entry_age + reached > book.last_age)
    in_range, youngest = ~missing & ~np.isnan(book.entry_age), _youngest(book)
    for position, table in enumerate(book.mortality_tables):
        if table and not table.is_whole_from(youngest):
            rows = np.flatnonzero(in_range & (book.product_and_sex == position))
            missing[rows] = table.has_gap(
                whole_years(book.entry_age[rows]),
                whole_years(np.where(book.needs_reserve[rows], 0, year[rows])),
                whole_years(book.years[rows]),
            )
    return missing


def _youngest(book: Book) -> int:
    """Return the lowest entry age. A gap below it in a table concerns no policy."""
    return int(max(np.fmin.reduce(book.entry_age, initial=AGES), 0))


def _disability_checks(book: Book) -> Iterator[PolicyCheck]:
    if not any(product.benefits.disability for product in book.products.values()):
        return
    # A missing age or mortality table fails another check.
    known = (book.entry_age >= 0) & (book.entry_age < AGES) & ~np.isnan(book.years)
    years_alive = np.fmin(book.years, book.last_age + 1 - book.entry_age)
    missing, youngest = np.zeros(len(book.policies), dtype=bool), _youngest(book)
    # Those after the first come from assumption tables, which have checks of their own.
    for position, table in enumerate(book.inception_tables[: len(book.mortality_tables)]):
        if not table.is_whole_from(youngest):
            rows = np.flatnonzero(known & (book.product_and_sex == position))
            missing[rows] = table.has_gap(
                whole_years(book.entry_age[rows]),
                whole_years(book.elapsed_months[rows] // 12),
                whole_years(years_alive[rows]),
            )
    yield PolicyCheck(
        "the disability table has every age",
        missing,
        "entry_age",
        "the product's disability table is missing, or lacks this sex or an age that is covered",
        "Complete it in inputs/mortality.csv, or end the cover with disability_end_age, which a "
        "cover calls end_age.",
    )


def _second_life_checks(book: Book) -> Iterator[PolicyCheck]:
    """Yield the first life's checks on its age and tables, for the second."""
    if not (rows := book.has_second_life).any():
        return
    lives = book.second_lives
    for check in (*_age_checks(lives), *_table_checks(lives), *_disability_checks(lives)):
        if check.column in SECOND_LIFE:
            failing, remedy = np.zeros(len(rows), dtype=bool), check.remedy
            failing[rows] = check.failing
            for first, second in SECOND_LIFE.items():
                remedy = remedy.replace(first, second) if first != "sex" else remedy
            yield PolicyCheck(
                f"for a second life, {check.requirement}",
                failing,
                SECOND_LIFE[check.column],
                f"for the second life, {check.cause}",
                remedy,
            )
    yield PolicyCheck(
        "an annuity on two lives has its reversion",
        rows & book.where_product(lambda p: p.benefits.has_annuity and p.reversion is None),
        "product",
        "the annuity has a second life, but its product does not say what that is paid",
        "Give the product reversion: 0.6 if 60% goes on once the first life has died.",
    )
