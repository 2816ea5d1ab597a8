"""Declares the optional inputs behind the UFR and the volatility and matching adjustments."""

from prudens.rules.spreads import FUNDAMENTAL_SPREAD_FLOOR
from prudens.tables.market import CURRENCY
from prudens.tables.table import Column, Input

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
            "That of the currency, of the country, or from 2027 the undertaking's own.",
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
        Column("kind", "text", "liability, or the issuer.", codes=("liability", *_BOND_KINDS)),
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
