"""Declares the input and the results of the lapse model that is fitted to single policies."""

from dataclasses import replace

from prudens.tables.policies import POLICIES
from prudens.tables.table import Column, Input, Table

LAPSE_CAUSES = ("lapse", "surrender")

_AS_IN_POLICIES = ("product", "sex", "entry_age", "birth_date", "premium_frequency")

LAPSE_EXPERIENCE = Input(
    "lapse_experience",
    "One policy, in force or gone, with a further column for each other factor, such as channel.",
    (
        Column("policy_id", "text", "The policy. If given, it may not repeat.", optional=True),
        Column("issue_date", "date", "The day on which cover started."),
        Column(
            "exit_date",
            "date",
            "The day on which it ended. Empty while in force.",
            optional=True,
            header_required=True,
        ),
        Column(
            "cause",
            "text",
            "Why it ended. Lapse and surrender both count as lapses.",
            optional=True,
            header_required=True,
            codes=(*LAPSE_CAUSES, "death", "maturity", "other"),
            remedy="Leave it empty for a policy in force.",
        ),
        *(replace(c, optional=True) for c in POLICIES.columns if c.name in _AS_IN_POLICIES),
    ),
    observed="issue_date",
    later_event=("exit_date", "cause"),
    extra="text",
    only_lapse_factors=True,
)

_LEVEL = Column("level", "text", "The factor's value, or a band of years or ages.")
_EXPOSURE = Column("exposure", "number", "Policy years exposed to lapse.", low=0)

LAPSE_EXPERIENCE_MODEL = Table(
    "lapse_experience_model",
    "One coefficient of the binomial GLM on the policies' lapse experience.",
    (
        Column("factor", "text", "The word policy_year, or a column of lapse_experience."),
        _LEVEL,
        Column("from_policy_year", "integer", "The first of a band of years.", optional=True),
        _EXPOSURE,
        Column("lapses", "integer", "Lapses and surrenders.", low=0),
        Column("estimate", "number", "A policy year's log odds, or what a level adds to them."),
        Column(
            "std_error",
            "number",
            "Empty for a factor's base level.",
            optional=True,
            diagnostic=True,
        ),
        Column(
            "p_value",
            "number",
            "Of the Wald test against the base level.",
            optional=True,
            diagnostic=True,
        ),
    ),
    key=("factor", "level"),
)

LAPSE_ACTUAL_EXPECTED = Table(
    "lapse_actual_expected",
    "Actual against expected lapses for one level of one factor, before any scaling.",
    (
        Column("factor", "text", "policy_year, policy_year_began, or a column of the experience."),
        _LEVEL,
        _EXPOSURE,
        Column("actual", "integer", "Lapses and surrenders."),
        Column("expected", "number", "The lapses that the model expects."),
        Column(
            "expected_by_policy_year",
            "number",
            "The lapses that a model of policy year alone expects.",
        ),
        Column("ratio", "number", "Actual over expected."),
        Column(
            "z_score",
            "number",
            "Actual less expected, in binomial standard deviations.",
            diagnostic=True,
        ),
    ),
    key=("factor", "level"),
)

LAPSE_STUDY = Table(
    "lapse_study",
    "The study of lapse experience as a whole.",
    (
        Column("last_day", "date", "The last day observed."),
        Column("policies", "integer", "The number of policies with some exposure."),
        _EXPOSURE,
        Column("lapses", "integer", "Lapses and surrenders."),
        Column("deviance", "number", "Minus twice the model's log-likelihood."),
        Column(
            "deviance_by_policy_year", "number", "The deviance of a model of policy year alone."
        ),
        Column("scale", "number", "The projection's rates as a multiple of the model's.", low=0),
    ),
)
