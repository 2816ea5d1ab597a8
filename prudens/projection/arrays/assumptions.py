"""All that the projection reads besides the policies' own records."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from operator import attrgetter
from typing import Literal, NamedTuple

import numpy as np

from prudens.assumptions.lapses import LapseClasses
from prudens.assumptions.mortality import monthly_rate
from prudens.assumptions.yearly import in_common_classes, yearly
from prudens.policies.book import Book
from prudens.products.schedules import by_policy_year
from prudens.products.settings import ProductSettings
from prudens.projection.arrays.covers import Covers, covers_of
from prudens.projection.arrays.extras import no_rare_terms, rare_terms
from prudens.projection.arrays.records import as_records, from_rows
from prudens.projection.arrays.states import Chains, chains_of
from prudens.projection.cession import Cession
from prudens.rules import stresses
from prudens.rules.lines_of_business import HEALTH_LINES
from prudens.rules.stresses import LapseShocks
from prudens.tables.mortality import AGES
from prudens.values import Floats, Ints, Records

_YEARLY_COSTS = (
    *("commission", "commission_per_sum_assured", "clawback", "paid_up_rate"),
    *("expense_per_policy", "expense_per_sum_assured", "expense_per_premium"),
)
_RARE_KEYS = (
    *("commission_per_sum_assured", "clawback", "paid_up_rate", "premium_indexation"),
    *("expense_per_paid_up_policy", "expense_per_premium", "expense_currency", "overhead_share"),
)
_USUAL = {key: ProductSettings.model_fields[key].default for key in _RARE_KEYS}


@dataclass(frozen=True, eq=False)
class Market:
    """The discount factors and prices that a book is projected on."""

    discount_factors: Floats
    """For today and the end of each month, for a whole number of years."""
    expense_inflation: float
    exchange_rates: Mapping[str, Floats] = field(default_factory=dict)
    """What one unit of each expense_currency is worth at the start of each month."""
    claims_at_start: bool = False


class Product(NamedTuple):
    """What the projection reads of a product's settings, besides its covers and its lists."""

    acquisition_per_policy: float
    acquisition_per_sum_assured: float
    expense_per_disability: float
    expense_per_death: float
    expense_per_annuitant_death: float
    """0 where death pays only a refund of premiums, which ends when the annuity starts."""
    investment_expense: float
    monthly_policy_charge: float
    left_by_fund_charge: float
    """The share of the fund that a month's charge leaves."""
    fund_volatility: float
    zillmer: float
    reversion: float
    mass_lapse_share: float
    overhead_share: float
    revision_share: float
    disability_end_age: float
    prices: int
    """Its row in `Assumptions.months`."""
    shares_profits: bool
    has_fund: bool
    has_annuity: bool
    needs_reserve: bool
    has_surrender_tariff: bool
    """Whether surrender pays anything but a share of the reserve or fund."""
    has_paid_up_option: bool
    has_conversions: bool
    """Whether some policies are expected to become paid up."""
    has_disability: bool
    disability_ends: bool
    """Whether a claim ends the policy, or takes it to another state."""
    has_own_disability_benefit: bool
    has_two_lives: bool
    is_ceded: bool


class Assumptions(NamedTuple):
    """A book's assumptions, as compiled code reads them."""

    death_rates: Records
    """By cohort, duration and age."""
    inception_rates: Records
    """By inception class, duration and age."""
    policy_years: Records
    """By lapse class and policy year."""
    costs: Records
    """By cost class and policy year."""
    products: Records
    covers: Covers
    chains: Chains
    extras: Records
    risk_premiums: Records
    """As in `RareTerms`."""
    months: Records
    """By currency of the expenses, and month after the valuation date."""
    has_rare_features: Literal[True] | None
    """Whether any policy needs the work that `_has_rare_features` lists.

    None is another type than True, so Numba compiles a book without them into faster code.
    """

    @property
    def horizon_months(self) -> int:
        """Return the number of months that can be projected, which make whole years."""
        return int(self.months.shape[1])


def assumptions_of(
    book: Book,
    policies: Records,
    market: Market,
    lapses: LapseClasses,
    shocks: LapseShocks,
    cessions: Sequence[Cession] = (),
) -> Assumptions:
    """Return a book's assumptions, having written each policy's `cost_class` into its record."""
    policies["cost_class"], costs = _costs(book, market, shocks)
    is_rare = bool(cessions) or _has_rare_features(book, costs)
    terms = rare_terms(book, cessions) if is_rare else no_rare_terms(book)
    return Assumptions(
        death_rates=terms.death_rates,
        inception_rates=terms.inception_rates,
        policy_years=_policy_years(book, lapses, shocks),
        costs=costs,
        products=_products(book, market, is_ceded=bool(cessions)),
        covers=covers_of(book),
        chains=chains_of(book),
        extras=terms.extras,
        risk_premiums=terms.risk_premiums,
        months=_months(market),
        has_rare_features=is_rare or None,
    )


def _has_rare_features(book: Book, costs: Records) -> bool:
    def is_rare(product: ProductSettings) -> bool:
        benefits = product.benefits
        has_paid_up_fund = benefits.has_fund and any(product.paid_up_factor)
        varies_by_month = benefits.falls_monthly or benefits.pays("premiums")
        has_rare_key = any(getattr(product, key) != usual for key, usual in _USUAL.items())
        return any(
            (has_paid_up_fund, varies_by_month, benefits.has_own_disability_benefit, has_rare_key)
        )

    expenses = costs["expense_per_policy"], costs["expense_per_sum_assured"]
    return bool(
        any(map(is_rare, book.products.values()))
        or any((each != each[:, :1]).any() for each in expenses)
        or (book.has_second_life | book.has_states).any()
    )


