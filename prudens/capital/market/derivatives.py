"""A forward or a swap is a set of legs, and each leg is valued as a risk-free bond, long or short.

A leg repays its nominal. In a swap of one currency those repayments cancel out.
"""

from datetime import date

import numpy as np
import pandas as pd

from prudens.capital.market.pricing import Pricer, frequencies, short_rate
from prudens.curves.tabulated import curve_from
from prudens.frames import columns_of
from prudens.tables.holdings import DERIVATIVE_KINDS
from prudens.tables.instruments import FLOATING, FORWARD, SWAP

OTHER_LEG = " (other leg)"
"""It ends the id of the leg that a contract given in one row implies."""


def is_leg(holdings: pd.DataFrame) -> "pd.Series[bool]":
    """Return whether each holding is a forward or a swap, or a leg of one."""
    return holdings["kind"].isin([FORWARD, SWAP])


def contracts(holdings: pd.DataFrame) -> "pd.Series[int]":
    """Return a number from 0 for each derivative's contract. Two funds share no contract."""
    if not (is_derivative := holdings["kind"].isin(DERIVATIVE_KINDS)).any():
        return pd.Series(index=holdings.index[:0], dtype="int64")
    rows = columns_of(holdings, ["fund", "contract_id", "holding_id"])[is_derivative]
    names = [rows["fund"].fillna(""), rows["contract_id"].fillna(rows["holding_id"])]
    return rows.groupby(names, sort=False).ngroup()


def whole_values(holdings: pd.DataFrame) -> "pd.Series[float]":
    """Return each holding's market value, and for a derivative's leg that of its whole contract."""
    value, contract = holdings["market_value"], contracts(holdings)
    if contract.empty:
        return value
    whole = value[contract.index].groupby(contract).transform("sum")
    return whole.reindex(value.index).fillna(value)


def is_whole_contract(holdings: pd.DataFrame) -> "pd.Series[bool]":
    """Return whether each holding is a forward or a swap whose other leg has no row."""
    is_alone = ~contracts(holdings).duplicated(keep=False)
    return is_leg(holdings) & is_alone.reindex(holdings.index, fill_value=False)


def as_legs(
    holdings: pd.DataFrame, curves: pd.DataFrame, day: date, reporting_currency: str
) -> pd.DataFrame:
    """Return the holdings with a row for every leg of a forward or swap, each at its own value.

    A contract keeps its market value. What the basic curves do not explain of it stays with one
    leg: that in the reporting currency, or else the first.
    """
    if not is_leg(holdings).any():
        return holdings
    holdings = holdings.reset_index(drop=True)
    is_whole = is_whole_contract(holdings)
    unnamed = is_leg(holdings) & holdings["contract_id"].isna()
    holdings.loc[unnamed, "contract_id"] = holdings["holding_id"]
    if is_whole.any():
        others = _other_legs(holdings[is_whole], curves, day, reporting_currency)
        holdings.loc[is_whole & (holdings["kind"] == SWAP), "coupon_type"] = "fixed"
        holdings.loc[is_whole, "next_reset_date"] = pd.NaT
        holdings = pd.concat([holdings, others], ignore_index=True)
    legs = holdings[is_leg(holdings)]
    value, contract = leg_values(legs, curves, day)["basic"], contracts(legs)
    unexplained = (legs["market_value"] - value).groupby(contract).sum()
    keepers = (legs["currency"] == reporting_currency).groupby(contract).idxmax()
    value[keepers.to_numpy()] += unexplained.to_numpy()
    holdings.loc[legs.index, "market_value"] = value
    return holdings


def leg_values(legs: pd.DataFrame, curves: pd.DataFrame, day: date, *shocks: str) -> pd.DataFrame:
    """Return each leg's value on its currency's curves: a column for "basic" and each shock."""
    names = ["basic", *shocks]
    values = pd.DataFrame(np.nan, legs.index, names)
    for currency, group in legs.groupby("currency"):
        pricer, sign = Pricer.of(group, day), np.sign(group["nominal"].to_numpy(float))
        for name in names:
            spot = curve_from(curves, str(currency), name).spot
            values.loc[group.index, name] = sign * pricer.value(spot, np.zeros(len(group)))
    return values


def _other_legs(
    whole: pd.DataFrame, curves: pd.DataFrame, day: date, reporting_currency: str
) -> pd.DataFrame:
    """Return the legs that contracts given in one row imply.

    A forward's is the payment in the reporting currency that gives its market value. A swap's is
    its floating leg, at today's short rate.
    """
    others = whole.assign(
        holding_id=whole["holding_id"] + OTHER_LEG,
        market_value=0.0,
        book_value=np.nan,
        nominal=-whole["nominal"],
    )
    if not (forwards := whole[whole["kind"] == FORWARD]).empty:
        value = forwards["market_value"] - leg_values(forwards, curves, day)["basic"]
        one_unit = forwards.assign(currency=reporting_currency, nominal=1.0)
        others.loc[forwards.index, "nominal"] = value / leg_values(one_unit, curves, day)["basic"]
        others.loc[forwards.index, "currency"] = reporting_currency
    for currency, swaps in whole[whole["kind"] == SWAP].groupby("currency"):
        curve = curve_from(curves, str(currency), "basic")
        others.loc[swaps.index, "coupon_type"] = FLOATING
        others.loc[swaps.index, "coupon_rate"] = short_rate(curve.spot, frequencies(swaps))
    return others


def given_loss(holdings: pd.DataFrame, column: str) -> "pd.Series[float]":
    """Return each holding's fall to the shocked value that it gives in `column`, or else 0."""
    return (holdings["market_value"] - holdings[column]).fillna(0.0)
