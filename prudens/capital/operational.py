"""Operational risk of life business that is not unit-linked (Art. 204)."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from prudens.rules.capital import (
    OPERATIONAL_CAP,
    OPERATIONAL_GROWTH_THRESHOLD,
    OPERATIONAL_PREMIUM_FACTOR,
    OPERATIONAL_PROVISION_FACTOR,
)
from prudens.values import Floats


def premium_charge(balance: Mapping[str, float]) -> float:
    """The charge on the last twelve months' premiums, and again on their fast growth."""
    earned = balance["earned_premium"]
    growth = earned - OPERATIONAL_GROWTH_THRESHOLD.value * balance["earned_premium_previous"]
    return OPERATIONAL_PREMIUM_FACTOR.value * (earned + max(0.0, growth))


def operational_risk(bscr: ArrayLike, on_premiums: ArrayLike, best_estimate: ArrayLike) -> Floats:
    """The larger of the charges on premiums and on provisions, up to a share of the basic SCR."""
    on_provisions = OPERATIONAL_PROVISION_FACTOR.value * np.maximum(best_estimate, 0.0)
    cap = np.multiply(OPERATIONAL_CAP.value, bscr)
    return np.asarray(np.minimum(cap, np.maximum(on_premiums, on_provisions)))
