"""Death rates as the kernel reads them: by month, on the base and on each stress."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from prudens.assumptions.mortality import AGES, Life
from prudens.rules import stresses as life

_RATES = np.dtype(
    [(name, float) for name in ("annual_table", "base", "mortality", "longevity", "catastrophe")]
)


def death_rates(lives: Sequence[Life]) -> NDArray[np.void]:
    """By life, duration and attained age. `annual_table` is the unadjusted rate."""
    durations = max(len(each.table.rates) for each in lives if each.table)
    deaths = np.full((len(lives), durations, AGES), np.nan, _RATES)
    adjustments, last_ages = np.ones((len(lives), 1, AGES)), np.full((len(lives), 1, 1), AGES)
    for position, each in enumerate(lives):
        if each.table:
            deaths["annual_table"][position] = each.table.at_durations(durations)
            adjustments[position], last_ages[position] = each.adjustment, each.table.last_age
    best = np.minimum(deaths["annual_table"] * adjustments, 1)
    for name, annual in {
        "base": best,
        "mortality": best * (1 + life.MORTALITY_INCREASE.value),
        "longevity": best * (1 - life.LONGEVITY_DECREASE.value),
        "catastrophe": best + life.CATASTROPHE_ADDITION.value,
    }.items():
        monthly = 1 - (1 - np.minimum(annual, 1)) ** (1 / 12)
        deaths[name] = np.where(np.arange(AGES) > last_ages, 1.0, monthly)
    return deaths
