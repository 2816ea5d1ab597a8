"""Declares the reserves for claims that have happened and are not yet paid."""

from prudens.tables.table import Column, Input, Table

_POSITIVE = "Give reserves as positive amounts."

CLAIMS_RESERVES = Input(
    "claims_reserves",
    "One reserve for claims that have happened, reported or not. A line of business may have any "
    "number of rows, and they add to its best estimate.",
    (
        Column("line_of_business", "integer", "1, 2 or 29 for health; 30, 31 or 32 for life."),
        Column(
            "amount",
            "money",
            "Its best estimate, with the cost of settling and before reinsurance.",
            low=0,
            remedy=_POSITIVE,
        ),
        Column("kind", "text", "Your own name for it, such as RBNS or IBNR.", optional=True),
        Column(
            "ceded",
            "money",
            "What reinsurers owe of the line's reserves. It may have a row of its own.",
            default=0.0,
            low=0,
            remedy=_POSITIVE,
        ),
        Column(
            "treaty",
            "text",
            "The one under which ceded is owed. Needed only where several reinsurers could owe it.",
            optional=True,
        ),
        Column(
            "currency",
            "text",
            "That of both amounts. Empty means the reporting one.",
            optional=True,
            upper=True,
        ),
    ),
    per_quarter=True,
)

CLAIMS_PROVISIONS = Table(
    "claims_provisions",
    "The claims reserves of one line of business and currency, in the reporting currency.",
    (
        Column("line_of_business", "integer", "The line of business of Annex I.", low=1, high=32),
        Column("currency", "text", "The currency in which the claims are owed."),
        Column("best_estimate", "money", "What they add to the line's best estimate.", low=0),
        Column("ceded", "money", "What reinsurers owe of them.", low=0),
    ),
    key=("line_of_business", "currency"),
)
