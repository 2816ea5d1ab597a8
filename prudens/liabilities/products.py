"""The kinds of contract that Prudens values, and what each pays."""

from dataclasses import dataclass
from typing import Literal

OTHER_LIFE = 32  # Annex I: life insurance that shares no profit and is not unit-linked


@dataclass(frozen=True)
class ProductKind:
    """Benefits are multiples of the sum assured."""

    on_death: float = 0.0
    at_maturity: float = 0.0
    yearly_annuity: float = 0.0
    """Paid in twelfths, in advance, from issue."""
    term: Literal["required", "optional", "for_life"] = "required"
    line_of_business: int = OTHER_LIFE


KINDS = {
    "term": ProductKind(on_death=1.0),
    "whole_life": ProductKind(on_death=1.0, term="for_life"),
    "endowment": ProductKind(on_death=1.0, at_maturity=1.0),
    "pure_endowment": ProductKind(at_maturity=1.0),
    "annuity": ProductKind(yearly_annuity=1.0, term="optional"),
}
