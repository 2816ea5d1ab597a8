"""The policies on the valuation date, with their ages, durations and tables."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from datetime import date, timedelta
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from prudens.assumptions.disability import inception_table
from prudens.assumptions.mortality import (
    SEXES_OR_UNKNOWN,
    Cohort,
    LifeTable,
    LifeTables,
    monthly_death_rates,
)
from prudens.products.settings import ProductSettings
from prudens.tables.mortality import SEXES
from prudens.tables.policies import SCHEDULES
from prudens.values import Bools, Floats, Ints, Records


def by_value(
    column: "pd.Series[Any]", function: Callable[[Any], Any], missing: float
) -> NDArray[Any]:
    """Return, for each row, what `function` gives for its value, or `missing` if it has none.

    Texts and dates repeat throughout a book, so the function is called on the distinct ones only.
    """
    codes, values = column.factorize()
    results = np.append(function(values), missing) if len(values) else np.array([missing])
    return np.asarray(results[codes])


def positions(column: "pd.Series[str]", names: Iterable[str]) -> Ints:
    """Return each row's position among the names, or -1 if it is none of them."""
    known = {name: position for position, name in enumerate(names)}
    return by_value(column, lambda values: [known.get(value, -1) for value in values], -1)


def months_in_force(issue_dates: "pd.Series[pd.Timestamp]", valuation_date: date) -> Ints:
    """Return the policy month that starts next, from 0, so that each premium due counts once."""
    month_end = (valuation_date + timedelta(days=1)).day == 1

    def since(issue: pd.DatetimeIndex) -> Ints:
        years, months, days = (np.asarray(part) for part in (issue.year, issue.month, issue.day))
        whole = 12 * (valuation_date.year - years) + valuation_date.month - months
        return np.asarray(whole + ((days <= valuation_date.day) | month_end))

    return by_value(issue_dates, since, missing=1).astype(np.int64, copy=False)


def age_last_birthday(born: "pd.Series[pd.Timestamp]", on: "pd.Series[pd.Timestamp]") -> Floats:
    """Return the whole years from each birth date to each day, or NaN where one is missing."""
    if born.isna().all():
        return np.full(len(born), np.nan)
    return np.asarray(np.floor((_as_yyyymmdd(on) - _as_yyyymmdd(born)) / 10_000))


def _as_yyyymmdd(days: "pd.Series[pd.Timestamp]") -> Floats:
    return by_value(days, lambda each: 10_000 * each.year + 100 * each.month + each.day, np.nan)


