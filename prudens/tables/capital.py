"""The assets and the balance sheet that go in; the provisions and the capital that come out."""

from prudens.tables.table import Column, Table

CALCULATED, MISSING, NOT_APPLICABLE = "calculated", "missing", "not applicable"

PROVISIONS = Table(
    "provisions",
    "The technical provisions of one line of business, in the reporting currency.",
    (
        Column(
            "line_of_business",
            "integer",
            "30 with profit participation, 31 index- and unit-linked, 32 other life.",
            low=30,
            high=32,
        ),
        Column("best_estimate", "number", "Expected present value of outgo less income."),
        Column("risk_margin", "number", "The line's share of the whole risk margin.", low=0),
        Column("technical_provisions", "number", "Best estimate plus risk margin."),
    ),
    key=("line_of_business",),
)

SCR_PROJECTION = Table(
    "scr_projection",
    "One part of the reference undertaking's SCR in one future year, behind the risk margin.",
    (
        Column("year", "integer", "Whole years after the valuation date.", low=0),
        Column("item", "text", "A life charge, life, operational or scr."),
        Column("amount", "number", "Valued at that year, in the reporting currency.", low=0),
    ),
    key=("year", "item"),
)

CAPITAL = Table(
    "capital",
    "One capital charge, total or ratio. A module that was not calculated has no row.",
    (
        Column("item", "text", "Its name. A dot joins a part to its whole, as in life.lapse."),
        Column("amount", "number", "In the reporting currency; solvency_ratio is a decimal."),
        Column("is_partial", "flag", "It lacks a module that capital_coverage lists as missing."),
    ),
    key=("item",),
)

CAPITAL_COVERAGE = Table(
    "capital_coverage",
    "One module of the standard formula, and whether the figures in capital include it.",
    (
        Column("module", "text", "Named as its item in capital is."),
        Column(
            "status",
            "text",
            "Calculated; missing although it applies; or not applicable to this undertaking.",
            codes=(CALCULATED, MISSING, NOT_APPLICABLE),
        ),
        Column("note", "text", "What was calculated, or why nothing was."),
    ),
    key=("module",),
)
