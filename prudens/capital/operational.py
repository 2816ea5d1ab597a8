"""Operational risk is charged on premiums or on provisions (Art. 204)."""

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
from prudens.rules.health import OPERATIONAL_NSLT_FACTOR
from prudens.tables.balance import NSLT_ITEMS
from prudens.values import Floats


def premium_charge(accounts: Mapping[str, float]) -> float:
    """Return the operational risk on earned premiums (Art. 204(3)).

        factor * (earned + max(0, earned - 1.2 * earned in the year before))

    The factor is 3% on NSLT health, and 4% on the rest without unit-linked business.
    """

    def with_growth(earned: float, previous: float) -> float:
        return earned + max(0.0, earned - OPERATIONAL_GROWTH_THRESHOLD.value * previous)

    nslt = sum(accounts.get(items.earned, 0.0) for items in NSLT_ITEMS.values())
    nslt_previous = sum(accounts.get(items.previous, 0.0) for items in NSLT_ITEMS.values())
    earned, previous = (
        accounts[f"earned_premium{year}"] - accounts.get(f"earned_premium_unit_linked{year}", 0.0)
        for year in ("", "_previous")
    )
    life = with_growth(max(0.0, earned - nslt), max(0.0, previous - nslt_previous))
    on_nslt = OPERATIONAL_NSLT_FACTOR.value * with_growth(nslt, nslt_previous)
    return OPERATIONAL_PREMIUM_FACTOR.value * life + on_nslt


def operational_risk(
    bscr: ArrayLike,
    on_premiums: ArrayLike,
    best_estimate: ArrayLike,
    linked_expenses: ArrayLike,
    nslt_best_estimate: ArrayLike = 0.0,
) -> Floats:
    """Return the charge for operational risk (Art. 204(1), (2) and (4)).

        on provisions = 0.45% * max(best_estimate, 0) + 3% * max(nslt_best_estimate, 0)
        charge        = min(30% * BSCR, max(on_premiums, on provisions)) + 25% * linked_expenses

    `best_estimate` leaves out NSLT health, and unit-linked business, which is charged on a year's
    expenses instead.
    """
    on_life = OPERATIONAL_PROVISION_FACTOR.value * np.maximum(best_estimate, 0.0)
    on_provisions = on_life + OPERATIONAL_NSLT_FACTOR.value * np.maximum(nslt_best_estimate, 0.0)
    cap = np.multiply(OPERATIONAL_CAP.value, bscr)
    on_expenses = np.multiply(OPERATIONAL_UNIT_LINKED_FACTOR.value, linked_expenses)
    return np.asarray(np.minimum(cap, np.maximum(on_premiums, on_provisions)) + on_expenses)
