"""Mortality tables as arrays with their gaps left open, and the monthly death rates on them."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from prudens.products.settings import ProductSettings
from prudens.rules import stresses
from prudens.tables.mortality import AGES, OLDEST_AGE, SEXES
from prudens.values import Bools, Floats, Ints, Records

SEXES_OR_UNKNOWN = (*SEXES, None)
"""Each product has a table for men, for women and for policies that give no sex."""

_DEATH_RATES = np.dtype(
    [(name, float) for name in ("annual_table", "base", "mortality", "longevity", "catastrophe")]
)


def monthly_rate(annual: Floats) -> Floats:
    """Return the monthly probability 1 − (1 − annual)^(1/12). An annual one above 1 counts as 1."""
    return np.asarray(1 - (1 - np.minimum(annual, 1)) ** (1 / 12))


@dataclass(frozen=True, eq=False)
class LifeTable:
    """One table of death or inception rates, for one sex."""

    rates: Floats
    """Annual, by duration and attained age. The last duration repeats. NaN is a gap."""
    last_age: int
    """Past it, every rate is 1."""

    def at_durations(self, durations: int) -> Floats:
        """Return the rates with a row for each of so many durations."""
        return self.rates[np.minimum(np.arange(durations), len(self.rates) - 1)]

    def has_gap(self, entry_age: Ints, from_year: Ints, to_year: Ints) -> Bools:
        """Return whether each life lacks a rate from one policy year up to, not with, another."""
        gaps_before = self._gaps_before
        return np.asarray(gaps_before[entry_age, to_year] > gaps_before[entry_age, from_year])

    def is_whole_from(self, age: int) -> bool:
        """Return whether it has every rate from an age on."""
        return not np.isnan(self.rates[:, age:]).any()

    @cached_property
    def _gaps_before(self) -> Ints:
        """Return the number of gaps before each policy year, by entry age and policy year."""
        years = np.arange(AGES)
        ages = np.minimum(years[:, None] + years, AGES - 1)
        missing = np.isnan(self.rates)[np.minimum(years, len(self.rates) - 1), ages]
        gaps = np.zeros((AGES, AGES + 1), dtype=np.int64)
        gaps[:, 1:] = missing.cumsum(axis=1)
        return gaps


class Cohort(NamedTuple):
    """The policies that share their death rates."""

    table: LifeTable | None
    """Unadjusted."""
    adjustment: Floats
    """The best estimate as a multiple of the table's rate, by duration and attained age."""


class LifeTables:
    """The tables of the input mortality. Each is built once, when it is first asked for."""

    def __init__(self, mortality: pd.DataFrame) -> None:
        self._age, self._duration, self._qx = (
            mortality[column].array.to_numpy(float, na_value=np.nan)
            for column in ("age", "duration", "qx")
        )
        self._name, self._sex = _texts(mortality["table"]), _texts(mortality["sex"])
        self.names: set[str] = set(self._name) - {""}
        self._built: dict[tuple[str, str], LifeTable | None] = {}

    def of(self, name: str, sex: str | None) -> LifeTable | None:
        """Return a table's rates for a sex, or else those without a sex, or else None."""
        return self._exactly(name, sex or "") or self._exactly(name, "")

    def of_product(self, product: ProductSettings) -> list[LifeTable | None]:
        """Return a product's mortality table for each of SEXES_OR_UNKNOWN."""
        name, male_share = product.mortality, product.unisex_male_share
        if male_share is None:
            return [self.of(name, sex) for sex in SEXES_OR_UNKNOWN]
        men, women = self._exactly(name, "M"), self._exactly(name, "F")
        return [unisex(men, women, male_share) if men and women else None] * len(SEXES_OR_UNKNOWN)

    def _exactly(self, name: str, sex: str) -> LifeTable | None:
        if (name, sex) not in self._built:
            rows = self._sex == sex
            if rows.any():
                rows &= (self._name == name) & (self._age >= 0) & (self._age <= OLDEST_AGE)
            self._built[name, sex] = self._from_rows(rows) if rows.any() else None
        return self._built[name, sex]

    def _from_rows(self, rows: Bools) -> LifeTable:
        ages = self._age[rows].astype(np.int64)
        select = np.fmax(self._duration[rows].clip(0, OLDEST_AGE), -1).astype(np.int64)
        durations = np.where(select < 0, select.max() + 1, select)
        rates = np.full((durations.max() + 1, AGES), np.nan)
        rates[durations, ages] = self._qx[rows]
        rates[:, ages.max() + 1 :] = 1.0
        return LifeTable(rates, int(ages.max()))


def _texts(column: "pd.Series[str]") -> NDArray[np.object_]:
    """Return a column of a few distinct texts as an array, with "" for an empty cell."""
    if column.array.isna().all():
        return np.full(len(column), "", dtype=object)
    codes, texts = column.array.factorize()
    return np.array([*texts, ""], dtype=object).take(codes)


def monthly_death_rates(cohorts: Sequence[Cohort]) -> Records:
    """Return the monthly death rates by cohort, duration and age, unshocked and under each stress.

    The field `annual_table` holds the table's own annual rate, on which reserves are calculated.
    """
    durations = max(max(len(c.table.rates), len(c.adjustment)) for c in cohorts if c.table)
    rates = np.full((len(cohorts), durations, AGES), np.nan, _DEATH_RATES)
    adjustments, last_ages = np.ones(rates.shape), np.full((len(cohorts), 1, 1), AGES)
    for position, cohort in enumerate(cohorts):
        if cohort.table:
            rates["annual_table"][position] = cohort.table.at_durations(durations)
            adjustments[position] = LifeTable(cohort.adjustment, AGES).at_durations(durations)
            last_ages[position] = cohort.table.last_age
    # The checks on the policies keep each of them out of the gaps in an assumption table.
    adjustments = np.where(np.isnan(adjustments), 1.0, adjustments)
    expected = np.minimum(rates["annual_table"] * adjustments, 1)
    for name, annual in {
        "base": expected,
        "mortality": stresses.higher_death_rates(expected),
        "longevity": stresses.lower_death_rates(expected),
        "catastrophe": stresses.catastrophe_death_rates(expected),
    }.items():
        rates[name] = np.where(np.arange(AGES) > last_ages, 1.0, monthly_rate(annual))
    return rates


def unisex(men: LifeTable, women: LifeTable, male_share: float) -> LifeTable:
    """Return one table for both sexes: each sex's rate, weighted by its survivors at that age.

    The method is that of Jenko (2018), appendix A.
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
