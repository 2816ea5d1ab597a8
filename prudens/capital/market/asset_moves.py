"""A market shock moves the holdings in the same way on every basis of the provisions."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from prudens.capital.market.concentration import concentration_charge
from prudens.capital.market.equity import equity_types
from prudens.tables.holdings import (
    BOND_KINDS,
    DEDUCTED,
    DERIVATIVE_KINDS,
    EQUITY_KINDS,
    PROPERTY_KINDS,
    SPREAD_KINDS,
)
from prudens.values import Ints


def interest_change(holdings: pd.DataFrame, currency: str, scenario: str) -> "pd.Series[float]":
    """Return what each row of `holding_results` gains when one currency's curve is shocked."""
    change = holdings[f"value_{scenario}"] - holdings["market_value"]
    return change.where(holdings["currency"] == currency, 0.0)


def currency_change(holdings: pd.DataFrame, currency: str, rise: float) -> "pd.Series[float]":
    """Return what each row of `holding_results` gains when a currency gains the share `rise`."""
    value, given = (
        holdings["market_value"],
        holdings[f"value_currency_{'up' if rise > 0 else 'down'}"],
    )
    moves = (holdings["currency"] == currency) & (holdings["participation"] != DEDUCTED)
    return (given - value).fillna(rise * value).where(moves, 0.0)


class AssetMove(NamedTuple):
    """The value of the holdings that one shock acts on, before and after it."""

    before: float
    after: float
    fund_factors: Mapping[str, float]
    """Each unit-linked fund's value after the shock, over its value before."""

    @property
    def moves_a_fund(self) -> bool:
        """Return whether the value of any unit-linked fund changes."""
        return any(factor != 1 for factor in self.fund_factors.values())


@dataclass(frozen=True, eq=False)
class ExposedAssets:
    """The holdings, with the move that each shock causes. A move is worked out only once."""

    holdings: pd.DataFrame
    """The table `holding_results`."""
    _moves: dict[tuple[str, str | float], AssetMove] = field(default_factory=dict, init=False)

    @cached_property
    def currencies(self) -> set[str]:
        """Return the currencies of all holdings."""
        return set(self.holdings["currency"].unique())

    @cached_property
    def fund_values(self) -> dict[str, float]:
        """Return the market value of each unit-linked fund."""
        value = self.holdings["market_value"].to_numpy(float)
        return {fund: float(value[rows].sum()) for fund, rows in self._fund_rows.items()}

    @cached_property
    def concentration_charge(self) -> float:
        """Return the charge of Art. 183."""
        return concentration_charge(self.holdings)

    @cached_property
    def property_falls(self) -> AssetMove:
        """Return the move in the property shock (Art. 174)."""
        return self._fall(self.holdings["kind"].isin(PROPERTY_KINDS), "loss_property")

    @cached_property
    def equities_fall(self) -> dict[str, AssetMove]:
        """Return the move in the shock to each kind of equity. Derivatives are type 1."""
        types = equity_types(self.holdings)
        exposed = {kind: types == kind for kind in EQUITY_KINDS}
        exposed["equity_type1"] |= self._derivatives_with("loss_equity")
        return {kind: self._fall(rows, "loss_equity") for kind, rows in exposed.items()}

    @cached_property
    def spreads_widen(self) -> AssetMove:
        """Return the move in the spread shock (Art. 176)."""
        exposed = self.holdings["kind"].isin(SPREAD_KINDS) | self._derivatives_with("loss_spread")
        return self._fall(exposed, "loss_spread")

    def rates_move(self, currency: str, scenario: str) -> AssetMove:
        """Return the move when one currency's curve is shocked (Art. 166 and 167)."""
        if (currency, scenario) not in self._moves:
            has_rate_risk = self.holdings["kind"].isin(BOND_KINDS + DERIVATIVE_KINDS)
            exposed = (self.holdings["currency"] == currency) & has_rate_risk
            change = interest_change(self.holdings, currency, scenario)
            self._moves[currency, scenario] = self._move(exposed, change)
        return self._moves[currency, scenario]

    def currency_moves(self, currency: str, rise: float) -> AssetMove:
        """Return the move when a currency gains the share `rise` against all others (Art. 188)."""
        if (currency, rise) not in self._moves:
            change = currency_change(self.holdings, currency, rise)
            self._moves[currency, rise] = self._move(self.holdings["currency"] == currency, change)
        return self._moves[currency, rise]

    def _derivatives_with(self, loss: str) -> "pd.Series[bool]":
        """Return whether each holding is a derivative with an amount in the column `loss`."""
        return self.holdings["kind"].isin(DERIVATIVE_KINDS) & (self.holdings[loss] != 0)

    def _fall(self, exposed: "pd.Series[bool]", loss: str) -> AssetMove:
        """Return the move in which the exposed holdings lose the amounts in the column `loss`."""
        return self._move(exposed, -self.holdings[loss].where(exposed, 0.0))

    def _move(self, exposed: "pd.Series[bool]", change: "pd.Series[float]") -> AssetMove:
        before = float(self.holdings["market_value"][exposed].sum())
        changes, factors = change.to_numpy(float), {}
        for fund, held in self.fund_values.items():
            gain = float(changes[self._fund_rows[fund]].sum())
            # Units cannot be worth less than nothing, so the undertaking bears any greater loss.
            factors[fund] = max(0.0, 1 + gain / (held if held > 0 else 1))
        return AssetMove(before, before + float(change.sum()), factors)

    @cached_property
    def _fund_rows(self) -> Mapping[str, Ints]:
        by_fund = self.holdings.groupby("fund").indices
        return {str(fund): np.asarray(rows) for fund, rows in by_fund.items()}
