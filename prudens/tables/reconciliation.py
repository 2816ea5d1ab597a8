"""Declares what an actuary reads before signing: statutory reserves, totals and assumptions."""

from prudens.tables.mortality import ASSUMPTIONS, SEX
from prudens.tables.policies import COVER, POLICY_ID, POLICY_KEY, PRODUCT, SCHEDULES
from prudens.tables.table import Column, Input, Table

BOOKED_ITEMS = ("reserve", "surrender_value")
"""The amounts of which a policy may have the system's own, as booked_reserve and so on."""
ITEMS = ("count", "sum_assured", "annual_premium", *BOOKED_ITEMS)

_STATUS = Column("status", "text", "As in the policies.", codes=("in_force", "paid_up"))
_IN_FORCE = (
    Column("count", "number", "The number of policies.", low=0),
    Column("sum_assured", "money", "For an annuity, a year's payments.", low=0),
    Column("annual_premium", "money", "A year's regular premiums, if any is to come.", low=0),
)
_BEST_ESTIMATE = Column("best_estimate", "money", "As in policy_results.")

STATUTORY_RESERVES = Table(
    "statutory_reserves",
    "One row of the policies at its technical rate, beside its best estimate. Amounts are for the "
    "whole row, in the reporting currency.",
    (
        POLICY_ID,
        PRODUCT,
        Column("technical_rate", "rate", "The policy's, or else its product's.", optional=True),
        Column(
            "maximum_technical_rate",
            "rate",
            "The highest allowed for its issue date. Empty where no limit is known.",
            optional=True,
        ),
        Column(
            "statutory_reserve",
            "money",
            "Benefits and costs less premiums at the technical rate, without lapses; for a "
            "unit-linked policy, its fund. Empty where there is no technical rate.",
            optional=True,
        ),
        _BEST_ESTIMATE,
        Column(
            "net_premium",
            "money",
            "The yearly or single net premium of the same contract if sold on the valuation date, "
            "on the basic curve. Empty if unit-linked, or if the table lacks the entry age.",
            optional=True,
        ),
        Column(
            "annuity_value",
            "number",
            "On the same basis, the value of 1 a year in advance while one insured lives, from "
            "the entry age to the end of the term.",
            optional=True,
        ),
        COVER,
    ),
    key=POLICY_KEY,
    batched=True,
)

STATUTORY_COMPARISON = Table(
    "statutory_comparison",
    "One product's statutory reserve and best estimate, in the reporting currency.",
    (
        PRODUCT,
        Column(
            "statutory_reserve",
            "money",
            "Empty unless it is calculated for every row of the product.",
            optional=True,
        ),
        _BEST_ESTIMATE,
        Column("difference", "money", "The reserve less the best estimate.", optional=True),
        Column("rows_not_calculated", "integer", "Rows that have no technical rate.", low=0),
    ),
    key=("product",),
)

CONTROL_TOTALS = Input(
    "control_totals",
    "The policy system's own totals of one product's policies in force, paid-up ones included.",
    (
        Column("product", "text", "Empty means all products together.", optional=True),
        Column("currency", "text", "Empty means the reporting one.", optional=True, upper=True),
        Column("count", "number", "Policies, or covers where each has a row.", optional=True),
        Column("sum_assured", "money", "For annuities, a year's payments.", optional=True),
        Column("annual_premium", "money", "A year's regular premiums.", optional=True),
        Column("reserve", "money", "The statutory reserve.", optional=True),
        Column("surrender_value", "money", "Payable on the valuation date.", optional=True),
    ),
    key=("product", "currency"),
    per_quarter=True,
)

