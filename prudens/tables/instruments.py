"""Declares the terms of bonds that are not plain, and those of derivatives."""

from prudens.tables.table import YEARS_AROUND_MATURITY, Column

FORWARD, SWAP, OTHER_DERIVATIVE = "fx_forward", "interest_rate_swap", "other_derivative"
FLOATING, INDEX_LINKED = "floating", "index_linked"

BOND_TERMS = (
    Column(
        "coupon_type",
        "text",
        "If empty, fixed. A floating rate is set anew at each coupon, from next_reset_date if that "
        "is given. An index-linked bond has its real coupon_rate, and its nominal indexed to date.",
        optional=True,
        codes=("fixed", FLOATING, INDEX_LINKED),
    ),
    Column(
        "inflation_rate",
        "rate",
        "The yearly growth that is expected of an index-linked bond's index.",
        optional=True,
        low=-0.05,
        high=0.3,
        remedy="Write 2% as 0.02 or as 2%.",
    ),
    Column(
        "repayment",
        "text",
        "How the nominal still outstanding is repaid: at_maturity (if empty), or on each coupon "
        "date, in equal parts (linear) or in level payments with the interest (annuity).",
        optional=True,
        codes=("at_maturity", "linear", "annuity"),
    ),
    Column(
        "call_date",
        "date",
        "The first day on which the issuer may repay a bond early.",
        optional=True,
        years_around=YEARS_AROUND_MATURITY,
    ),
    Column(
        "call_price",
        "number",
        "What the issuer then pays for 100 of nominal, beside accrued interest. If empty, 100.",
        optional=True,
        per_100=True,
        per_unit=True,
        low=50,
        high=200,
        remedy="Give it for 100 of nominal, as in 101.5.",
    ),
)

CONTRACT_ID = Column(
    "contract_id",
    "text",
    "Shared by the rows that are the legs of one forward or swap. A leg's nominal is positive if "
    "it is received, and only the sum of the legs' market values counts. A row on its own is a "
    "whole contract: a forward that buys its nominal against the reporting currency, or a swap "
    "that receives its coupon_rate against a floating rate. A negative nominal is the reverse.",
    optional=True,
)


def _given(name: str, shock: str) -> Column:
    return Column(name, "money", f"An {OTHER_DERIVATIVE}'s value after {shock}.", optional=True)


GIVEN_CURRENCY_VALUES = (
    _given("value_currency_up", "its currency rises"),
    _given("value_currency_down", "its currency falls"),
)
GIVEN_VALUES = (
    _given("value_interest_up", "the rise in its currency's rates"),
    _given("value_interest_down", "the fall in its currency's rates"),
    _given("value_equity", "the shock to type 1 equities"),
    _given("value_spread", "spreads widen"),
    *GIVEN_CURRENCY_VALUES,
)
