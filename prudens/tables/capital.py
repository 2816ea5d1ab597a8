"""Declares the technical provisions, the capital requirements and the ratios."""

from prudens.tables.lapse import APPROACH
from prudens.tables.projection import BASES, SPLIT
from prudens.tables.table import Column, Table

CALCULATED, NOT_APPLICABLE = "calculated", "not applicable"

PROVISIONS = Table(
    "provisions",
    "The technical provisions of one line of business, in the reporting currency.",
    (
        Column(
            "line_of_business",
            "integer",
            "1 medical expense, 2 income protection, 29 health similar to life, 30 with profit "
            "participation, 31 index- and unit-linked, 32 other life.",
            low=1,
            high=32,
        ),
        Column("best_estimate", "money", "Expected present value of outgo less income."),
        *SPLIT,
        Column("risk_margin", "money", "The line's share of the whole risk margin.", low=0),
        Column("technical_provisions", "money", "Best estimate plus risk margin."),
        APPROACH,
    ),
    key=("line_of_business",),
)

SCR_PROJECTION = Table(
    "scr_projection",
    "One part of the reference undertaking's SCR in one future year, behind the risk margin.",
    (
        Column("year", "integer", "Whole years after the valuation date.", low=0),
        Column("item", "text", "A life charge, life, operational, absorbed (by bonuses) or scr."),
        Column("amount", "money", "Valued at that year, in the reporting currency.", low=0),
    ),
    key=("year", "item"),
)

RISK_MARGIN_METHODS = Table(
    "risk_margin_methods",
    "The whole risk margin by one method, beside the others.",
    (
        Column("method", "text", "As under [risk_margin] in prudens.toml."),
        Column("risk_margin", "money", "Empty if the method is refused.", optional=True, low=0),
        Column("is_reported", "flag", "Whether the provisions hold this method's risk margin."),
        Column("note", "text", "Why it is refused, or an unchecked parameter.", optional=True),
    ),
    key=("method",),
)

CAPITAL = Table(
    "capital",
    "One capital charge, total or ratio, as reported.",
    (
        Column("item", "text", "Its name. A dot joins a part to its whole, as in life.lapse."),
        Column("amount", "number", "In the reporting currency; a ratio is a decimal."),
        Column(
            "note",
            "text",
            "Why it does not apply, what it leaves out, or a model or doubtful value it rests on.",
            optional=True,
        ),
    ),
    key=("item",),
)

CAPITAL_COVERAGE = Table(
    "capital_coverage",
    "One module of the standard formula, and whether it applies to the undertaking.",
    (
        Column("module", "text", "Named as its item in capital is."),
        Column("status", "text", "Whether it applies.", codes=(CALCULATED, NOT_APPLICABLE)),
        Column("note", "text", "Its article, or why it does not apply."),
    ),
    key=("module",),
    explanatory=True,
)

SOLVENCY_BY_BASIS = Table(
    "solvency_by_basis",
    "The main figures on one basis, such as without the VA, in the reporting currency.",
    (
        Column("basis", "text", "The curves, as in life_charges.", codes=BASES),
        Column(
            "technical_provisions",
            "money",
            "This basis's best estimate plus the reported risk margin.",
        ),
        Column("excess_of_assets", "money", "Assets less liabilities, after deferred taxes."),
        Column("basic_own_funds", "money", "The basic own funds, before the limits on tiers."),
        Column("own_funds", "money", "The own funds that are eligible to meet the SCR."),
        Column("own_funds_tier1", "money", "The part of own_funds in Tier 1."),
        Column("own_funds_tier2", "money", "The part of own_funds in Tier 2."),
        Column("own_funds_tier3", "money", "The part of own_funds in Tier 3."),
        Column("scr", "money", "The SCR, with every charge recalculated on this basis."),
        Column("own_funds_mcr", "money", "The own funds that are eligible to meet the MCR."),
        Column("mcr", "money", "The minimum capital requirement."),
        Column("solvency_ratio", "number", "own_funds over scr, as a decimal."),
        Column("mcr_ratio", "number", "own_funds_mcr over mcr, as a decimal."),
    ),
    key=("basis",),
)
