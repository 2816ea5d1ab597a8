"""Participations in financial and credit institutions are deducted from own funds (Art. 68)."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import pandas as pd

from prudens.capital.credit import single_names
from prudens.rules.capital import PARTICIPATION_THRESHOLD
from prudens.tables.holdings import DEDUCTED, FINANCIAL


@dataclass(frozen=True)
class Participations:
    """The values of the equity that is held in financial and credit institutions."""

    by_institution: Mapping[str, float] = field(default_factory=dict)
    """Those that the thresholds decide on."""
    marked: float = 0.0
    """The total that the undertaking deducts in any case."""

    def __bool__(self) -> bool:
        """Return whether any is held."""
        return bool(self.by_institution or self.marked)

    def deduction(self, tier1: float) -> float:
        """Return what is deducted, given unrestricted Tier 1 before any deduction.

        each participation above 10% of that Tier 1, in full (Art. 68(1))
        + what the others together have above 10% of it (Art. 68(2))
        """
        threshold = PARTICIPATION_THRESHOLD.value * max(tier1, 0.0)
        large = sum(value for value in self.by_institution.values() if value > threshold)
        others = sum(self.by_institution.values()) - large
        return self.marked + large + max(0.0, others - threshold)


def participations_in(holdings: pd.DataFrame) -> Participations:
    """Return the participations among the holdings. All rows of one issuer are one."""
    value, mark = holdings["market_value"], holdings["participation"]
    if mark.isna().all():
        return Participations()
    by_name = value[mark == FINANCIAL].groupby(single_names(holdings[mark == FINANCIAL])).sum()
    return Participations(
        {str(name): amount for name, amount in by_name.items()},
        float(value[mark == DEDUCTED].sum()),
    )
