"""Exchange rates."""

from prudens.tables.table import Column, Input

EXCHANGE_RATES = Input(
    "exchange_rates",
    "The price of one currency on one day.",
    (
        Column("date", "date", "The day of the rate."),
        Column("currency", "text", "The currency that is priced.", upper=True),
        Column(
            "rate",
            "number",
            "Units of the reporting currency for one unit of it.",
            low=1e-9,
            remedy="Give the price of one unit in the reporting currency, above 0.",
        ),
    ),
    key=("date", "currency"),
    observed="date",
)
