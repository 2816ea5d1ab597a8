"""A book's policies and assumptions as the arrays of records that compiled code reads."""

from collections.abc import Mapping, Sequence
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from prudens.assumptions.disability import monthly_inception_rates
from prudens.assumptions.lapses import LapseClass
from prudens.assumptions.mortality import monthly_rate
from prudens.policies.book import Book
from prudens.products import schedules
from prudens.products.cover import BUILT_IN_SCHEDULES, EVENTS, SAVINGS_SCHEDULES, Cover
from prudens.products.schedules import Schedule, by_policy_year
from prudens.products.settings import ProductSettings
from prudens.rules import stresses
from prudens.rules.stresses import LapseShocks
from prudens.tables.mortality import AGES
from prudens.values import Floats, Ints, Records

_CACHED_ROWS = 4096  # so many records stay in the processor's cache while each field is written


class Product(NamedTuple):
    """What the projection reads of a product's settings, besides its covers and its lists."""

    acquisition_per_policy: float
    acquisition_per_sum_assured: float
    expense_per_policy: float
    expense_per_sum_assured: float
    expense_per_disability: float
    expense_per_death: float
    expense_per_annuitant_death: float
    """0 where death pays only a refund of premiums, which ends when the annuity starts."""
    investment_expense: float
    monthly_policy_charge: float
    left_by_fund_charge: float
    """The share of the fund that a month's charge leaves."""
    fund_volatility: float
    mass_lapse_share: float
    overhead_share: float
    is_revisable: bool
    shares_profits: bool
    has_fund: bool
    needs_reserve: bool
    has_paid_up_option: bool
    has_disability: bool
    disability_ends: bool
    has_own_disability_benefit: bool


class Covers(NamedTuple):
    """The covers of all products, in the order of product and event."""

    records: Records
    first: Ints
    """By product and event, the position of the first cover. A last column ends the product's."""
    shares: Records
    """Each cover's schedule times its factor: a row for each term, a column for each year."""
    amounts: Records
    """The policies' columns that covers pay, by column and policy."""


class Assumptions(NamedTuple):
    """All that the projection reads besides the policies' own terms."""

    death_rates: Records
    """By cohort, duration and age."""
    inception_rates: Records
    """By product and sex, duration and age."""
    policy_years: Records
    """By lapse class and policy year."""
    products: Records
    covers: Covers
    months: Records
    """By month after the valuation date."""
    has_rare_features: Literal[True] | None
    """Whether any product needs the work that `_has_rare_features` lists.

    None is another type than True, so Numba compiles a book without them into faster code.
    """


def as_records(**fields: NDArray[Any]) -> Records:
    """Return arrays of one shape as one array of records, with a field for each."""
    shape = next(iter(fields.values())).shape
    layout = np.dtype([(name, values.dtype) for name, values in fields.items()], align=True)
    records = np.empty(shape, layout)
    for start in range(0, len(records), _CACHED_ROWS):
        rows = slice(start, start + _CACHED_ROWS)
        for name, values in fields.items():
            records[name][rows] = values[rows]
    return records


def policy_records(
    book: Book, fund_factors: Mapping[str, float], lapse_class: Ints, years: Floats
) -> Records:
    """Return a record for each policy, to be projected for so many years from its issue.

    A single premium becomes one yearly premium.
    """
    frequency = book.premium_frequency
    deferral = np.nan_to_num(book.numbers("deferral_years"))
    has_annuity = book.where_product(lambda product: product.benefits.has_annuity)
    factors = [fund_factors.get(p.fund or name, 1.0) for name, p in book.products.items()]
    return as_records(
        product=book.product.astype(np.int32),
        lapse_class=lapse_class.astype(np.int32),
        cohort=book.cohort.astype(np.int32),
        product_and_sex=book.product_and_sex.astype(np.int32),
        entry_age=book.entry_age.astype(np.int16),
        months_left=(12 * years - book.elapsed_months).astype(np.int32),
        years=years.astype(np.int16),
        term_years=np.fmax(book.numbers("term_years"), 0).astype(np.int16),
        premium_years=np.minimum(book.premium_years, years).astype(np.int16),
        annuity_from_year=np.where(has_annuity, deferral, AGES).astype(np.int16),
        frequency=np.maximum(frequency, 1).astype(np.int16),
        months_ahead=np.zeros(len(frequency), np.int32),
        sum_assured=book.numbers("sum_assured"),
        premium=book.numbers("premium"),
        fund_value=np.nan_to_num(book.numbers("fund_value")) * book.by_product(factors),
        count=book.numbers("count"),
        technical_rate=book.technical_rate,
        pays_premiums=np.ones(len(frequency), np.int8),
        net_premium_share=np.ones(len(frequency)),
        own_discount=np.ones(len(frequency)),
    )


def months_to_maturity(policies: Records) -> Ints:
    """Return the months from the valuation date to the end of each policy's term."""
    return np.asarray(policies["months_left"], dtype=np.int64)


def assumptions_of(
    book: Book,
    discount_factors: Floats,
    expense_inflation: float,
    classes: Sequence[LapseClass],
    shocks: LapseShocks,
    claims_at_start: bool = False,
) -> Assumptions:
    """Return a book's assumptions for as many months as `discount_factors` has ends of months."""
    products = [_product(product)._asdict() for product in book.products.values()]
    return Assumptions(
        death_rates=book.death_rates,
        inception_rates=monthly_inception_rates(book.inception_tables),
        policy_years=np.stack([_policy_years(*each, shocks) for each in classes]),
        products=_from_rows(products),
        covers=_covers(book),
        months=_months(discount_factors, expense_inflation, claims_at_start),
        has_rare_features=any(map(_has_rare_features, book.products.values())) or None,
    )


