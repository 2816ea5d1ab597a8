"""Health policies are exposed to catastrophes by their sums, and to premium risk by their premiums.

In a future year, a policy counts in full if its contract still runs. No lapse or death is allowed
for, which is prudent.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from prudens.errors import PrudensError
from prudens.policies.book import Book
from prudens.products.catastrophe import CatastropheSettings, missing_keys
from prudens.products.cover import Event
from prudens.products.settings import ProductSettings
from prudens.projection.cession import Cession
from prudens.rules.health import PANDEMIC_CARE
from prudens.values import Floats

Discount = Callable[[Floats], Floats]


def missing_settings(name: str, product: ProductSettings) -> str:
    """Return the sentence that asks for what catastrophe risk needs of a product, or ""."""
    if not (keys := missing_keys(product.catastrophe, product.line, product.benefits)):
        return ""
    return (
        f"{name} is health insurance, and its catastrophe risk (Art. 160 to 163) cannot be told "
        f"from its covers. Under [products.{name}.catastrophe] in prudens.toml, give {keys}."
    )


def exposures(book: Book, discount: Discount) -> pd.DataFrame:
    """Return the rows of the table `health_exposures` for a book of health policies."""
    rows = []
    for position in book.products_in_use:
        name, product = list(book.products.items())[position]
        if missing := missing_settings(name, product):
            raise PrudensError(missing)
        own = replace(book, policies=book.policies[book.product == position])
        keys = {"product": name, "line_of_business": product.line}
        by_year = _by_year(_Policies(own, product, discount))
        rows += [keys | {"year": year} | amounts for year, amounts in enumerate(by_year)]
    return pd.DataFrame(rows)


def exposures_under(book: Book, cession: Cession, discount: Discount) -> pd.DataFrame:
    """Return the part of `exposures` that a treaty takes, with premiums only on original terms."""
    count = book.numbers("count") * (cession.benefits + cession.at_risk)
    rows = exposures(replace(book, policies=book.policies.assign(count=count)), discount)
    if cession.benefits.any():
        return rows
    return rows.assign(yearly_premiums=0.0, prepaid_premiums=0.0)


@dataclass(frozen=True, eq=False)
class _Policies:
    """The policies of one product. Amounts are for one policy, and months count from today."""

    book: Book
    product: ProductSettings
    discount: Discount

    def lump_sum(self, event: Event, month: int) -> Floats:
        """Return the amounts that the covers on an event name, with their indexation."""
        columns = [cover.amount for cover in self.product.benefits.on(event) if cover.amount]
        if not columns and not (event == "disability" and self.product.benefits.income):
            columns = ["sum_assured"]
        sums = sum((self._amount(name) for name in columns), np.zeros(len(self.book.policies)))
        return np.asarray(sums * (1 + self.product.indexation) ** (month // 12))

    def on_disability(self, month: int, lasting_months: float) -> Floats:
        """Return the benefits if disability starts in a month, and lasts so long (Art. 161(3)).

        An income counts at its present value, with no recovery or death. A policy that is in claim
        already, or past its cover's age, has none.
        """
        benefits, income = self.lump_sum("disability", month), self.product.benefits.income
        if income:
            first = np.minimum(month + income.waiting_months, self._months_of_cover)
            paid_for = min(lasting_months - income.waiting_months, income.longest_months or np.inf)
            last = np.minimum(first + max(paid_for, 0), self._months_of_cover)
            benefits = benefits + self._income_between(first, last) / self._factors[month]
        is_covered = np.isnan(self.book.claim_months) & (self._months_to_end_age > month)
        return np.asarray(benefits * is_covered)

    def _income_between(self, first: Floats, last: Floats) -> Floats:
        """Return today's value of the monthly payments from the first month to before the last."""
        product, value = self.product, np.zeros(len(first))
        years = np.arange(len(self._factors)) // 12
        for cover in product.benefits.on("in_claim"):
            growth = product.indexation if cover.amount else product.premium_indexation
            up_to = np.append(0.0, np.cumsum(self._factors * (1 + growth) ** years / 12))
            annuity = up_to[last.astype(np.int64)] - up_to[first.astype(np.int64)]
            value += self._amount(cover.amount or "premium") * annuity
        return value

    def _amount(self, column: str) -> Floats:
        return np.nan_to_num(self.book.numbers(column))

    @cached_property
    def _months_to_end_age(self) -> Floats:
        cover = self.product.benefits.disability
        end_age = (cover and cover.end_age) or np.inf
        return np.asarray(12 * (end_age - self.book.entry_age) - self.book.elapsed_months)

    @cached_property
    def _months_of_cover(self) -> Floats:
        to_term = self.book.months - self.book.elapsed_months
        return np.asarray(np.maximum(np.minimum(to_term, self._months_to_end_age), 0))

    @cached_property
    def _factors(self) -> Floats:
        months = int((self.book.months - self.book.elapsed_months).max())
        return self.discount(np.arange(months + 1) / 12)


def _by_year(policies: _Policies) -> Iterator[dict[str, ArrayLike]]:
    """Yield one product's exposures, today and then at each year's end while a contract runs."""
    book, product = policies.book, policies.product
    months_left = book.months_to_boundary - book.elapsed_months
    premium, is_single = book.numbers("premium"), book.premium_frequency == 0
    prepaid = np.where(is_single, 12 * premium / book.months, 0.0)
    months_of_premiums = np.where(is_single, 0, 12 * book.premium_years - book.elapsed_months)

    pays = {key: amount or 0.0 for key, amount in product.catastrophe or CatastropheSettings()}
    cost_of_illness = sum(share * pays[care] for care, share in PANDEMIC_CARE.value.items())
    for month in range(0, max(int(months_left.max()), 1), 12):
        # A policy that renews tomorrow has no month left, and is exposed today all the same.
        running = book.numbers("count") * ((months_left > month) | (month == 0))
        # An event may strike either of two lives, so both count (Art. 161(3)(a)).
        persons = running * (1 + book.has_second_life)
        for_good, for_a_year = (persons @ policies.on_disability(month, n) for n in (np.inf, 12))
        yield {
            "persons": persons.sum(),
            "accident_death": pays["accident_death"] * persons @ policies.lump_sum("death", month),
            "accident_disability": pays["accident_disability"] * for_good,
            "accident_12_months": pays["accident_12_months"] * for_a_year,
            "accident_treatment": pays["accident_treatment"] * persons.sum(),
            "pandemic_disability": pays["pandemic_disability"] * for_good,
            "pandemic_treatment": cost_of_illness * persons.sum(),
            "yearly_premiums": running @ (prepaid + premium * (months_of_premiums > month)),
            "prepaid_premiums": running @ (prepaid * np.clip(months_left - month, 0, 12) / 12),
        }
