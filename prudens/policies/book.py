"""The policies on the valuation date: their ages, durations and tables."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from datetime import date, timedelta
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from prudens.assumptions.disability import inception_tables
from prudens.assumptions.mortality import AGES, Life, LifeTable, LifeTables
from prudens.liabilities.deaths import death_rates
from prudens.liabilities.distinct import by_value, positions
from prudens.liabilities.flaw import Flaw
from prudens.liabilities.product_flaws import product_flaws
from prudens.policies.checks import policy_flaws
from prudens.products.settings import ProductSettings
from prudens.tables.mortality import SEXES
from prudens.values import Bools, Floats, Ints

_SEXES = (*SEXES, None)  # each product has a table for men, for women and for an unknown sex


def months_in_force(issue_dates: "pd.Series[pd.Timestamp]", valuation_date: date) -> Ints:
    """The policy month that starts next, so that each premium still due counts once."""
    month_end = (valuation_date + timedelta(days=1)).day == 1

    def since(issue: pd.DatetimeIndex) -> Ints:
        years, months, days = (np.asarray(part) for part in (issue.year, issue.month, issue.day))
        whole = 12 * (valuation_date.year - years) + valuation_date.month - months
        return np.asarray(whole + ((days <= valuation_date.day) | month_end))

    return by_value(issue_dates, since, missing=1).astype(np.int64, copy=False)


def age_last_birthday(born: "pd.Series[pd.Timestamp]", on: "pd.Series[pd.Timestamp]") -> Floats:
    if born.isna().all():
        return np.full(len(born), np.nan)
    return np.asarray(np.floor((_as_yyyymmdd(on) - _as_yyyymmdd(born)) / 10_000))


def _as_yyyymmdd(days: "pd.Series[pd.Timestamp]") -> Floats:
    return by_value(days, lambda each: 10_000 * each.year + 100 * each.month + each.day, np.nan)


@dataclass(frozen=True, eq=False)
class Book:
    """Arrays are by row of `policies`. They make sense for the rows that have no flaw."""

    policies: pd.DataFrame
    mortality: pd.DataFrame
    products: Mapping[str, ProductSettings]
    valuation_date: date
    currency: str
    """That of its curve. A portfolio converts its books' amounts to the reporting currency."""
    _numbers: dict[str, Floats] = field(default_factory=dict, init=False, repr=False)

    def numbers(self, column: str) -> Floats:
        """NaN where empty. The array is shared, and so cannot be written to."""
        if column not in self._numbers:
            values = self.policies[column].to_numpy(dtype=float, na_value=np.nan).view()
            values.flags.writeable = False
            self._numbers[column] = values
        return self._numbers[column]

    def by_product(self, values: list[float]) -> Floats:
        """Each row's product's value; NaN for an unknown product."""
        return np.array([*values, np.nan]).take(self.product)

    @cached_property
    def product(self) -> Ints:
        """The position in `products`; -1 if unknown."""
        return positions(self.policies["product"], self.products)

    @cached_property
    def products_in_use(self) -> Ints:
        """The positions of those that have policies."""
        return np.flatnonzero(np.bincount(self.product + 1)[1:])

    @cached_property
    def product_and_sex(self) -> Ints:
        """The position in tables that go by both; -1 for an unknown product."""
        sex = positions(self.policies["sex"], SEXES)
        sex[sex < 0] = len(SEXES)
        return np.where(self.product < 0, -1, self.product * len(_SEXES) + sex)

    @cached_property
    def life_tables(self) -> LifeTables:
        return LifeTables(self.mortality)

    @cached_property
    def lives(self) -> list[Life]:
        """One for each product and sex, and for each birth cohort where mortality improves."""
        return self._lives[0]

    @property
    def life(self) -> Ints:
        """The position in `lives` and in `death_rates`."""
        return self._lives[1]

    @cached_property
    def death_rates(self) -> NDArray[np.void]:
        return death_rates(self.lives)

    @cached_property
    def _lives(self) -> tuple[list[Life], Ints]:
        products = list(self.products.values())
        improves = self.by_product([bool(p.mortality_improvement) for p in products]) == 1
        born = np.zeros(len(improves), dtype=np.int64)
        issue_year = by_value(self.policies["issue_date"][improves], lambda days: days.year, np.nan)
        born[improves] = issue_year - self.entry_age[improves]
        life, codes = pd.factorize(born * len(self._tables) + self.product_and_sex, sort=True)
        lives = [
            Life(products[table // len(_SEXES)], self._tables[table], cohort)
            for cohort, table in (divmod(code, len(self._tables)) for code in codes.tolist())
        ]
        return lives, life

    @cached_property
    def _tables(self) -> list[LifeTable | None]:
        """By `product_and_sex`."""
        by_product = map(self.life_tables.of_product, self.products.values())
        return [table for by_sex in by_product for table in by_sex]

    @cached_property
    def inception_tables(self) -> list[LifeTable]:
        """Of disability, by product and sex."""
        return inception_tables(self)

    @cached_property
    def last_age(self) -> Floats:
        ages = [table.last_age if table else np.nan for table in self._tables]
        return np.array([*ages, np.nan]).take(self.product_and_sex)

    @cached_property
    def entry_age(self) -> Floats:
        given = self.numbers("entry_age")
        return np.where(np.isnan(given), self.entry_age_by_birth, given)

    @cached_property
    def entry_age_by_birth(self) -> Floats:
        return age_last_birthday(self.policies["birth_date"], self.policies["issue_date"])

    @cached_property
    def elapsed_months(self) -> Ints:
        return months_in_force(self.policies["issue_date"], self.valuation_date)

    @cached_property
    def years(self) -> Floats:
        """The term, cut off after the year in which the table leaves nobody alive."""
        return np.fmin(self.numbers("term_years"), self.last_age + 2 - self.entry_age)

    @cached_property
    def technical_rate(self) -> Floats:
        own, products = self.numbers("technical_rate"), self.products.values()
        rates = [np.nan if p.technical_rate is None else p.technical_rate for p in products]
        return np.where(np.isnan(own), self.by_product(rates), own)

    @cached_property
    def needs_reserve(self) -> Bools:
        return np.equal(self.by_product([p.needs_reserve for p in self.products.values()]), 1)

    @cached_property
    def is_flawless(self) -> bool:
        return not any(flaw.rows.any() for flaw in self.flaws())

    def flaws(self) -> Iterator[Flaw]:
        """Every reason for refusal, each with the rows, if any, to which it applies."""
        yield from policy_flaws(self)
        yield from product_flaws(self)

    def misses_a_rate(self) -> Bools:
        """Whether the age is outside the table, or a year that the policy needs has no rate."""
        year = np.maximum(self.elapsed_months, 0) // 12
        # A policy about to mature has not reached the age of its last anniversary.
        reached = np.fmin(year, self.numbers("term_years") - 1)
        missing: Bools = (self.entry_age < 0) | (self.entry_age + reached > self.last_age)
        first_year = np.where(self.needs_reserve, 0, year)
        in_range = ~missing & ~np.isnan(self.entry_age)
        for index, table in enumerate(self._tables):
            if table and np.isnan(table.rates).any():
                rows = np.flatnonzero(in_range & (self.product_and_sex == index))
                missing[rows] = table.has_gap(
                    self.entry_age[rows].astype(np.int64),
                    first_year[rows].clip(0, AGES),
                    self.years[rows].clip(0, AGES).astype(np.int64),
                )
        return missing
