"""The covers of all products, with the amounts that they pay and their shares by policy year."""

from typing import NamedTuple

import numpy as np

from prudens.assumptions.yearly import Yearly, for_product, in_common_classes
from prudens.policies.book import Book
from prudens.policies.columns import or_zero
from prudens.products.cover import BUILT_IN_SCHEDULES, EVENTS, SAVINGS_SCHEDULES, Cover
from prudens.products.schedules import from_input
from prudens.projection.arrays.records import as_records, from_rows
from prudens.tables.mortality import AGES
from prudens.values import Floats, Ints, Records


class Covers(NamedTuple):
    """The covers of all products, in the order of product and event."""

    records: Records
    first: Ints
    """By product and event, the position of the first cover. A last column ends the product's."""
    shares: Records
    """Each cover's factor times any schedule from the input, by class and policy year."""
    amounts: Records
    """The policies' columns that covers pay, by column and policy."""
    classes: Records
    """Where a cover's shares differ between policies: each one's class, by cover and policy."""


def covers_of(book: Book) -> Covers:
    """Return the covers of a book's products."""
    columns = amount_columns(book)
    rows: list[dict[str, object]] = []
    shares: list[Floats] = []
    classes: list[Ints] = []
    first = np.zeros((len(book.products), len(EVENTS) + 1), dtype=np.int64)
    for position, product in enumerate(book.products.values()):
        first[position] = len(rows)
        for number, event in enumerate(EVENTS):
            for cover in product.benefits.on(event):
                own = _shares(book, position, cover, product.indexation)
                paid, has_classes = cover.amount or cover.minimum, len(own.values) > 1
                rows.append(
                    {
                        "column": columns.index(paid) if paid else -1,
                        "classes": len(classes) if has_classes else -1,
                        "first_class": float(sum(map(len, shares))),
                        "is_level": bool((own.values == 1).all()),
                        "pays_savings": cover.schedule in SAVINGS_SCHEDULES,
                        "pays_premiums": cover.schedule == "premiums",
                        "is_linear": cover.schedule == "linear",
                        "is_squared": cover.schedule == "squared",
                        "is_loan": cover.schedule == "loan",
                    }
                )
                shares.append(own.values)
                classes += [own.classes] * has_classes
            first[position, number + 1] = len(rows)
    amounts = [book.numbers(name) / _index_level(book, name) for name in columns]
    return Covers(
        from_rows(rows),
        first,
        # The checks on the policies keep each of them out of the gaps.
        as_records(amount=or_zero(np.concatenate(shares))),
        np.array(amounts).reshape(-1, len(book.policies)).view([("amount", float)]),
        np.array(classes, np.int32).reshape(-1, len(book.policies)).view([("amount", np.int32)]),
    )


def amount_columns(book: Book) -> list[str]:
    """Return the names of the rows of `Covers.amounts`."""
    benefits = (product.benefits for product in book.products.values())
    return list(dict.fromkeys(name for each in benefits for name in each.amount_columns()))


def _index_level(book: Book, column: str) -> Floats | float:
    """Return what divides today's amount into that at issue. A cover on the premium is level."""
    return 1.0 if column == "premium" else book.index_level("indexation")


def _shares(book: Book, position: int, cover: Cover, indexation: float) -> Yearly:
    """Return the cover's factor, times its index and any schedule from the input."""
    classes, shares = factor = for_product(book, position, cover.factor)
    if cover.schedule not in BUILT_IN_SCHEDULES:
        by_term = from_input(book.schedules, cover.schedule).shares
        terms = np.fmax(book.term_years, 0).astype(np.int64)
        classes, (factors, schedule) = in_common_classes([factor, Yearly(terms, by_term)])
        shares = schedule * factors
    if cover.amount not in (None, "premium"):
        shares = shares * (1 + indexation) ** np.arange(AGES)
    return Yearly(classes, shares)
