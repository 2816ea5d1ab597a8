"""Declares interest rate scenarios, and the values of bonuses, options and guarantees on them."""

import pandas as pd

from prudens.tables.market import CURRENCY
from prudens.tables.policies import LOSS_COLUMNS, PRODUCT
from prudens.tables.projection import BASES, SCENARIO_CURVES
from prudens.tables.table import Column, Input, Table

_SHOCKS = (*SCENARIO_CURVES, *LOSS_COLUMNS)
GROUP_KEY = ("product", "currency", "group")

_CURRENCY = Column("currency", "text", "The contracts' currency, or the one they are indexed to.")
_LINE = Column("line_of_business", "integer", "The line of business of Annex I.", low=30, high=32)
_GROUP = Column("group", "text", "What its policies have in common.")
_BASIS = Column("basis", "text", "The curves, as in life_charges.", codes=BASES)
_SCENARIO = Column(
    "scenario",
    "text",
    "The base, a shock of the curve, or a life stress by the name of its loss.",
    codes=_SHOCKS,
)
_YEAR = Column("year", "integer", "Whole years after the valuation date, from 0.", low=0)
_WEIGHT = Column(
    "weight",
    "number",
    "The group's size: its sums assured and, if it is unit-linked, its funds and premiums too.",
    low=0,
)
_CURVE = Column("curve", "text", "Its name in curves.")
_SHOCK = Column("scenario", "text", "The curve's shock, if any.", codes=tuple(SCENARIO_CURVES))
ERROR_COLUMNS = (
    Column(
        "standard_error",
        "money",
        "The group's share of the Monte Carlo standard error of its product's value.",
        low=0,
    ),
    Column(
        "deterministic",
        "money",
        "The value of the bonuses or the fund's guarantee if the forward rates come true, "
        "worked out policy by policy.",
    ),
    Column("grouping_error", "money", "Their value as a group, less their value by policy."),
)

GUARANTEE_GROUPS = Table(
    "guarantee_groups",
    "One group of policies in the year that starts then: sums over its policies, on the forward "
    "path. Payments are discounted to today. The weight is in year 0.",
    (
        PRODUCT,
        _CURRENCY,
        _GROUP,
        Column("bases", "text", "The bases that use this curve, with spaces between them."),
        _CURVE,
        _SHOCK,
        _YEAR,
        _WEIGHT,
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
        Column("option_weight", "number", "The weights by which its policies share its option."),
    ),
    key=(*GROUP_KEY, "bases", "scenario", "year"),
    published=False,
)

SAVINGS_SUMS = (
    *("outgo_early", "outgo_late", "stake", "paid_early", "paid_late", "kept", "earned_paid"),
    *("earned_kept", "surrender_value", "surrender_stake", "option_weight"),
)
"""Those of its columns from which a with-profit fund is projected."""

GROUP_VALUES = Table(
    "group_values",
    "One group of policies, valued as a whole on the scenarios of one curve.",
    (
        PRODUCT,
        _LINE,
        _CURRENCY,
        _GROUP,
        _BASIS,
        _SHOCK,
        _WEIGHT,
        Column("discretionary", "money", "The mean value of its future bonuses."),
        Column("time_value", "money", "What lapse options or its fund's guarantee add."),
        *ERROR_COLUMNS,
    ),
    key=(*GROUP_KEY, "basis", "scenario"),
    published=False,
)

OPTION_LOADINGS = Table(
    "option_loadings",
    "The cost of one group's rational lapses or fund guarantee in one year, on one curve.",
    (
        PRODUCT,
        _CURRENCY,
        _GROUP,
        _CURVE,
        _YEAR,
        Column("loading", "number", "The cost for each unit of a policy's option_weight."),
    ),
    key=(*GROUP_KEY, "curve", "year"),
    published=False,
)

