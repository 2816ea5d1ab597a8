"""Values what the future premiums add: the expected profit in them (Art. 1(46) and 260)."""

import numpy as np
import pandas as pd

from prudens.policies.book import Book
from prudens.projection.portfolio import Portfolio
from prudens.provisions.results import joined
from prudens.tables.projection import EXPECTED_PROFIT
from prudens.values import Bools


def if_premiums_stop(portfolio: Portfolio) -> pd.DataFrame:
    """Return each product's yearly premiums, and its best estimate if no more are received."""
    parts = []
    for segment in portfolio.segments:
        book, paying = segment.book, _still_paying(segment.book)
        if paying.any():
            stopped = portfolio.best_estimates_if_premiums_stop(segment)
        else:
            stopped = portfolio.projection(segment, "reported").values("best_estimate")
        premiums = paying * book.numbers("premium") * book.numbers("count")
        amounts = {
            "premiums": premiums,
            "premiums_without_cover": premiums * _buys_next_to_no_cover(book),
            "best_estimate_if_paid_up": stopped,
        }
        sums = pd.DataFrame(amounts, copy=False).groupby(book.product).sum()
        names = np.array(list(book.products))[sums.index]
        lines = [book.products[name].line for name in names]
        keys = {"product": names, "line_of_business": lines}
        parts.append({**keys, **{name: sums[name] for name in amounts}, "currency": book.currency})
    # The other two amounts need the whole book.
    return joined(parts).assign(best_estimate=0.0, expected_profit=0.0)


def with_expected_profit(stopped: pd.DataFrame, product_results: pd.DataFrame) -> pd.DataFrame:
    """Return the table `expected_profit`, from the whole book's sums of `if_premiums_stop`.

        expected profit = max(0, best estimate if premiums stop - best estimate)

    A product in one currency is taken as a homogeneous risk group: losses offset profits within
    it, and not beyond it (Art. 260(4)).
    """
    key = list(EXPECTED_PROFIT.key)
    rows = stopped.drop(columns="best_estimate").merge(product_results[[*key, "best_estimate"]])
    rise = rows["best_estimate_if_paid_up"] - rows["best_estimate"]
    return rows.assign(expected_profit=rise.clip(lower=0).where(rows["premiums"] > 0, 0.0))


def _still_paying(book: Book) -> Bools:
    """Return which policies have a premium to come within their contract boundary."""
    instalments = np.maximum(book.premium_frequency, 1)
    paid_years = np.ceil(book.elapsed_months * instalments / 12) / instalments
    within = ~book.where_product(lambda product: product.contract_boundary == "paid_premiums")
    return np.asarray(
        within & (paid_years < np.minimum(book.premium_years, book.months_to_boundary / 12))
    )


def _buys_next_to_no_cover(book: Book) -> Bools:
    """Return which unit-linked policies have no sum above a year's premium and half their fund.

    The fund counts only against a minimum that it replaces, and not against a sum paid on top.
    """
    has_fund = book.where_product(lambda product: product.benefits.has_fund)
    if not has_fund.any():
        return has_fund
    on_top = book.where_product(lambda product: any(c.amount for c in product.benefits.covers))
    replaced = np.where(on_top, 0.0, np.nan_to_num(book.numbers("fund_value")) / 2)
    return np.asarray(has_fund & (book.largest_sum <= book.numbers("premium") + replaced))
