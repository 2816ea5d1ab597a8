"""Gates on market rates and on the risk-free curves."""

from collections.abc import Iterator

import pandas as pd

from prudens.rules.curves import CONVERGENCE_TOLERANCE_BP
from prudens.tables.curves import CURVE_CAVEATS, CURVE_INPUTS, CURVE_PARAMETERS, CURVES, RATES
from quality.rules import Rule, between, holds, notices, suite

_REPRICING_TOLERANCE = 1e-8
_WIDEST_GAP_BP = 5


@suite(RATES)
def rate_rules(rates: pd.DataFrame) -> Iterator[Rule]:
    tenor = rates.loc[rates["instrument"].isin(["swap", "zero"]), "tenor"]
    name = "A swap or zero tenor is a whole number of years"
    yield holds(name, tenor % 1 == 0, "It is left out.").showing(tenor).warning()

    rate = rates["rate"]
    median = rates.groupby(["date", "currency", "instrument"])["rate"].transform("median")
    name = "The rate is within 5 points of the day's median"
    remedy = "It is used as it is. Check its decimal point."
    yield between(name, rate - median, -0.05, 0.05, remedy).showing(rate).warning()


@suite(CURVE_PARAMETERS)
def parameter_rules(curve_parameters: pd.DataFrame) -> Iterator[Rule]:
    lowest = curve_parameters["lowest_discount_factor"]
    yield holds(
        "Discount factors are positive",
        lowest > 0,
        "The rates are too steep for this alpha. Check them, shorten last_liquid_point, "
        "or raise alpha or leave it to the search.",
    ).showing(lowest)

    gap_bp = curve_parameters["convergence_gap_bp"].dropna().round(6)
    remedy = "Raise alpha, or leave it to the search."
    name = f"The curve converges to within {_WIDEST_GAP_BP} bp of the UFR"
    yield between(name, gap_bp, None, _WIDEST_GAP_BP, remedy)
    tolerance_bp = CONVERGENCE_TOLERANCE_BP.value
    name = f"The curve converges to within EIOPA's {tolerance_bp:g} bp"
    yield between(name, gap_bp, None, tolerance_bp, remedy).warning()


@suite(CURVE_INPUTS)
def input_rules(curve_inputs: pd.DataFrame) -> Iterator[Rule]:
    yield between(
        "The curve reprices its inputs",
        curve_inputs["repricing_error"],
        -_REPRICING_TOLERANCE,
        _REPRICING_TOLERANCE,
        "Check the rates of this currency, or fit fewer maturities.",
    )


@suite(CURVES)
def curve_rules(curves: pd.DataFrame) -> Iterator[Rule]:
    remedy = "Check the market rates in curve_inputs."
    discount, spot, name = curves["discount_factor"], curves["spot_rate"], curves["curve"]
    yield holds("Discount factors are positive", discount > 0, remedy).showing(discount)
    forward = curves.loc[name == "basic", "forward_rate"]
    yield between("Forward rates are at least -10%", forward, -0.1, None, remedy).warning()
    points = [curves["currency"], curves["maturity"]]
    basic = spot.where(name == "basic").groupby(points).transform("max")
    wrong = ((name == "up") & ~(spot > basic)) | ((name == "down") & ~(spot <= basic))
    yield holds("The shocks lie on either side of the basic curve", ~wrong, remedy).showing(spot)


@suite(CURVE_CAVEATS)
def caveat_rules(curve_caveats: pd.DataFrame) -> Iterator[Rule]:
    """Every row is a warning, told in its own words."""
    yield notices("The curve needs no caveat", curve_caveats["caveat"])
