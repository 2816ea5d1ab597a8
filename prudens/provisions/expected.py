"""What a valuation expects to have become of its policies by a later day.

The forward rates come true, and declare their bonuses. Premiums and cover beyond a contract
boundary are expected too: they are only not valued.
"""

from dataclasses import replace
from datetime import date
from functools import partial

import numpy as np
import pandas as pd

from prudens.guarantees.terms import terms_on_the_forward_path
from prudens.policies.book import months_in_force
from prudens.policies.currencies import amount_currencies
from prudens.projection.portfolio import Portfolio, Segment
from prudens.projection.project import OptionSource, as_arrays, project, run_passes
from prudens.values import Floats


def months_between(start: date, end: date) -> int:
    """Return the nearest whole number of months between two days."""
    return round((end - start).days * 12 / 365.25)


def expected_outgo(portfolio: Portfolio, day: date) -> float:
    """Return benefits and costs less premiums until a day, with interest at the forward rates."""
    months, total = months_between(portfolio.as_written.valuation_date, day), 0.0
    portfolio = _for_whole_terms(portfolio)
    for segment in portfolio.segments:
        discount = portfolio.curve(segment, "reported").discount
        if bonuses := _bonuses(portfolio, segment):
            projection = project(
                segment.book,
                discount,
                expense_inflation=portfolio.expense_inflation,
                lapses=portfolio.lapses,
                options=bonuses,
                stresses=False,
            )
        else:
            projection = portfolio.projection(segment, "reported")
        values = projection.present_values(discount)
        total += float(values[:, :months].sum() / discount(np.array(months / 12)))
    return total


def expected_policies(portfolio: Portfolio, day: date) -> pd.DataFrame:
    """Return each policy's `count`, `fund_value` and `declared_bonus` on a day.

    The column `still_runs` says whether any of it is left.
    """
    portfolio = _for_whole_terms(portfolio)
    book = portfolio.as_written
    staying, funds, raised_by = facts = np.zeros((3, len(book.policies)))
    for segment in portfolio.segments:
        facts[:, segment.rows] = _on_a_later_day(portfolio, segment, day)
    rates = amount_currencies(book.policies, book.currency).map(dict(portfolio.exchange_rates))
    has_units = ~np.isnan(book.numbers("fund_value")) | (funds > 0)
    declared = book.numbers("declared_bonus")
    new_bonus = raised_by * (book.numbers("sum_assured") + np.nan_to_num(declared))
    columns = {
        "count": book.numbers("count") * staying,
        "fund_value": np.where(has_units, funds / rates.to_numpy(float), np.nan),
        "declared_bonus": np.where(new_bonus > 0, np.nan_to_num(declared) + new_bonus, declared),
        "still_runs": staying > 0,
    }
    return pd.DataFrame(columns)


def _on_a_later_day(portfolio: Portfolio, segment: Segment, day: date) -> list[Floats]:
    """Return each policy's chance of being in force, its fund, and its benefits' rise by bonus."""
    book, discount = segment.book, portfolio.curve(segment, "reported").discount
    policies, assumptions = as_arrays(book, discount, portfolio.expense_inflation, portfolio.lapses)
    policy_month = months_in_force(book.policies["issue_date"], day)
    policies["months_ahead"] = policy_month - book.elapsed_months
    bonuses = _bonuses(portfolio, segment)
    terms = bonuses(len(assumptions.months)) if bonuses else None
    facts = run_passes(policies, assumptions, terms).facts
    still_runs = policy_month <= 12 * book.years
    return [
        still_runs * facts["in_force_ahead"],
        segment.is_linked * facts["fund_ahead"],
        facts["bonus_share_ahead"],
    ]


def _bonuses(portfolio: Portfolio, segment: Segment) -> OptionSource | None:
    """Return the terms that declare the forward path's bonuses, or None if there are none."""
    if not segment.book.where_product(lambda product: product.profit_share).any():
        return None
    discount = portfolio.curve(segment, "reported").discount
    return partial(terms_on_the_forward_path, segment.book, discount)


def _for_whole_terms(portfolio: Portfolio) -> Portfolio:
    """Return the portfolio with no contract boundary before the end of a term."""
    book = portfolio.as_written
    if all(product.contract_boundary in (None, "term") for product in book.products.values()):
        return portfolio
    whole = {"contract_boundary": "term"}
    products = {name: product.model_copy(update=whole) for name, product in book.products.items()}
    return replace(portfolio, as_written=replace(book, products=products))
