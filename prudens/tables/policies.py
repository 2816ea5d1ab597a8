"""Policies and mortality, and what their projection yields."""

from prudens.tables.table import Column, Input, Table

OLDEST_AGE = 130
SEXES = ("M", "F")
PREMIUM_FREQUENCIES = (0, 1, 2, 4, 12)
SCENARIO_CURVES = {"base": "basic", "interest_up": "up", "interest_down": "down"}

_POLICY_ID = Column("policy_id", "text", "The policy or model point.")
_PRODUCT = Column("product", "text", "Its product, as named under [products] in prudens.toml.")
_LINE = Column("line_of_business", "integer", "The line of business of Annex I.", low=30, high=32)
_CURRENCY = Column("currency", "text", "The currency of the contracts.")
_SEX = Column("sex", "text", "M or F.", optional=True, codes=SEXES)
_YEAR = Column("year", "integer", "Whole years after the valuation date, from 0.", low=0)

MORTALITY = Input(
    "mortality",
    "One annual death rate of one mortality table.",
    (
        Column("table", "text", "The table's name, to which products refer."),
        _SEX,
        Column("age", "integer", "Attained age.", low=0, high=OLDEST_AGE),
        Column(
            "duration",
            "integer",
            "Completed policy years, from 0, in a select table. Empty for the ultimate rates.",
            optional=True,
            low=0,
            high=OLDEST_AGE,
        ),
        Column(
            "qx",
            "rate",
            "The probability of dying within the year.",
            low=0,
            high=1,
            remedy="Give a probability such as 0.0012, not a rate per thousand.",
        ),
    ),
    key=("table", "sex", "age", "duration"),
)

POLICIES = Input(
    "policies",
    "One contract already bound, or a model point for several alike.",
    (
        _POLICY_ID,
        _PRODUCT,
        _SEX,
        Column(
            "entry_age", "integer", "Age last birthday at issue.", optional=True, low=0, high=120
        ),
        Column("birth_date", "date", "Instead of entry_age.", optional=True),
        Column("issue_date", "date", "The day on which cover starts."),
        Column(
            "term_years",
            "integer",
            "Years of cover. Empty means for life.",
            optional=True,
            header_required=True,
            low=1,
            high=OLDEST_AGE,
            remedy="Give whole years, or leave it empty for a contract for life.",
        ),
        Column(
            "premium_term_years",
            "integer",
            "Years of premiums. Empty means the whole term.",
            optional=True,
            low=1,
            high=OLDEST_AGE,
            remedy="Give whole years, or leave it empty if premiums run for the whole term.",
        ),
        Column("premium_frequency", "integer", "Instalments a year: 1, 2, 4, 12; 0 for single."),
        Column("sum_assured", "number", "Per policy. For an annuity, a year's payments.", low=0),
        Column("premium", "number", "Per policy: a year's premiums, or the single one.", low=0),
        Column("count", "number", "The policies that the row stands for.", default=1, low=0),
        Column("currency", "text", "Empty means the reporting one.", optional=True, upper=True),
        Column(
            "technical_rate",
            "rate",
            "Replaces the product's technical rate.",
            optional=True,
            low=-0.02,
            high=0.15,
            remedy="Write 2% as 0.02 or 2%.",
        ),
    ),
    key=("policy_id",),
    per_quarter=True,
)

_LOSSES = tuple(
    Column(f"loss_{name}", "number", f"The rise in the best estimate, if any, {stress}.", low=0)
    for name, stress in {
        "mortality": "with higher death rates (Art. 137)",
        "longevity": "with lower death rates (Art. 138)",
        "catastrophe": "with twelve months of extra deaths (Art. 143)",
        "expense": "with higher expenses and inflation (Art. 140)",
        "lapse_up": "with higher lapse rates (Art. 142(2))",
        "lapse_down": "with lower lapse rates (Art. 142(3))",
        "lapse_mass": "in a mass lapse (Art. 142(6))",
    }.items()
)
LOSS_COLUMNS = tuple(column.name for column in _LOSSES)

POLICY_RESULTS = Table(
    "policy_results",
    "One row of the policies, valued. Amounts are for the whole row, in the reporting currency.",
    (
        _POLICY_ID,
        _PRODUCT,
        _LINE,
        _CURRENCY,
        Column("count", "number", "The policies that the row stands for.", low=0),
        Column("sum_assured", "number", "The sum assured times the count.", low=0),
        Column("best_estimate", "number", "Present value of benefits and costs less premiums."),
        Column("capital_at_risk", "number", "Death benefit less best estimate, if above 0.", low=0),
        *_LOSSES,
    ),
    key=("policy_id",),
)

LIFE_RUN_OFF = Table(
    "life_run_off",
    "One line of business in one future year: the policies expected in force then, valued then, "
    "in the reporting currency.",
    (
        _LINE,
        _YEAR,
        Column("best_estimate", "number", "At that date, with the benefits that mature on it."),
        Column("premiums", "number", "Expected in the twelve months before; 0 in year 0.", low=0),
        *_LOSSES,
    ),
    key=("line_of_business", "year"),
)

LIABILITY_SCENARIOS = Table(
    "liability_scenarios",
    "The best estimate of one currency and line of business on one interest rate curve.",
    (
        _CURRENCY,
        _LINE,
        Column("scenario", "text", "The curve's shock, if any.", codes=tuple(SCENARIO_CURVES)),
        Column("best_estimate", "number", "In the reporting currency."),
    ),
    key=("currency", "line_of_business", "scenario"),
)

_FLOWS = tuple(
    Column(name, "number", comment, low=0)
    for name, comment in {
        "premiums": "Premiums received.",
        "commission": "Commission paid.",
        "expenses": "Acquisition and running expenses.",
        "annuities": "Annuity payments.",
        "death_benefits": "Sums paid on death.",
        "surrenders": "Surrender values paid.",
        "maturities": "Sums paid at maturity.",
    }.items()
)
FLOW_COLUMNS = tuple(column.name for column in _FLOWS)

CASH_FLOWS = Table(
    "cash_flows",
    "One product's expected cash flows in one year, undiscounted, in its currency.",
    (
        _PRODUCT,
        _LINE,
        _CURRENCY,
        Column("year", "integer", "1 for the twelve months after the valuation date.", low=1),
        *_FLOWS,
        Column("present_value", "number", "The year's outgo less premiums, discounted by month."),
    ),
    key=("product", "currency", "year"),
)
