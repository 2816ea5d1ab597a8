"""Declares the inputs of policies and schedules, and the columns of losses and cash flows."""

from collections.abc import Iterable
from dataclasses import replace

import pandas as pd

from prudens.rules.cash_flows import CASH_FLOWS
from prudens.rules.stresses import STRESSES
from prudens.tables.mortality import AGES, OLDEST_AGE, SEX
from prudens.tables.table import YEARS_AROUND_BIRTH, YEARS_AROUND_MATURITY, Column, Input

PREMIUM_FREQUENCIES = (0, 1, 2, 4, 12)
ENDED_STATUSES = ("lapsed", "surrendered", "died", "matured", "cancelled")
STATUSES = ("in_force", "paid_up", *ENDED_STATUSES)
BOOKED_COLUMNS = ("booked_reserve", "booked_surrender_value")

POLICY_ID = Column("policy_id", "text", "The policy or model point.")
PRODUCT = Column("product", "text", "Its product, as named under [products] in prudens.toml.")
COVER = Column(
    "cover",
    "text",
    "Tells apart the rows of one policy, such as its main cover and its riders.",
    optional=True,
)
POLICY_KEY = (POLICY_ID.name, COVER.name)


def yearly_instalments(policies: pd.DataFrame) -> "pd.Series[float]":
    """Return what each policy's `premium_instalment` comes to in a year. A single one is itself."""
    return policies["premium_instalment"] * policies["premium_frequency"].astype(float).clip(1)


def _with_premiums_due(policies: pd.DataFrame) -> pd.DataFrame:
    """Return the policies with `premium` from the instalment where it is empty, or 0 if paid up.

    A paid-up policy's single premium stays, because it lies in the past and a cover may refund it.
    """
    premium = policies["premium"].fillna(yearly_instalments(policies))
    has_stopped = premium.isna() | (policies["premium_frequency"].astype(float) != 0)
    return policies.assign(premium=premium.mask((policies["status"] == "paid_up") & has_stopped, 0))


