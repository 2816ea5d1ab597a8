"""The statutory reserve at the technical rate, and the net premium on a curve.

Both rest on the unadjusted mortality table, on no lapses, and on the whole term, whatever the
contract boundary.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from prudens.assumptions.lapses import LapseClasses
from prudens.assumptions.mortality import monthly_rate
from prudens.policies.book import Book
from prudens.policies.checks import policy_checks
from prudens.policies.columns import or_zero
from prudens.projection.adjustments import add_declared_bonuses
from prudens.projection.amounts import (
    DEATH,
    MATURITY,
    benefit_due,
    benefit_on,
    monthly_annuity,
    policy_year,
)
from prudens.projection.arrays.assumptions import Assumptions, Market, assumptions_of
from prudens.projection.arrays.policies import in_blocks, policy_records
from prudens.projection.arrays.records import as_records
from prudens.projection.block import Buffers, load_block, members_of
from prudens.projection.project import Discount, require_valid, run_passes
from prudens.projection.rates import death_rates
from prudens.projection.reserves import years_since_first_issue
from prudens.projection.simd.compiling import compiled
from prudens.projection.simd.lanes import LANES, Lanes, everywhere, gather, in_lane, where
from prudens.rules.stresses import STANDARD_SHOCKS
from prudens.tables.mortality import AGES
from prudens.values import Floats, Records

_MIDDLE_MONTH = 5.5


def statutory_values(
    book: Book,
    discount: Discount,
    expense_inflation: float,
    exchange_rates: Mapping[str, float] | None = None,
    *,
    net_premium_method: bool = False,
) -> pd.DataFrame:
    """Return each policy's statutory reserve, net premium and annuity value, or NaN for each.

    The reserve is the prospective one of Nosse Marušić (2020, section 6.2), taken by month, or
    with `net_premium_method` that of `net_premium_reserves`.
    The net premium and the annuity value are formulas 3.7 and 3.8 of Jenko (2018). Those take whole
    years and a single state, so other policies have neither. Exchange rates stay as today.
    """
    require_valid(book)
    policies = policy_records(book, {}, book.product, book.months)
    policies["own_discount"] = (1 + book.technical_rate) ** (-1 / 12)
    months = book.whole_term_horizon_months
    rates = {name: np.full(months, rate) for name, rate in (exchange_rates or {}).items()}
    # The curve is flat at 0, because each policy brings its own discount factor.
    market = Market(np.ones(months + 1), expense_inflation, rates)
    assumptions = _statutory_assumptions(book, policies, market)
    count, has_fund = book.numbers("count"), assumptions.products["has_fund"][book.product]

    factors, prices = discount(np.arange(AGES + 1.0)), np.full((len(policies), 2), np.nan)
    yearly = as_records(discount=factors[1:] / factors[:-1])
    priced = in_blocks(policies, ~(has_fund | book.has_states) & (policies["months_short"] == 0))
    _price_blocks(priced, policies, assumptions, Buffers.empty(assumptions), yearly, prices)

    reserves = _fund_reserves(book)
    if net_premium_method:
        reserves = np.asarray(net_premium_reserves(book), dtype=np.float64)
    elif (has_rate := ~has_fund & ~np.isnan(book.technical_rate)).any():
        add_declared_bonuses(book, policies, assumptions)
        valued = run_passes(policies, assumptions, only=has_rate)
        reserves = np.where(has_rate, valued.today[:, 0], reserves)
    columns = {
        "technical_rate": np.where(has_fund, np.nan, book.technical_rate),
        "statutory_reserve": reserves,
        "net_premium": count * prices[:, 0],
        "annuity_value": prices[:, 1],
    }
    return pd.DataFrame(columns, index=book.policies.index)


def net_premium_reserves(book: Book) -> "pd.Series[float]":
    """Return each row's net premium reserve, or its fund.

    It is NaN without a technical rate, or if a table lacks one of the years since issue.
    """
    has_fund = book.where_product(lambda product: product.benefits.has_fund)
    without_fund = frozenset(n for n, p in book.products.items() if not p.benefits.has_fund)
    book = replace(book, also_reserved=without_fund)
    rows = ~has_fund & ~np.any([check.failing for check in policy_checks(book)], axis=0)
    reserves = _fund_reserves(book)
    if rows.any():
        own = replace(book, policies=book.policies_where(rows))
        policies = policy_records(own, {}, own.product, own.months)
        market = Market(np.ones(own.whole_term_horizon_months + 1), 0.0)
        assumptions = _statutory_assumptions(own, policies, market)
        assumptions.products["needs_reserve"] = True
        add_declared_bonuses(own, policies, assumptions)
        reserves[rows] = run_passes(policies, assumptions).facts["savings"] * own.numbers("count")
    return pd.Series(reserves, book.policies.index)


def _fund_reserves(book: Book) -> Floats:
    """Return the value of each unit-linked row's units, and NaN for every other row."""
    has_fund = book.where_product(lambda product: product.benefits.has_fund)
    units = or_zero(book.numbers("fund_value")) * book.numbers("count")
    return np.where(has_fund, units, np.nan)


