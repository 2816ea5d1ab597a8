"""A projection's arrays as tables."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from prudens.liabilities.book import Book
from prudens.liabilities.kernel import PREMIUMS
from prudens.liabilities.projection import VALUE_COLUMNS, Discount, Projection
from prudens.tables.policies import FLOW_COLUMNS
from prudens.values import Floats, Ints


def policy_results(book: Book, projection: Projection) -> pd.DataFrame:
    results = pd.DataFrame(projection.today, columns=list(VALUE_COLUMNS))
    sum_assured = book.numbers("sum_assured") * book.numbers("count")
    on_death = book.by_product([product.benefits.on_death for product in book.products.values()])
    death_benefit = np.where(book.elapsed_months > 0, on_death * sum_assured, 0.0)
    return results.assign(
        policy_id=book.policies["policy_id"].array,
        product=book.policies["product"].array,
        line_of_business=_lines(book)[book.product],
        currency=book.currency,
        count=book.numbers("count"),
        sum_assured=sum_assured,
        capital_at_risk=np.maximum(death_benefit - results["best_estimate"], 0.0),
    )


def life_run_off(book: Book, projection: Projection) -> pd.DataFrame:
    premiums = _by_year(projection.flows[:, :, PREMIUMS])
    frames = []
    for line, products in _products_by_line(book).items():
        frame = pd.DataFrame(projection.run_off[products].sum(axis=0), columns=list(VALUE_COLUMNS))
        year_before = np.append(0.0, premiums[products].sum(axis=0)[:-1])
        frame = _until_run_off(frame.assign(premiums=year_before))
        frames.append(frame.assign(line_of_business=line, year=frame.index))
    return pd.concat(frames, ignore_index=True)


def liability_scenarios(
    book: Book, projection: Projection, curves: Mapping[str, Discount]
) -> pd.DataFrame:
    values = {name: projection.present_values(curve) for name, curve in curves.items()}
    return pd.DataFrame(
        [
            (book.currency, line, scenario, by_product[products].sum())
            for line, products in _products_by_line(book).items()
            for scenario, by_product in values.items()
        ],
        columns=["currency", "line_of_business", "scenario", "best_estimate"],
    )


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


def _lines(book: Book) -> Ints:
    return np.array([product.benefits.line_of_business for product in book.products.values()])


def _products_by_line(book: Book) -> dict[int, Ints]:
    lines, in_use = _lines(book), np.unique(book.product)
    return {int(line): in_use[lines[in_use] == line] for line in np.unique(lines[in_use])}


def _by_year(monthly: Floats) -> Floats:
    products, months, *rest = monthly.shape
    return np.asarray(monthly.reshape(products, months // 12, 12, *rest).sum(axis=2))


def _until_run_off(years: pd.DataFrame) -> pd.DataFrame:
    """Without the years of zeros at the end."""
    last = np.flatnonzero((years != 0).any(axis=1)).max(initial=0)
    return years.iloc[: last + 1]
