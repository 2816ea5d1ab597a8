"""A treaty's part of each policy, as the projection takes it."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import replace
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from prudens.policies.book import Book
from prudens.values import Bools, Floats

_variants: WeakKeyDictionary[Book, dict[Hashable, Book]] = WeakKeyDictionary()


class Cession(NamedTuple):
    """The shares of each row of a book that one treaty takes. They are of the whole policy.

    The sum at risk is the lump sum on death or disability, less the reserve or fund that the claim
    releases, and at least 0.
    """

    benefits: Floats
    """On original terms: the share of all benefits, bonuses too, that the reinsurer pays."""
    premiums: Floats
    """On original terms: the share of the premiums that it gets, less its commission."""
    at_risk: Floats
    """On risk premiums: the share of the sum at risk that it pays."""
    charged: Floats
    """That share, times the treaty's multiple of the table, less its commission."""
    rates: str | None = None
    """The table in the input `mortality` for the risk premiums on death, if not the product's."""


def with_reserves_at_risk(book: Book, cessions: Sequence[Cession]) -> Book:
    """Return the book, marked to work out the reserves that the ceded sums at risk need."""
    if not cessions:
        return book
    names, at_risk = list(book.products), np.zeros(len(book.policies), dtype=bool)
    for cession in cessions:
        at_risk |= cession.at_risk > 0
    lacking = book.where_product(lambda p: p.benefits.builds_reserve and not p.needs_reserve)
    added = frozenset(names[position] for position in np.unique(book.product[at_risk & lacking]))
    return _variant(book, added, lambda: replace(book, also_reserved=added)) if added else book


def on_table(book: Book, rows: Bools, table: str) -> Book:
    """Return some of a book's policies, with a reinsurer's table in place of their products'."""

    def on_it() -> Book:
        changes = {"mortality": table, "unisex_male_share": None}
        products = {name: each.model_copy(update=changes) for name, each in book.products.items()}
        return replace(book, policies=book.policies_where(rows), products=products)

    return _variant(book, (table, rows.tobytes()), on_it)


def _variant(book: Book, change: Hashable, make: Callable[[], Book]) -> Book:
    """Return the same Book for the same change, so that it is checked and worked out only once."""
    variants = _variants.setdefault(book, {})
    if change not in variants:
        variants[change] = make()
    return variants[change]
