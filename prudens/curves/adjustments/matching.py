"""Derives the size of the matching adjustment, or MA (Directive Art. 77c; Art. 53 and 54)."""

import numpy as np
import pandas as pd

from prudens.curves.adjustments.spreads import column, fundamental_spread, single_rate
from prudens.curves.derived import BP, Derived, as_given, whole_bp
from prudens.curves.settings import HIGHEST_ADJUSTMENT_BP, LOWEST_ADJUSTMENT_BP, ParameterSettings
from prudens.curves.tabulated import TabulatedCurve
from prudens.errors import PrudensError

_CAVEAT = (
    "The MA takes matching_portfolio as approved and matched. Its eligibility is not tested, and "
    "the gain on assets below investment grade is not capped."
)


def matching_adjustment(
    currency: str,
    curve_settings: ParameterSettings,
    matching_portfolio: pd.DataFrame,
    basic: TabulatedCurve,
) -> Derived[int] | None:
    """Return the MA in basis points, or None if neither settings nor inputs ask for one.

    It is the rate that discounts the liabilities to the assets' value, less the rate that discounts
    them to their best estimate, less the fundamental spread.
    """
    if curve_settings.ma_bp is not None:
        return as_given(curve_settings.ma_bp, "ma_bp")
    rows = matching_portfolio[matching_portfolio["currency"] == currency]
    if rows.empty:
        return None
    is_liability = rows["kind"] == "liability"
    years, cash_flows = column(rows[is_liability], "years"), column(rows[is_liability], "amount")
    assets = rows[~is_liability]
    asset_value = float(assets["amount"].sum())
    if not (asset_value > 0 and cash_flows.sum() > 0):
        raise PrudensError(
            f"The MA needs both liability cash flows and assets for {currency} in "
            "matching_portfolio. Add them, or give ma_bp."
        )
    best_estimate = float(cash_flows @ basic.discount(years))
    on_assets = single_rate(years, cash_flows, asset_value)
    risk_free = single_rate(years, cash_flows, best_estimate)
    retained = _remaining_fundamental_spread(assets)
    ma_bp = BP * (on_assets - risk_free - retained)
    method = (
        f"The liabilities yield {on_assets:.4%} at the assets' value of {asset_value:,.2f} and "
        f"{risk_free:.4%} at their best estimate of {best_estimate:,.2f}, and the difference less "
        f"{BP * retained:.2f} bp of fundamental spread is {ma_bp:.2f} bp, rounded."
    )
    if not LOWEST_ADJUSTMENT_BP <= ma_bp <= HIGHEST_ADJUSTMENT_BP:
        raise PrudensError(
            f"The MA is not plausible. {method} Check that matching_portfolio holds just the "
            "assets that match the cash flows, in the same unit."
        )
    return Derived(whole_bp(ma_bp), "derived", method, (_CAVEAT,))


def _remaining_fundamental_spread(assets: pd.DataFrame) -> float:
    """Return the assets' mean fundamental spread, less its part for default.

    Matching has already taken default out of the assets' cash flows.

    An asset's spread moves the portfolio's yield in proportion to its value times its duration.
    """
    default = np.where(assets["kind"] == "corporate", column(assets, "default_spread"), 0)
    remaining = fundamental_spread(assets) - default
    if np.isnan(remaining).any():
        raise PrudensError(
            "Each asset in matching_portfolio needs long_term_spread, and a corporate one also "
            "default_spread and downgrade_spread. Add them, or give ma_bp."
        )
    return float(np.average(remaining, weights=column(assets, "amount") * column(assets, "years")))