GUARANTEE_VALUES = Table(
    "guarantee_values",
    "One group of policies with bonuses, rational lapses or a fund guarantee, on one basis and "
    "scenario, in the reporting currency. Its best estimate is guaranteed + discretionary + "
    "time_value. A life stress adds its gross loss to guaranteed and the rest of its net loss to "
    "discretionary, and has the base's other amounts.",
    (
        PRODUCT,
        _LINE,
        _CURRENCY,
        _GROUP,
        _BASIS,
        _SCENARIO,
        _WEIGHT,
        Column("guaranteed", "money", "The best estimate without bonuses or options."),
        Column("discretionary", "money", "The mean value of future bonuses.", low=0),
        Column("time_value", "money", "What rational lapses or a fund's guarantee add."),
        Column(
            "rational_lapses", "money", "The part of time_value from rational or dynamic lapses."
        ),
        *ERROR_COLUMNS,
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
        Column("bonuses", "money", "Expected to be paid in the next twelve months.", low=0),
        Column("present_value", "money", "Today's value of those bonuses.", low=0),
        Column("discretionary", "money", "Bonuses not yet declared, valued then.", low=0),
        Column(
            "time_value",
            "money",
            "The part of today's time value still to be paid, valued at that date.",
        ),
    ),
    key=("product", "currency", "basis", "year"),
)


def _with_months_and_rates(scenarios: pd.DataFrame) -> pd.DataFrame:
    """Return the rows with `month` and `one_year_rate`, from their alternatives where empty."""
    rate = scenarios["one_year_rate"]
    if "spot_rate_1" in scenarios:
        rate = rate.fillna(scenarios["spot_rate_1"])
    if "bond_price_1" in scenarios:
        rate = rate.fillna(1 / scenarios["bond_price_1"] - 1)
    months = 12 * scenarios["year"].clip(-1, 10_000)
    whole = months.round().where((months - months.round()).abs() < 0.05)  # 0.083 years is a month
    return scenarios.assign(month=scenarios["month"].fillna(whole), one_year_rate=rate)


_AS_DECIMAL = "Write a rate of 3% as 0.03 or as 3%."

SCENARIOS = Input(
    "scenarios",
    "One row per currency, scenario and month or year of your own risk-neutral paths. For any "
    "term of N years, a column bond_price_N may give the price then of a zero-coupon bond that "
    "pays 1, or spot_rate_N its annually compounded yield.",
    (
        CURRENCY,
        Column(
            "scenario",
            "integer",
            "The scenario's number. Scenario 0 is the path on which the forward rates come true.",
            low=0,
        ),
        Column(
            "month",
            "integer",
            "Since the valuation date, from 0.",
            optional=True,
            header_required=True,
            alternatives=("year",),
            low=0,
            high=1800,
            remedy="Count months, or years, from 0 at the valuation date.",
        ),
        Column("year", "number", "In place of month: the years since then.", optional=True),
        Column("deflator", "number", "Today's value of 1 paid then, on this path.", low=0),
        Column(
            "one_year_rate",
            "rate",
            "The one-year spot rate then, annually compounded.",
            optional=True,
            header_required=True,
            alternatives=("bond_price_1", "spot_rate_1"),
            low=-0.5,
            high=2,
            remedy=_AS_DECIMAL,
        ),
        Column("equity_index", "number", "With dividends reinvested.", optional=True, low=0),
        Column("property_index", "number", "With rents reinvested.", optional=True, low=0),
    ),
    key=("currency", "scenario", "month"),
    per_quarter=True,
    by_term=(
        Column(
            "bond_price",
            "number",
            "Of a zero-coupon bond that pays 1.",
            optional=True,
            low=1e-30,
            remedy="Give more decimals.",
        ),
        Column(
            "spot_rate",
            "rate",
            "Annually compounded.",
            optional=True,
            low=-0.5,
            high=2,
            remedy=_AS_DECIMAL,
        ),
    ),
    completed=_with_months_and_rates,
)

_EXPIRY = Column(
    "expiry",
    "number",
    "The time to the option's expiry: in years, or as 6M or 2Y.",
    label="tenor",
    low=0.01,
    high=50,
)
_TENOR = Column(
    "tenor", "number", "The swap's term: in whole years, or as 10Y.", label="tenor", low=1, high=50
)

