"""Past risk-free curves, from which the movements of interest rates are estimated."""

from prudens.tables.market import CURRENCY
from prudens.tables.table import Column, Input

CURVE_HISTORY = Input(
    "curve_history",
    "One row per past day, currency and maturity. Where the settings need it and no file holds "
    "it, it is the basic curves of the earlier quarters that are closed.",
    (
        Column("date", "date", "The day of the curve."),
        CURRENCY,
        Column("maturity", "number", "In years.", low=0.001, high=150, remedy="Give it in years."),
        Column(
            "spot_rate",
            "rate",
            "The basic risk-free rate, annually compounded.",
            low=-0.1,
            high=0.8,
            remedy="Write a rate of 3% as 0.03 or as 3%.",
        ),
    ),
    key=("date", "currency", "maturity"),
    observed="date",
)
