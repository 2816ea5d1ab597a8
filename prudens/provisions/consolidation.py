"""A whole portfolio's results: those of its segments, put together in the reporting currency.

Run-off, interest rate scenarios and cash flows are those of the guaranteed benefits here:
completion.py adds the rest, once for all batches.
"""

import itertools
from collections import defaultdict
from collections.abc import Mapping

import numpy as np
import pandas as pd

from prudens.guarantees.allocation import on_basis
from prudens.projection.portfolio import Portfolio, Segment
from prudens.projection.project import Projection
from prudens.provisions import results
from prudens.tables.guarantees import GUARANTEE_VALUES
from prudens.tables.projection import (
    CASH_FLOWS,
    LIABILITY_SCENARIOS,
    LIFE_CHARGES,
    LIFE_RUN_OFF,
    PRODUCT_RESULTS,
    SCENARIO_CURVES,
)
from prudens.tables.table import Table
from prudens.values import Floats

_NONE = GUARANTEE_VALUES.empty()
"""Will do for a book with no product that is valued on scenarios. Any other is refused."""


def policy_results(portfolio: Portfolio, guarantee_values: pd.DataFrame = _NONE) -> pd.DataFrame:
    """In the order of the policies."""
    book, segments = portfolio.as_written, portfolio.segments
    rows = len(book.policies)
    amounts: dict[str, Floats] = defaultdict(lambda: np.empty(rows))
    segment_of = np.empty(rows, dtype=np.int64)
    for number, segment in enumerate(segments):
        own = basic = _amounts(portfolio, segment, "reported", guarantee_values)
        if portfolio.projection(segment, "basic") is not portfolio.projection(segment, "reported"):
            basic = _amounts(portfolio, segment, "basic", guarantee_values)
        own["best_estimate_without_va"] = basic["best_estimate"]
        segment_of[segment.rows] = number
        for name, values in own.items():
            if not name.startswith("net_"):
                amounts[name][segment.rows] = values
    keys = {
        "policy_id": book.policies["policy_id"].array,
        "product": book.policies["product"].array,
        "line_of_business": results.lines_of_business(book),
        "currency": pd.array([each.book.currency for each in segments], "str").take(segment_of),
        "curve": pd.array([each.curve for each in segments], "str").take(segment_of),
    }
    return pd.DataFrame({**keys, **amounts}, copy=False)


def product_results(policy_results: pd.DataFrame) -> pd.DataFrame:
    return _totals(PRODUCT_RESULTS, policy_results)


def life_charges(portfolio: Portfolio, guarantee_values: pd.DataFrame = _NONE) -> pd.DataFrame:
    by_line: dict[Projection, pd.DataFrame] = {}  # bases often share a projection
    parts = []
    for segment, basis in itertools.product(portfolio.segments, portfolio.bases):
        if (projection := portfolio.projection(segment, basis)) not in by_line:
            amounts = _amounts(portfolio, segment, basis, guarantee_values)
            by_line[projection] = results.amounts_by_line(segment.book, amounts)
        parts.append(by_line[projection].assign(basis=basis))
    return _totals(LIFE_CHARGES, pd.concat(parts))


def horizon_years(portfolio: Portfolio) -> int:
    return max(len(portfolio.projection(each, "basic").run_off[0]) for each in portfolio.segments)


def life_run_off(portfolio: Portfolio, years: int | None = None) -> pd.DataFrame:
    """Art. 38: the reference undertaking has no VA and no MA. `years` may exceed its horizon."""
    projections = {each.book: portfolio.projection(each, "basic") for each in portfolio.segments}
    years = years or horizon_years(portfolio)
    parts = [results.life_run_off(book, each, years) for book, each in projections.items()]
    return _totals(LIFE_RUN_OFF, pd.concat(parts))


def liability_scenarios(portfolio: Portfolio) -> pd.DataFrame:
    rows = []
    for segment in portfolio.segments:
        lines = results.products_by_line(segment.book)
        for basis in portfolio.bases:
            for scenario in SCENARIO_CURVES:
                by_product = portfolio.best_estimates(segment, basis, scenario)
                rows += [
                    (segment.book.currency, line, basis, scenario, by_product[products].sum())
                    for line, products in lines.items()
                ]
    parts = pd.DataFrame(rows, columns=[*LIABILITY_SCENARIOS.key, "best_estimate"])
    return _totals(LIABILITY_SCENARIOS, parts.assign(discretionary_benefits=0.0))


def cash_flows(portfolio: Portfolio) -> pd.DataFrame:
    return pd.concat(
        (
            results.cash_flows(
                segment.book,
                portfolio.projection(segment, "reported"),
                portfolio.curve(segment, "reported").discount,
            )
            for segment in portfolio.segments
        ),
        ignore_index=True,
    )


def in_currency(cash_flows: pd.DataFrame, exchange_rates: Mapping[str, float]) -> pd.DataFrame:
    rates = cash_flows["currency"].map(dict(exchange_rates)).astype(float)
    amounts = {name: cash_flows[name] / rates for name in CASH_FLOWS.money_columns}
    return cash_flows.assign(**amounts, exchange_rate=rates)


def _amounts(
    portfolio: Portfolio, segment: Segment, basis: str, guarantee_values: pd.DataFrame
) -> dict[str, Floats]:
    book, products = segment.book, list(segment.book.products.values())
    is_stochastic = any(products[each].is_stochastic for each in book.products_in_use)
    values = on_basis(guarantee_values, basis) if is_stochastic else None
    return results.policy_amounts(book, portfolio.projection(segment, basis), values)


def _amounts_of(table: Table) -> list[str]:
    return [column.name for column in table.columns if column.adds_up]


def _totals(table: Table, rows: pd.DataFrame) -> pd.DataFrame:
    """Adds up the table's amounts by its other columns. A missing amount is left for the gate."""
    keys = [column.name for column in table.columns if not column.adds_up]
    return rows.groupby(keys)[_amounts_of(table)].sum(skipna=False).reset_index()
