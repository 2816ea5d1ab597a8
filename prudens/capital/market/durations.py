"""A bond or loan whose terms are not known is valued by its duration alone.

It moves like one risk-free payment that has the same value and the same modified duration.
"""

from datetime import date

import numpy as np
import pandas as pd

from prudens.capital.market.bonds import DAYS_A_YEAR
from prudens.capital.market.pricing import is_floating
from prudens.curves.tabulated import TabulatedCurve, curve_from
from prudens.tables.holdings import BOND_KINDS
from prudens.values import Floats

# Each round shrinks the error by the duration times the curve's slope, which is small.
_ROUNDS = 12


def lacks_terms(holdings: pd.DataFrame) -> "pd.Series[bool]":
    """Return whether each holding is a bond or loan whose payments cannot be worked out."""
    has_coupon = holdings["coupon_rate"].notna() | holdings["coupon_frequency"].isin([0])
    has_terms = has_coupon & holdings["nominal"].notna() & holdings["maturity_date"].notna()
    return holdings["kind"].isin(BOND_KINDS) & ~has_terms


def goes_by_duration(holdings: pd.DataFrame) -> "pd.Series[bool]":
    """Return whether each holding lacks its terms, and has a duration in their place."""
    return lacks_terms(holdings) & given_durations(holdings).notna()


def given_durations(holdings: pd.DataFrame) -> "pd.Series[float]":
    """Return the durations as given. A loan on a policy that has none is repayable on demand."""
    duration = holdings["duration"]
    return duration.mask(duration.isna() & (holdings["kind"] == "policy_loan"), 0.0)


def years_to_payment(holdings: pd.DataFrame, curve: TabulatedCurve) -> Floats:
    """Return when each holding's one payment falls due: years = duration * (1 + spot(years))."""
    years = duration = given_durations(holdings).to_numpy(float)
    for _ in range(_ROUNDS):
        years = duration * (1 + curve.spot(years))
    return np.asarray(years, dtype=np.float64)


def shocked_by_duration(holdings: pd.DataFrame, curves: pd.DataFrame, day: date) -> pd.DataFrame:
    """Return the duration for spread risk and both shocked values of holdings in one currency.

    A floating rate shortens the duration, but not the time for which the spread is fixed (Art.
    176(2)). The years to maturity, where known, then stand in for that.
    """
    basic, up, down = (
        curve_from(curves, holdings["currency"].iloc[0], name) for name in ("basic", "up", "down")
    )
    years = years_to_payment(holdings, basic)
    payment = holdings["market_value"] / basic.discount(years)
    to_maturity = (holdings["maturity_date"] - pd.Timestamp(day)).dt.days / DAYS_A_YEAR
    fixed_for = to_maturity.where(is_floating(holdings))
    return pd.DataFrame(
        {
            "duration": fixed_for.fillna(given_durations(holdings)),
            "value_interest_up": payment * up.discount(years),
            "value_interest_down": payment * down.discount(years),
        }
    )


def later_values(
    holdings: pd.DataFrame, before: TabulatedCurve, after: TabulatedCurve, years_passed: float
) -> Floats:
    """Return the holdings' values once time has passed and the curve has moved.

    They are reinvested so as to keep their duration. On the forward curve they earn the risk-free
    rate.
    """
    years = years_to_payment(holdings, before)
    growth = after.discount(years) / before.discount(years + years_passed)
    return np.asarray(holdings["market_value"].to_numpy(float) * growth)
