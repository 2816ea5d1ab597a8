"""The rates at which policyholders become disabled, from tables in the input `mortality`."""

from collections.abc import Sequence

import numpy as np

from prudens.assumptions.mortality import LifeTable, LifeTables, monthly_rate
from prudens.products.cover import Cover
from prudens.rules import stresses
from prudens.tables.mortality import AGES
from prudens.values import Floats, Records

_INCEPTION_RATES = np.dtype([(name, float) for name in ("base", "first_year", "later")])


def inception_table(tables: LifeTables, cover: Cover | None, sex: str | None) -> LifeTable:
    """Return a cover's annual inception rates: 0 at ages that it does not cover, NaN for a gap."""
    if cover is None or cover.rates is None:
        return LifeTable(np.zeros((1, AGES)), AGES)
    ages = np.arange(AGES)
    rates: Floats = np.full((1, AGES), np.nan)
    if table := tables.of(cover.rates, sex):
        rates = np.where(ages > table.last_age, np.nan, table.rates)
    return LifeTable(np.where(ages < (cover.end_age or AGES), rates, 0.0), AGES)


def monthly_inception_rates(tables: Sequence[LifeTable]) -> Records:
    """Return the monthly rates by table, duration and age, unshocked and under the stress."""
    durations = max(len(table.rates) for table in tables)
    # The checks on the policies keep every living one out of the gaps.
    annual = np.nan_to_num([table.at_durations(durations) for table in tables])
    rates = np.empty(annual.shape, _INCEPTION_RATES)
    rates["base"] = monthly_rate(annual)
    rates["first_year"] = monthly_rate(stresses.first_year_inception_rates(annual))
    rates["later"] = monthly_rate(stresses.later_inception_rates(annual))
    return rates
