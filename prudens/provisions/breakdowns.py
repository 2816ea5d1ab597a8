"""Breaks the best estimate down: by kind of cash flow, and by the stresses that it bears."""

from dataclasses import replace

import numpy as np
import pandas as pd

from prudens.projection.portfolio import Portfolio
from prudens.projection.project import Discount, Projection
from prudens.provisions.results import lines_of_business, products_by_line
from prudens.rules.cash_flows import CASH_FLOWS
from prudens.rules.stresses import STRESSES
from prudens.values import Floats

_ROUNDING = 1e-10  # a loss within this share of the best estimate is none
_IS_EXPENSE = [flow.category == "expenses" for flow in CASH_FLOWS]
_IS_COMMISSION = [flow.name in ("commission", "clawback") for flow in CASH_FLOWS]
_IS_PREMIUM = [flow.category == "premiums" for flow in CASH_FLOWS]
_IS_BENEFIT = [flow.category == "benefits" for flow in CASH_FLOWS]


def discounted_flows(portfolio: Portfolio) -> pd.DataFrame:
    """Return a batch's part of the table `discounted_flows`."""
    rows = []
    for segment in portfolio.segments:
        book, names = segment.book, list(segment.book.products)
        whole = portfolio.projection(segment, "reported")
        plain = replace(whole, option_flows=np.zeros_like(whole.option_flows))
        discount = portfolio.curve(segment, "reported").discount
        values = {
            "benefits": _net_outgo(whole, _IS_BENEFIT, discount),
            "expenses": _net_outgo(plain, _IS_EXPENSE, discount),
            "commission": _net_outgo(plain, _IS_COMMISSION, discount),
            "premiums": 0.0 - _net_outgo(plain, _IS_PREMIUM, discount),
        }
        rows += [
            {"product": names[product], "line_of_business": line, "currency": book.currency}
            | {kind: by_product[product] for kind, by_product in values.items()}
            for line, products in products_by_line(book).items()
            for product in products
        ]
    return pd.DataFrame(rows)


def _net_outgo(projection: Projection, is_counted: list[bool], discount: Discount) -> Floats:
    """Return each product's present value of outgo less premiums, in some of the cash flows."""
    counted = replace(projection, flows=projection.flows * is_counted)
    return np.asarray(counted.present_values(discount).sum(axis=1))


def stressed_liabilities(portfolio: Portfolio) -> pd.DataFrame:
    """Return a batch's part of the table `stressed_liabilities`.

    A stress applies only to the policies that lose by it (Art. 137(2) and the like), before or
    after their bonuses react.
    """
    rows = []
    for segment in portfolio.segments:
        projection = portfolio.projection(segment, "reported")
        lines, lines_in_use = lines_of_business(segment.book), products_by_line(segment.book)
        best_estimates = projection.values("best_estimate").copy()
        is_loss = projection.today > (_ROUNDING * np.abs(best_estimates))[:, None]
        for stress in STRESSES:
            names = stress.column, f"net_{stress.column}"
            loses = is_loss[:, [name in names for name in projection.columns]].any(axis=1)
            by_line = np.bincount(lines, best_estimates * loses)
            rows += [(line, stress.name, by_line[line]) for line in lines_in_use]
    return pd.DataFrame(rows, columns=["line_of_business", "stress", "best_estimate"])
