"""One book's projection as tables."""

import numpy as np
import pandas as pd

from prudens.liabilities.book import Book
from prudens.liabilities.projection import VALUE_COLUMNS, Discount, Projection
from prudens.tables.policies import FLOW_COLUMNS
from prudens.values import Floats, Ints


def policy_results(book: Book, projection: Projection) -> pd.DataFrame:
    results = pd.DataFrame(projection.today, columns=list(VALUE_COLUMNS))
    count = book.numbers("count")
    return results.assign(
        policy_id=book.policies["policy_id"].array,
        product=book.policies["product"].array,
        line_of_business=_lines(book)[book.product],
        currency=book.currency,
        count=count,
        sum_assured=book.numbers("sum_assured") * count,
        capital_at_risk=np.maximum(projection.death_benefit * count - results["best_estimate"], 0),
        surrender_value=projection.surrender_value,
    )


def life_run_off(book: Book, projection: Projection, years: int | None = None) -> pd.DataFrame:
    """`years` is the horizon of a longer book beside it, within which its last premiums count."""
    premiums = _by_year(projection.flows[:, :, FLOW_COLUMNS.index("premiums")])
    frames = []
    for line, products in products_by_line(book).items():
        values = np.pad(projection.run_off[products].sum(axis=0), ((0, 1), (0, 0)))
        frame = pd.DataFrame(values, columns=list(VALUE_COLUMNS))
        frame["premiums"] = np.append(0.0, premiums[products].sum(axis=0))
        frame = _until_run_off(frame.iloc[: years or -1])
        frames.append(frame.assign(line_of_business=line, year=frame.index))
    return pd.concat(frames, ignore_index=True)


def cash_flows(book: Book, projection: Projection, discount: Discount) -> pd.DataFrame:
    flows = _by_year(projection.flows)
    present_values = _by_year(projection.present_values(discount))
    names, lines = list(book.products), _lines(book)
    frames = []
    for product in np.unique(book.product):
        frame = pd.DataFrame(flows[product], columns=list(FLOW_COLUMNS))
        frame = _until_run_off(frame.assign(present_value=present_values[product]))
        frames.append(
            frame.assign(
                product=names[product],
                line_of_business=lines[product],
                currency=book.currency,
                year=frame.index + 1,
            )
        )
    return pd.concat(frames, ignore_index=True)


def products_by_line(book: Book) -> dict[int, Ints]:
    """The positions of the products that have policies."""
    lines, in_use = _lines(book), np.unique(book.product)
    return {int(line): in_use[lines[in_use] == line] for line in np.unique(lines[in_use])}


def _lines(book: Book) -> Ints:
    return np.array([product.benefits.line_of_business for product in book.products.values()])


def _by_year(monthly: Floats) -> Floats:
    products, months, *rest = monthly.shape
    return np.asarray(monthly.reshape(products, months // 12, 12, *rest).sum(axis=2))


def _until_run_off(years: pd.DataFrame) -> pd.DataFrame:
    """Without the years of zeros at the end."""
    last = np.flatnonzero((years != 0).any(axis=1)).max(initial=0)
    return years.iloc[: last + 1]
