"""Finds the part of a bond's spread that pays for credit risk, and the yield of cash flows."""

import numpy as np
import pandas as pd

from prudens.errors import PrudensError
from prudens.rules import spreads as rules
from prudens.values import Floats

_RATE_BOUNDS = (-0.5, 5.0)


def column(rows: pd.DataFrame, name: str) -> Floats:
    """Return the named column as an array of floats."""
    return rows[name].to_numpy(dtype=float)


def fundamental_spread(bonds: pd.DataFrame) -> Floats:
    """Return each bond's fundamental spread, as a decimal (Art. 54).

    It is a share of the long-term average spread or, for a corporate bond, the spreads for default
    and downgrade if together they are more.
    """
    share = bonds["kind"].map(rules.FUNDAMENTAL_SPREAD_FLOOR.value).to_numpy(dtype=float)
    floor = share * np.maximum(column(bonds, "long_term_spread"), 0)
    credit = column(bonds, "default_spread") + column(bonds, "downgrade_spread")
    return np.where(bonds["kind"] == "corporate", np.maximum(credit, floor), floor)


def risk_correction_2027(bonds: pd.DataFrame) -> Floats:
    """Return each bond's risk correction under the rules of 2027, as a decimal (Art. 51).

    The spread is cut into three slices, at once and twice its long-term average. The correction is
    a falling share of each slice, up to a cap.
    """
    spread = np.maximum(column(bonds, "spread"), 0)
    average = np.maximum(column(bonds, "long_term_spread"), 0)
    slices = np.column_stack(
        [
            np.minimum(spread, average),
            np.clip(spread - average, 0, average),
            np.maximum(spread - 2 * average, 0),
        ]
    )
    government = np.minimum(
        slices @ rules.GOVERNMENT_CORRECTION.value, rules.GOVERNMENT_CORRECTION_CAP.value * average
    )
    other = np.minimum(
        slices @ rules.OTHER_CORRECTION.value, rules.OTHER_CORRECTION_CAP.value * average
    )
    correction: Floats = np.where(bonds["kind"] == "eea_government", government, other)
    return correction


def single_rate(years: Floats, cash_flows: Floats, value: float) -> float:
    """Return the annual rate that discounts the cash flows, none negative, to the value."""
    from scipy.optimize import brentq

    def excess(rate: float) -> float:
        return float(cash_flows @ (1 + rate) ** -years) - value

    low, high = _RATE_BOUNDS
    if not excess(low) > 0 > excess(high):
        raise PrudensError(
            f"No rate from {low:.0%} to {high:.0%} discounts cash flows of {cash_flows.sum():,.2f} "
            f"to {value:,.2f}. Check that the amounts are in the same unit."
        )
    return float(brentq(excess, low, high, xtol=1e-15))
