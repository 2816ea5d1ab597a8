"""What a basic curve is fitted to: the market's prices, and the rates that follow from them."""

from prudens.tables.market import CURRENCY
from prudens.tables.table import Column, Table

CURVE_INPUTS = Table(
    "curve_inputs",
    "One row per liquid maturity of a basic curve.",
    (
        CURRENCY,
        Column("maturity", "integer", "In whole years.", low=1, high=150),
        Column("date", "date", "The day of the market rate."),
        Column("coupon_frequency", "integer", "Payments a year; 0 for a zero-coupon rate."),
        Column("rate", "rate", "The market rate, before the CRA."),
        Column(
            "repricing_error",
            "number",
            "Its value on the unrounded curve, less its price 1.",
            diagnostic=True,
        ),
    ),
    key=("currency", "maturity"),
)

CURVE_POINTS = Table(
    "curve_points",
    "One row per bond price on the days that a curve was sought from, used or not.",
    (
        CURRENCY,
        Column("date", "date", "The day of the trade or quote."),
        Column("bond_id", "text", "The bond's identifier."),
        Column("residual_years", "number", "From settlement to maturity.", optional=True),
        Column("ytm", "rate", "The price's yield to maturity.", optional=True),
        Column("fitted_ytm", "rate", "The bond's yield on the fit, before the CRA.", optional=True),
        Column("weight", "number", "Its share in the fit; 0 if it is left out.", low=0),
        Column("is_used", "flag", "Whether the curve rests on it."),
        Column("reason", "text", "Why it is left out.", optional=True),
    ),
    traced=True,
)
