"""Market risk (Art. 164 to 167)."""

from collections.abc import Mapping

import numpy as np

from prudens.capital.aggregation import aggregate
from prudens.rules.capital import MARKET_CORRELATIONS_RATES_DOWN, MARKET_CORRELATIONS_RATES_UP
from prudens.rules.parameter import Regime
from prudens.values import Floats


def interest_charges(base: Floats, up: Floats, down: Floats) -> dict[str, float]:
    """The charges from assets less best estimates on each curve, given by currency.

    A gain in one currency does not offset a loss in another (Art. 165(1) with Art. 83(5)).
    """
    loss_up = float(np.maximum(base - up, 0).sum())
    loss_down = float(np.maximum(base - down, 0).sum())
    return {
        "market.interest_up": loss_up,
        "market.interest_down": loss_down,
        "market.interest": max(loss_up, loss_down),
    }


def market_risk(charges: Mapping[str, float], regime: Regime) -> float:
    """The module. Its correlations depend on which interest rate shock costs more."""
    rates_up = charges["market.interest_up"] > charges["market.interest_down"]
    matrix = (
        MARKET_CORRELATIONS_RATES_UP if rates_up else MARKET_CORRELATIONS_RATES_DOWN.under(regime)
    )
    scenarios = ("market.interest_up", "market.interest_down")
    submodules = {name: charge for name, charge in charges.items() if name not in scenarios}
    return float(aggregate(submodules, matrix.value))
