"""What a kind of product has to say about itself."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

if TYPE_CHECKING:
    from prudens.liabilities.flaw import Flaw
    from prudens.policies.book import Book
    from prudens.products.settings import ProductSettings

# Lines of business, from Annex I.
WITH_PROFIT = 30
UNIT_LINKED = 31
OTHER_LIFE = 32


@dataclass(frozen=True)
class ProductKind:
    """Benefits are multiples of the sum assured."""

    on_death: float = 0.0
    at_maturity: float = 0.0
    yearly_annuity: float = 0.0
    """Paid in twelfths, in advance, from issue or from the end of the deferral."""
    has_fund: bool = False
    """Premiums buy units, whose value is the least that death or maturity pays."""
    term: Literal["required", "optional", "for_life"] = "required"
    line_of_business: int = OTHER_LIFE
    options: tuple[str, ...] = ()
    """Settings that it takes and that not every kind does."""
    columns: tuple[str, ...] = ()
    """Columns of the policies that it reads and that not every kind does."""
    objections: Callable[[ProductSettings], Iterable[str]] = lambda product: ()
    """What is wrong with a product's settings."""
    flaws: Callable[[Book], Iterable[Flaw]] = lambda book: ()
    """What is wrong with policies. Only its own rows count."""


DEATH_COVER_OPTIONS = ("expense_per_claim", "disability", "disability_end_age")
SAVINGS_OPTIONS = ("profit_share", "rational_lapse")
