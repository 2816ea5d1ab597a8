"""Which policies are valued together, and how a group's amounts are shared among them."""

from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd

from prudens.policies.book import Book
from prudens.tables.mortality import AGES
from prudens.values import Floats

# Widths of the bands of a unit-linked policy's fund and premium, in logarithms of the sum assured.
_FUND_BAND = 0.1
_PREMIUM_BAND = 0.25

# A book is grouped for every curve that it is valued on, and always alike.
_grouped_books: WeakKeyDictionary[Book, pd.DataFrame] = WeakKeyDictionary()


def policy_groups(book: Book) -> pd.DataFrame:
    """Return each policy's product, currency, group and weight, indexed like the policies.

    The book is a segment's: in the reporting currency, on one curve. A policy's share of its
    group's amounts is its weight over the group's. Other products have no group and weigh 0.
    """
    if book not in _grouped_books:
        _grouped_books[book] = _groups(book)
    return _grouped_books[book].copy(deep=False)


def _groups(book: Book) -> pd.DataFrame:
    products = list(book.products.values())
    stochastic = book.by_product([p.is_stochastic for p in products]) == 1
    linked = book.by_product([p.benefits.has_fund for p in products]) == 1
    names = np.full(len(book.policies), None, dtype=object)
    for rows, pattern, features in (
        (stochastic & ~linked, "rate {:.2%}, {:.0f} years left, scale {:.0f}", _savings),
        (stochastic & linked, "fund band {:.0f}, premium band {:.0f}", _bands),
    ):
        if rows.any():
            codes, distinct = pd.MultiIndex.from_arrays(features(book))[rows].factorize()
            names[rows] = np.array([pattern.format(*each) for each in distinct], object)[codes]
    size = book.largest_sum + np.where(linked, book.numbers("premium"), 0)
    size += np.nan_to_num(book.numbers("fund_value"))
    columns = {
        "product": book.policies["product"],
        "currency": book.currency,
        "group": pd.array(names, "str"),
        "weight": stochastic * size * book.numbers("count"),
    }
    return pd.DataFrame(columns, index=book.policies.index)


def _savings(book: Book) -> list[Floats]:
    """Return what savings policies of one group share: rate, years left and surrender scale."""
    products = book.products.values()
    scales = (p.benefits.surrender_shares if p.rational_lapse else (0.0,) for p in products)
    steps = [len(scale) - 1 if isinstance(scale, tuple) else AGES for scale in scales]
    return [
        book.technical_rate.round(4) + 0.0,
        (book.months - book.elapsed_months) // 12,
        np.clip(book.elapsed_months // 12, 0, book.by_product(list(map(float, steps)))),
    ]


def _bands(book: Book) -> list[Floats]:
    """Return the bands of fund and premium that unit-linked policies of one group share.

    Premiums that have stopped count as none. A single premium still to come counts as fund.
    """
    frequency, premium = book.numbers("premium_frequency"), book.numbers("premium")
    stopped = book.elapsed_months >= 12 * book.numbers("premium_term_years")
    stopped |= book.where_product(lambda product: product.contract_boundary == "paid_premiums")
    single = np.where((frequency == 0) & (book.elapsed_months <= 0), premium, 0)
    fund = np.nan_to_num(book.numbers("fund_value")) + single
    regular = np.where((frequency == 0) | stopped, 0, premium)
    cover = np.maximum(book.largest_sum, 1e-9)
    return [
        np.floor(np.log(np.clip(fund / cover + 0.2, None, 10)) / _FUND_BAND) + 0.0,
        np.floor(np.log(np.clip(regular / cover + 0.01, None, 1)) / _PREMIUM_BAND) + 0.0,
    ]
