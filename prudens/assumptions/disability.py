"""Disability cover: the death benefit, paid early, at the rates of an inception table."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from prudens.assumptions.mortality import AGES, LifeTable, LifeTables
from prudens.liabilities.flaw import Flaw
from prudens.products.settings import ProductSettings
from prudens.tables.mortality import SEXES
from prudens.values import Floats, Ints

if TYPE_CHECKING:
    from prudens.policies.book import Book

_SEXES = (*SEXES, None)


def inception_tables(book: Book) -> list[LifeTable]:
    """By product and sex."""
    return [
        _inceptions(book.life_tables, product, sex)
        for product in book.products.values()
        for sex in _SEXES
    ]


def table_positions(book: Book) -> Ints:
    """Each row's position in `inception_tables`; negative for an unknown product."""
    return book.product_and_sex


def _inceptions(tables: LifeTables, product: ProductSettings, sex: str | None) -> LifeTable:
    """0 where there is no cover, and a gap where there is cover but no rate."""
    if product.disability is None:
        return LifeTable(np.zeros((1, AGES)), AGES)
    ages = np.arange(AGES)
    table = tables.of(product.disability, sex)
    rates: Floats = np.full((1, AGES), np.nan)
    if table:
        rates = np.where(ages > table.last_age, np.nan, table.rates)
    return LifeTable(np.where(ages < (product.disability_end_age or AGES), rates, 0.0), AGES)


def disability_flaws(book: Book) -> Iterator[Flaw]:
    if not any(product.disability for product in book.products.values()):
        return
    # A missing age or death table is another flaw.
    known = (book.entry_age >= 0) & (book.entry_age < AGES) & ~np.isnan(book.years)
    years_alive = np.fmin(book.years, book.last_age + 1 - book.entry_age)
    positions, missing = table_positions(book), np.zeros(len(book.policies), dtype=bool)
    for position, table in enumerate(book.inception_tables):
        if not np.isnan(table.rates).any():
            continue
        rows = np.flatnonzero(known & (positions == position))
        missing[rows] = table.has_gap(
            book.entry_age[rows].astype(np.int64),
            (book.elapsed_months[rows] // 12).clip(0, AGES),
            years_alive[rows].clip(0, AGES).astype(np.int64),
        )
    yield Flaw(
        "the disability table has every age",
        missing,
        "entry_age",
        "the product's disability table is missing, or lacks this sex or an age that is covered",
        "Complete it in inputs/mortality.csv, or end the cover with disability_end_age.",
    )
