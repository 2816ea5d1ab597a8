"""The statutory reserve at the technical rate, and the net premium on a curve.

Both rest on the unadjusted mortality table, and on no lapses.
"""

import numpy as np
import pandas as pd

from prudens.assumptions.lapses import STANDARD_SHOCKS, LapseClass
from prudens.assumptions.mortality import AGES
from prudens.liabilities import statutory_kernel
from prudens.policies.book import Book
from prudens.projection.arrays import basis, contracts
from prudens.projection.project import Discount


def statutory_values(book: Book, discount: Discount, expense_inflation: float) -> pd.DataFrame:
    """By row of a book that has no flaw. What cannot be calculated is NaN.

    The reserve is the prospective one of Nosse Marušić (2020, section 6.2), taken by month.
    The net premium and the annuity value are formulas 3.7 and 3.8 of Jenko (2018).
    """
    policies = contracts(book, {}, lapse_class=book.product)
    months = int((12 * policies["years"] - policies["elapsed_months"]).max())
    never_lapsing = [LapseClass(product, (0.0,)) for product in book.products.values()]
    assumed = basis(
        book, np.ones(months + 2), expense_inflation, never_lapsing, STANDARD_SHOCKS, False
    )
    table = np.ascontiguousarray(assumed.deaths["annual_table"])
    reserves = statutory_kernel.reserves(
        policies,
        assumed.products,
        np.ascontiguousarray(assumed.policy_years["commission"]),
        1 - (1 - table) ** (1 / 12),
        np.ascontiguousarray(assumed.inceptions["base"]),
        np.ascontiguousarray(assumed.months["prices"]),
    )
    has_fund = assumed.products["has_fund"][book.product]
    premiums, annuities = statutory_kernel.net_premiums(
        policies, assumed.products, table, discount(np.arange(AGES + 1.0))
    )
    count = policies["count"]
    return pd.DataFrame(
        {
            "technical_rate": np.where(has_fund, np.nan, book.technical_rate),
            "statutory_reserve": count * np.where(has_fund, policies["fund_value"], reserves),
            "net_premium": count * premiums,
            "annuity_value": annuities,
        },
        index=book.policies.index,
    )


def by_product(reserves: pd.DataFrame) -> pd.DataFrame:
    """A sum over some of a product's rows would pass for the whole, so it is left empty."""
    rows = reserves.assign(rows_not_calculated=reserves["statutory_reserve"].isna())
    columns = ["statutory_reserve", "best_estimate", "rows_not_calculated"]
    totals = rows.groupby("product")[columns].sum(skipna=False).reset_index()
    return totals.assign(difference=totals["statutory_reserve"] - totals["best_estimate"])
