"""The lines of business of a life insurer, by their numbers in Annex I."""

WITH_PROFIT = 30
UNIT_LINKED = 31
OTHER_LIFE = 32

LINE_NAMES = {
    WITH_PROFIT: "With profit participation",
    UNIT_LINKED: "Index-linked and unit-linked",
    OTHER_LIFE: "Other life",
}
