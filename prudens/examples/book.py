"""Draws the made-up insurer's policies from a fixed seed, for any date, currency and size."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from prudens.examples.mortality import AGES, SEXES
from prudens.examples.pricing import Contracts, premium, reserve
from prudens.products.settings import ProductSettings
from prudens.values import Floats, Ints

SEED = 20181122
YEARS_IN_BUSINESS = 12
PENSION_AGE = 65
SHARE_NOT_STARTED = 0.005
PREMIUM_FREQUENCIES = {1: 0.25, 2: 0.1, 4: 0.15, 12: 0.5}
LINKED_COVER_IN_PREMIUMS = 8


@dataclass(frozen=True)
class SalesProfile:
    """The sales of one product: its share of the book, and its buyers' ages, sums and terms."""

    policies_in_50: int
    entry_ages: tuple[int, int]
    median_sum_assured_eur: float
    terms_years: tuple[int, ...] = ()
    """The terms on offer. With none, the policies run for life."""
    premium_terms_years: tuple[int, ...] = ()
    """The premium terms on offer, where 1 is a single premium. With none, premiums are paid until
    the term or the deferral ends."""
    is_euro_indexed: bool = False


SALES = {
    "endowment": SalesProfile(12, (20, 52), 14_000, (10, 15, 20, 25)),
    "term": SalesProfile(13, (25, 55), 35_000, (10, 15, 20)),
    "euro_endowment": SalesProfile(12, (20, 52), 16_000, (10, 15, 20), is_euro_indexed=True),
    "unit_linked": SalesProfile(4, (25, 55), 8_000, (10, 15, 20)),
    "whole_life": SalesProfile(3, (35, 65), 8_000, premium_terms_years=(10, 20)),
    "pure_endowment": SalesProfile(2, (25, 50), 10_000, (15, 20), premium_terms_years=(1, 5, 10)),
    "annuity": SalesProfile(2, (58, 72), 1_500, premium_terms_years=(1,)),
    "pension": SalesProfile(2, (35, 55), 1_500),
}


@dataclass(frozen=True)
class ExampleBook:
    """The made-up policies on one day, with the totals that size the balance sheet."""

    policies: pd.DataFrame
    totals: pd.DataFrame
    """A row per product: reserve, sum_at_risk, yearly_premium, is_euro_indexed and fund."""


class ProductPolicies(NamedTuple):
    """The policies of one product, with their totals."""

    columns: dict[str, NDArray[Any]]
    """The values of each column, with 0 for an empty cell."""
    totals: dict[str, Any]


def draw_book(
    count: int, products: Mapping[str, ProductSettings], valuation_date: date, euro_rate: float
) -> ExampleBook:
    """Return `count` random policies, the same ones on every call.

    `products` has the names in `SALES`. `euro_rate` is the price of a euro in the reporting
    currency.
    """
    random = np.random.default_rng(SEED)
    product = np.resize(product_order(), count)
    parts = [
        _draw_product(random, int((product == position).sum()), sales, products[name], euro_rate)
        for position, (name, sales) in enumerate(SALES.items())
    ]
    return assemble(np.arange(1, count + 1), product, parts, valuation_date)


def assemble(
    numbers: Ints, product: Ints, parts: Sequence[ProductPolicies], day: date
) -> ExampleBook:
    """Return the policies of all products as one book.

    `product` gives each numbered policy's position in `SALES`, which is also that in `parts`.
    """
    columns = {name: np.zeros(len(product), np.int64) for name in parts[0].columns}
    for position, part in enumerate(parts):
        rows = np.flatnonzero(product == position)
        for name, values in part.columns.items():
            columns[name][rows] = values
    totals = pd.DataFrame([part.totals for part in parts], index=list(SALES))
    return ExampleBook(_as_extract(numbers, product, columns, day), totals)


def product_order() -> Ints:
    """Return the products' positions in `SALES` for a run of 50 policies.

    Products take turns until each has its share, so that even a small book has them all.
    """
    left = Counter(dict(enumerate(sales.policies_in_50 for sales in SALES.values())))
    order: list[int] = []
    while left:
        order += left
        left -= Counter(left.keys())
    return np.array(order)


def _draw_product(
    random: np.random.Generator,
    count: int,
    sales: SalesProfile,
    product: ProductSettings,
    euro: float,
) -> ProductPolicies:
    contracts = draw_contracts(random, count, sales, product, euro)
    days = _days_in_force(random, contracts.end_age - contracts.entry_age)
    frequency, funds = draw_frequency(random, count), np.zeros(count)
    if product.benefits.has_fund:
        years = np.maximum(days, 0) / 365.25
        paid = (np.floor(years * frequency) + 1) / frequency
        funds = (
            premiums_of(product, contracts) * _units_bought(product, paid) * _growth(random, years)
        )
    return policies_of_product(sales, product, contracts, frequency, days, funds)


def draw_frequency(random: np.random.Generator, count: int) -> Ints:
    """Return a random number of instalments a year for each policy."""
    return random.choice(list(PREMIUM_FREQUENCIES), count, p=[*PREMIUM_FREQUENCIES.values()])


def premiums_of(product: ProductSettings, contracts: Contracts) -> Floats:
    """Return each policy's yearly or single premium, in whole units of currency."""
    if product.benefits.has_fund:
        return np.round(contracts.sum_assured / LINKED_COVER_IN_PREMIUMS)
    return np.round(premium(product, contracts))


