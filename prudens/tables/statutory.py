"""Declares the tables that set the statutory reserve beside the best estimate."""

from prudens.tables.policies import COVER, POLICY_KEY
from prudens.tables.table import Column, Table

_PRODUCT = Column("product", "text", "The product, as named under [products] in prudens.toml.")
_BEST_ESTIMATE = Column("best_estimate", "money", "As in policy_results.")

STATUTORY_RESERVES = Table(
    "statutory_reserves",
    "One row of the policies at its technical rate, beside its best estimate. Amounts are for the "
    "whole row, in the reporting currency.",
    (
        Column("policy_id", "text", "The policy or model point."),
        _PRODUCT,
        Column("technical_rate", "rate", "The policy's, or else its product's.", optional=True),
        Column(
            "maximum_technical_rate",
            "rate",
            "The highest allowed for its issue date. Empty where no limit is known.",
            optional=True,
        ),
        Column(
            "statutory_reserve",
            "money",
            "Benefits and costs less premiums at the technical rate, without lapses; for a "
            "unit-linked policy, its fund. Empty where there is no technical rate.",
            optional=True,
        ),
        _BEST_ESTIMATE,
        Column(
            "net_premium",
            "money",
            "The yearly or single net premium of the same contract if sold on the valuation date, "
            "on the basic curve. Empty if unit-linked, or if the table lacks the entry age.",
            optional=True,
        ),
        Column(
            "annuity_value",
            "number",
            "On the same basis, the value of 1 a year in advance while one insured lives, from "
            "the entry age to the end of the term.",
            optional=True,
        ),
        COVER,
    ),
    key=POLICY_KEY,
    batched=True,
)

STATUTORY_COMPARISON = Table(
    "statutory_comparison",
    "One product's statutory reserve and best estimate, in the reporting currency.",
    (
        _PRODUCT,
        Column(
            "statutory_reserve",
            "money",
            "Empty unless it is calculated for every row of the product.",
            optional=True,
        ),
        _BEST_ESTIMATE,
        Column("difference", "money", "The reserve less the best estimate.", optional=True),
        Column("rows_not_calculated", "integer", "Rows that have no technical rate.", low=0),
    ),
    key=("product",),
)
