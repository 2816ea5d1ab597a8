"""Policies and assumptions as the kernel reads them: arrays of records, with rates by month."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from prudens.errors import PrudensError
from prudens.liabilities.book import Book
from prudens.liabilities.deaths import death_rates
from prudens.liabilities.mortality import AGES
from prudens.liabilities.settings import ProductSettings
from prudens.rules import life
from prudens.values import Floats

Records = NDArray[np.void]


class Basis(NamedTuple):
    deaths: Records
    """By life table, duration and age."""
    policy_years: Records
    """By product and policy year."""
    products: Records
    months: Records
    """By month after the valuation date."""
    expense_shock: float
    mass_lapse: float


def _records(**fields: NDArray[Any]) -> Records:
    shape = next(iter(fields.values())).shape
    records = np.empty(shape, dtype=[(name, values.dtype) for name, values in fields.items()])
    for name, values in fields.items():
        records[name] = values
    return records


def _monthly(annual: Floats) -> Floats:
    return np.asarray(1 - (1 - np.minimum(annual, 1)) ** (1 / 12))


def contracts(book: Book) -> Records:
    """A single premium becomes one yearly premium."""
    frequency = book.numbers("premium_frequency")
    premium_years = np.fmin(book.numbers("premium_term_years"), book.years)
    return _records(
        product=book.product.astype(np.int32),
        life=book.life.astype(np.int32),
        entry_age=book.entry_age.astype(np.int32),
        elapsed_months=book.elapsed_months.astype(np.int32),
        years=book.years.astype(np.int32),
        premium_years=np.where(frequency == 0, 1, premium_years).astype(np.int32),
        frequency=np.maximum(frequency, 1).astype(np.int64),
        sum_assured=book.numbers("sum_assured"),
        premium=book.numbers("premium"),
        count=book.numbers("count"),
        technical_rate=book.technical_rate,
    )


def basis(
    book: Book,
    discount: Floats,
    expense_inflation: float,
    model_lapse_rate: float | None,
    claims_at_start: bool,
) -> Basis:
    """`discount` holds the factor for the start of each month, and for the end of the last."""
    products = list(book.products.values())
    in_use = np.bincount(book.product, minlength=len(products)) > 0
    return Basis(
        deaths=death_rates(book),
        policy_years=np.stack(
            [
                _policy_years(product, _lapse(name, product, model_lapse_rate) if used else (0,))
                for (name, product), used in zip(book.products.items(), in_use, strict=True)
            ]
        ),
        products=_products(products),
        months=_months(discount, expense_inflation, claims_at_start),
        expense_shock=life.EXPENSE_INCREASE.value,
        mass_lapse=life.MASS_LAPSE.value,
    )


def _lapse(name: str, product: ProductSettings, model_rate: float | None) -> tuple[float, ...]:
    if product.lapse != "model":
        return product.lapse
    if model_rate is None:
        raise PrudensError(
            f'[products.{name}] has lapse = "model", but there is no lapse model. '
            "Supply the inputs lapse_history and macro, or give the product a list of rates."
        )
    if not 0 <= model_rate <= 1:
        raise PrudensError(
            f"The lapse model forecasts {model_rate:.2%}, which is no lapse rate. "
            f"Change the model, or give [products.{name}] a list of rates."
        )
    return (model_rate,)


def _by_year(values: tuple[float, ...]) -> Floats:
    return np.array(values, dtype=float)[np.minimum(np.arange(AGES), len(values) - 1)]


def _policy_years(product: ProductSettings, lapse_rates: tuple[float, ...]) -> Records:
    lapse = _by_year(lapse_rates)
    fall = np.minimum(lapse * life.LAPSE_DECREASE.value, life.LAPSE_DECREASE_LIMIT.value)
    return _records(
        lapse=_monthly(lapse),
        lapse_up=_monthly(lapse * (1 + life.LAPSE_INCREASE.value)),
        lapse_down=_monthly(lapse - fall),
        surrender_factor=_by_year(product.surrender_factor),
        commission=_by_year(product.commission),
    )


def _products(products: list[ProductSettings]) -> Records:
    return _records(
        on_death=np.array([p.benefits.on_death for p in products]),
        at_maturity=np.array([p.benefits.at_maturity for p in products]),
        yearly_annuity=np.array([p.benefits.yearly_annuity for p in products]),
        acquisition_per_policy=np.array([p.acquisition_per_policy for p in products]),
        acquisition_per_sum_assured=np.array([p.acquisition_per_sum_assured for p in products]),
        expense_per_policy=np.array([p.expense_per_policy for p in products]),
        expense_per_sum_assured=np.array([p.expense_per_sum_assured for p in products]),
        has_surrender_value=np.array([p.has_surrender_value for p in products], dtype=np.int64),
    )


def _months(discount: Floats, inflation: float, claims_at_start: bool) -> Records:
    years = np.arange(len(discount) - 1) / 12
    over_the_month = discount[1:] / discount[:-1]
    return _records(
        discount=over_the_month,
        claim_discount=np.ones_like(years) if claims_at_start else over_the_month,
        prices=(1 + inflation) ** years,
        stressed_prices=(1 + inflation + life.EXPENSE_INFLATION_INCREASE.value) ** years,
    )