def policies_of_product(
    sales: SalesProfile,
    product: ProductSettings,
    contracts: Contracts,
    frequency: Ints,
    days: Ints,
    funds: Floats,
    indexation: float = 1.0,
) -> ProductPolicies:
    """Return the columns and totals of one product's policies, `days` after their issue.

    Premiums and sums assured are multiplied by `indexation`.
    """
    term, premium_term = (
        contracts.end_age - contracts.entry_age,
        contracts.premium_end_age - contracts.entry_age,
    )
    years, started = np.maximum(days, 0) / 365.25, days >= 0
    premiums = np.round(indexation * premiums_of(product, contracts))
    contracts = replace(contracts, sum_assured=np.round(indexation * contracts.sum_assured))
    reserves = np.round(funds) if product.benefits.has_fund else reserve(product, contracts, years)
    reserves = reserves * started
    is_limited = bool(sales.premium_terms_years) & (premium_term > 1)
    columns = {
        "sex": contracts.sex,
        "entry_age": contracts.entry_age,
        "days_in_force": days,
        "term_years": term * bool(sales.terms_years),
        "premium_term_years": premium_term * is_limited,
        "deferral_years": contracts.annuity_age - contracts.entry_age,
        "sum_assured": contracts.sum_assured.astype(np.int64),
        "premium": premiums.astype(np.int64),
        "premium_frequency": frequency * (premium_term > 1),
        "fund_value": reserves.astype(np.int64) * product.benefits.has_fund,
    }
    at_risk = np.maximum(product.benefits.has_sum_on_death * contracts.sum_assured - reserves, 0)
    totals = {
        "reserve": reserves.sum(),
        "sum_at_risk": at_risk[started].sum(),
        "yearly_premium": premiums[started & (years < premium_term)].sum(),
        "is_euro_indexed": sales.is_euro_indexed,
        "fund": product.fund,
    }
    return ProductPolicies(columns, totals)


def draw_contracts(
    random: np.random.Generator,
    count: int,
    sales: SalesProfile,
    product: ProductSettings,
    euro: float,
) -> Contracts:
    """Return random sexes, ages, terms and sums assured. `euro` is the price of a euro."""
    entry_age = random.integers(*sales.entry_ages, size=count, endpoint=True)
    end_age = premium_end_age = np.full(count, len(AGES))
    annuity_age = entry_age
    if sales.terms_years:
        end_age = premium_end_age = entry_age + random.choice(sales.terms_years, count)
    if product.benefits.is_deferred:
        annuity_age = premium_end_age = np.full(count, PENSION_AGE)
    if sales.premium_terms_years:
        premium_end_age = entry_age + random.choice(sales.premium_terms_years, count)
    median = sales.median_sum_assured_eur * euro
    assured = np.round(median * random.lognormal(0, 0.5, count), 2 - int(np.log10(median)))
    sex = random.integers(len(SEXES), size=count)
    return Contracts(sex, entry_age, end_age, premium_end_age, annuity_age, assured)


def _days_in_force(random: np.random.Generator, term_years: Ints) -> Ints:
    """Return random days since issue, negative for the few policies that have not started.

    Lapses and growing sales leave more young policies than old. None is in its last month.
    """
    count = len(term_years)
    longest = 365 * np.minimum(term_years, YEARS_IN_BUSINESS) - 31
    days = (longest * random.beta(1, 1.6, count)).astype(np.int64)
    return np.where(random.random(count) < SHARE_NOT_STARTED, -random.integers(1, 45, count), days)


def _units_bought(product: ProductSettings, premiums_paid: Floats) -> Floats:
    """Return the part of so many yearly premiums that bought units, in yearly premiums."""
    first_year = np.minimum(premiums_paid, 1)
    return product.allocation[0] * first_year + product.allocation[-1] * (
        premiums_paid - first_year
    )


def _growth(random: np.random.Generator, years: Floats) -> Floats:
    """Return a random growth factor for each fund.

    It is about 3% a year after charges, on units held for half the time on average.
    """
    return random.lognormal(0.03 * years / 2, 0.02 * np.sqrt(years))


def _as_extract(
    numbers: Ints, product: Ints, columns: Mapping[str, NDArray[Any]], day: date
) -> pd.DataFrame:
    """Return the policies in the layout of the input `policies`."""

    def or_empty(name: str) -> "pd.arrays.IntegerArray":
        return pd.arrays.IntegerArray(columns[name], mask=columns[name] == 0)

    digits = pd.Series(numbers).astype("int64[pyarrow]").astype("string[pyarrow]")
    issue_date = np.datetime64(day) - columns["days_in_force"].astype("timedelta64[D]")
    indexed = np.array([0 if sales.is_euro_indexed else -1 for sales in SALES.values()])
    return pd.DataFrame(
        {
            "policy_id": "P" + digits.str.pad(7, fillchar="0"),
            "product": pd.Categorical.from_codes(product, pd.Index(list(SALES))),
            "sex": pd.Categorical.from_codes(columns["sex"], pd.Index(SEXES)),
            "entry_age": columns["entry_age"],
            "issue_date": pd.Series(issue_date).astype("date32[pyarrow]"),
            **{name: or_empty(name) for name in columns if name.endswith("_years")},
            **{name: columns[name] for name in ("sum_assured", "premium", "premium_frequency")},
            "fund_value": or_empty("fund_value"),
            "indexed_to": pd.Categorical.from_codes(indexed[product], pd.Index(["EUR"])),
        },
        copy=False,
    )
