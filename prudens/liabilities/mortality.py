"""Mortality tables as arrays, with their gaps left open."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from prudens.liabilities.settings import ProductSettings
from prudens.tables.mortality import OLDEST_AGE
from prudens.values import Bools, Floats, Ints

AGES = OLDEST_AGE + 2  # from 0 to the first age past the longest table


@dataclass(frozen=True, eq=False)
class LifeTable:
    rates: Floats
    """Annual, by duration and attained age. The last duration repeats. NaN is a gap."""
    last_age: int
    """Past it, every rate is 1."""

    def at_durations(self, durations: int) -> Floats:
        return self.rates[np.minimum(np.arange(durations), len(self.rates) - 1)]

    def has_gap(self, entry_age: Ints, from_year: Ints, to_year: Ints) -> Bools:
        """Whether a life misses a rate in the policy years from one up to, not with, the other."""
        years = np.arange(AGES)
        ages = np.minimum(years[:, None] + years, AGES - 1)
        missing = np.isnan(self.at_durations(AGES)[years, ages])
        gaps_before = np.pad(missing.cumsum(axis=1), ((0, 0), (1, 0)))
        return np.asarray(gaps_before[entry_age, to_year] > gaps_before[entry_age, from_year])


class Life(NamedTuple):
    """The policies that share their death rates."""

    product: ProductSettings
    table: LifeTable | None
    """Unadjusted."""
    birth_year: int
    """The year of issue less the entry age, if the product's mortality improves."""

    @property
    def adjustment(self) -> Floats:
        """The best-estimate rate as a multiple of the table's, by attained age."""
        product = self.product
        years = self.birth_year + np.arange(AGES) - (product.mortality_base_year or 0)
        return np.asarray(product.mortality_factor * (1 - product.mortality_improvement) ** years)


def product_table(
    mortality: pd.DataFrame, product: ProductSettings, sex: str | None
) -> LifeTable | None:
    if product.unisex_male_share is None:
        return life_table(mortality, product.mortality, sex)
    by_sex = mortality[mortality["sex"].notna()]
    men, women = (life_table(by_sex, product.mortality, each) for each in ("M", "F"))
    return unisex(men, women, product.unisex_male_share) if men and women else None


def life_table(mortality: pd.DataFrame, name: str, sex: str | None) -> LifeTable | None:
    """A table's rates for one sex, or else its rates without a sex; None if it has neither."""
    age, duration, qx = (
        mortality[column].to_numpy(dtype=float, na_value=np.nan)
        for column in ("age", "duration", "qx")
    )
    table, sexes = (mortality[column].to_numpy(object, na_value="") for column in ("table", "sex"))
    named = (table == name) & (age >= 0) & (age <= OLDEST_AGE)
    rows = named & (sexes == (sex or ""))
    if not rows.any():
        rows = named & (sexes == "")
    if not rows.any():
        return None
    ages = age[rows].astype(np.int64)
    select = np.nan_to_num(duration[rows].clip(0, OLDEST_AGE), nan=-1).astype(np.int64)
    durations = np.where(select < 0, select.max() + 1, select)
    rates = np.full((durations.max() + 1, AGES), np.nan)
    rates[durations, ages] = qx[rows]
    rates[:, ages.max() + 1 :] = 1.0
    return LifeTable(rates, int(ages.max()))


def unisex(men: LifeTable, women: LifeTable, male_share: float) -> LifeTable:
    """Jenko (2018), appendix A: each sex's rate, weighted by its survivors at that age.

    `male_share` holds at the first age with both ultimate rates, from which survivors are counted.
    The blend ends with the shorter table.
    """
    durations = max(len(men.rates), len(women.rates))
    male, female = men.at_durations(durations), women.at_durations(durations)
    shares = np.full(AGES, male_share)
    for age in range(int(np.isfinite(male[-1] + female[-1]).argmax()), AGES - 1):
        men_left = shares[age] * (1 - male[-1, age])
        all_left = men_left + (1 - shares[age]) * (1 - female[-1, age])
        shares[age + 1] = men_left / all_left if all_left else shares[age]
    rates = shares * male + (1 - shares) * female
    last_age = min(men.last_age, women.last_age)
    rates[:, last_age + 1 :] = 1.0
    return LifeTable(rates, last_age)
