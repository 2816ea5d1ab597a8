"""These suites check that interest rate scenarios reproduce the prices that are known."""

from collections.abc import Iterator

import pandas as pd

from prudens.checks.rules import Rule, between, holds, one_of, suite
from prudens.tables.scenarios import SCENARIO_PARAMETERS, SCENARIO_TESTS, SCENARIOS

STANDARD_ERRORS = 6
"""The gap allowed between a simulated price and the known one, in standard errors.

It is wide because over a hundred skewed means are tested. Sound scenarios should pass with any
seed, so that nobody has to search for one.
"""
ROUNDING = 1e-5
"""The further gap allowed in a price, for the decimals that a file drops."""
WIDEST_GAP_BP = 5
LARGEST_ERROR = 0.05
"""The largest standard error without a warning, as a share of a discount factor up to 30 years."""

_NOT_NEUTRAL = "The scenarios are not risk-neutral on the curve of scenario 0."
_TESTS = {
    "discount_factor": (
        "The mean deflator is the curve's discount factor",
        f"{_NOT_NEUTRAL} Check their drift, and that months count from 0.",
    ),
    "bond_price": (
        "A deflated bond's mean price is its price today",
        f"{_NOT_NEUTRAL} Check that one_year_rate is for the year that starts in its month.",
    ),
    "option_price": (
        "A put on a bond has its Hull-White price",
        "The scenarios do not have the volatility and mean_reversion under [scenarios]. "
        "Correct those, or leave them out if the scenarios come from another model.",
    ),
}


@suite(SCENARIOS)
def own_scenario_rules(scenarios: pd.DataFrame) -> Iterator[Rule]:
    """Yield the rules that supplied scenarios have positive deflators and all start alike."""
    deflator = scenarios["deflator"]
    yield holds("Deflators are positive", deflator > 0, "Give more decimals.").showing(deflator)
    today = scenarios[scenarios["month"] == 0]
    remedy = "Month 0 is the valuation date."
    yield between("Deflators start at 1", today["deflator"], 1 - ROUNDING, 1 + ROUNDING, remedy)
    rate = today["one_year_rate"]
    gap = rate - rate.groupby(today["currency"]).transform("median")
    name = "Every scenario starts from the same rate"
    yield between(name, gap, -ROUNDING, ROUNDING, remedy).showing(rate)


@suite(SCENARIO_PARAMETERS)
def scenario_parameter_rules(
    scenario_parameters: pd.DataFrame, scenarios: pd.DataFrame
) -> Iterator[Rule]:
    """Yield the rules that supplied scenarios are used, fit the curve and have a known model."""
    first_rows = scenarios.drop_duplicates("currency")
    name = "Policies are valued on the scenarios of this currency"
    remedy = "Its rows are left out. Check its code."
    used = one_of(name, first_rows["currency"], scenario_parameters["currency"].tolist(), remedy)
    yield used.about(first_rows).warning()
    gap_bp = scenario_parameters["curve_gap_bp"].dropna()
    name = f"Scenario 0 is within {WIDEST_GAP_BP} bp of the quarter's curve"
    remedy = "Fit the input `scenarios` to this quarter's basic, va or ma curve."
    yield between(name, gap_bp, None, WIDEST_GAP_BP, remedy)
    remedy = (
        "Nothing checks their volatility. If they come from a Hull-White model, give its "
        "volatility and mean_reversion under [scenarios]."
    )
    has_model = scenario_parameters["volatility"].notna()
    yield holds("The scenarios are tested on an option's price", has_model, remedy).warning()


@suite(SCENARIO_TESTS)
def scenario_test_rules(scenario_tests: pd.DataFrame) -> Iterator[Rule]:
    """Yield the rules that the scenarios give the known prices, and are precise enough."""
    for test, (name, remedy) in _TESTS.items():
        rows = scenario_tests[scenario_tests["test"] == test]
        tolerance = STANDARD_ERRORS * rows["standard_error"] + ROUNDING
        is_near = (rows["simulated"] - rows["expected"]).abs() <= tolerance
        rule = holds(f"{name}, within {STANDARD_ERRORS} standard errors", is_near, remedy)
        yield rule.showing(rows["simulated"])
    rows = scenario_tests.query("test == 'discount_factor' and year <= 30")
    name = f"Up to 30 years, the mean deflator's standard error is under {LARGEST_ERROR:.0%}"
    remedy = "Values on these scenarios are imprecise. Use more of them, and check the volatility."
    is_precise = rows["standard_error"] <= LARGEST_ERROR * rows["expected"]
    yield holds(name, is_precise, remedy).showing(rows["standard_error"]).warning()
