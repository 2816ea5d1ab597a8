"""The holdings under the interest rate shocks."""

from collections.abc import Iterator
from datetime import date

import numpy as np
import pandas as pd

from prudens.capital.bonds import implied_spread, payments_after, value_at_spread
from prudens.curves.tabulated import curve_from
from prudens.errors import InputError, Problem
from prudens.tables.holdings import BOND_KINDS
from prudens.tables.table import SOURCE_FILE, SOURCE_ROW

_SHOCKED_CURVES = {"value_interest_up": "up", "value_interest_down": "down"}


def revalue(holdings: pd.DataFrame, curves: pd.DataFrame, day: date) -> pd.DataFrame:
    """Adds each bond's spread and every holding's shocked values. Only bonds move."""
    is_bond = holdings["kind"].isin(BOND_KINDS)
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
        spread=np.nan, **dict.fromkeys(_SHOCKED_CURVES, holdings["market_value"])
    )
    for currency, group in bonds.groupby("currency"):
        values = _revalue_bonds(group, curves, str(currency), day)
        results.loc[values.index, values.columns] = values
    unpriced = _problems(
        results[is_bond & results["spread"].isna()],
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
    payments = payments_after(
        day,
        nominal=bonds["nominal"].to_numpy(float),
        coupon_rate=bonds["coupon_rate"].to_numpy(float),
        frequency=bonds["coupon_frequency"].to_numpy(np.int64),
        maturity=bonds["maturity_date"].to_numpy(),
    )
    basic = curve_from(curves, currency, "basic")
    spread = implied_spread(payments, basic.spot, bonds["market_value"].to_numpy(float))
    shocked = {
        column: value_at_spread(payments, curve_from(curves, currency, name).spot, spread)
        for column, name in _SHOCKED_CURVES.items()
    }
    return pd.DataFrame({"spread": spread, **shocked}, index=bonds.index)


def _problems(rows: pd.DataFrame, column: str, cause: str, remedy: str) -> Iterator[Problem]:
    cells = zip(rows[SOURCE_FILE], rows[SOURCE_ROW], rows[column].astype(str), strict=True)
    for file, row, value in cells:
        yield Problem(cause, remedy, file, int(row), column, None if pd.isna(value) else value)
