"""Policies and assumptions as the kernel reads them: arrays of records, with rates by month."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from prudens.assumptions.lapses import LapseClass, LapseShocks
from prudens.assumptions.mortality import AGES
from prudens.policies.book import Book
from prudens.products.settings import ProductSettings
from prudens.rules import stresses as life
from prudens.values import Floats, Ints

Records = NDArray[np.void]

_CACHED_ROWS = 4096  # so many records stay in the processor's cache while each field is written


class Basis(NamedTuple):
    deaths: Records
    """By life table, duration and age."""
    inceptions: Records
    """The same for disability."""
    policy_years: Records
    """By lapse class and policy year."""
    products: Records
    months: Records
    """By month after the valuation date."""
    expense_shock: float


def _records(**fields: NDArray[Any]) -> Records:
    shape = next(iter(fields.values())).shape
    layout = np.dtype([(name, values.dtype) for name, values in fields.items()], align=True)
    records = np.empty(shape, layout)
    for start in range(0, len(records), _CACHED_ROWS):
        rows = slice(start, start + _CACHED_ROWS)
        for name, values in fields.items():
            records[name][rows] = values[rows]
    return records


def _monthly(annual: Floats) -> Floats:
    return np.asarray(1 - (1 - np.minimum(annual, 1)) ** (1 / 12))


def contracts(book: Book, fund_factors: Mapping[str, float], lapse_class: Ints) -> Records:
    """A single premium becomes one yearly premium."""
    frequency = book.numbers("premium_frequency")
    deferral = np.nan_to_num(book.numbers("deferral_years"))
    longest_premiums = np.where(deferral > 0, deferral, book.years)
    premium_years = np.fmin(book.numbers("premium_term_years"), longest_premiums)
    annuity = book.by_product([p.benefits.yearly_annuity for p in book.products.values()])
    factors = [fund_factors.get(p.fund or name, 1.0) for name, p in book.products.items()]
    return _records(
        product=book.product.astype(np.int32),
        lapse_class=lapse_class.astype(np.int32),
        life=book.life.astype(np.int32),
        inceptions=book.product_and_sex.astype(np.int32),
        entry_age=book.entry_age.astype(np.int32),
        elapsed_months=book.elapsed_months.astype(np.int32),
        years=book.years.astype(np.int32),
        premium_years=np.where(frequency == 0, 1, premium_years).astype(np.int32),
        annuity_from_year=np.where(annuity > 0, deferral, AGES).astype(np.int32),
        frequency=np.maximum(frequency, 1).astype(np.int64),
        sum_assured=book.numbers("sum_assured"),
        premium=book.numbers("premium"),
        fund_value=np.nan_to_num(book.numbers("fund_value")) * book.by_product(factors),
        count=book.numbers("count"),
        technical_rate=book.technical_rate,
    )


def basis(
    book: Book,
    discount: Floats,
    expense_inflation: float,
    classes: Sequence[LapseClass],
    shocks: LapseShocks,
    claims_at_start: bool,
) -> Basis:
    """`discount` holds the factor for the start of each month, and for the end of the last."""
    products = list(book.products.values())
    return Basis(
        deaths=book.death_rates,
        inceptions=_inceptions(book),
        policy_years=np.stack([_policy_years(*each, shocks) for each in classes]),
        products=_products(products),
        months=_months(discount, expense_inflation, claims_at_start),
        expense_shock=life.EXPENSE_INCREASE.value,
    )


def _inceptions(book: Book) -> Records:
    tables = book.inception_tables
    durations = max(len(table.rates) for table in tables)
    # A flaw keeps every living policy out of the gaps.
    annual = np.nan_to_num([table.at_durations(durations) for table in tables])
    return _records(
        base=_monthly(annual),
        first_year=_monthly(annual * (1 + life.DISABILITY_FIRST_INCREASE.value)),
        later=_monthly(annual * (1 + life.DISABILITY_LATER_INCREASE.value)),
    )


def _by_year(values: tuple[float, ...]) -> Floats:
    return np.array(values, dtype=float)[np.minimum(np.arange(AGES), len(values) - 1)]


def _policy_years(
    product: ProductSettings, lapse_rates: tuple[float, ...], shocks: LapseShocks
) -> Records:
    rise, fall, fall_limit = shocks
    lapse = _by_year(lapse_rates)
    return _records(
        lapse=_monthly(lapse),
        lapse_up=_monthly(lapse * (1 + rise)),
        lapse_down=_monthly(lapse - np.minimum(lapse * fall, fall_limit)),
        surrender_factor=_by_year(product.surrender_factor),
        paid_up_factor=_by_year(product.paid_up_factor),
        allocation=_by_year(product.allocation),
        commission=_by_year(product.commission),
    )


def _products(products: list[ProductSettings]) -> Records:
    rows = [_product(product) for product in products]
    return _records(**{name: np.array([row[name] for row in rows]) for name in rows[0]})


def _product(product: ProductSettings) -> dict[str, float]:
    kind = product.benefits
    mass_lapse = life.GROUP_PENSION_MASS_LAPSE if product.group_pension_fund else life.MASS_LAPSE
    return {
        "on_death": kind.on_death,
        "at_maturity": kind.at_maturity,
        "yearly_annuity": kind.yearly_annuity,
        "acquisition_per_policy": product.acquisition_per_policy,
        "acquisition_per_sum_assured": product.acquisition_per_sum_assured,
        "expense_per_policy": product.expense_per_policy,
        "expense_per_sum_assured": product.expense_per_sum_assured,
        "expense_per_claim": product.expense_per_claim,
        "investment_expense": product.investment_expense,
        "monthly_policy_charge": product.policy_charge / 12,
        "left_by_fund_charge": (1 - product.fund_charge) ** (1 / 12),
        "mass_lapse": mass_lapse.value,
        "revision": life.REVISION_INCREASE.value * product.revisable,
        "has_fund": kind.has_fund,
        "needs_reserve": product.needs_reserve,
        "returns_premiums": product.return_of_premiums,
        "has_paid_up_option": any(product.paid_up_factor),
        "has_disability": product.disability is not None,
    }


def _months(discount: Floats, inflation: float, claims_at_start: bool) -> Records:
    years = np.arange(len(discount) - 1) / 12
    over_the_month = discount[1:] / discount[:-1]
    return _records(
        discount=over_the_month,
        claim_discount=np.ones_like(years) if claims_at_start else over_the_month,
        prices=(1 + inflation) ** years,
        stressed_prices=(1 + inflation + life.EXPENSE_INFLATION_INCREASE.value) ** years,
    )
