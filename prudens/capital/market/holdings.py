"""Each holding is valued under each shock here, before any liability moves."""

from collections.abc import Iterator
from datetime import date

import numpy as np
import pandas as pd

from prudens.capital.credit import credit_classes, credit_quality_steps, solvency_ratios
from prudens.capital.default import default_probabilities, type2_losses
from prudens.capital.market.bonds import (
    implied_spread,
    modified_duration,
    payments_of,
    value_at_spread,
)
from prudens.capital.market.concentration import concentration_losses
from prudens.capital.market.durations import goes_by_duration, shocked_by_duration
from prudens.capital.market.equity import equity_shocks, takes_adjustment
from prudens.capital.market.spread import spread_shocks
from prudens.curves.tabulated import curve_from
from prudens.errors import InputError, Problem
from prudens.rules.market import PROPERTY_SHOCK
from prudens.rules.parameter import Regime
from prudens.tables.holdings import BOND_KINDS, PROPERTY_KINDS
from prudens.tables.table import SOURCE_FILE, SOURCE_ROW

_SHOCKED_CURVES = {"value_interest_up": "up", "value_interest_down": "down"}
# Days before maturity, no spread explains a price that lacks the coupon. The risk hardly depends on
# the spread then, so a price is accepted if it is within this share of the risk-free value.
_LARGEST_GAP_NEAR_MATURITY = 0.15


def holdings_under_shocks(
    holdings: pd.DataFrame,
    curves: pd.DataFrame,
    day: date,
    regime: Regime,
    symmetric_adjustment: float,
) -> pd.DataFrame:
    """Return the table `holding_results`: each holding with its loss or value under each shock.

    A loss is the market value times the shock of equity (Art. 169), property (25%, Art. 174) or
    spread risk (Art. 176 and 180).
    """
    results = under_interest_shocks(holdings, curves, day)
    results["credit_quality_step"] = credit_quality_steps(results)
    results["credit_class"] = credit_classes(results, day, regime)
    default_probability = default_probabilities(results, day)
    by_ratio = results["credit_class"] == "bank_or_insurer"
    results["issuer_solvency_ratio"] = solvency_ratios(results, day).where(by_ratio)
    value, kind = results["market_value"], results["kind"]
    return results.assign(
        symmetric_adjustment=np.where(takes_adjustment(results), symmetric_adjustment, np.nan),
        loss_equity=value * equity_shocks(results, symmetric_adjustment),
        loss_property=value * kind.isin(PROPERTY_KINDS) * PROPERTY_SHOCK.value,
        loss_spread=(value * spread_shocks(results, regime)).where(value > 0, 0.0),
        loss_concentration=concentration_losses(results, regime),
        loss_default=type2_losses(results, regime),
        default_probability=default_probability,
    )


def under_interest_shocks(holdings: pd.DataFrame, curves: pd.DataFrame, day: date) -> pd.DataFrame:
    """Return the holdings with each bond's spread and duration, and the values as rates move.

    A bond keeps its spread on the shocked curves (Art. 166 and 167). Other holdings keep their
    value. Raise `InputError` for a bond that has no curve or no credible spread.
    """
    is_bond = holdings["kind"].isin(BOND_KINDS) & (holdings["market_value"] > 0)
    bonds = holdings[is_bond]
    without_curve = _problems(
        bonds[~bonds["currency"].isin(curves["currency"].unique())],
        "currency",
        "There is no curve in this bond's currency, so its interest rate risk is unknown",
        "Give the currency a source under [curves] in prudens.toml.",
    )
    if problems := list(without_curve):
        raise InputError(problems)
    results = holdings.assign(
        spread=np.nan, duration=np.nan, **dict.fromkeys(_SHOCKED_CURVES, holdings["market_value"])
    )
    by_duration = goes_by_duration(bonds)
    results["by_duration"] = by_duration.where(by_duration).astype("boolean")
    for (currency, lacks_terms), group in bonds.groupby(["currency", by_duration]):
        if lacks_terms:
            values = shocked_by_duration(group, curves, day)
        else:
            values = _revalue_bonds(group, curves, str(currency), day)
        results.loc[values.index, values.columns] = values
    unpriced = _problems(
        results[is_bond & results[["duration", *_SHOCKED_CURVES]].isna().any(axis="columns")],
        "market_value",
        "No credible spread over the curve gives this market value",
        "Check it against the nominal, the coupon and the maturity date.",
    )
    if problems := list(unpriced):
        raise InputError(problems)
    return results


def _revalue_bonds(
    bonds: pd.DataFrame, curves: pd.DataFrame, currency: str, day: date
) -> pd.DataFrame:
    """Return the spread, the duration and both shocked values of the bonds of one currency."""
    payments = payments_of(bonds, day)
    basic = curve_from(curves, currency, "basic")
    market_value = bonds["market_value"].to_numpy(float)
    spread = implied_spread(payments, basic.spot, market_value)
    duration = modified_duration(payments, market_value)
    risk_free = value_at_spread(payments, basic.spot, np.zeros_like(market_value))
    near_maturity = np.isnan(spread + duration) & (
        np.abs(market_value / risk_free - 1) <= _LARGEST_GAP_NEAR_MATURITY
    )
    # Such a bond is valued as a multiple of a risk-free bond with the same payments.
    scale = np.where(near_maturity, market_value / risk_free, 1.0)
    spread_used = np.where(near_maturity, 0.0, spread)
    if near_maturity.any():
        spread = np.where(near_maturity, np.nan, spread)
        duration = np.where(near_maturity, modified_duration(payments, risk_free), duration)
    shocked = {
        column: scale
        * value_at_spread(payments, curve_from(curves, currency, name).spot, spread_used)
        for column, name in _SHOCKED_CURVES.items()
    }
    return pd.DataFrame({"spread": spread, "duration": duration, **shocked}, index=bonds.index)


def _problems(rows: pd.DataFrame, column: str, cause: str, remedy: str) -> Iterator[Problem]:
    """Yield a problem for each row, which points at its cell in `column`."""
    cells = zip(rows[SOURCE_FILE], rows[SOURCE_ROW], rows[column].astype(str), strict=True)
    for file, row, value in cells:
        yield Problem(cause, remedy, file, int(row), column, None if pd.isna(value) else value)
