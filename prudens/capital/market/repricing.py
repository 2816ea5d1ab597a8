"""Holdings on a later day or on another curve, each bond at the spread that it has now."""

from datetime import date

import numpy as np
import pandas as pd

from prudens.capital.market.bonds import (
    DAYS_A_YEAR,
    BondPayments,
    implied_spread,
    payments_after,
    value_at_spread,
)
from prudens.curves.tabulated import TabulatedCurve, curve_from
from prudens.tables.holdings import BOND_KINDS, HOLDINGS
from prudens.values import Floats


def repriced(
    holdings: pd.DataFrame,
    before: tuple[date, pd.DataFrame],
    after: tuple[date, pd.DataFrame],
    reporting_currency: str,
) -> tuple[pd.DataFrame, float]:
    """From one day and its `curves` to another: what is left, and what was received, with interest.

    All but bonds earn the risk-free rate of their currency, or else of the reporting currency.
    """
    (start, curves), (end, later_curves) = before, after
    years = (end - start).days / DAYS_A_YEAR
    value, received = holdings["market_value"].to_numpy(float, copy=True), 0.0
    is_bond = holdings["kind"].isin(BOND_KINDS).to_numpy()
    is_left = ~(is_bond & (holdings["maturity_date"] <= pd.Timestamp(end)).to_numpy())
    for currency in holdings["currency"].unique():
        on = currency if (curves["currency"] == currency).any() else reporting_currency
        curve, rows = curve_from(curves, on, "basic"), (holdings["currency"] == currency).to_numpy()
        value[rows & ~is_bond] /= curve.discount(years)
        if not (bonds := rows & is_bond & (value > 0)).any():
            continue
        due = _payments(holdings[bonds], start)
        spread, scale = np.zeros((2, len(holdings)))
        spread[bonds], scale[bonds] = _spreads(due, curve, value[bonds])
        paid = due.amount * scale[bonds][due.bond] * (due.years <= years)
        received += float(paid @ curve.discount(due.years) / curve.discount(years))
        if (held := bonds & is_left).any():
            spot = curve_from(later_curves, on, "basic").spot
            later = value_at_spread(_payments(holdings[held], end), spot, spread[held])
            value[held] = scale[held] * later
    return holdings.assign(market_value=value)[is_left], received


def scaled(holdings: pd.DataFrame, factor: "float | pd.Series[float]") -> pd.DataFrame:
    """More or less of the same, at the same prices."""
    return holdings.assign(**{c: holdings[c] * factor for c in HOLDINGS.money_columns})


def _payments(bonds: pd.DataFrame, day: date) -> BondPayments:
    return payments_after(
        day,
        nominal=bonds["nominal"].to_numpy(float),
        coupon_rate=bonds["coupon_rate"].to_numpy(float, na_value=0.0),
        frequency=bonds["coupon_frequency"].clip(lower=1).to_numpy(np.int64),
        maturity=bonds["maturity_date"].to_numpy(),
    )


def _spreads(due: BondPayments, curve: TabulatedCurve, value: Floats) -> tuple[Floats, Floats]:
    """A bond that no spread explains, days from its maturity, is a multiple of a risk-free one."""
    spread = np.nan_to_num(implied_spread(due, curve.spot, value))
    return spread, value / value_at_spread(due, curve.spot, spread)
