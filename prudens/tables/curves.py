"""Declares the risk-free curves, and the inputs behind their parameters."""

from prudens.rules.spreads import FUNDAMENTAL_SPREAD_FLOOR
from prudens.tables.market import CURRENCY
from prudens.tables.table import Column, Input, Kind, Table

RATES = Input(
    "rates",
    "One row per day, currency, instrument and tenor.",
    (
        Column("date", "date", "The day of the rate."),
        CURRENCY,
        Column("instrument", "text", "What is quoted.", codes=("swap", "zero", "ibor", "ois")),
        Column(
            "tenor",
            "number",
            "In years, or as 6M or 2Y.",
            label="tenor",
            low=0.001,
            high=100,
            remedy="Give it in years.",
        ),
        Column(
            "rate",
            "rate",
            "The market rate, before the credit risk adjustment. For a swap it is the par rate, "
            "and for a zero it is annually compounded.",
            low=-0.1,
            high=0.8,
            remedy="Write a rate of 3% as 0.03 or as 3%.",
        ),
    ),
    key=("date", "currency", "instrument", "tenor"),
    observed="date",
    observation=("rate",),
    across="tenor",
)

_MATURITY = Column("maturity", "integer", "In whole years.", low=1, high=150)


def _with_source(column: Column) -> tuple[Column, ...]:
    """Return a parameter's column, and one that says where its value comes from."""
    comment = f"Whether {column.name} is given in the settings, derived, or EIOPA's."
    codes = ("given", "derived", "published")
    source = Column(f"{column.name}_source", "text", comment, codes=codes, optional=column.optional)
    return column, source


def _with_method(column: Column) -> tuple[Column, ...]:
    """Return a parameter's column, with one for its source and one for its derivation."""
    comment = f"How {column.name} is arrived at, with the figures used."
    method = Column(f"{column.name}_method", "text", comment, optional=column.optional)
    return *_with_source(column), method


def _optional(name: str, kind: Kind, comment: str) -> Column:
    return Column(name, kind, comment, optional=True)


CURVE_PARAMETERS = Table(
    "curve_parameters",
    "One row per currency with a curve.",
    (
        CURRENCY,
        Column("regime", "text", "The rules: 2016, or 2027 from 30 January 2027."),
        Column("source", "text", "As in the settings, or stand_in where nothing is liquid."),
        *_with_method(Column("cra_bp", "integer", "The credit risk adjustment.", low=0)),
        *_with_method(Column("ufr", "rate", "The ultimate forward rate, annual.")),
        *_with_source(
            Column(
                "last_liquid_point",
                "integer",
                "Where extrapolation starts; from 2027 the first smoothing point.",
                low=1,
            )
        ),
        *_with_source(
            _optional("convergence_point", "integer", "Before 2027: when forwards reach the UFR.")
        ),
        *_with_source(Column("alpha", "number", "The speed of convergence, with any phase-in.")),
        _optional("llfr", "rate", "From 2027: the last liquid forward rate, continuous."),
        _optional("llfr_weights", "text", "Each maturity's weight in llfr."),
        *_with_method(_optional("va_bp", "integer", "The volatility adjustment; empty if none.")),
        *_with_method(_optional("ma_bp", "integer", "The matching adjustment; empty if none.")),
        _optional("stand_in_currency", "text", "The related currency whose curve stands in."),
        _optional(
            "stand_in_adjustment_bp", "number", "Added to the stand-in curve's liquid spot rates."
        ),
        _optional("stand_in_reason", "text", "Why that currency's curve may stand in."),
        _optional(
            "convergence_gap_bp",
            "number",
            "The gap between the forward rate at the convergence point and the UFR, both "
            "compounded continuously.",
        ),
        Column(
            "lowest_discount_factor",
            "number",
            "The basic curve's lowest discount factor up to 150 years.",
        ),
    ),
    key=("currency",),
)