def _from_rows(rows: Sequence[Mapping[str, object]]) -> Records:
    return as_records(**{name: np.array([row[name] for row in rows]) for name in rows[0]})


def _policy_years(
    product: ProductSettings, lapse_rates: tuple[float, ...], shocks: LapseShocks
) -> Records:
    lapse = by_policy_year(lapse_rates)
    return as_records(
        lapse=monthly_rate(lapse),
        lapse_up=monthly_rate(stresses.higher_lapse_rates(lapse, shocks)),
        lapse_down=monthly_rate(stresses.lower_lapse_rates(lapse, shocks)),
        paid_up_factor=by_policy_year(product.paid_up_factor),
        allocation=by_policy_year(product.allocation),
        commission=by_policy_year(product.commission),
    )


def _product(product: ProductSettings) -> Product:
    benefits, per_claim = product.benefits, product.expense_per_claim
    return Product(
        acquisition_per_policy=product.acquisition_per_policy,
        acquisition_per_sum_assured=product.acquisition_per_sum_assured,
        expense_per_policy=product.expense_per_policy,
        expense_per_sum_assured=product.expense_per_sum_assured,
        expense_per_disability=per_claim,
        expense_per_death=per_claim * bool(benefits.on("death")),
        expense_per_annuitant_death=per_claim * benefits.has_sum_on_death,
        investment_expense=product.investment_expense,
        monthly_policy_charge=product.policy_charge / 12,
        left_by_fund_charge=(1 - product.fund_charge) ** (1 / 12),
        mass_lapse_share=stresses.mass_lapse_share(
            is_group_pension_fund=product.group_pension_fund
        ),
        fund_volatility=product.fund_volatility,
        overhead_share=product.overhead_share or 0.0,
        is_revisable=product.revisable,
        shares_profits=product.profit_share > 0,
        has_fund=benefits.has_fund,
        needs_reserve=product.needs_reserve,
        has_paid_up_option=any(product.paid_up_factor),
        has_disability=benefits.disability is not None,
        disability_ends=benefits.disability is not None and benefits.disability.ends_policy,
        has_own_disability_benefit=benefits.has_own_disability_benefit,
    )


def _covers(book: Book) -> Covers:
    benefits = [product.benefits for product in book.products.values()]
    columns = amount_columns(book)
    rows: list[dict[str, object]] = []
    shares: list[Schedule] = []
    first = np.zeros((len(benefits), len(EVENTS) + 1), dtype=np.int64)
    for position, each in enumerate(benefits):
        first[position] = len(rows)
        for number, event in enumerate(EVENTS):
            for cover in each.on(event):
                schedule = _schedule(cover, book).times(cover.factor)
                rows.append(
                    {
                        "column": columns.index(name)
                        if (name := cover.amount or cover.minimum)
                        else -1,
                        "pays_savings": cover.schedule in SAVINGS_SCHEDULES,
                        "pays_premiums": cover.schedule == "premiums",
                        "has_step": cover.schedule == "linear",
                        "first_row": float(sum(len(earlier.opening) for earlier in shares)),
                        "goes_by_term": float(len(schedule.opening) > 1),
                        "is_level": bool((schedule.opening == 1).all()),
                    }
                )
                shares.append(schedule)
            first[position, number + 1] = len(rows)
    amounts = np.array([book.numbers(name) for name in columns]).reshape(-1, len(book.policies))
    return Covers(
        _from_rows(rows),
        first,
        as_records(
            # The checks on the policies keep each of them out of the gaps.
            opening=np.nan_to_num(np.concatenate([each.opening for each in shares])),
            monthly_step=np.concatenate([each.monthly_step for each in shares]),
        ),
        amounts.view([("amount", float)]),
    )


def amount_columns(book: Book) -> list[str]:
    """Return the names of the rows of `Covers.amounts`."""
    benefits = (product.benefits for product in book.products.values())
    return list(dict.fromkeys(name for each in benefits for name in each.amount_columns()))


def _has_rare_features(product: ProductSettings) -> bool:
    benefits = product.benefits
    has_paid_up_fund = benefits.has_fund and any(product.paid_up_factor)
    varies_by_month = benefits.pays("linear") or benefits.pays("premiums")
    own_costs = benefits.has_own_disability_benefit or bool(product.overhead_share)
    return has_paid_up_fund or varies_by_month or own_costs


def _schedule(cover: Cover, book: Book) -> Schedule:
    if cover.schedule not in BUILT_IN_SCHEDULES:
        return schedules.from_input(book.schedules, cover.schedule)
    return schedules.linear() if cover.schedule == "linear" else schedules.level()


def _months(discount_factors: Floats, inflation: float, claims_at_start: bool) -> Records:
    years = np.arange(len(discount_factors) - 1) / 12
    over_the_month = discount_factors[1:] / discount_factors[:-1]
    return as_records(
        discount=over_the_month,
        claim_discount=np.ones_like(years) if claims_at_start else over_the_month,
        prices=(1 + inflation) ** years,
        stressed_prices=(1 + inflation + stresses.EXPENSE_INFLATION_INCREASE) ** years,
    )
