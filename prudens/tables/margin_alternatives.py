"""The risk margin under other designs, and by each simplification."""

from prudens.tables.table import Column, Table

FULL, ALTERNATIVE, SIMPLIFICATION = "full", "alternative", "simplification"

RISK_MARGIN_ALTERNATIVES = Table(
    "risk_margin_alternatives",
    "The whole risk margin under one design or simplification, in the reporting currency, with "
    "its response to interest rates. Amounts are empty where it does not apply.",
    (
        Column("alternative", "text", "Its name; a simplification's is as in risk_margin_methods."),
        Column("position", "integer", "The order in which rows are shown, from 1.", low=1),
        Column(
            "kind",
            "text",
            "The full projection under the rules in force, another design, or a simplification.",
            codes=(FULL, ALTERNATIVE, SIMPLIFICATION),
        ),
        Column("label", "text", "Its name in words."),
        Column("parameters", "text", "What it assumes."),
        Column("risk_margin", "number", "On today's curves.", optional=True),
        Column("against_full", "number", "Over the full projection's, less 1.", optional=True),
        Column("risk_margin_down", "number", "Liquid rates 100 bp lower.", optional=True),
        Column("risk_margin_up", "number", "Liquid rates 100 bp higher.", optional=True),
        Column(
            "change_down", "number", "risk_margin_down over risk_margin, less 1.", optional=True
        ),
        Column("change_up", "number", "risk_margin_up over risk_margin, less 1.", optional=True),
        Column("note", "text", "Why an amount is empty, or a caveat.", optional=True),
    ),
    key=("alternative",),
)