POLICIES = Input(
    "policies",
    "One contract that has been concluded, or a model point that stands for several like ones.",
    (
        POLICY_ID,
        COVER,
        PRODUCT,
        Column(
            "status",
            "text",
            "Empty means in force. A paid-up policy owes no premium, and its sum assured is the "
            "reduced one. Rows of any other status are counted and left out.",
            optional=True,
            codes=STATUSES,
            ended=ENDED_STATUSES,
            remedy="A system's own codes go under inputs.policies.codes.status.",
        ),
        SEX,
        Column(
            "entry_age", "integer", "Age last birthday at issue.", optional=True, low=0, high=120
        ),
        Column(
            "birth_date",
            "date",
            "Instead of entry_age.",
            optional=True,
            years_around=YEARS_AROUND_BIRTH,
        ),
        replace(SEX, name="second_sex", comment="M or F, of a second life."),
        Column(
            "second_entry_age",
            "integer",
            "A second life's age last birthday at issue. An assurance ends on the first death. "
            "An annuity goes on to the second life at the product's reversion.",
            optional=True,
            low=0,
            high=120,
        ),
        Column(
            "second_birth_date",
            "date",
            "Instead of second_entry_age.",
            optional=True,
            years_around=YEARS_AROUND_BIRTH,
        ),
        Column("issue_date", "date", "The day on which cover starts."),
        Column(
            "term_years",
            "integer",
            "Years of cover. Empty means for life.",
            optional=True,
            header_required=True,
            alternatives=("term_months", "maturity_date"),
            low=1,
            high=OLDEST_AGE,
            remedy="Give whole years, or leave it empty for a contract for life. "
            "Months go in term_months.",
        ),
        Column(
            "term_months",
            "integer",
            "Instead of term_years.",
            optional=True,
            low=1,
            high=12 * OLDEST_AGE,
            remedy="Give whole months, or leave it empty for a contract for life.",
        ),
        Column(
            "maturity_date",
            "date",
            "Instead of term_years: the day on which cover ends, taken to the nearest month.",
            optional=True,
            years_around=YEARS_AROUND_MATURITY,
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
        Column(
            "guarantee_years",
            "integer",
            "For an annuity, the years from its first payment in which it is paid dead or alive.",
            optional=True,
            low=0,
            high=50,
        ),
        Column(
            "disabled_since",
            "date",
            "For a product that pays an income or waives premiums: when a current claim began.",
            optional=True,
        ),
        Column(
            "premium_frequency",
            "integer",
            "Instalments a year: 1, 2, 4, 12; 0 for single.",
            empty_remedy="Give the instalments a year: 1, 2, 4 or 12, or 0 for a single premium "
            "or an annuity in payment.",
        ),
        Column("sum_assured", "money", "Per policy. For an annuity, a year's payments.", low=0),
        Column(
            "premium",
            "money",
            "Per policy: a year's premiums, or the single one.",
            optional=True,
            header_required=True,
            alternatives=("premium_instalment",),
            low=0,
        ),
        Column(
            "premium_instalment",
            "money",
            "Instead of premium: one instalment, or the single premium.",
            optional=True,
            low=0,
        ),
        Column(
            "fund_value",
            "money",
            "Per unit-linked policy: its units' value on the valuation date.",
            optional=True,
            low=0,
        ),
        Column(
            "declared_bonus",
            "money",
            "Per policy: the bonuses declared so far, which are paid on top of the sum assured.",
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
        Column(
            "loan_rate",
            "rate",
            "The loan's nominal yearly rate, in place of the product's.",
            optional=True,
            low=0,
            high=0.5,
            remedy="Write 6% as 0.06 or 6%.",
        ),
        Column(
            "booked_reserve",
            "money",
            "Per policy: the policy system's own reserve, to reconcile with.",
            optional=True,
        ),
        Column(
            "booked_surrender_value",
            "money",
            "Per policy: the policy system's own surrender value, to reconcile with.",
            optional=True,
        ),
    ),
    key=POLICY_KEY,
    per_quarter=True,
    batched=True,
    extra="text",
    only_lapse_factors=True,
    repeat_remedy="If the rows are covers of one policy, name the header that tells them apart "
    "as inputs.policies.columns.cover. If they are different policies, give each its own id. "
    "If the export repeats rows, correct the export.",
    completed=_with_premiums_due,
)

SCHEDULES = Input(
    "schedules",
    "The share of a cover's amount that one schedule pays in one policy year.",
    (
        Column("schedule", "text", "The name to which covers refer."),
        Column(
            "term_years",
            "integer",
            "The policies' term. Empty means every term that has no rows of its own, and for life.",
            optional=True,
            low=1,
            high=OLDEST_AGE,
        ),
        Column("policy_year", "integer", "1 for the year from issue.", low=1, high=AGES),
        Column(
            "share",
            "rate",
            "The share of the cover's amount that is paid in that year, such as 0.8 or 80%.",
            low=0,
        ),
    ),
    key=("schedule", "term_years", "policy_year"),
)

LOSSES = tuple(
    Column(
        stress.column,
        "money",
        f"The rise in the best estimate, if any, {stress.summary} ({stress.article}).",
        low=0,
    )
    for stress in STRESSES
)
LOSS_COLUMNS = tuple(column.name for column in LOSSES)

FLOWS = tuple(
    Column(flow.name, "money", flow.comment, low=None if flow.is_negative else 0)
    for flow in CASH_FLOWS
)
FLOW_COLUMNS = tuple(column.name for column in FLOWS)


def policies_with_amounts(names: Iterable[str]) -> Input:
    """Return the declaration of the policies, with further columns of money that covers pay."""
    declared = {column.name for column in POLICIES.columns}
    added = (
        Column(name, "money", "Per policy: an amount that a cover pays.", optional=True, low=0)
        for name in dict.fromkeys(names)
        if name not in declared
    )
    return replace(POLICIES, columns=(*POLICIES.columns, *added))