CURVES = Table(
    "curves",
    "One row per currency, curve and maturity.",
    (
        CURRENCY,
        Column(
            "curve",
            "text",
            "basic with its shocks up and down; va, va_up, va_down; ma, ma_up, ma_down. "
            "With a phase-in, each also ending in _without_phase_in.",
        ),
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
            "The value of the fitted instrument on the unrounded curve, less its price of 1.",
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


EIOPA = Input(
    "eiopa",
    "One spot rate of a curve that EIOPA publishes, from the workbooks and zips in inputs/eiopa/, "
    "as downloaded. Only the latest publication up to the valuation date is read.",
    (
        Column("date", "date", "The reference date, from inside the workbook."),
        Column("area", "text", "The workbook's column: EUR, or a country's ISO 3166 code."),
        Column("curve", "text", "Without or with the VA.", codes=("basic", "va")),
        Column("maturity", "integer", "In years."),
        Column("spot_rate", "rate", "Annually compounded, to five decimals."),
        Column(
            "coupon_frequency",
            "integer",
            "Payments a year of the instruments fitted; 0 for zero-coupon.",
        ),
        Column("last_liquid_point", "integer", "In years."),
        Column("convergence_point", "integer", "In years from the reference date."),
        Column("ufr", "rate", "The ultimate forward rate, annually compounded."),
        Column("alpha", "number", "The speed of convergence of this curve."),
        Column("cra_bp", "integer", "The credit risk adjustment, with any for a currency peg."),
        Column("va_bp", "integer", "The volatility adjustment in this curve.", optional=True),
    ),
    lookup=True,
)


CURVE_HISTORY = Input(
    "curve_history",
    "One row per past day, currency and maturity. Where the settings need it and no file holds "
    "it, it is the basic curves of the earlier quarters that are closed.",
    (
        Column("date", "date", "The day of the curve."),
        CURRENCY,
        Column(
            "maturity",
            "number",
            "In years, or as 6M or 2Y.",
            label="tenor",
            low=0.001,
            high=150,
            remedy="Give it in years.",
        ),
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
    observation=("spot_rate",),
    across="maturity",
)


_PERCENT = "Write a rate of 3% as 0.03 or as 3%."
_BOND_KINDS = tuple(FUNDAMENTAL_SPREAD_FLOOR.value)


def _spread(name: str, comment: str, *, low: float = -0.05, optional: bool = True) -> Column:
    remedy = "Write a spread of 30 bp as 0.003 or as 0.3%."
    return Column(name, "rate", comment, optional=optional, low=low, high=0.5, remedy=remedy)


def _yearly_rate(name: str, comment: str) -> Column:
    comment += " It may be empty in a year that is not needed."
    return Column(
        name,
        "rate",
        comment,
        optional=True,
        header_required=True,
        low=-0.1,
        high=0.5,
        remedy=_PERCENT,
    )


def _years(name: str, comment: str) -> Column:
    return Column(name, "number", comment, low=0.001, high=150, remedy="Give it in years.")


_LONG_TERM = "The 30-year average spread over the risk-free rate (LTAS)."
_CREDIT = (
    _spread("default_spread", "Of a corporate bond: the spread for default (PD).", low=0),
    _spread("downgrade_spread", "Of a corporate bond: the cost of downgrade (CoD).", low=0),
)

REAL_RATES = Input(
    "real_rates",
    "One row per year since 1961 and country behind the UFR's expected real rate.",
    (
        Column("year", "integer", "The calendar year.", label="year", low=1900, high=2200),
        Column("country", "text", "BE, DE, FR, GB, IT, NL or US, or in three letters.", upper=True),
        _yearly_rate("short_rate", "The short-term nominal rate."),
        _yearly_rate("inflation", "The inflation of consumer prices."),
    ),
    key=("year", "country"),
    observed="year",
)

REFERENCE_PORTFOLIO = Input(
    "reference_portfolio",
    "One row per model bond behind a volatility adjustment.",
    (
        CURRENCY,
        Column(
            "portfolio",
            "text",
            "The portfolio that the row belongs to: the currency's, the country's, or from 2027 "
            "the undertaking's own.",
            default="currency",
            codes=("currency", "country", "own"),
        ),
        Column("kind", "text", "The issuer.", codes=_BOND_KINDS),
        Column(
            "weight",
            "rate",
            "Its share of all the portfolio's assets, not only of its bonds.",
            low=0,
            high=1,
            remedy="Write a share of 3% as 0.03 or as 3%.",
        ),
        _years("duration", "In years."),
        _spread("spread", "Its yield less the basic rate at its duration.", optional=False),
        _spread("long_term_spread", _LONG_TERM, optional=False),
        *_CREDIT,
    ),
    per_quarter=True,
)

MATCHING_PORTFOLIO = Input(
    "matching_portfolio",
    "One row per liability cash flow and per assigned asset behind a matching adjustment.",
    (
        CURRENCY,
        Column(
            "kind",
            "text",
            "Whether the row is a liability's cash flow, or else the kind of the asset's issuer.",
            codes=("liability", *_BOND_KINDS),
        ),
        _years("years", "The time to a liability's cash flow, or an asset's duration."),
        Column(
            "amount",
            "money",
            "The expected cash flow, or the asset's market value.",
            low=0,
            remedy="Give payments and values as positive amounts.",
        ),
        _spread("long_term_spread", _LONG_TERM),
        *_CREDIT,
    ),
    per_quarter=True,
)