@dataclass(frozen=True, eq=False)
class Book:
    """Some policies on one day, with the products and tables that they refer to.

    Its arrays have an element for each row of `policies`. They make sense only for the rows that
    pass `policy_checks`.
    """

    policies: pd.DataFrame
    mortality: pd.DataFrame
    products: Mapping[str, ProductSettings]
    valuation_date: date
    currency: str
    """That of its curve. A portfolio converts its books' amounts to the reporting currency."""
    schedules: pd.DataFrame = field(default_factory=SCHEDULES.empty)
    _numbers: dict[str, Floats] = field(default_factory=dict, init=False, repr=False)

    def numbers(self, column: str) -> Floats:
        """Return a column as a read-only array, with NaN where it is empty or absent."""
        if column not in self._numbers:
            values = np.full(len(self.policies), np.nan)
            if column in self.policies:
                values = self.policies[column].to_numpy(dtype=float, na_value=np.nan).view()
            values.flags.writeable = False
            self._numbers[column] = values
        return self._numbers[column]

    def by_product(self, values: list[float]) -> Floats:
        """Return each policy's element of a list by product, or NaN for an unknown product."""
        return np.array([*values, np.nan]).take(self.product)

    def where_product(self, condition: Callable[[ProductSettings], object]) -> Bools:
        """Return whether each policy has a known product that meets the condition."""
        meets = [bool(condition(product)) for product in self.products.values()]
        return np.array([*meets, False]).take(self.product)

    @cached_property
    def product(self) -> Ints:
        """Return each policy's position in `products`, or -1 if its product is unknown."""
        return positions(self.policies["product"], self.products)

    @cached_property
    def products_in_use(self) -> Ints:
        """Return the positions of the products that have policies."""
        return np.flatnonzero(np.bincount(self.product + 1)[1:])

    @cached_property
    def product_and_sex(self) -> Ints:
        """Return each policy's position in `mortality_tables` and `inception_tables`, or -1."""
        sex = positions(self.policies["sex"], SEXES)
        sex[sex < 0] = len(SEXES)
        return np.where(self.product < 0, -1, self.product * len(SEXES_OR_UNKNOWN) + sex)

    @cached_property
    def mortality_tables(self) -> list[LifeTable | None]:
        """Return the mortality table for each product and sex, or None where there is none."""
        by_product = map(self._life_tables.of_product, self.products.values())
        return [table for by_sex in by_product for table in by_sex]

    @cached_property
    def inception_tables(self) -> list[LifeTable]:
        """Return the disability inception table for each product and sex."""
        return [
            inception_table(self._life_tables, product.benefits.disability, sex)
            for product in self.products.values()
            for sex in SEXES_OR_UNKNOWN
        ]

    @property
    def cohort(self) -> Ints:
        """Return each policy's position in `death_rates`."""
        return self._cohorts[1]

    @cached_property
    def death_rates(self) -> Records:
        """Return the monthly death rates by cohort, duration and age."""
        return monthly_death_rates(self._cohorts[0])

    @cached_property
    def last_age(self) -> Floats:
        """Return the last age in each policy's mortality table."""
        ages = [table.last_age if table else np.nan for table in self.mortality_tables]
        return np.array([*ages, np.nan]).take(self.product_and_sex)

    @cached_property
    def entry_age(self) -> Floats:
        """Return the age last birthday at issue: as given, or else from the birth date."""
        given = self.numbers("entry_age")
        return np.where(np.isnan(given), self.entry_age_by_birth, given)

    @cached_property
    def entry_age_by_birth(self) -> Floats:
        """Return the age last birthday at issue that the birth date implies."""
        return age_last_birthday(self.policies["birth_date"], self.policies["issue_date"])

    @cached_property
    def elapsed_months(self) -> Ints:
        """Return the policy month that starts next. It is 0 or less until the policy starts."""
        return months_in_force(self.policies["issue_date"], self.valuation_date)

    @cached_property
    def years(self) -> Floats:
        """Return the term, cut off after the year in which the table leaves nobody alive."""
        return np.fmin(self.numbers("term_years"), self.last_age + 2 - self.entry_age)

    @cached_property
    def years_to_boundary(self) -> Floats:
        """Return `years`, cut off at the next anniversary where that is the contract boundary."""
        renewed_yearly = self.where_product(lambda p: p.contract_boundary == "anniversary")
        if not renewed_yearly.any():
            return self.years
        next_anniversary = np.maximum(np.ceil(self.elapsed_months / 12), 1)
        return np.where(renewed_yearly, np.minimum(self.years, next_anniversary), self.years)

    @cached_property
    def premium_years(self) -> Floats:
        """Return the years for which premiums are due: 1 for a single premium."""
        deferral = np.nan_to_num(self.numbers("deferral_years"))
        longest = np.where(deferral > 0, deferral, self.years)
        regular = np.fmin(self.numbers("premium_term_years"), longest)
        return np.where(self.premium_frequency == 0, 1.0, regular)

    @cached_property
    def technical_rate(self) -> Floats:
        """Return each policy's own technical rate, or else its product's, or else NaN."""
        own, products = self.numbers("technical_rate"), self.products.values()
        rates = [np.nan if p.technical_rate is None else p.technical_rate for p in products]
        return np.where(np.isnan(own), self.by_product(rates), own)

    @cached_property
    def is_paid_up(self) -> Bools:
        """Return whether each policy has the status `paid_up`."""
        return np.asarray(positions(self.policies["status"], ["paid_up"]) == 0)

    @cached_property
    def premium_frequency(self) -> Floats:
        """Return the instalments a year, or 0 for a single premium.

        A paid-up policy is valued as one with a single premium: none is to come, and so its
        reserve deducts no net premium.
        """
        return np.where(self.is_paid_up, 0.0, self.numbers("premium_frequency"))

    @cached_property
    def needs_reserve(self) -> Bools:
        """Return whether each policy's cash flows depend on its net premium reserve."""
        return self.where_product(lambda product: product.needs_reserve)

    @cached_property
    def largest_sum(self) -> Floats:
        """Return the largest amount behind each policy's covers on death and at maturity."""
        sums = np.zeros(len(self.policies))
        for position in self.products_in_use:
            product = list(self.products.values())[position]
            for column in product.benefits.amount_columns("death", "maturity"):
                sums = np.where(self.product == position, np.fmax(sums, self.numbers(column)), sums)
        return sums

    @cached_property
    def _life_tables(self) -> LifeTables:
        return LifeTables(self.mortality)

    @cached_property
    def _cohorts(self) -> tuple[list[Cohort], Ints]:
        """Return one cohort for each product and sex, and each birth year if mortality improves."""
        products, tables = list(self.products.values()), self.mortality_tables
        improves = self.where_product(lambda product: product.mortality_improvement)
        born = np.zeros(len(improves), dtype=np.int64)
        issue_year = by_value(self.policies["issue_date"][improves], lambda days: days.year, np.nan)
        born[improves] = issue_year - self.entry_age[improves]
        cohort, codes = pd.factorize(born * len(tables) + self.product_and_sex, sort=True)
        cohorts = [
            Cohort(products[table // len(SEXES_OR_UNKNOWN)], tables[table], birth_year)
            for birth_year, table in (divmod(code, len(tables)) for code in codes.tolist())
        ]
        return cohorts, cohort