POLICY_RECONCILIATION = Table(
    "policy_reconciliation",
    "One row of the policies as it was valued, and how far it is from the policy system's "
    "figures. Amounts are for the whole row, in the reporting currency.",
    (
        POLICY_ID,
        COVER,
        PRODUCT,
        _STATUS,
        Column("issue_date", "date", "The day on which cover starts."),
        Column("end_date", "date", "The end of its term. Empty if for life.", optional=True),
        *_IN_FORCE,
        Column(
            "reserve_difference",
            "money",
            "The statutory reserve, or 0 if that is negative, less booked_reserve.",
            optional=True,
        ),
        Column(
            "surrender_value_difference",
            "money",
            "The surrender value less booked_surrender_value.",
            optional=True,
        ),
    ),
    key=POLICY_KEY,
    batched=True,
)

POLICY_TOTALS = Table(
    "policy_totals",
    "The valued policies of one product and status, in the reporting currency.",
    (
        PRODUCT,
        _STATUS,
        Column("rows", "number", "Their rows in the extract.", low=0),
        *_IN_FORCE,
        Column(
            "premiums_of_last_year",
            "money",
            "Those that fell due in the year up to the valuation date, single ones included.",
            low=0,
        ),
        Column(
            "reserve",
            "money",
            "The statutory reserves that are not negative. Empty if a row has no technical rate.",
            optional=True,
        ),
        Column("surrender_value", "money", "Payable on the valuation date.", low=0),
    ),
    key=("product", "status"),
)

RECONCILIATION = Table(
    "reconciliation",
    "One total of the policies beside the policy system's own. Money is in the reporting currency.",
    (
        Column("item", "text", "What is added up, as in policy_totals.", codes=ITEMS),
        Column("product", "text", "Empty means all products together.", optional=True),
        Column(
            "source",
            "text",
            "The input that has the system's figure.",
            codes=("policies", "control_totals"),
        ),
        Column("rows", "number", "The rows of the policies that are compared.", low=0),
        Column("valued", "number", "Prudens's total. Empty if a row has none.", optional=True),
        Column("booked", "number", "The system's total."),
        Column("difference", "number", "Prudens's total less the system's.", optional=True),
        Column("allowed", "number", "The largest difference that draws no warning.", low=0),
        Column(
            "row_by_row",
            "number",
            "The sum of the rows' differences without their signs, where each row has one.",
            optional=True,
        ),
    ),
    key=("item", "product", "source"),
)

PREMIUM_RECONCILIATION = Table(
    "premium_reconciliation",
    "The premiums of the last twelve months, by the accounts and by the policies.",
    (
        Column("item", "text", "As in balance: for all business, or for the unit-linked part."),
        Column("earned", "money", "From balance, in the reporting currency.", low=0),
        Column("due", "money", "What fell due on the policies that are valued.", low=0),
    ),
    key=("item",),
)

ASSUMED_RATES = Table(
    "assumed_rates",
    "The yearly rate of death or disability that one product's policies have at one age. Of a "
    "select table, it is the ultimate rate.",
    (
        PRODUCT,
        Column("event", "text", "What it is the rate of.", codes=("death", "disability")),
        Column("table", "text", "Its table in the input mortality."),
        SEX,
        Column("age", "integer", "Attained age.", low=0),
        Column("table_rate", "rate", "As in the table, or in its unisex blend.", low=0, high=1),
        Column(
            "rate",
            "rate",
            "The best estimate in the valuation's year, after any factor and improvement.",
            low=0,
            high=1,
        ),
    ),
    key=("product", "event", "sex", "age"),
)

ASSUMED_SCHEDULES = Table(
    "assumed_schedules",
    "A row of the input schedules that some product uses.",
    SCHEDULES.columns,
    key=SCHEDULES.key,
)

ASSUMED_TABLES = Table(
    "assumed_tables",
    "A row of the input assumptions, of a table that some product uses. An empty cell stands for "
    "all values.",
    (
        *ASSUMPTIONS.columns[:-1],
        Column(
            "other_columns",
            "text",
            "The policies' other columns that it goes by, as in channel = bank.",
            optional=True,
        ),
        ASSUMPTIONS.columns[-1],
    ),
    key=(*(column.name for column in ASSUMPTIONS.columns[:-1]), "other_columns"),
    traced=True,
)
