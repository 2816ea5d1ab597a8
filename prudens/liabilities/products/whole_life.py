"""Pays the sum assured on death, whenever it comes."""

from prudens.liabilities.products.kind import DEATH_COVER_OPTIONS, SAVINGS_OPTIONS, ProductKind

KIND = ProductKind(
    on_death=1.0,
    term="for_life",
    options=(*DEATH_COVER_OPTIONS, "paid_up_factor", *SAVINGS_OPTIONS),
)
