"""Each holding is valued under each shock here, before any liability moves."""

from collections.abc import Iterator
from datetime import date

import numpy as np
import pandas as pd

from prudens.capital.credit import credit_classes, credit_quality_steps, solvency_ratios
from prudens.capital.default import default_probabilities, type2_losses
from prudens.capital.market.bonds import modified_duration
from prudens.capital.market.concentration import concentration_losses
from prudens.capital.market.derivatives import given_loss, is_leg, leg_values
from prudens.capital.market.durations import goes_by_duration, shocked_by_duration
from prudens.capital.market.equity import equity_shocks, takes_adjustment
from prudens.capital.market.pricing import Pricer, is_priced_bond
from prudens.capital.market.spread import spread_shocks
from prudens.curves.tabulated import curve_from
from prudens.errors import InputError, Problem
from prudens.rules.market import PROPERTY_SHOCK
from prudens.rules.parameter import Regime
from prudens.tables.holdings import PROPERTY_KINDS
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
    spread risk (Art. 176 and 180). Forwards and swaps must come `as_legs`.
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
        loss_equity=value * equity_shocks(results, symmetric_adjustment)
        + given_loss(results, "value_equity"),
        loss_property=value * kind.isin(PROPERTY_KINDS) * PROPERTY_SHOCK.value,
        loss_spread=(value * spread_shocks(results, regime)).where(value != 0, 0.0)
        + given_loss(results, "value_spread"),
        loss_concentration=concentration_losses(results, regime),
        loss_default=type2_losses(results, regime),
        default_probability=default_probability,
    )


def under_interest_shocks(holdings: pd.DataFrame, curves: pd.DataFrame, day: date) -> pd.DataFrame:
    """Return the holdings with each bond's spread and duration, and the values as rates move.

    A bond keeps its spread on the shocked curves (Art. 166 and 167), and a leg moves as a risk-free
    bond does. Other holdings keep their value, unless they give a shocked one. Raise `InputError`
    for a bond that has no curve or no credible spread.
    """
    require_curves(holdings, set(curves["currency"].unique()))
    is_bond, value = is_priced_bond(holdings), holdings["market_value"]
    bonds, legs = holdings[is_bond], holdings[is_leg(holdings)]
    results = holdings.assign(
        spread=np.nan,
        duration=np.nan,
        value_on_curve=np.nan,
        **{column: holdings[column].fillna(value) for column in _SHOCKED_CURVES},
    )
    if not legs.empty:
        on = leg_values(legs, curves, day, *_SHOCKED_CURVES.values())
        results["value_on_curve"] = on["basic"]
        for column, name in _SHOCKED_CURVES.items():
            results.loc[legs.index, column] += on[name] - on["basic"]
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


def require_curves(holdings: pd.DataFrame, currencies_with_curve: set[str]) -> None:
    """Refuse each holding that moves with interest rates, and whose currency has no curve."""
    moves = is_priced_bond(holdings) | is_leg(holdings)
    without_curve = _problems(
        holdings[moves & ~holdings["currency"].isin(currencies_with_curve)],
        "currency",
        "There is no curve in this holding's currency, so its interest rate risk is unknown",
        "Give the currency a source under [curves] in prudens.toml.",
    )
    if problems := list(without_curve):
        raise InputError(problems)


def _revalue_bonds(
    bonds: pd.DataFrame, curves: pd.DataFrame, currency: str, day: date
) -> pd.DataFrame:
    """Return the spread, the duration and both shocked values of the bonds of one currency.

    The duration is that of the expected payments up to maturity. So a floating rate counts as a
    fixed one at the forward rates (Art. 176(2)), and no call is made once spreads have widened.
    """
    pricer, basic = Pricer.of(bonds, day), curve_from(curves, currency, "basic")
    market_value = bonds["market_value"].to_numpy(float)
    size, expected = np.abs(market_value), pricer.expected(basic.spot)
    spread = pricer.spread(basic.spot, size)
    duration = modified_duration(expected, size)
    near_maturity = np.isnan(spread + duration)
    if near_maturity.any():
        risk_free = pricer.value(basic.spot, np.zeros_like(size))
        near_maturity &= np.abs(size / risk_free - 1) <= _LARGEST_GAP_NEAR_MATURITY
        spread = np.where(near_maturity, np.nan, spread)
        duration = np.where(near_maturity, modified_duration(expected, risk_free), duration)
    # Such a bond is valued as a multiple of a risk-free bond with the same payments, and one that
    # may end early as a multiple of what it pays until then.
    spread_used = np.where(near_maturity, 0.0, spread)
    scale = np.where(
        near_maturity | pricer.may_end_early,
        market_value / pricer.value(basic.spot, spread_used),
        np.sign(market_value),
    )
    shocked = {
        column: scale * pricer.value(curve_from(curves, currency, name).spot, spread_used)
        for column, name in _SHOCKED_CURVES.items()
    }
    return pd.DataFrame({"spread": spread, "duration": duration, **shocked}, index=bonds.index)


def _problems(rows: pd.DataFrame, column: str, cause: str, remedy: str) -> Iterator[Problem]:
    """Yield a problem for each row, which points at its cell in `column`."""
    cells = zip(rows[SOURCE_FILE], rows[SOURCE_ROW], rows[column].astype(str), strict=True)
    for file, row, value in cells:
        yield Problem(cause, remedy, file, int(row), column, None if pd.isna(value) else value)
