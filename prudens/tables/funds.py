"""Declares the input of investment funds' Tripartite files, and what is made of them."""

from typing import Any

from prudens.tables.holdings import VALUED_COLUMNS
from prudens.tables.table import YEARS_AROUND_MATURITY, Column, Input, Kind, Table


def _field(number: str, name: str, kind: Kind, comment: str, **more: Any) -> tuple[str, Column]:
    return number, Column(name, kind, f"Field {number}. {comment}", **{"optional": True, **more})


def _stated_loss(number: str, shock: str, words: str) -> tuple[str, Column]:
    return _field(number, f"loss_{shock}", "rate", f"Its loss {words}, over the net asset value.")


TRIPARTITE_FIELDS = dict(
    (
        _field("1", "portfolio", "text", "The code of the fund or share class.", optional=False),
        _field(
            "4", "portfolio_currency", "text", "The fund's currency.", upper=True, optional=False
        ),
        _field("6", "valuation_date", "date", "The day of the positions.", optional=False),
        _field("12", "cic", "text", "The line's Complementary Identification Code."),
        _field("14", "instrument", "text", "Its code, such as an ISIN."),
        _field("16", "contract", "text", "The code that the legs of one derivative share."),
        _field("17", "instrument_name", "text", "Its name."),
        _field("19", "nominal", "money", "Its par or notional amount, in its own currency."),
        _field("21", "currency", "text", "Its own currency.", upper=True, optional=False),
        _field("22", "local_value", "money", "Its value with accrued interest, in that currency."),
        _field("24", "market_value", "money", "The same in the fund's currency.", optional=False),
        _field("26", "weight", "rate", "Its share of the net asset value.", optional=False),
        _field("27", "local_exposure", "money", "Its signed exposure, in its own currency."),
        _field("28", "exposure", "money", "The same in the fund's currency."),
        _field("32", "rate_type", "text", "Fixed, Floating, Variable or Inflation_linked."),
        _field("33", "coupon_percent", "number", "Its current coupon: 1.5 is 1.5%.", per_100=True),
        _field("38", "coupon_frequency", "integer", "Coupons per year, or 0 for any other."),
        _field("39", "maturity_date", "date", "Its last day.", years_around=YEARS_AROUND_MATURITY),
        _field("40", "redemption_type", "text", "Bullet, Sinkable or defaulted."),
        _field("42", "option", "text", "Cal if the issuer may repay it early."),
        _field("43", "call_date", "date", "Its next call.", years_around=YEARS_AROUND_MATURITY),
        _field("46", "issuer", "text", "The issuer, the bank or the counterparty."),
        _field("47", "issuer_code", "text", "Its LEI."),
        _field("49", "issuer_group", "text", "Its ultimate parent."),
        _field("50", "group_code", "text", "That parent's LEI."),
        _field("52", "country", "text", "The issuer's ISO 3166 code.", upper=True),
        _field("54", "sector", "text", "The issuer's NACE code."),
        _field("59", "credit_quality_step", "integer", "From 0 to 6, or 9 if it is unrated."),
        _field("63", "start_date", "date", "When interest starts to accrue."),
        _field("67", "underlying_cic", "text", "The CIC of a derivative's underlying."),
        _field("89", "underlying_step", "integer", "The underlying's credit quality step."),
        _field("90", "duration", "number", "Its modified duration to maturity."),
        _stated_loss("97", "interest_up", "as rates rise"),
        _stated_loss("98", "interest_down", "as rates fall"),
        _stated_loss("99", "equity_type1", "on type 1 equities"),
        _stated_loss("100", "equity_type2", "on type 2 equities"),
        _stated_loss("101", "property", "on property"),
        _stated_loss("102", "spread_bonds", "on bonds' spreads"),
        _stated_loss("103", "spread_structured", "on securitisations' spreads"),
        _stated_loss("104", "spread_up", "as a credit derivative's spreads widen"),
        _stated_loss("105", "spread_down", "as they narrow"),
    )
)
"""The fields of FinDatEx's Tripartite Template that are read, by their numbers."""

FUNDS = Input(
    "funds",
    "One line of an investment fund's Tripartite file.",
    tuple(TRIPARTITE_FIELDS.values()),
    per_quarter=True,
)

FROM_FILE, STATED, ESTIMATED = "file", "stated_losses", "estimate"
ALLOCATION, UNKNOWN = "allocation", "type2_equity"
METHODS = {
    FROM_FILE: "Line by line",
    STATED: "At the manager's own losses",
    ESTIMATED: "Estimated from the exposure",
    ALLOCATION: "By its target allocation",
    UNKNOWN: "As type 2 equity",
}
"""How the risk of a part of a fund is known, and what a report calls that."""

FUND_HOLDINGS = Table(
    "fund_holdings",
    "The undertaking's share of one asset in an investment fund, as a row of holdings.",
    (
        *VALUED_COLUMNS,
        Column(
            "method", "text", "How its losses under the shocks were found.", codes=tuple(METHODS)
        ),
        Column(
            "note", "text", "What was assumed where its line does not say enough.", optional=True
        ),
    ),
    key=("holding_id",),
    traced=True,
)
