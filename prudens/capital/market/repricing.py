"""Holdings are repriced on a later day or another curve, each bond at its present spread."""

from datetime import date

import numpy as np
import pandas as pd

from prudens.capital.market.bonds import (
    DAYS_A_YEAR,
    BondPayments,
    implied_spread,
    payments_of,
    value_at_spread,
)
from prudens.capital.market.durations import goes_by_duration, later_values
from prudens.curves.tabulated import TabulatedCurve, curve_from
from prudens.tables.holdings import BOND_KINDS, HOLDINGS
from prudens.values import Floats


def repriced(
    holdings: pd.DataFrame,
    before: tuple[date, pd.DataFrame],
    after: tuple[date, pd.DataFrame],
    reporting_currency: str,
) -> tuple[pd.DataFrame, float]:
    """Return the holdings left at their later values, and the payments received, with interest.

    `before` and `after` are each a day and its table `curves`. Holdings other than bonds earn the
    risk-free rate of their currency or, if it has no curve, of the reporting currency.
    """
    (start, curves), (end, later_curves) = before, after
    years = (end - start).days / DAYS_A_YEAR
    value, received = holdings["market_value"].to_numpy(float, copy=True), 0.0
    by_duration = goes_by_duration(holdings).to_numpy()
    is_bond = holdings["kind"].isin(BOND_KINDS).to_numpy() & ~by_duration
    is_left = ~(is_bond & (holdings["maturity_date"] <= pd.Timestamp(end)).to_numpy())
    for currency in holdings["currency"].unique():
        curve_currency = currency if (curves["currency"] == currency).any() else reporting_currency
        curve = curve_from(curves, curve_currency, "basic")
        rows = (holdings["currency"] == currency).to_numpy()
        value[rows & ~is_bond] /= curve.discount(years)
        if (pooled := rows & by_duration).any():
            later_curve = curve_from(later_curves, curve_currency, "basic")
            value[pooled] = later_values(holdings[pooled], curve, later_curve, years)
        if not (bonds := rows & is_bond & (value > 0)).any():
            continue
        due = payments_of(holdings[bonds], start)
        spread, scale = np.zeros((2, len(holdings)))
        spread[bonds], scale[bonds] = _spreads_and_scales(due, curve, value[bonds])
        paid = due.amount * scale[bonds][due.bond] * (due.years <= years)
        received += float(paid @ curve.discount(due.years) / curve.discount(years))
        if (held := bonds & is_left).any():
            spot = curve_from(later_curves, curve_currency, "basic").spot
            later = value_at_spread(payments_of(holdings[held], end), spot, spread[held])
            value[held] = scale[held] * later
    return holdings.assign(market_value=value)[is_left], received


def scaled(holdings: pd.DataFrame, factor: "float | pd.Series[float]") -> pd.DataFrame:
    """Return the holdings with `factor` times the quantity, at the same prices."""
    return holdings.assign(**{c: holdings[c] * factor for c in HOLDINGS.money_columns})


def _spreads_and_scales(
    due: BondPayments, curve: TabulatedCurve, value: Floats
) -> tuple[Floats, Floats]:
    """Return each bond's spread, and its market value over its value at that spread.

    Days before maturity no spread may explain the price. The spread is then 0, and the scale makes
    the bond a multiple of a risk-free one.
    """
    spread = np.nan_to_num(implied_spread(due, curve.spot, value))
    return spread, value / value_at_spread(due, curve.spot, spread)
