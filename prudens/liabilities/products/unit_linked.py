"""Pays the fund at maturity, and on death the fund or the sum assured, whichever is more."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from prudens.liabilities.flaw import Flaw
from prudens.liabilities.products.kind import DEATH_COVER_OPTIONS, UNIT_LINKED, ProductKind

if TYPE_CHECKING:
    from prudens.policies.book import Book
    from prudens.products.settings import ProductSettings


def _objections(product: ProductSettings) -> Iterator[str]:
    # The default, no value, would let the insurer keep the fund of everyone who leaves.
    if "surrender_factor" not in product.model_fields_set:
        yield "give surrender_factor, the share of the fund paid on surrender: [1] for all of it"


def _flaws(book: Book) -> Iterator[Flaw]:
    fund, started = book.numbers("fund_value"), book.elapsed_months > 0
    yield Flaw(
        "a unit-linked policy has its fund",
        started & np.isnan(fund),
        "fund_value",
        "a unit-linked policy needs the value of its units",
        "Give it per policy, on the valuation date.",
    )
    yield Flaw(
        "there is no fund before issue",
        ~started & (fund > 0),
        "fund_value",
        "the policy has not started, so its first premium is still to buy its units",
        "Leave it empty, or correct issue_date.",
    )


KIND = ProductKind(
    on_death=1.0,
    has_fund=True,
    term="optional",
    line_of_business=UNIT_LINKED,
    options=(
        *("fund", "allocation", "fund_charge", "policy_charge", "fund_volatility"),
        *DEATH_COVER_OPTIONS,
    ),
    columns=("fund_value",),
    objections=_objections,
    flaws=_flaws,
)
