"""The flaws that a policy of any product can have."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from prudens.liabilities.flaw import Flaw
from prudens.tables.policies import PREMIUM_FREQUENCIES

if TYPE_CHECKING:
    from prudens.policies.book import Book


def policy_flaws(book: Book) -> Iterator[Flaw]:
    yield from _contract_flaws(book)
    yield from _term_flaws(book)
    yield from _age_flaws(book)
    yield from _table_flaws(book)


def _contract_flaws(book: Book) -> Iterator[Flaw]:
    yield Flaw(
        "the product is known",
        book.product < 0,
        "product",
        "prudens.toml has no such product",
        f"Add it under [products], or use one of: {', '.join(book.products) or 'none yet'}.",
    )
    yield Flaw(
        "the premium frequency is known",
        ~np.isin(book.numbers("premium_frequency"), PREMIUM_FREQUENCIES),
        "premium_frequency",
        "premiums cannot be paid at this frequency",
        "Give 1, 2, 4 or 12 instalments a year, or 0 for a single premium.",
    )
    yield Flaw(
        "a surrender value has its technical rate",
        book.needs_reserve & np.isnan(book.technical_rate),
        "technical_rate",
        "the net premium reserve behind its options or expenses needs a technical rate",
        "Give technical_rate here, or for the product in prudens.toml.",
    )


def _term_flaws(book: Book) -> Iterator[Flaw]:
    term, premium_term = book.numbers("term_years"), book.numbers("premium_term_years")
    terms = [product.benefits.term for product in book.products.values()]
    yield Flaw(
        "the term is given",
        np.isnan(term) & (book.by_product([t == "required" for t in terms]) == 1),
        "term_years",
        "this kind of product needs a term",
        "Give it in whole years. This kind does not run for life.",
    )
    yield Flaw(
        "whole life has no term",
        ~np.isnan(term) & (book.by_product([t == "for_life" for t in terms]) == 1),
        "term_years",
        "a whole life policy has no term",
        "Leave it empty. If it limits the premiums, put it in premium_term_years.",
    )
    yield Flaw(
        "the policy has not expired",
        book.elapsed_months > 12 * term,
        "issue_date",
        f"the policy's term ended on or before the valuation date, {book.valuation_date}",
        "Take it out of the extract, or correct issue_date or term_years.",
    )
    yield Flaw(
        "premiums end within the term",
        premium_term > term,
        "premium_term_years",
        "premiums run for longer than the policy",
        "Correct premium_term_years or term_years.",
    )
    yield Flaw(
        "a single premium is paid once",
        (book.numbers("premium_frequency") == 0) & (premium_term > 1),
        "premium_term_years",
        "a single premium has no premium term",
        "Leave it empty, or correct premium_frequency.",
    )


def _age_flaws(book: Book) -> Iterator[Flaw]:
    yield Flaw(
        "the age is given",
        np.isnan(book.entry_age),
        "entry_age",
        "the age is missing",
        "Give entry_age or birth_date.",
    )
    yield Flaw(
        "the birth date fits",
        (book.entry_age_by_birth < 0) | (abs(book.entry_age - book.entry_age_by_birth) > 0),
        "birth_date",
        "the birth date is after the issue date, or contradicts entry_age",
        "Correct it. entry_age is the age last birthday at issue.",
    )


def _table_flaws(book: Book) -> Iterator[Flaw]:
    names = set(book.mortality["table"].unique())
    named = book.by_product([p.mortality in names for p in book.products.values()])
    yield Flaw(
        "the mortality table is known",
        named == 0,
        "product",
        "the input mortality has no table of the name that this product gives",
        "Add the table to inputs/mortality.csv, or correct `mortality` in prudens.toml.",
    )
    blended = book.by_product([p.unisex_male_share is not None for p in book.products.values()])
    lacks_a_sex = (named == 1) & np.isnan(book.last_age)
    yield Flaw(
        "a unisex blend has both sexes",
        lacks_a_sex & (blended == 1),
        "product",
        "the product has unisex_male_share, but its table lacks the rates of a sex",
        "Give the table rows for M and for F, or remove unisex_male_share.",
    )
    yield Flaw(
        "the mortality table has the sex",
        lacks_a_sex & (blended == 0),
        "sex",
        "the product's mortality table goes by sex, and has no rates for this policy's",
        "Give the sex, M or F, or add its rates to the table.",
    )
    yield Flaw(
        "the mortality table has every age",
        book.misses_a_rate(),
        "entry_age",
        "the policy's age is outside its mortality table, or it runs into a gap there",
        "Correct the age or the dates, or complete the table. Durations count from 0, "
        "and a surrender value needs the rates from the entry age on.",
    )
