"""Mortality tables as arrays, with their gaps left open."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from prudens.products.settings import ProductSettings
from prudens.tables.mortality import OLDEST_AGE, SEXES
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
        gaps_before = self._gaps_before
        return np.asarray(gaps_before[entry_age, to_year] > gaps_before[entry_age, from_year])

    @cached_property
    def _gaps_before(self) -> Ints:
        """By entry age and policy year."""
        years = np.arange(AGES)
        ages = np.minimum(years[:, None] + years, AGES - 1)
        missing = np.isnan(self.rates)[np.minimum(years, len(self.rates) - 1), ages]
        gaps = np.zeros((AGES, AGES + 1), dtype=np.int64)
        gaps[:, 1:] = missing.cumsum(axis=1)
        return gaps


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


class LifeTables:
    """The tables of the input mortality. Each is built once, when it is first asked for."""

    def __init__(self, mortality: pd.DataFrame) -> None:
        self._age, self._duration, self._qx = (
            mortality[column].to_numpy(dtype=float, na_value=np.nan)
            for column in ("age", "duration", "qx")
        )
        self._name, self._sex = (
            mortality[column].to_numpy(object, na_value="") for column in ("table", "sex")
        )
        self._built: dict[tuple[str, str], LifeTable | None] = {}

    def of(self, name: str, sex: str | None) -> LifeTable | None:
        """A table's rates for one sex, or else its rates without a sex; None if it has neither."""
        return self._exactly(name, sex or "") or self._exactly(name, "")

    def of_product(self, product: ProductSettings) -> list[LifeTable | None]:
        """For each of SEXES, and then for an unknown sex."""
        name, male_share = product.mortality, product.unisex_male_share
        if male_share is None:
            return [self.of(name, sex) for sex in (*SEXES, None)]
        men, women = self._exactly(name, "M"), self._exactly(name, "F")
        return [unisex(men, women, male_share) if men and women else None] * (len(SEXES) + 1)

    def _exactly(self, name: str, sex: str) -> LifeTable | None:
        if (name, sex) not in self._built:
            in_range = (self._age >= 0) & (self._age <= OLDEST_AGE)
            rows = in_range & (self._name == name) & (self._sex == sex)
            self._built[name, sex] = self._from_rows(rows) if rows.any() else None
        return self._built[name, sex]

    def _from_rows(self, rows: Bools) -> LifeTable:
        ages = self._age[rows].astype(np.int64)
        select = np.nan_to_num(self._duration[rows].clip(0, OLDEST_AGE), nan=-1).astype(np.int64)
        durations = np.where(select < 0, select.max() + 1, select)
        rates = np.full((durations.max() + 1, AGES), np.nan)
        rates[durations, ages] = self._qx[rows]
        rates[:, ages.max() + 1 :] = 1.0
        return LifeTable(rates, int(ages.max()))


def life_table(mortality: pd.DataFrame, name: str, sex: str | None) -> LifeTable | None:
    return LifeTables(mortality).of(name, sex)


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
