"""The assets and the balance sheet that go in; the provisions and the capital that come out."""

from prudens.tables.table import Column, Input, Table

BOND_KINDS = ("government_bond", "corporate_bond")
EQUITY_KINDS = ("equity_type1", "equity_type2")
HOLDING_KINDS = (*BOND_KINDS, *EQUITY_KINDS, "property", "cash")

PREMIUM_ITEMS = ("earned_premium", "earned_premium_previous")
BALANCE_ITEMS = (*PREMIUM_ITEMS, "other_liabilities", "share_capital")

CALCULATED, MISSING, NOT_APPLICABLE = "calculated", "missing", "not applicable"

_HOLDING = (
    Column("holding_id", "text", "The holding's own name or number."),
    Column("kind", "text", "The kind of asset.", codes=HOLDING_KINDS),
    Column("issuer", "text", "The issuer's group, the bank, or the building."),
    Column("currency", "text", "The currency in which it pays.", upper=True),
    Column(
        "market_value",
        "number",
        "With accrued interest, in the reporting currency.",
        low=0,
        remedy="Short positions are not covered. Put an overdraft in other_liabilities.",
    ),
)

HOLDINGS = Input(
    "holdings",
    "One asset held on the valuation date.",
    (
        *_HOLDING,
        Column("country", "text", "The issuer's country.", optional=True, upper=True),
        Column(
            "credit_quality_step",
            "integer",
            "From 0 (AAA) to 6 (CCC or lower).",
            optional=True,
            low=0,
            high=6,
            remedy="Give a step from 0 to 6, or leave it empty for an unrated holding.",
        ),
        Column("rating", "text", "The agency's rating, in place of a step.", optional=True),
        Column(
            "nominal", "number", "A bond's par amount, in the reporting currency.", optional=True
        ),
        Column(
            "coupon_rate",
            "rate",
            "A bond's coupons of a year, as a share of the nominal.",
            optional=True,
            low=0,
            high=0.3,
            remedy="Write 4% as 0.04 or as 4%.",
        ),
        Column("coupon_frequency", "integer", "A bond's coupons per year.", default=1),
        Column("maturity_date", "date", "The day on which a bond is repaid.", optional=True),
    ),
    key=("holding_id",),
    per_quarter=True,
)

BALANCE = Input(
    "balance",
    "One figure from the accounts that is neither a holding nor a technical provision.",
    (
        Column("item", "text", "What the amount is.", codes=BALANCE_ITEMS),
        Column(
            "amount",
            "number",
            "In the reporting currency.",
            low=0,
            remedy="Give premiums, liabilities and capital as positive amounts.",
        ),
    ),
    key=("item",),
    per_quarter=True,
)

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

HOLDING_RESULTS = Table(
    "holding_results",
    "One holding, with its value under each interest rate shock.",
    (
        *_HOLDING,
        Column(
            "spread",
            "rate",
            "The constant spread over the basic spot rates that gives a bond's market value.",
            optional=True,
        ),
        Column("value_interest_up", "number", "Its value after the rise in rates.", low=0),
        Column("value_interest_down", "number", "Its value after the fall in rates.", low=0),
    ),
    key=("holding_id",),
    traced=True,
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
