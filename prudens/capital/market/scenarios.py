"""A market shock moves the assets and the best estimates together.

A unit-linked fund moves by the same share as its holdings, and its policies are valued again.
"""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import astuple, dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from prudens.capital.market.asset_moves import (
    AssetMove,
    ExposedAssets,
)

LinkedValuation = Callable[[str, Mapping[str, float]], Mapping[str, float]]
"""Returns the unit-linked best estimates by the policies' currency, in the reporting currency.

It takes an interest rate scenario and the factor by which each fund's value moves.
"""

_TRIAL_FALL = 0.1  # of a fund's value, to find who bears its losses


@dataclass(frozen=True)
class Scenario:
    """A scenario holds the exposed assets and best estimates before and after one shock."""

    assets_before: float = 0.0
    liabilities_before: float = 0.0
    assets_after: float = 0.0
    liabilities_after: float = 0.0
    """With the discretionary benefits held unchanged."""
    net_liabilities_after: float = 0.0
    """With those benefits reacting to the shock."""

    @property
    def charge(self) -> float:
        """Return the fall in assets plus the rise in liabilities, but at least 0 (Art. 83(5))."""
        return max(0.0, self.losses[0])

    @property
    def net_charge(self) -> float:
        """Return the charge when the discretionary benefits react to the shock (Art. 206(2))."""
        return max(0.0, self.losses[1])

    @property
    def losses(self) -> list[float]:
        """Return the gross and the net loss, which are negative for a gain."""
        fall = self.assets_before - self.assets_after
        afters = self.liabilities_after, self.net_liabilities_after
        return [fall + after - self.liabilities_before for after in afters]


def total(scenarios: Iterable[Scenario]) -> Scenario:
    """Return the scenario whose every amount is the sum over `scenarios`."""
    return Scenario(*map(sum, zip(*map(astuple, scenarios), strict=True)))


@dataclass(frozen=True, eq=False)
class MarketExposure:
    """Market shocks act on these holdings and on the best estimates of one basis."""

    assets: ExposedAssets
    liabilities: pd.DataFrame
    """The basis's rows of the table `liability_scenarios`."""
    linked: LinkedValuation
    matched: Scenario = field(default_factory=Scenario)
    """What the spread shock does to the best estimates that use the matching adjustment."""
    reactions: Mapping[str, Scenario] = field(default_factory=dict)
    """By item, what a shock to the assets of with-profit funds does to their best estimates."""

    @cached_property
    def currencies(self) -> list[str]:
        """Return the currencies of all holdings and liabilities, in alphabetical order."""
        return sorted({*self.assets.currencies, *self.liabilities["currency"].unique()})

    @property
    def has_discretionary_benefits(self) -> bool:
        """Return whether any best estimate includes future bonuses."""
        return bool(self.liabilities["discretionary_benefits"].any() or self.reactions)

    def with_reaction(self, item: str, scenario: Scenario) -> Scenario:
        """Return a shock's scenario once the with-profit funds have reacted to it."""
        return total([scenario, self.reactions[item]]) if item in self.reactions else scenario

    def after_fall(self, move: AssetMove) -> Scenario:
        """Return the scenario in which some holdings fall, and with them the funds' policies."""
        if not move.moves_a_fund:
            return _scenario(move, 0.0, 0.0)
        before = sum(self._unshocked_linked.values())
        return _scenario(move, before, sum(self.linked("base", move.fund_factors).values()))

    def share_borne(self, fund: str) -> float:
        """Return the share of a fall in a unit-linked fund that the undertaking bears itself."""
        held = self.assets.fund_values[fund]
        factors = dict.fromkeys(self.assets.fund_values, 1.0) | {fund: 1 - _TRIAL_FALL}
        relief = sum(self._unshocked_linked.values()) - sum(self.linked("base", factors).values())
        return 1 - relief / (_TRIAL_FALL * held) if held > 0 else 1.0

    def after_spreads_widen(self) -> Scenario:
        """Return the scenario in which bonds fall, and matched provisions too (Art. 176, 181)."""
        return total([self.after_fall(self.assets.spreads_widen), self.matched])

    def after_rates_move(self, currency: str, scenario: str) -> Scenario:
        """Return the scenario in which one currency's curve is shocked (Art. 166 and 167).

        Its bonds may lie in funds of policies in any currency, so those are valued again too.
        """
        move = self.assets.rates_move(currency, scenario)
        factors = move.fund_factors
        after = self._best_estimate(currency, scenario)
        if move.moves_a_fund:
            after += self.linked(scenario, factors).get(currency, 0.0)
            after -= self.linked(scenario, dict.fromkeys(factors, 1.0)).get(currency, 0.0)
            after += self._change_in_other_currencies(currency, factors)
        bonus_change = self._discretionary(currency, scenario) - self._discretionary(currency)
        return _scenario(move, self._best_estimate(currency), after, bonus_change)

    def after_currency_moves(self, currency: str, rise: float) -> Scenario:
        """Return the scenario in which a currency gains the share `rise` against all others.

        A negative `rise` is a fall (Art. 188(3) and (4)).
        """
        move = self.assets.currency_moves(currency, rise)
        factors = move.fund_factors
        before = at_old_rate = self._best_estimate(currency)
        if factors and currency in self._unshocked_linked:
            # These policies count their funds in the currency that has moved.
            in_policy_currency = {fund: factor / (1 + rise) for fund, factor in factors.items()}
            at_old_rate += (
                self.linked("base", in_policy_currency)[currency] - self._unshocked_linked[currency]
            )
        after = (1 + rise) * at_old_rate + self._change_in_other_currencies(currency, factors)
        return _scenario(move, before, after, rise * self._discretionary(currency))

    @cached_property
    def _unshocked_linked(self) -> Mapping[str, float]:
        """Return the unit-linked best estimates by currency, before any shock."""
        return self.linked("base", dict.fromkeys(self.assets.fund_values, 1.0))

    def _change_in_other_currencies(self, currency: str, factors: Mapping[str, float]) -> float:
        """Return the rise that the funds' moves cause in all other currencies' best estimates."""
        if not factors or not (others := sorted(self._unshocked_linked.keys() - {currency})):
            return 0.0
        moved = self.linked("base", factors)
        return sum(moved[other] - self._unshocked_linked[other] for other in others)

    def _best_estimate(self, currency: str, scenario: str = "base") -> float:
        return self._liability_total("best_estimate", currency, scenario)

    def _discretionary(self, currency: str, scenario: str = "base") -> float:
        return self._liability_total("discretionary_benefits", currency, scenario)

    def _liability_total(self, column: str, currency: str, scenario: str) -> float:
        rows = self._liability_columns
        chosen = (rows["currency"] == currency) & (rows["scenario"] == scenario)
        return float(np.nansum(rows[column][chosen]))

    @cached_property
    def _liability_columns(self) -> Mapping[str, Any]:
        """Return the liabilities' columns as arrays, which are far quicker to select from."""
        return {str(name): column.to_numpy() for name, column in self.liabilities.items()}


def _scenario(move: AssetMove, before: float, after: float, bonus_change: float = 0.0) -> Scenario:
    """Return a shock's scenario, given the best estimates `before` and `after` it.

    `after` includes `bonus_change`, the rise in the discretionary benefits.
    """
    return Scenario(move.before, before, move.after, after - bonus_change, after)