SWAPTIONS = Input(
    "swaptions",
    "One row per at-the-money European swaption, with its implied volatility at the valuation "
    "date. The swaps' tenors may also be the headers.",
    (
        CURRENCY,
        _EXPIRY,
        _TENOR,
        Column(
            "volatility", "rate", "The yearly implied volatility. A normal one of 80 bp is 0.008."
        ),
        Column(
            "quoted_as",
            "text",
            "Whether the volatility is normal (Bachelier's) or lognormal (Black's).",
            codes=("normal", "lognormal"),
            default="normal",
        ),
        Column(
            "shift",
            "rate",
            "For a lognormal volatility, what is added to the forward rate and the strike.",
            default=0.0,
            low=0,
            high=0.1,
        ),
    ),
    key=("currency", "expiry", "tenor"),
    observation=("volatility",),
    across="tenor",
    per_quarter=True,
)


def _parameter(name: str, comment: str) -> tuple[Column, ...]:
    codes = ("given", "estimated", "calibrated")
    return (
        Column(name, "number", f"{comment} A file needs none.", optional=True, low=0),
        Column(f"{name}_source", "text", f"Where {name} comes from.", codes=codes, optional=True),
    )


SCENARIO_PARAMETERS = Table(
    "scenario_parameters",
    "One row per currency in which policies are valued on scenarios.",
    (
        CURRENCY,
        Column(
            "source",
            "text",
            "Whether Prudens simulated the scenarios, or read them from your file.",
            codes=("hull_white", "file"),
        ),
        Column("count", "integer", "The number of scenarios.", low=2),
        Column(
            "seed", "integer", "The seed of the random numbers. With a file, only funds use it."
        ),
        *_parameter("volatility", "The short rate's volatility, absolute and yearly."),
        *_parameter("mean_reversion", "The yearly speed at which a shock fades."),
        Column(
            "estimation",
            "text",
            "The past curves or the swaptions from which the parameters were found.",
            optional=True,
        ),
        Column("curve", "text", "The quarter's curve on which the scenarios are tested."),
        Column(
            "curve_gap_bp",
            "number",
            "For a file, the widest gap between the spot rates of scenario 0 and of that curve.",
            optional=True,
        ),
        *(
            Column(name, "number", "As under [scenarios], if it is simulated.", optional=True)
            for name in (
                *("equity_volatility", "property_volatility", "equity_rate_correlation"),
                *("property_rate_correlation", "equity_property_correlation"),
            )
        ),
    ),
    key=("currency",),
)

SCENARIO_TESTS = Table(
    "scenario_tests",
    "One row per currency, test and year: a price on the scenarios beside its known value.",
    (
        CURRENCY,
        Column(
            "test",
            "text",
            "What is paid in that year: 1 (discount_factor), a one-year bond (bond_price), an "
            "at-the-money put on that bond (option_price), a bond of N years (bond_price_N), or "
            "what 1 has grown to in an index (equity_index, property_index).",
        ),
        Column("year", "integer", "Since the valuation date.", low=1),
        Column("simulated", "number", "The mean of the deflated payment."),
        Column("expected", "number", "From the curve, or from the Hull-White formula."),
        Column("standard_error", "number", "The standard error of the simulated mean.", low=0),
    ),
    key=("currency", "test", "year"),
    diagnostic=True,
)

SWAPTION_FIT = Table(
    "swaption_fit",
    "One row per swaption of the input: its normal volatility in the market, and in the model or "
    "on your own scenarios.",
    (
        CURRENCY,
        Column("expiry", "number", "Of the option, in years."),
        Column("tenor", "integer", "Of the swap, in years."),
        Column("forward_rate", "rate", "The swap's rate on the quarter's curve, and the strike."),
        Column("market_volatility", "rate", "As given, or from a lognormal one at the same price."),
        Column(
            "model_volatility",
            "rate",
            "Empty if your own scenarios lack the date or the bonds to price it.",
            optional=True,
        ),
        Column("gap", "rate", "The model's volatility over the market's, less 1.", optional=True),
    ),
    key=("currency", "expiry", "tenor"),
    diagnostic=True,
)