def _policy_years(book: Book, lapses: LapseClasses, shocks: LapseShocks) -> Records:
    def of_products(key: str) -> Floats:
        lists = (getattr(product, key) for product in book.products.values())
        return np.array(list(map(by_policy_year, lists)))[lapses.products]

    lapse = lapses.rates
    return as_records(
        lapse=monthly_rate(lapse),
        lapse_up=monthly_rate(stresses.higher_lapse_rates(lapse, shocks)),
        lapse_down=monthly_rate(stresses.lower_lapse_rates(lapse, shocks)),
        paid_up_factor=of_products("paid_up_factor"),
        allocation=of_products("allocation"),
    )


def _costs(book: Book, market: Market, shocks: LapseShocks) -> tuple[Ints, Records]:
    """Return each policy's cost class, and the costs by class and policy year."""
    products = book.products.values()
    figures = {key: yearly(book, attrgetter(key)) for key in _YEARLY_COSTS}
    figures["expense_per_paid_up_policy"] = yearly(book, attrgetter("paid_up_expense"))
    figures["premium_level"] = yearly(book, lambda product: 1 + product.premium_indexation)
    spot = {id(product): _exchange_rate(product, market) for product in products}
    figures["exchange_rate"] = yearly(book, lambda product: spot[id(product)])
    classes, values = in_common_classes(list(figures.values()))
    costs = dict(zip(figures, values, strict=True))
    # The sum assured has been converted already, and the prices will convert this once more.
    costs["expense_per_sum_assured"] /= costs.pop("exchange_rate")
    costs["premium_level"] **= np.arange(AGES)
    converting = costs.pop("paid_up_rate")
    return classes, as_records(
        **costs,
        commission_so_far=costs["commission_per_sum_assured"].cumsum(axis=1),
        converting=monthly_rate(converting),
        more_converting=monthly_rate(stresses.higher_lapse_rates(converting, shocks)),
        fewer_converting=monthly_rate(stresses.lower_lapse_rates(converting, shocks)),
    )


def _exchange_rate(product: ProductSettings, market: Market) -> float:
    """Return what one unit of a product's expenses is worth today."""
    rates = market.exchange_rates.get(product.expense_currency or "")
    return 1.0 if rates is None else float(rates[0])


def _products(book: Book, market: Market, *, is_ceded: bool) -> Records:
    two_lives = np.bincount(book.product[book.has_second_life], minlength=len(book.products)) > 0
    rows = [
        _product(product, market, needs_reserve, bool(has_two_lives), is_ceded)._asdict()
        for product, needs_reserve, has_two_lives in zip(
            book.products.values(), book.products_with_reserve, two_lives, strict=True
        )
    ]
    return from_rows(rows)


def _product(
    product: ProductSettings, market: Market, needs_reserve: bool, two_lives: bool, is_ceded: bool
) -> Product:
    benefits, per_claim = product.benefits, product.expense_per_claim
    disability, currencies = benefits.disability, [None, *market.exchange_rates]
    revision = stresses.revision_share(is_health=product.line in HEALTH_LINES)
    return Product(
        acquisition_per_policy=product.acquisition_per_policy * _exchange_rate(product, market),
        acquisition_per_sum_assured=product.acquisition_per_sum_assured,
        expense_per_disability=per_claim,
        expense_per_death=per_claim * bool(benefits.on("death")),
        expense_per_annuitant_death=per_claim * benefits.has_sum_on_death,
        investment_expense=product.investment_expense,
        monthly_policy_charge=product.policy_charge / 12,
        left_by_fund_charge=(1 - product.fund_charge) ** (1 / 12),
        fund_volatility=product.fund_volatility,
        zillmer=product.zillmer,
        reversion=product.reversion or 0.0,
        mass_lapse_share=stresses.mass_lapse_share(
            is_group_pension_fund=product.group_pension_fund
        ),
        overhead_share=product.overhead_share or 0.0,
        revision_share=product.revisable * revision,
        disability_end_age=float((disability and disability.end_age) or AGES),
        prices=currencies.index(name) if (name := product.expense_currency) in currencies else 0,
        shares_profits=product.profit_share > 0,
        has_fund=benefits.has_fund,
        has_annuity=benefits.has_annuity,
        needs_reserve=needs_reserve,
        has_surrender_tariff=any(cover.schedule != "reserve" for cover in benefits.on("surrender")),
        has_paid_up_option=any(product.paid_up_factor),
        has_conversions=product.has_conversions,
        has_disability=disability is not None,
        disability_ends=bool(benefits.income or (disability and disability.ends_policy)),
        has_own_disability_benefit=benefits.has_own_disability_benefit,
        has_two_lives=two_lives,
        is_ceded=is_ceded,
    )


def _months(market: Market) -> Records:
    factors, inflation = market.discount_factors, market.expense_inflation
    years = np.arange(len(factors) - 1) / 12
    rates = np.array([np.ones_like(years), *market.exchange_rates.values()])
    over_the_month = np.array([factors[1:] / factors[:-1]] * len(rates))
    return as_records(
        discount=over_the_month,
        claim_discount=np.ones_like(rates) if market.claims_at_start else over_the_month,
        prices=rates * (1 + inflation) ** years,
        stressed_prices=rates * (1 + inflation + stresses.EXPENSE_INFLATION_INCREASE) ** years,
    )
