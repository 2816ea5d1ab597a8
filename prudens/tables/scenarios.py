"""Declares the interest rate scenarios on which options and guarantees are valued."""

from prudens.tables.market import CURRENCY
from prudens.tables.table import Column, Input, Table

SCENARIOS = Input(
    "scenarios",
    "One row per currency, scenario and month of your own risk-neutral paths.",
    (
        CURRENCY,
        Column("scenario", "integer", "Its number. 0 is the path of the forward rates.", low=0),
        Column("month", "integer", "Since the valuation date, from 0.", low=0, high=1800),
        Column("deflator", "number", "Today's value of 1 paid then, on this path.", low=0),
        Column(
            "one_year_rate",
            "rate",
            "The one-year spot rate then, annually compounded.",
            low=-0.5,
            high=2,
            remedy="Write a rate of 3% as 0.03 or as 3%.",
        ),
    ),
    key=("currency", "scenario", "month"),
    per_quarter=True,
)


def _parameter(name: str, comment: str) -> tuple[Column, ...]:
    codes = ("given", "estimated")
    return (
        Column(name, "number", f"{comment} A file needs none.", optional=True, low=0),
        Column(f"{name}_source", "text", f"Where {name} comes from.", codes=codes, optional=True),
    )


SCENARIO_PARAMETERS = Table(
    "scenario_parameters",
    "One row per currency in which policies are valued on scenarios.",
    (
        CURRENCY,
        Column("source", "text", "Simulated, or the input.", codes=("hull_white", "file")),
        Column("count", "integer", "The number of scenarios.", low=2),
        Column(
            "seed", "integer", "The seed of the random numbers. With a file, only funds use it."
        ),
        *_parameter("volatility", "The short rate's volatility, absolute and yearly."),
        *_parameter("mean_reversion", "The yearly speed at which a shock fades."),
        Column("estimation", "text", "The history behind an estimate.", optional=True),
        Column("curve", "text", "The quarter's curve on which the scenarios are tested."),
        Column(
            "curve_gap_bp",
            "number",
            "For a file, the widest gap between the spot rates of scenario 0 and of that curve.",
            optional=True,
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
            "What is paid in that year: 1, a one-year bond, or an at-the-money put on that bond.",
            codes=("discount_factor", "bond_price", "option_price"),
        ),
        Column("year", "integer", "Since the valuation date.", low=1),
        Column("simulated", "number", "The mean of the deflated payment."),
        Column("expected", "number", "From the curve, or from the Hull-White formula."),
        Column("standard_error", "number", "The standard error of the simulated mean.", low=0),
    ),
    key=("currency", "test", "year"),
    diagnostic=True,
)
