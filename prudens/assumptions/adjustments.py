"""The multiples of a life table's rates that come from assumption tables."""

import numpy as np

from prudens.assumptions.lookup import (
    AssumptionTable,
    AssumptionTables,
    ByDurationAndAge,
    PolicyColumn,
    birth_years,
    classes_of,
)
from prudens.products.from_table import FromTable
from prudens.products.settings import ProductSettings
from prudens.tables.mortality import AGES
from prudens.values import Floats, Ints


def mortality_adjustments(
    product: ProductSettings, tables: AssumptionTables, column_of: PolicyColumn, policies: int
) -> ByDurationAndAge:
    """Return some policies' best-estimate death rates as a multiple of their life table's.

    It is mortality_factor times what is left after mortality_improvement.
    """
    factor = product.mortality_factor
    if isinstance(factor, FromTable):
        classes, factors = tables[factor.table].by_duration_and_age(column_of, policies)
        factors = factors * factor.times
    else:
        classes, factors = np.zeros(policies, dtype=np.int64), np.full((1, 1, AGES), factor)
    if not product.mortality_improvement:
        return ByDurationAndAge(classes, factors)
    left = left_by_improvement(product, tables, column_of, policies)
    both, examples = classes_of(classes, left.classes)
    return ByDurationAndAge(both, factors[classes[examples]] * left.values[left.classes[examples]])


def left_by_improvement(
    product: ProductSettings, tables: AssumptionTables, column_of: PolicyColumn, policies: int
) -> ByDurationAndAge:
    """Return the share of the life table's rates that improvement leaves, at each age.

    In year t it is the product of 1 − i(age, s) over the years s after mortality_base_year, up to
    and with t. Before the base year it is one over that product from t + 1 to the base year.
    """
    rate, base_year = product.mortality_improvement, product.mortality_base_year or 0
    born, ages = birth_years(column_of), np.arange(AGES)
    if not isinstance(rate, FromTable):
        classes, examples = classes_of(born)
        left = (1 - rate) ** (born[examples, None] + ages - base_year)
        return ByDurationAndAge(classes, left[:, None])
    table = tables[rate.table]
    cells = table.cells_of(column_of, policies)
    classes, examples = classes_of(cells, born)
    cells, years = cells[examples], born[examples, None] + ages - base_year
    if "calendar_year" not in table.columns:
        rates = rate.times * table.at(cells[:, None], policy_year=np.array(1), age=ages)
        left = np.where(np.isnan(rates), np.nan, (1 - rates) ** years)
        return ByDurationAndAge(classes, left[:, None])
    left = np.empty(years.shape)
    for cell in np.unique(cells):
        own = cells == cell
        left[own] = _accumulated(table, cell, rate.times, base_year, years[own])
    return ByDurationAndAge(classes, left[:, None])


def _accumulated(
    table: AssumptionTable, cell: Ints, times: float, base_year: int, years: Ints
) -> Floats:
    """Return what is left so many `years` from the base year. Their last axis is the age."""
    before, after, ages = max(-years.min(), 0), max(years.max(), 0), np.arange(AGES)
    calendar = base_year + np.arange(1 - before, after + 1)[:, None]
    rates = table.at(cell, policy_year=np.array(1), age=ages, calendar_year=calendar)
    kept = np.broadcast_to(1 - times * rates, (len(calendar), AGES))
    backwards = 1 / np.cumprod(kept[:before][::-1], axis=0)[::-1]
    left = np.concatenate([backwards, np.ones((1, AGES)), np.cumprod(kept[before:], axis=0)])
    return np.asarray(left[years + before, ages])
