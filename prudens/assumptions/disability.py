"""The rates at which policyholders become disabled, from life tables or assumption tables."""

from collections.abc import Sequence

import numpy as np

from prudens.assumptions.lookup import AssumptionTables, ByDurationAndAge, PolicyColumn
from prudens.assumptions.mortality import LifeTable, LifeTables, monthly_rate
from prudens.products.cover import Cover
from prudens.products.from_table import FromTable
from prudens.rules import stresses
from prudens.tables.mortality import AGES
from prudens.values import Floats, Records

_INCEPTION_RATES = np.dtype([(name, float) for name in ("base", "first_year", "later")])


def inception_table(tables: LifeTables, cover: Cover | None, sex: str | None) -> LifeTable:
    """Return a cover's annual inception rates: 0 at ages that it does not cover, NaN for a gap.

    Rates from an assumption table go by more than the sex, and are left to `tabled_inception`.
    """
    if cover is None or not isinstance(cover.rates, str):
        return LifeTable(np.zeros((1, AGES)), AGES)
    ages = np.arange(AGES)
    rates: Floats = np.full((1, AGES), np.nan)
    if table := tables.of(cover.rates, sex):
        rates = np.where(ages > table.last_age, np.nan, table.rates)
    return LifeTable(np.where(ages < (cover.end_age or AGES), rates, 0.0), AGES)


def tabled_inception(
    cover: Cover,
    source: FromTable,
    tables: AssumptionTables,
    column_of: PolicyColumn,
    policies: int,
) -> ByDurationAndAge:
    """Return some policies' annual inception rates from an assumption table, 0 from `end_age`."""
    classes, rates = tables[source.table].by_duration_and_age(column_of, policies)
    is_covered = np.arange(AGES) < (cover.end_age or AGES)
    return ByDurationAndAge(classes, np.where(is_covered, source.times * rates, 0.0))


def monthly_inception_rates(tables: Sequence[LifeTable]) -> Records:
    """Return the monthly rates by table, duration and age, unshocked and under the stress."""
    durations = max(len(table.rates) for table in tables)
    # The checks on the policies keep every living one out of the gaps.
    annual = np.fmax([table.at_durations(durations) for table in tables], 0.0)
    rates = np.empty(annual.shape, _INCEPTION_RATES)
    rates["base"] = monthly_rate(annual)
    rates["first_year"] = monthly_rate(stresses.first_year_inception_rates(annual))
    rates["later"] = monthly_rate(stresses.later_inception_rates(annual))
    return rates
