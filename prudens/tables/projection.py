"""Declares the results of projecting the policies."""

from prudens.tables.lapse import APPROACH
from prudens.tables.policies import COVER, FLOWS, LOSSES, POLICY_ID, POLICY_KEY, PRODUCT
from prudens.tables.table import Column, Table

BASES = ("reported", "basic", "without_phase_in")
SCENARIO_CURVES = {"base": "basic", "interest_up": "up", "interest_down": "down"}

_LINE = Column("line_of_business", "integer", "The line of business of Annex I.", low=1, high=32)
_CURRENCY = Column("currency", "text", "The contracts' currency, or the one they are indexed to.")
_BASIS = Column(
    "basis",
    "text",
    "The curves: as reported, with any VA or MA; basic, with neither; or as reported but without "
    "the phase-in of the extrapolation, if there is one.",
    codes=BASES,
)
SPLIT = (
    Column("guaranteed_benefits", "money", "The best estimate with no further bonus."),
    Column(
        "discretionary_benefits", "money", "What future bonuses add, as a mean over the scenarios."
    ),
    Column(
        "time_value",
        "money",
        "What rational lapses and guarantees on funds add: the rest of the best estimate.",
    ),
)
SPLIT_COLUMNS = tuple(column.name for column in SPLIT)
_NET_LOSSES = tuple(
    Column(f"net_{loss.name}", "money", f"{loss.name} once future bonuses have reacted.", low=0)
    for loss in LOSSES
)
_VALUES = (
    Column("best_estimate", "money", "Present value of benefits and costs less premiums."),
    *SPLIT,
    Column(
        "capital_at_risk",
        "money",
        "The larger of the sums on death and on disability, less the best estimate, if above 0.",
        low=0,
    ),
    Column("surrender_value", "money", "Payable on the valuation date.", low=0),
)
_VALUED = (
    _CURRENCY,
    Column("curve", "text", "The curve that it is reported on.", codes=("basic", "va", "ma")),
    Column("count", "number", "The policies that the row stands for.", low=0),
    Column("sum_assured", "money", "The sum assured times the count.", low=0),
    *_VALUES,
    Column(
        "best_estimate_without_va",
        "money",
        "The best estimate on the basic curve, so without any MA too.",
    ),
)

POLICY_RESULTS = Table(
    "policy_results",
    "One row of the policies, valued. Amounts are for the whole row, in the reporting currency.",
    (POLICY_ID, PRODUCT, _LINE, *_VALUED, *LOSSES, APPROACH, COVER),
    key=POLICY_KEY,
    batched=True,
)

PRODUCT_RESULTS = Table(
    "product_results",
    "The policies of one product and currency, valued, in the reporting currency.",
    (PRODUCT, _LINE, *_VALUED),
    key=("product", "currency"),
)

EXPECTED_PROFIT = Table(
    "expected_profit",
    "The expected profit in the future premiums of one product and currency (Art. 260), in the "
    "reporting currency.",
    (
        PRODUCT,
        _LINE,
        _CURRENCY,
        Column("premiums", "money", "A year's premiums of the policies that still pay.", low=0),
        Column(
            "premiums_without_cover",
            "money",
            "The part of those premiums from unit-linked policies that have next to no cover.",
            low=0,
        ),
        Column("best_estimate", "money", "As reported."),
        Column("best_estimate_if_paid_up", "money", "If no further premium were received."),
        Column("expected_profit", "money", "The rise in the best estimate, if above 0.", low=0),
    ),
    key=("product", "currency"),
)

LIFE_CHARGES = Table(
    "life_charges",
    "The sums over one line of business on one basis, in the reporting currency.",
    (_BASIS, _LINE, *_VALUES, *LOSSES, *_NET_LOSSES),
    key=("basis", "line_of_business"),
)

LIFE_RUN_OFF = Table(
    "life_run_off",
    "One line of business in one future year: the policies expected in force then, valued then "
    "on the basic curve, in the reporting currency at today's exchange rates.",
    (
        _LINE,
        Column("year", "integer", "Whole years after the valuation date, from 0.", low=0),
        Column("best_estimate", "money", "At that date, with the benefits that mature on it."),
        Column("premiums", "money", "Expected in the twelve months before; 0 in year 0.", low=0),
        Column(
            "discretionary_benefits",
            "money",
            "The part of the best estimate that is bonuses not yet declared by then.",
        ),
        *LOSSES,
        *_NET_LOSSES,
    ),
    key=("line_of_business", "year"),
)

LIABILITY_SCENARIOS = Table(
    "liability_scenarios",
    "The best estimate of one currency and line of business on one interest rate curve.",
    (
        _CURRENCY,
        _LINE,
        _BASIS,
        Column("scenario", "text", "The curve's shock, if any.", codes=tuple(SCENARIO_CURVES)),
        Column(
            "best_estimate",
            "money",
            "The best estimate in the reporting currency. Unit-linked funds start from today's "
            "values.",
        ),
        Column(
            "discretionary_benefits",
            "money",
            "The part of the best estimate that is future bonuses, on that curve.",
        ),
    ),
    key=("currency", "line_of_business", "basis", "scenario"),
)

_CASH_FLOWS = (
    PRODUCT,
    _LINE,
    _CURRENCY,
    Column("year", "integer", "1 for the twelve months after the valuation date.", low=1),
    *FLOWS,
    Column("discretionary_benefits", "money", "What future bonuses add to those flows."),
    Column("time_value", "money", "What rational lapses and guarantees on funds add."),
    Column("present_value", "money", "All the year's outgo less premiums, discounted by month."),
)

CASH_FLOWS = Table(
    "cash_flows",
    "The expected cash flows of one product and currency in one year, undiscounted, in the "
    "reporting currency at today's exchange rate.",
    _CASH_FLOWS,
    key=("product", "currency", "year"),
)

DISCOUNTED_FLOWS = Table(
    "discounted_flows",
    "The best estimate of one product and currency by kind of cash flow, as present values in the "
    "reporting currency.",
    (
        PRODUCT,
        _LINE,
        _CURRENCY,
        Column("benefits", "money", "Guaranteed and discretionary, with the time value."),
        Column("expenses", "money", "With commission and the cost of settling claims."),
        Column("commission", "money", "The part of expenses that is commission, less clawback."),
        Column("premiums", "money", "The best estimate is benefits plus expenses, less these."),
    ),
    key=("product", "currency"),
)

STRESSED_LIABILITIES = Table(
    "stressed_liabilities",
    "The policies of one line of business that lose by one life stress, before reinsurance.",
    (
        _LINE,
        Column("stress", "text", "As in the name of its loss in policy_results."),
        Column("best_estimate", "money", "Before the stress, in the reporting currency."),
    ),
    key=("line_of_business", "stress"),
)

CASH_FLOWS_IN_CURRENCY = Table(
    "cash_flows_in_currency",
    "A row of cash_flows in the currency that it names.",
    (*_CASH_FLOWS, Column("exchange_rate", "number", "Reporting currency per unit.", low=0)),
    key=CASH_FLOWS.key,
)
