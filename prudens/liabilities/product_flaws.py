"""The flaws that only some products' policies can have."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

from prudens.assumptions.disability import disability_flaws
from prudens.liabilities.flaw import Flaw
from prudens.liabilities.products import KINDS

if TYPE_CHECKING:
    from prudens.policies.book import Book


def product_flaws(book: Book) -> Iterator[Flaw]:
    products = book.products.values()
    for name in dict.fromkeys(product.kind for product in products):
        own = book.by_product([product.kind == name for product in products]) == 1
        for flaw in KINDS[name].flaws(book):
            yield flaw._replace(rows=flaw.rows & own)
    for column in sorted({column for kind in KINDS.values() for column in kind.columns}):
        unread = book.by_product([column not in p.benefits.columns for p in products]) == 1
        readers = " or ".join(name for name, kind in KINDS.items() if column in kind.columns)
        yield Flaw(
            f"only {readers} has {column}",
            unread & (book.numbers(column) > 0),
            column,
            f"this kind of product has no {column}",
            f"Leave it empty, or use a product of kind {readers}.",
        )
    yield from disability_flaws(book)
