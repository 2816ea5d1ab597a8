"""The policies on the valuation date, with their ages, durations and tables."""

from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from prudens.assumptions.adjustments import mortality_adjustments
from prudens.assumptions.bands import BANDED
from prudens.assumptions.disability import (
    inception_table,
    monthly_inception_rates,
    tabled_inception,
)
from prudens.assumptions.lookup import AssumptionTables, PolicyColumn, ranked
from prudens.assumptions.mortality import (
    SEXES_OR_UNKNOWN,
    Cohort,
    LifeTable,
    LifeTables,
    monthly_death_rates,
)
from prudens.assumptions.yearly import Yearly
from prudens.policies.columns import (
    age_last_birthday,
    by_value,
    is_empty,
    longest_term,
    months_in_force,
    or_zero,
    positions,
    rows_where,
    terms_in_months,
)
from prudens.policies.riders import PREFIX, as_main_covers
from prudens.products.from_table import FromTable
from prudens.products.settings import ProductSettings
from prudens.tables.mortality import AGES, SEXES
from prudens.tables.policies import POLICIES, SCHEDULES
from prudens.values import Bools, Floats, Ints, Records

_NO_TABLES = AssumptionTables()
SECOND_LIFE = {name: f"second_{name}" for name in ("sex", "entry_age", "birth_date")}
"""The columns of a second life, by those of the first."""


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
    also_reserved: frozenset[str] = frozenset()
    """The products whose reserve a treaty needs for the sum at risk, though they may not."""
    assumptions: AssumptionTables = _NO_TABLES
    as_written: pd.DataFrame | None = None
    """The columns that assumption tables go by, as they were before a conversion of currencies."""
    _looked_up: dict[tuple[int, str], Yearly] = field(default_factory=dict, init=False, repr=False)
    _rows: dict[int, Ints] = field(default_factory=dict, init=False, repr=False)
    _keys: dict[str, Any] = field(default_factory=dict, init=False, repr=False)
    _numbers: dict[str, Floats] = field(default_factory=dict, init=False, repr=False)

    def numbers(self, column: str) -> Floats:
        """Return a column as a read-only array, with NaN where it is empty or absent."""
        if column not in self._numbers:
            cells, values = self.policies.get(column), self._no_numbers
            if cells is not None and cells.dtype == float:
                values = np.asarray(cells.values).view()
            elif cells is not None and not is_empty(cells):
                values = cells.array.to_numpy(float, na_value=np.nan).view()
            values.flags.writeable = False
            self._numbers[column] = values
        return self._numbers[column]

    def by_product(self, values: list[float]) -> Floats:
        """Return each policy's element of a list by product, or NaN for an unknown product."""
        return np.array([*values, np.nan]).take(self.product)

    def where_product(self, condition: Callable[[ProductSettings], object]) -> Bools:
        """Return whether each policy has a known product that meets the condition."""
        meets = [bool(condition(product)) for product in self.products.values()]
        if not any(meets):
            return np.zeros(len(self.product), dtype=bool)
        return np.array([*meets, False]).take(self.product)

    def rows_of(self, position: int) -> Ints:
        """Return the positions of one product's policies."""
        if position not in self._rows:
            self._rows[position] = np.flatnonzero(self.product == position)
        return self._rows[position]

    def policies_where(self, chosen: Bools) -> pd.DataFrame:
        """Return some rows of `policies`."""
        return self.policies if chosen.all() else rows_where(self.policies, chosen, self._empty)

    def looked_up(self, position: int, table: str) -> Yearly:
        """Return an assumption table's values for `rows_of` a product, with NaN for a gap."""
        if (position, table) not in self._looked_up:
            rows = self.rows_of(position)
            found = self.assumptions[table].by_policy_year(self.key_columns(rows), len(rows))
            self._looked_up[position, table] = Yearly(*found)
        return self._looked_up[position, table]

    def key_columns(self, rows: Ints) -> PolicyColumn:
        """Return the function that gives what assumption tables look these policies up by."""
        return lambda name: self._key_column(name).take(rows)

    def in_reporting_currency(self, converted: pd.DataFrame, curve_currency: str) -> "Book":
        """Return a book of some of its policies, whose amounts have been converted.

        Tables go on looking them up by the amounts in their own currency.
        """
        names = [
            name
            for product in self.products.values()
            for use in product.tables
            for name in self.assumptions[use.source.table].columns
            if name in (*POLICIES.money_columns, "currency")
        ]
        written = {name: np.asarray(self._key_column(name)) for name in names}
        written |= {PREFIX + n: np.asarray(self.main_covers._key_column(n)) for n in names}
        kept = pd.DataFrame(written, self.policies.index).loc[converted.index] if names else None
        return replace(self, policies=converted, currency=curve_currency, as_written=kept)

    @cached_property
    def rider_products(self) -> list[str]:
        """Return the names of the products that lapse with their policy's main cover."""
        return [name for name, product in self.products.items() if product.lapse == "main_cover"]

    @property
    def main_covers(self) -> "Book":
        """Return the same rows, but with its main cover's terms in place of each such rider's."""
        return self._of_main_covers or self

    @cached_property
    def years_since_main_cover(self) -> Ints:
        """Return the policy years, to the nearest, by which each rider lags its main cover."""
        return (self.main_covers.elapsed_months - self.elapsed_months + 6) // 12

    @cached_property
    def product(self) -> Ints:
        """Return each policy's position in `products`, or -1 if its product is unknown."""
        return positions(self.policies["product"], self.products)

    @cached_property
    def products_in_use(self) -> Ints:
        """Return the positions of the products that have policies."""
        return np.flatnonzero(np.bincount(self.product + 1)[1:])

    @cached_property
    def expense_currencies(self) -> list[str]:
        """Return each expense_currency of the products that have policies, alphabetically."""
        products = list(self.products.values())
        given = {products[position].expense_currency for position in self.products_in_use}
        return sorted(currency for currency in given if currency)

    @cached_property
    def product_and_sex(self) -> Ints:
        """Return each policy's position in `mortality_tables`, or -1."""
        sex = positions(self.policies["sex"], SEXES)
        sex = np.where(sex < 0, len(SEXES), sex)
        return np.where(self.product < 0, -1, self.product * len(SEXES_OR_UNKNOWN) + sex)

    @cached_property
    def mortality_tables(self) -> list[LifeTable | None]:
        """Return the mortality table for each product and sex, or None where there is none."""
        by_product = map(self.life_tables.of_product, self.products.values())
        return [table for by_sex in by_product for table in by_sex]

    @property
    def inception_class(self) -> Ints:
        """Return each policy's position in `inception_tables`."""
        return self._inception[1]

    @property
    def inception_tables(self) -> list[LifeTable]:
        """Return the inception table of each product and sex, and then of each further class."""
        return self._inception[0]

    @cached_property
    def inception_rates(self) -> Records:
        """Return the monthly inception rates by class, duration and age."""
        return monthly_inception_rates(self.inception_tables)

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
        missing = np.isnan(given)
        return np.where(missing, self.entry_age_by_birth, given) if missing.any() else given

    @cached_property
    def entry_age_by_birth(self) -> Floats:
        """Return the age last birthday at issue that the birth date implies."""
        return age_last_birthday(self.policies["birth_date"], self.policies["issue_date"])

    @cached_property
    def elapsed_months(self) -> Ints:
        """Return the policy month that starts next. It is 0 or less until the policy starts."""
        return months_in_force(self.policies["issue_date"], self.valuation_date)

    @cached_property
    def given_terms(self) -> dict[str, Floats]:
        """Return the term in months by each of the columns for it that is not empty."""
        return terms_in_months(self.policies)

    @cached_property
    def term_months(self) -> Floats:
        """Return the term as the contract has it, or NaN for life."""
        return longest_term(self.given_terms, len(self.policies))

    @cached_property
    def term_years(self) -> Floats:
        """Return the number of policy years in the term, of which the last may be short."""
        return np.ceil(self.term_months / 12)

    @cached_property
    def months(self) -> Floats:
        """Return the term, cut off after the year in which the tables leave nobody to be paid."""
        years = self.last_age + 2 - self.entry_age
        if (rows := self.has_second_life).any():
            second = self.second_lives.last_age + 2 - self.second_lives.entry_age
            goes_on = self.where_product(lambda product: product.benefits.has_annuity)[rows]
            years[rows] = np.where(
                goes_on, np.fmax(years[rows], second), np.fmin(years[rows], second)
            )
        years = np.maximum(years, np.minimum(self.guaranteed_until_year, AGES))
        return np.fmin(self.term_months, 12 * years)

    @cached_property
    def years(self) -> Floats:
        """Return the number of policy years in `months`."""
        return np.ceil(self.months / 12)

    @cached_property
    def months_to_boundary(self) -> Floats:
        """Return `months`, cut off at the next anniversary where that is the contract boundary."""
        renewed_yearly = self.where_product(lambda p: p.contract_boundary == "anniversary")
        if not renewed_yearly.any():
            return self.months
        next_anniversary = 12 * np.maximum(np.ceil(self.elapsed_months / 12), 1)
        return np.where(renewed_yearly, np.minimum(self.months, next_anniversary), self.months)

    @property
    def horizon_months(self) -> int:
        """Return the months that a projection spans: whole years, past the last boundary."""
        return self._months_until_after(self.months_to_boundary)

    @property
    def whole_term_horizon_months(self) -> int:
        """Return the same for a projection that knows no contract boundary."""
        return self._months_until_after(self.months)

    def _months_until_after(self, months_from_issue: Floats) -> int:
        return 12 * (int(np.max(months_from_issue - self.elapsed_months)) // 12 + 1)

    @cached_property
    def guaranteed_until_year(self) -> Floats:
        """Return the policy year from which an annuity is no longer certain, or 0 if never."""
        guarantee, deferral = self.numbers("guarantee_years"), self.numbers("deferral_years")
        if not (is_certain := guarantee > 0).any():
            return np.zeros(len(guarantee))
        return np.where(is_certain, or_zero(deferral) + guarantee, 0.0)

    @cached_property
    def has_second_life(self) -> Bools:
        """Return whether each policy gives a second life's age, birth date or sex."""
        missing = [self.policies[name].array.isna() for name in SECOND_LIFE.values()]
        return np.asarray(~np.all(missing, axis=0))

    @cached_property
    def second_lives(self) -> "Book":
        """Return the policies that have a second life, as if that were their only one."""
        rows = self.policies_where(self.has_second_life)
        second = {first: rows[name] for first, name in SECOND_LIFE.items()}
        none = {name: rows[name].where(np.zeros(len(rows), bool)) for name in SECOND_LIFE.values()}
        return replace(self, policies=rows.assign(**second, **none))

    @cached_property
    def claim_months(self) -> Floats:
        """Return the whole months for which a policy has been in claim, or NaN if it is not."""

        def months(days: pd.DatetimeIndex) -> Ints:
            return months_in_force(pd.Series(days), self.valuation_date) - 1

        return by_value(self.policies["disabled_since"], months, missing=np.nan)

    @cached_property
    def has_states(self) -> Bools:
        """Return whether a policy can go on in another state: in claim, or after a death."""
        outlives_first = self.has_second_life | (self.guaranteed_until_year > 0)
        is_annuity = self.where_product(lambda product: product.benefits.has_annuity)
        return (is_annuity & outlives_first) | self.where_product(lambda p: p.benefits.income)

    def index_level(self, key: str, day: date | None = None) -> Floats | float:
        """Return how far `indexation` or `premium_indexation` has raised each amount since issue.

        That is by the valuation date, whose amounts the policies give, unless a day is given.
        """
        rates = [getattr(product, key) for product in self.products.values()]
        if not any(rates):
            return 1.0
        months = months_in_force(self.policies["issue_date"], day or self.valuation_date)
        return np.asarray((1 + self.by_product(rates)) ** (np.maximum(months - 1, 0) // 12))

    @cached_property
    def premium_years(self) -> Floats:
        """Return the years for which premiums are due: 1 for a single premium."""
        deferral = self.numbers("deferral_years")
        longest = np.where(deferral > 0, deferral, self.years)
        regular = np.fmin(self.numbers("premium_term_years"), longest)
        return np.where(self.premium_frequency == 0, 1.0, regular)

    @cached_property
    def technical_rate(self) -> Floats:
        """Return each policy's own technical rate, or else its product's, or else NaN."""
        return self._own_or_products("technical_rate")

    @cached_property
    def loan_rate(self) -> Floats:
        """Return each policy's own loan rate, or else its product's, or else NaN."""
        return self._own_or_products("loan_rate")

    def _own_or_products(self, key: str) -> Floats:
        own, given = self.numbers(key), (getattr(each, key) for each in self.products.values())
        rates = [np.nan if rate is None else rate for rate in given]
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
        return np.array([*self.products_with_reserve, False]).take(self.product)

    @cached_property
    def products_with_reserve(self) -> list[bool]:
        """Return whether each product's net premium reserve is needed."""
        return [p.needs_reserve or name in self.also_reserved for name, p in self.products.items()]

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
    def life_tables(self) -> LifeTables:
        """Return the tables of the input mortality."""
        return LifeTables(self.mortality)

    @cached_property
    def _empty(self) -> set[Hashable]:
        return {name for name, column in self.policies.items() if is_empty(column)}

    @cached_property
    def _no_numbers(self) -> Floats:
        return np.full(len(self.policies), np.nan)

    @cached_property
    def _cohorts(self) -> tuple[list[Cohort], Ints]:
        """Return one cohort for each product and sex, and each class of their adjustments."""
        products, tables = list(self.products.values()), self.mortality_tables
        classes, adjustments = np.zeros(len(self.policies), dtype=np.int64), {}
        for position in self.products_in_use.tolist():
            product = products[position]
            if isinstance(product.mortality_factor, FromTable) or product.mortality_improvement:
                rows = self.rows_of(position)
                classes[rows], adjustments[position] = mortality_adjustments(
                    product, self.assumptions, self.key_columns(rows), len(rows)
                )
            else:
                adjustments[position] = np.full((1, 1, AGES), product.mortality_factor)
        cohort, codes = ranked(classes * len(tables) + self.product_and_sex)
        cohorts = [
            Cohort(tables[table], adjustments[table // len(SEXES_OR_UNKNOWN)][own_class])
            for own_class, table in (divmod(code, len(tables)) for code in codes.tolist())
        ]
        return cohorts, cohort

    @cached_property
    def _inception(self) -> tuple[list[LifeTable], Ints]:
        covers = [product.benefits.disability for product in self.products.values()]
        tables = [inception_table(self.life_tables, c, s) for c in covers for s in SEXES_OR_UNKNOWN]
        classes = self.product_and_sex
        for position, cover in enumerate(covers):
            if cover and isinstance(cover.rates, FromTable):
                rows, classes = self.rows_of(position), classes.copy()
                own, rates = tabled_inception(
                    cover, cover.rates, self.assumptions, self.key_columns(rows), len(rows)
                )
                classes[rows] = len(tables) + own
                tables += [LifeTable(each, AGES) for each in rates]
        return tables, classes

    @cached_property
    def _of_main_covers(self) -> "Book | None":
        policies = as_main_covers(self.policies, self.rider_products)
        if policies is self.policies:
            return None
        written = self.as_written
        if written is not None:
            written = written.filter(like=PREFIX).rename(columns=lambda n: n.removeprefix(PREFIX))
        return replace(self, policies=policies, as_written=written)

    def _key_column(self, name: str) -> Any:
        if name not in self._keys:
            self._keys[name] = self._derived_key(name)
        return self._keys[name]

    def _derived_key(self, name: str) -> Any:
        """Return a column as tables see it: numbers, or words in which an empty cell is filled."""
        if self.as_written is not None and name in self.as_written:
            cells = self.as_written[name].loc[self.policies.index]
        elif name == "issue_year":
            return by_value(self.policies["issue_date"], lambda days: days.year, np.nan)
        elif name in ("term_years", "term_months"):
            return np.nan_to_num(getattr(self, name), nan=np.inf, posinf=np.inf)
        elif name in ("entry_age", "technical_rate", "loan_rate"):
            return getattr(self, name)
        else:
            cells = self.policies.reindex(columns=[name])[name]
        if name in BANDED:
            return cells.to_numpy(dtype=float, na_value=np.nan)
        if empty := {"status": "in_force", "currency": self.currency}.get(name):
            cells = cells.fillna(empty)
        return cells.astype("category")
