"""Gates on what a basic curve is fitted to."""

from collections.abc import Iterator

import pandas as pd

from prudens.tables.fitting import CURVE_INPUTS, CURVE_POINTS
from quality.rules import Rule, between, suite

_REPRICING_TOLERANCE = 1e-8
_WIDEST_MEAN_ERROR_BP = 25


@suite(CURVE_INPUTS)
def input_rules(curve_inputs: pd.DataFrame) -> Iterator[Rule]:
    yield between(
        "The curve reprices its inputs",
        curve_inputs["repricing_error"],
        -_REPRICING_TOLERANCE,
        _REPRICING_TOLERANCE,
        "Check the rates of this currency, or fit fewer maturities.",
    )


@suite(CURVE_POINTS)
def point_rules(curve_points: pd.DataFrame) -> Iterator[Rule]:
    error_bp = 10_000 * (curve_points["ytm"] - curve_points["fitted_ytm"]).abs()
    weighted = curve_points.assign(mean_error_bp=error_bp * curve_points["weight"])
    means = weighted.groupby("currency")["mean_error_bp"].sum().round(1).reset_index()
    name = f"The fit is within {_WIDEST_MEAN_ERROR_BP} bp of the bonds' yields on average"
    remedy = "Look in curve_points for bonds with wrong terms or of another issuer."
    rule = between(name, means["mean_error_bp"], None, _WIDEST_MEAN_ERROR_BP, remedy)
    yield rule.about(means).warning()
