"""Operational risk of life business is charged on premiums or on provisions (Art. 204)."""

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
    """Return the operational risk on earned premiums (Art. 204(3)).

        4% * (earned + max(0, earned - 1.2 * earned in the year before))

    Both years' premiums leave out unit-linked business.
    """
    earned, previous = (
        accounts[f"earned_premium{year}"] - accounts.get(f"earned_premium_unit_linked{year}", 0.0)
        for year in ("", "_previous")
    )
    growth = earned - OPERATIONAL_GROWTH_THRESHOLD.value * previous
    return OPERATIONAL_PREMIUM_FACTOR.value * (earned + max(0.0, growth))


def operational_risk(
    bscr: ArrayLike, on_premiums: ArrayLike, best_estimate: ArrayLike, linked_expenses: ArrayLike
) -> Floats:
    """Return the charge for operational risk (Art. 204(1), (2) and (4)).

        min(30% * BSCR, max(on_premiums, 0.45% * max(best_estimate, 0))) + 25% * linked_expenses

    `best_estimate` leaves out unit-linked business, which is charged on a year's expenses instead.
    """
    on_provisions = OPERATIONAL_PROVISION_FACTOR.value * np.maximum(best_estimate, 0.0)
    cap = np.multiply(OPERATIONAL_CAP.value, bscr)
    on_expenses = np.multiply(OPERATIONAL_UNIT_LINKED_FACTOR.value, linked_expenses)
    return np.asarray(np.minimum(cap, np.maximum(on_premiums, on_provisions)) + on_expenses)
