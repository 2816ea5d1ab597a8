"""The value at risk from interest rates, beside the standard formula's charge."""

from prudens.tables.table import Column, Table

VALUE_AT_RISK = Table(
    "value_at_risk",
    "One currency's bonds and best estimates under interest rate risk, in the reporting currency. "
    "It is no part of the SCR.",
    (
        Column("currency", "text", "That of the curve."),
        Column("bonds", "number", "Their market value, outside unit-linked funds.", low=0),
        Column("best_estimate", "number", "Of the policies that are not unit-linked."),
        Column(
            "value_at_risk",
            "number",
            "The one-year 99.5% loss of bonds less best estimate. Empty if history is too short.",
            optional=True,
            low=0,
        ),
        Column(
            "standard_formula",
            "number",
            "The larger of the currency's gross charges for a rise and a fall, on all business.",
            low=0,
        ),
        Column(
            "standard_formula_on_cash_flows",
            "number",
            "The same shocks on the fixed cash flows that value_at_risk uses.",
            low=0,
        ),
        Column("quarterly_changes", "integer", "How many the history gives.", low=0),
        Column(
            "fit_error_bp",
            "number",
            "The root mean square of what the factors leave of the changes in rates.",
            optional=True,
        ),
        Column("note", "text", "Why there is no value at risk.", optional=True),
    ),
    key=("currency",),
)
