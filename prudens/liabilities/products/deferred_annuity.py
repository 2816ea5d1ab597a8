"""Pays the sum assured each year once the deferral is over. Premiums and lapses stop then."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from prudens.liabilities.flaw import Flaw
from prudens.liabilities.products.kind import ProductKind

if TYPE_CHECKING:
    from prudens.policies.book import Book
    from prudens.products.settings import ProductSettings


def _objections(product: ProductSettings) -> Iterator[str]:
    if product.expense_per_claim and not product.return_of_premiums:
        yield "without return_of_premiums there is no claim on death: remove expense_per_claim"


def _flaws(book: Book) -> Iterator[Flaw]:
    deferral = book.numbers("deferral_years")
    yield Flaw(
        "a deferred annuity has its deferral",
        np.nan_to_num(deferral) < 1,
        "deferral_years",
        "a deferred annuity needs a deferral",
        "Give the whole years from issue to the first payment, or use a product of kind annuity.",
    )
    yield Flaw(
        "a deferred annuity comes to be paid",
        (deferral >= book.numbers("term_years")) | (book.entry_age + deferral > book.last_age),
        "deferral_years",
        "the term or the mortality table ends before the first payment",
        "Correct deferral_years. It counts from issue, as does term_years; neither is an age.",
    )
    yield Flaw(
        "premiums end within the deferral",
        book.numbers("premium_term_years") > deferral,
        "premium_term_years",
        "premiums run on after the annuity has started",
        "Correct premium_term_years, or leave it empty for the whole deferral.",
    )


KIND = ProductKind(
    yearly_annuity=1.0,
    term="optional",
    options=("return_of_premiums", "revisable", "paid_up_factor", "expense_per_claim"),
    columns=("deferral_years",),
    objections=_objections,
    flaws=_flaws,
)