def by_product(reserves: pd.DataFrame) -> pd.DataFrame:
    """Return each product's total reserve and best estimate, and their difference.

    A sum over some of a product's rows would pass for the whole, so it is left empty.
    """
    rows = reserves.assign(rows_not_calculated=reserves["statutory_reserve"].isna())
    columns = ["statutory_reserve", "best_estimate", "rows_not_calculated"]
    totals = rows.groupby("product")[columns].sum(skipna=False).reset_index()
    return totals.assign(difference=totals["statutory_reserve"] - totals["best_estimate"])


def _statutory_assumptions(book: Book, policies: Records, market: Market) -> Assumptions:
    """Return assumptions with the table's own death rates, no lapses and no investment expenses."""
    products = np.arange(len(book.products))
    never_lapsing = LapseClasses(book.product, np.zeros((len(products), AGES)), products)
    usual = assumptions_of(book, policies, market, never_lapsing, STANDARD_SHOCKS)
    deaths = usual.death_rates.copy()
    deaths["base"] = monthly_rate(deaths["annual_table"])
    usual.products["investment_expense"] = usual.products["has_conversions"] = 0
    usual.products["needs_reserve"] = [
        product.benefits.pays("reserve", "death", "disability")
        for product in book.products.values()
    ]
    return usual._replace(death_rates=deaths)


class _YearOfCurve(NamedTuple):
    discount: Lanes


@compiled
def _price_blocks(
    blocks: Floats, policies: Records, assumptions: Assumptions, buffers: Buffers,
    curve: Records, prices: Floats,
) -> None:  # fmt: skip
    """Write each policy's net premium and annuity value as at issue, in yearly steps on a curve."""
    for index in range(len(blocks)):
        members = members_of(blocks, index, policies)
        block = load_block(members, policies, assumptions, buffers)
        premium_years, zero = block.policy.premium_years, everywhere(0.0)
        at_maturity = benefit_on(block, MATURITY, policy_year(block, 1))
        # A refund is a share of the very premium that is sought, so it lessens the income.
        benefits, annuity = at_maturity.opening, zero
        income = 0.0 - at_maturity.share_of_premiums * premium_years
        for years_left in range(1, years_since_first_issue(block) + 1):
            year = policy_year(block, years_left)
            discount = gather(curve, (max(year.k, 0.0),), _YearOfCurve).discount
            dying, on_death = death_rates(block, year).annual_table, benefit_on(block, DEATH, year)
            claims = discount * dying * benefit_due(on_death, _MIDDLE_MONTH, zero, zero)
            refunds = (
                discount * dying * on_death.share_of_premiums * min(year.k + 1.0, premium_years)
            )
            held = discount * (1.0 - dying * (1.0 - on_death.share_of_savings))
            paid = 12.0 * monthly_annuity(block, year) + claims
            benefits = where(year.issued, paid + held * benefits, benefits)
            income = where(year.issued, year.premium_level - refunds + held * income, income)
            annuity = where(year.issued, 1.0 + discount * (1.0 - dying) * annuity, annuity)
        for lane in range(LANES):
            row = int(in_lane(members.row, lane))
            prices[row, 0] = in_lane(benefits / income, lane)
            prices[row, 1] = in_lane(annuity, lane)
