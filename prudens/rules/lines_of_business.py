"""These are a life insurer's lines of business, with their numbers in Annex I.

Health insurance is SLT if it is pursued on a technical basis similar to life, and NSLT if not.
"""

from typing import Literal

MEDICAL_EXPENSE = 1
INCOME_PROTECTION = 2
HEALTH_SLT = 29
WITH_PROFIT = 30
UNIT_LINKED = 31
OTHER_LIFE = 32

NSLT_NAMES = {MEDICAL_EXPENSE: "medical_expense", INCOME_PROTECTION: "income_protection"}
"""The NSLT lines, as the names of items spell them."""
NSLT_LINES = tuple(NSLT_NAMES)
HEALTH_LINES = (*NSLT_LINES, HEALTH_SLT)

Line = Literal[1, 2, 29, 30, 31, 32]
LineKey = Literal["1", "2", "29", "30", "31", "32"]
"""A line's number as a key in prudens.toml, where keys are text."""

LINE_NAMES = {
    MEDICAL_EXPENSE: "Medical expense",
    INCOME_PROTECTION: "Income protection",
    HEALTH_SLT: "Health similar to life",
    WITH_PROFIT: "With profit participation",
    UNIT_LINKED: "Index- and unit-linked",
    OTHER_LIFE: "Other life",
}
