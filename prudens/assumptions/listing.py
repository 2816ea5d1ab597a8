"""Lists the rates and the assumption tables that the products use, for the report."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from prudens.assumptions.adjustments import mortality_adjustments
from prudens.assumptions.disability import inception_table
from prudens.assumptions.lookup import MOVING, AssumptionTables, key_columns
from prudens.assumptions.mortality import SEXES_OR_UNKNOWN, LifeTable, LifeTables
from prudens.products.settings import ProductSettings
from prudens.tables.mortality import AGES, ASSUMPTIONS
from prudens.values import Floats


def assumed_rates(
    products: Mapping[str, ProductSettings],
    mortality: pd.DataFrame,
    assumptions: pd.DataFrame,
    year: int,
) -> pd.DataFrame:
    """Return each product's ultimate rates in a calendar year, by event, sex and age.

    Death rates that go by more than those, and rates of disability from an assumption table, are
    left to `assumed_tables`.
    """
    tables, tabled, parts = LifeTables(mortality), AssumptionTables(assumptions), []
    for name, product in products.items():
        factors = [_factors(name, product, tabled, sex, year) for sex in SEXES_OR_UNKNOWN]
        deaths = _rows(tables.of_product(product), factors)
        parts += [p.assign(product=name, event="death", table=product.mortality) for p in deaths]
        if (cover := product.benefits.disability) and isinstance(cover.rates, str):
            by_sex = [inception_table(tables, cover, sex) for sex in SEXES_OR_UNKNOWN]
            claims = _rows(by_sex, [np.ones(AGES)] * len(by_sex))
            parts += [p.assign(product=name, event="disability", table=cover.rates) for p in claims]
    return pd.concat(parts) if parts else pd.DataFrame()


def _factors(
    name: str, product: ProductSettings, tables: AssumptionTables, sex: str | None, year: int
) -> Floats:
    """Return the ultimate multiple of the life table at each age in one year, or NaN if none."""
    uses = (use for use in product.tables if use.key.startswith("mortality"))
    columns = {column for use in uses for column in tables[use.source.table].columns}
    if columns - {"product", "sex", *MOVING}:
        return np.full(AGES, np.nan)
    ages = np.arange(AGES)
    lives: dict[str, Any] = {"entry_age": ages.astype(float), "issue_year": np.full(AGES, year)}
    lives |= {"product": pd.Series([name] * AGES), "sex": pd.Series([sex] * AGES)}
    classes, values = mortality_adjustments(product, tables, lives.__getitem__, AGES)
    return np.asarray(values[classes, -1, ages])


def _rows(by_sex: Sequence[LifeTable | None], factors: list[Floats]) -> list[pd.DataFrame]:
    """Return a frame for each sex that has rates, or one with no sex if all have the same."""
    frames = {}
    for sex, table, factor in zip(SEXES_OR_UNKNOWN, by_sex, factors, strict=True):
        if table is not None:
            rates = table.rates[-1]
            columns = {
                "age": np.arange(AGES),
                "table_rate": rates,
                "rate": (factor * rates).clip(0, 1),
            }
            frames[sex] = pd.DataFrame(columns).iloc[: table.last_age + 1].dropna()
    men, women = by_sex[:2]
    is_unisex = men and women and np.array_equal(men.rates, women.rates, equal_nan=True)
    if is_unisex and frames["M"].equals(frames["F"]):
        frames = {None: frames["M"]}
    return [frame.assign(sex=sex) for sex, frame in frames.items()]


def assumed_tables(assumptions: pd.DataFrame, names: Collection[str]) -> pd.DataFrame:
    """Return the rows of these tables, with the policies' own columns as one of text."""
    rows = assumptions[assumptions["table"].isin(names)]
    declared = {column.name for column in ASSUMPTIONS.columns}
    others = pd.Series("", rows.index, dtype="str")
    for name in sorted(set(key_columns(rows)) - declared):
        others += (f", {name} = " + rows[name]).fillna("")
    return rows.assign(other_columns=others.str.removeprefix(", ").mask(others == ""))
