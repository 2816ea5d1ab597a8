"""Lists the rates of death and disability that the products assume, for the report."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from prudens.assumptions.disability import inception_table
from prudens.assumptions.mortality import SEXES_OR_UNKNOWN, Cohort, LifeTable, LifeTables
from prudens.products.settings import ProductSettings


def assumed_rates(
    products: Mapping[str, ProductSettings], mortality: pd.DataFrame, year: int
) -> pd.DataFrame:
    """Return each product's ultimate rates in a calendar year, by event, sex and age."""
    tables, parts = LifeTables(mortality), []
    for name, product in products.items():
        # The adjustment at age 0 of those born in a year is that of all ages in that year.
        factor = Cohort(product, None, year).adjustment[0]
        deaths = _rows(tables.of_product(product), factor)
        parts += [p.assign(product=name, event="death", table=product.mortality) for p in deaths]
        if cover := product.benefits.disability:
            claims = _rows([inception_table(tables, cover, sex) for sex in SEXES_OR_UNKNOWN], 1.0)
            parts += [p.assign(product=name, event="disability", table=cover.rates) for p in claims]
    return pd.concat(parts) if parts else pd.DataFrame()


def _rows(by_sex: list[LifeTable | None], factor: float) -> list[pd.DataFrame]:
    """Return a frame for each sex that has rates, or one with no sex if all have the same."""
    men, women = by_sex[:2]
    is_unisex = men and women and np.array_equal(men.rates, women.rates, equal_nan=True)
    listed = {None: men} if is_unisex else dict(zip(SEXES_OR_UNKNOWN, by_sex, strict=True))
    frames = []
    for sex, table in listed.items():
        if table is not None:
            rates = pd.Series(table.rates[-1, : table.last_age + 1]).dropna()
            columns = {"age": rates.index, "table_rate": rates, "rate": (factor * rates).clip(0, 1)}
            frames.append(pd.DataFrame({"sex": sex, **columns}))
    return frames
