"""What a market shock does to assets and best estimates together.

A unit-linked fund moves by the same share as its holdings, and its policies are valued again.
"""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import astuple, dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from prudens.tables.holdings import BOND_KINDS
from prudens.values import Ints

LinkedValuation = Callable[[str, Mapping[str, float]], Mapping[str, float]]
"""The linked policies' best estimates by their currency, in the reporting currency, from an
interest rate scenario and the factor by which each fund's value moves."""


@dataclass(frozen=True)
class Scenario:
    assets_before: float = 0.0
    liabilities_before: float = 0.0
    assets_after: float = 0.0
    liabilities_after: float = 0.0
    net_liabilities_after: float = 0.0

    @property
    def charge(self) -> float:
        """The fall in own funds. A gain counts as none (Art. 83(5))."""
        return self._loss(self.liabilities_after)

    @property
    def net_charge(self) -> float:
        return self._loss(self.net_liabilities_after)

    def _loss(self, liabilities_after: float) -> float:
        fall = self.assets_before - self.assets_after
        return max(0.0, fall + liabilities_after - self.liabilities_before)


def total(scenarios: Iterable[Scenario]) -> Scenario:
    return Scenario(*map(sum, zip(*map(astuple, scenarios), strict=True)))


@dataclass(frozen=True, eq=False)
class MarketExposure:
    """The holdings, and the best estimates on one basis."""

    holdings: pd.DataFrame
    """The table `holding_results`."""
    liabilities: pd.DataFrame
    """That basis's rows of `liability_scenarios`."""
    linked: LinkedValuation

    @property
    def currencies(self) -> list[str]:
        return sorted({*self.holdings["currency"], *self.liabilities["currency"]})

    @property
    def has_discretionary_benefits(self) -> bool:
        return bool(self.liabilities["discretionary_benefits"].any())

    def after_fall(self, exposed: "pd.Series[bool]", loss: str) -> Scenario:
        """The exposed holdings lose the amounts in the column `loss`."""
        change = -self.holdings[loss].where(exposed, 0.0)
        factors = self._fund_factors(change)
        if all(factor == 1 for factor in factors.values()):
            return self._scenario(exposed, change, 0.0, 0.0)
        before = sum(self._unshocked.values())
        return self._scenario(exposed, change, before, sum(self.linked("base", factors).values()))

    def after_rates_move(self, currency: str, scenario: str) -> Scenario:
        """One currency's curve is shocked. Its bonds may back policies in any currency."""
        holdings = self.holdings
        exposed = (holdings["currency"] == currency) & holdings["kind"].isin(BOND_KINDS)
        change = (holdings[f"value_{scenario}"] - holdings["market_value"]).where(exposed, 0.0)
        factors = self._fund_factors(change)
        after = self._best_estimate(currency, scenario)
        if any(factor != 1 for factor in factors.values()):
            after += self.linked(scenario, factors).get(currency, 0.0)
            after -= self.linked(scenario, dict.fromkeys(factors, 1.0)).get(currency, 0.0)
            after += self._change_outside(currency, factors)
        reaction = self._discretionary(currency, scenario) - self._discretionary(currency)
        return self._scenario(exposed, change, self._best_estimate(currency), after, reaction)

    def after_currency_moves(self, currency: str, rise: float) -> Scenario:
        """One currency gains the share `rise` against the reporting currency and all others."""
        exposed = self.holdings["currency"] == currency
        change = (rise * self.holdings["market_value"]).where(exposed, 0.0)
        factors = self._fund_factors(change)
        before = at_old_rate = self._best_estimate(currency)
        if factors and currency in self._unshocked:
            # These policies count their funds in the currency that has moved.
            as_they_see_it = {fund: factor / (1 + rise) for fund, factor in factors.items()}
            at_old_rate += self.linked("base", as_they_see_it)[currency] - self._unshocked[currency]
        after = (1 + rise) * at_old_rate + self._change_outside(currency, factors)
        return self._scenario(exposed, change, before, after, rise * self._discretionary(currency))

    @cached_property
    def _unshocked(self) -> Mapping[str, float]:
        return self.linked("base", dict.fromkeys(self.holdings["fund"].dropna(), 1.0))

    def _change_outside(self, currency: str, factors: Mapping[str, float]) -> float:
        """How the funds' moves change the best estimates in all other currencies."""
        if not factors or not (others := sorted(self._unshocked.keys() - {currency})):
            return 0.0
        moved = self.linked("base", factors)
        return sum(moved[other] - self._unshocked[other] for other in others)

    def _fund_factors(self, change: "pd.Series[float]") -> dict[str, float]:
        value, changes = self.holdings["market_value"].to_numpy(float), change.to_numpy(float)
        return {
            fund: 1 + float(changes[rows].sum() / (held if (held := value[rows].sum()) > 0 else 1))
            for fund, rows in self._fund_rows.items()
        }

    @cached_property
    def _fund_rows(self) -> Mapping[str, Ints]:
        by_fund = self.holdings.groupby("fund").indices
        return {str(fund): np.asarray(rows) for fund, rows in by_fund.items()}

    def _best_estimate(self, currency: str, scenario: str = "base") -> float:
        return self._owed("best_estimate", currency, scenario)

    def _discretionary(self, currency: str, scenario: str = "base") -> float:
        return self._owed("discretionary_benefits", currency, scenario)

    def _owed(self, column: str, currency: str, scenario: str) -> float:
        rows = self.liabilities
        chosen = (rows["currency"] == currency) & (rows["scenario"] == scenario)
        return float(rows.loc[chosen, column].sum())

    def _scenario(
        self,
        exposed: "pd.Series[bool]",
        change: "pd.Series[float]",
        before: float,
        after: float,
        reaction: float = 0.0,
    ) -> Scenario:
        """`after` includes the `reaction`: the rise in the discretionary benefits."""
        assets = float(self.holdings.loc[exposed, "market_value"].sum())
        return Scenario(assets, before, assets + float(change.sum()), after - reaction, after)
