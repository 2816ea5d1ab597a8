"""Market rates, and the risk-free curves with what they are built from."""

from prudens.tables.market import CURRENCY
from prudens.tables.table import Column, Input, Table

RATES = Input(
    "rates",
    "One row per day, currency, instrument and tenor.",
    (
        Column("date", "date", "The day of the rate."),
        CURRENCY,
        Column("instrument", "text", "What is quoted.", codes=("swap", "zero", "ibor", "ois")),
        Column("tenor", "number", "In years.", low=0.001, high=100, remedy="Give it in years."),
        Column(
            "rate",
            "rate",
            "Before the CRA. A par rate for a swap, annually compounded for a zero.",
            low=-0.1,
            high=0.8,
            remedy="Write a rate of 3% as 0.03 or as 3%.",
        ),
    ),
    key=("date", "currency", "instrument", "tenor"),
    observed="date",
)

_MATURITY = Column("maturity", "integer", "In whole years.", low=1, high=150)


def _with_source(column: Column, name: str) -> tuple[Column, Column]:
    comment = f"Whether {column.name} is given in the settings or derived."
    return column, Column(f"{name}_source", "text", comment, codes=("given", "derived"))


CURVE_PARAMETERS = Table(
    "curve_parameters",
    "One row per currency with a curve.",
    (
        CURRENCY,
        *_with_source(Column("cra_bp", "integer", "The credit risk adjustment.", low=0), "cra_bp"),
        *_with_source(Column("ufr", "rate", "The ultimate forward rate, annual."), "ufr"),
        *_with_source(
            Column("last_liquid_point", "integer", "The longest maturity fitted.", low=1),
            "last_liquid_point",
        ),
        Column("convergence_point", "integer", "The year in which forwards reach the UFR."),
        *_with_source(Column("alpha", "number", "The speed of convergence."), "alpha"),
        Column("va_bp", "integer", "The volatility adjustment; empty if none.", optional=True),
        Column(
            "convergence_gap_bp",
            "number",
            "From the forward intensity at the convergence point to the UFR's.",
            optional=True,
        ),
        Column("lowest_discount_factor", "number", "Of the basic curve, up to convergence or 150."),
    ),
    key=("currency",),
)

CURVE_INPUTS = Table(
    "curve_inputs",
    "One row per instrument that a basic curve is fitted to.",
    (
        CURRENCY,
        _MATURITY,
        Column("date", "date", "The day of the market rate."),
        Column("coupon_frequency", "integer", "Payments a year; 0 for a zero-coupon rate."),
        Column("rate", "rate", "The market rate, before the CRA."),
        Column("repricing_error", "number", "Its value on the unrounded curve, less its price 1."),
    ),
    key=("currency", "maturity"),
)

CURVES = Table(
    "curves",
    "One row per currency, curve and maturity.",
    (
        CURRENCY,
        Column("curve", "text", "basic, or the interest rate shocks up and down."),
        _MATURITY,
        Column("spot_rate", "rate", "Annually compounded, to five decimals."),
        Column("forward_rate", "rate", "For the year that ends at the maturity."),
        Column("discount_factor", "number", "From the rounded spot rate."),
    ),
    key=("currency", "curve", "maturity"),
)

CURVE_CAVEATS = Table(
    "curve_caveats",
    "One row per fallback or unchecked parameter behind a curve. Each becomes a warning.",
    (CURRENCY, Column("caveat", "text", "What happened, and what to do about it.")),
    published=False,
)
