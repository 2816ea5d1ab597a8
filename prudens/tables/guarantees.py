"""Declares the values of bonuses, options and guarantees, for groups of policies."""

from prudens.tables.policies import LOSS_COLUMNS, PRODUCT
from prudens.tables.projection import BASES, SCENARIO_CURVES
from prudens.tables.table import Column, Table

SCENARIOS = (*SCENARIO_CURVES, *LOSS_COLUMNS)
GROUP_KEY = ("product", "currency", "group")

_CURRENCY = Column("currency", "text", "The contracts' currency, or the one they are indexed to.")
_LINE = Column("line_of_business", "integer", "The line of business of Annex I.", low=30, high=32)
_GROUP = Column("group", "text", "What its policies have in common.")
_BASIS = Column("basis", "text", "The curves, as in life_charges.", codes=BASES)
_SCENARIO = Column(
    "scenario",
    "text",
    "The base, a shock of the curve, or a life stress by the name of its loss.",
    codes=SCENARIOS,
)
_YEAR = Column("year", "integer", "Whole years after the valuation date, from 0.", low=0)
_WEIGHT = Column("weight", "number", "Sums assured, with funds and premiums if linked.", low=0)
_GUARANTEED = Column("guaranteed", "money", "The best estimate without bonuses or options.")

GUARANTEE_GROUPS = Table(
    "guarantee_groups",
    "One group of policies in the year that starts then: sums over its policies, on the forward "
    "path. Payments are discounted to today. The weight and the guaranteed value are in year 0.",
    (
        PRODUCT,
        _CURRENCY,
        _GROUP,
        Column("bases", "text", "The bases that use this curve, with spaces between them."),
        Column("curve", "text", "Its name in curves."),
        _SCENARIO,
        _YEAR,
        _WEIGHT,
        _GUARANTEED,
        Column("rate", "number", "Technical rates times weights, in year 0."),
        Column("deterministic", "money", "Bonuses or fund guarantees paid, policy by policy."),
        Column("undiscounted", "money", "The same, not discounted."),
        Column("outgo_early", "money", "Net outgo, times the share of the year still to run."),
        Column("outgo_late", "money", "Net outgo, times the share of the year gone."),
        Column("stake", "money", "Bonuses at the year's start, had the bonus rate been 100%."),
        Column("paid_early", "money", "That stake paid, times the share of the year to run."),
        Column("paid_late", "money", "That stake paid, times the share of the year gone."),
        Column("kept", "money", "That stake still in force at the year's end."),
        Column("earned_paid", "money", "The year's own bonus at 100%, paid within it."),
        Column("earned_kept", "money", "The year's own bonus at 100%, in force at its end."),
        Column("surrender_value", "money", "If all left at the year's end, without bonuses."),
        Column("surrender_stake", "money", "The stake then, times the surrender factor."),
        Column("years_left", "number", "The stake then, times the years to maturity."),
        Column("cover", "money", "Sums assured of the year's claims."),
        Column("cover_month", "number", "That cover, times the month of the year that pays it."),
        Column("claimed_fund", "money", "Funds of the year's claims."),
        Column("invested", "money", "The part of those funds that was bought within the year."),
        Column("fund", "money", "Funds at the year's end, weighted by the claim rate."),
        Column("new_fund", "money", "The part of those funds that was bought within the year."),
    ),
    key=(*GROUP_KEY, "bases", "scenario", "year"),
    published=False,
)

GUARANTEE_VALUES = Table(
    "guarantee_values",
    "One group of policies with bonuses, rational lapses or a fund guarantee, on one basis and "
    "scenario, in the reporting currency. Its best estimate is guaranteed + discretionary + "
    "time_value.",
    (
        PRODUCT,
        _LINE,
        _CURRENCY,
        _GROUP,
        _BASIS,
        _SCENARIO,
        _WEIGHT,
        _GUARANTEED,
        Column("discretionary", "money", "Future bonuses on the forward path.", low=0),
        Column(
            "time_value",
            "money",
            "The mean value over the scenarios, less guaranteed and discretionary.",
        ),
        Column(
            "standard_error",
            "money",
            "The group's share of the standard error of its product's time value.",
            low=0,
        ),
        Column("deterministic", "money", "Bonuses or fund guarantee, valued policy by policy."),
        Column(
            "grouping_error", "money", "Their value as a group, less their value policy by policy."
        ),
    ),
    key=(*GROUP_KEY, "basis", "scenario"),
)

GUARANTEE_RUN_OFF = Table(
    "guarantee_run_off",
    "The bonuses and options of one product and currency on one basis, at one future date, in the "
    "reporting currency at today's exchange rate.",
    (
        PRODUCT,
        _LINE,
        _CURRENCY,
        _BASIS,
        _YEAR,
        Column("bonuses", "money", "Paid in the next twelve months on the forward path.", low=0),
        Column("present_value", "money", "Today's value of those bonuses.", low=0),
        Column("discretionary", "money", "Bonuses still to be paid, valued at that date.", low=0),
        Column(
            "time_value",
            "money",
            "The part of today's time value still to be paid, valued at that date.",
        ),
    ),
    key=("product", "currency", "basis", "year"),
)
