"""These are a life insurer's lines of business, with their numbers in Annex I."""

from typing import Literal

WITH_PROFIT = 30
UNIT_LINKED = 31
OTHER_LIFE = 32

LineKey = Literal["30", "31", "32"]
"""A line's number as a key in prudens.toml, where keys are text."""

LINE_NAMES = {
    WITH_PROFIT: "With profit participation",
    UNIT_LINKED: "Index- and unit-linked",
    OTHER_LIFE: "Other life",
}
