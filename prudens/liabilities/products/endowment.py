"""Pays the sum assured on death within the term, or else at its end."""

from prudens.liabilities.products.kind import DEATH_COVER_OPTIONS, SAVINGS_OPTIONS, ProductKind

KIND = ProductKind(
    on_death=1.0,
    at_maturity=1.0,
    options=(*DEATH_COVER_OPTIONS, "paid_up_factor", *SAVINGS_OPTIONS),
)
