"""Market risk (Art. 164 to 167)."""

from collections.abc import Mapping

import pandas as pd

from prudens.capital.aggregation import aggregate
from prudens.rules.market import MARKET_CORRELATIONS_RATES_DOWN, MARKET_CORRELATIONS_RATES_UP
from prudens.rules.parameter import Regime


def interest_charges(
    holding_results: pd.DataFrame, liability_scenarios: pd.DataFrame
) -> dict[str, float]:
    """The fall in assets less best estimates under each shock, and the larger of the two.

    A gain in one currency does not offset a loss in another (Art. 165(1) with Art. 83(5)).
    """

    def surplus(scenario: str, value: str) -> "pd.Series[float]":
        owed = liability_scenarios[liability_scenarios["scenario"] == scenario]
        assets = holding_results.groupby("currency")[value].sum()
        return assets.sub(owed.groupby("currency")["best_estimate"].sum(), fill_value=0)

    base = surplus("base", "market_value")
    charges = {
        f"market.{shock}": float((base - surplus(shock, f"value_{shock}")).clip(lower=0).sum())
        for shock in ("interest_up", "interest_down")
    }
    return charges | {"market.interest": max(charges.values())}


def market_risk(charges: Mapping[str, float], regime: Regime) -> float:
    """The module. Its correlations depend on which interest rate shock costs more."""
    rates_up = charges["market.interest_up"] > charges["market.interest_down"]
    matrix = (
        MARKET_CORRELATIONS_RATES_UP if rates_up else MARKET_CORRELATIONS_RATES_DOWN.under(regime)
    )
    scenarios = ("market.interest_up", "market.interest_down")
    submodules = {name: charge for name, charge in charges.items() if name not in scenarios}
    return float(aggregate(submodules, matrix.value))
