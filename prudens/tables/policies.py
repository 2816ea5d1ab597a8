"""Policies, and the losses and cash flows that their projection yields."""

from prudens.tables.mortality import OLDEST_AGE, SEX
from prudens.tables.table import Column, Input

PREMIUM_FREQUENCIES = (0, 1, 2, 4, 12)

POLICY_ID = Column("policy_id", "text", "The policy or model point.")
PRODUCT = Column("product", "text", "Its product, as named under [products] in prudens.toml.")

POLICIES = Input(
    "policies",
    "One contract already bound, or a model point for several alike.",
    (
        POLICY_ID,
        PRODUCT,
        SEX,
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
        Column(
            "deferral_years",
            "integer",
            "For a deferred annuity, the years from issue to its first payment.",
            optional=True,
            low=0,
            high=OLDEST_AGE,
        ),
        Column("premium_frequency", "integer", "Instalments a year: 1, 2, 4, 12; 0 for single."),
        Column("sum_assured", "number", "Per policy. For an annuity, a year's payments.", low=0),
        Column("premium", "number", "Per policy: a year's premiums, or the single one.", low=0),
        Column(
            "fund_value",
            "number",
            "Per unit-linked policy: its units' value on the valuation date.",
            optional=True,
            low=0,
        ),
        Column("count", "number", "The policies that the row stands for.", default=1, low=0),
        Column("currency", "text", "Empty means the reporting one.", optional=True, upper=True),
        Column(
            "indexed_to",
            "text",
            "The currency whose exchange rate its amounts follow, if not their own.",
            optional=True,
            upper=True,
        ),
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
    batched=True,
    extra="text",
    only_lapse_factors=True,
)

LOSSES = tuple(
    Column(f"loss_{name}", "number", f"The rise in the best estimate, if any, {stress}.", low=0)
    for name, stress in {
        "mortality": "with higher death rates (Art. 137)",
        "longevity": "with lower death rates (Art. 138)",
        "catastrophe": "with twelve months of extra deaths (Art. 143)",
        "expense": "with higher expenses and inflation (Art. 140)",
        "lapse_up": "with higher lapse rates (Art. 142(2))",
        "lapse_down": "with lower lapse rates (Art. 142(3))",
        "lapse_mass": "in a mass lapse (Art. 142(6))",
        "disability": "with higher disability inception rates (Art. 139)",
        "revision": "with annuities revised upwards (Art. 141)",
    }.items()
)
LOSS_COLUMNS = tuple(column.name for column in LOSSES)

FLOWS = tuple(
    Column(name, "number", comment, low=0)
    for name, comment in {
        "premiums": "Premiums received.",
        "commission": "Commission paid.",
        "expenses": "Acquisition, running and investment expenses.",
        "annuities": "Annuity payments.",
        "death_benefits": "Sums paid on death.",
        "surrenders": "Surrender values paid.",
        "maturities": "Sums paid at maturity.",
        "disability_benefits": "Sums paid on disability.",
        "claim_expenses": "The cost of settling death and disability claims.",
    }.items()
)
FLOW_COLUMNS = tuple(column.name for column in FLOWS)
