"""Operational risk of life business (Art. 204)."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from prudens.rules.capital import (
    OPERATIONAL_CAP,
    OPERATIONAL_GROWTH_THRESHOLD,
    OPERATIONAL_PREMIUM_FACTOR,
    OPERATIONAL_PROVISION_FACTOR,
    OPERATIONAL_UNIT_LINKED_FACTOR,
)
from prudens.values import Floats


def premium_charge(accounts: Mapping[str, float]) -> float:
    """The charge on a year's premiums that are not unit-linked, and again on their fast growth."""
    earned, previous = (
        accounts[f"earned_premium{year}"] - accounts.get(f"earned_premium_unit_linked{year}", 0.0)
        for year in ("", "_previous")
    )
    growth = earned - OPERATIONAL_GROWTH_THRESHOLD.value * previous
    return OPERATIONAL_PREMIUM_FACTOR.value * (earned + max(0.0, growth))


def operational_risk(
    bscr: ArrayLike, on_premiums: ArrayLike, best_estimate: ArrayLike, linked_expenses: ArrayLike
) -> Floats:
    """`best_estimate` leaves out unit-linked business, which is charged on its expenses instead."""
    on_provisions = OPERATIONAL_PROVISION_FACTOR.value * np.maximum(best_estimate, 0.0)
    cap = np.multiply(OPERATIONAL_CAP.value, bscr)
    on_expenses = np.multiply(OPERATIONAL_UNIT_LINKED_FACTOR.value, linked_expenses)
    return np.asarray(np.minimum(cap, np.maximum(on_premiums, on_provisions)) + on_expenses)
