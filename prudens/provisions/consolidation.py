"""Returns a portfolio's tables: its segments' results, put together in the reporting currency."""

import itertools
from collections import defaultdict
from typing import Any

import numpy as np
import pandas as pd

from prudens.assumptions.lookup import classes_of
from prudens.projection.portfolio import Portfolio, Segment
from prudens.projection.project import Projection
from prudens.provisions import breakdowns, by_group, results
from prudens.provisions.completion import HORIZONS
from prudens.tables.projection import (
    CASH_FLOWS,
    DISCOUNTED_FLOWS,
    LIABILITY_SCENARIOS,
    LIFE_CHARGES,
    LIFE_RUN_OFF,
    POLICY_RESULTS,
    PRODUCT_RESULTS,
    SCENARIO_CURVES,
    STRESSED_LIABILITIES,
)
from prudens.tables.table import Table
from prudens.values import Floats


def batch_tables(portfolio: Portfolio) -> dict[Table, pd.DataFrame]:
    """Return a batch's policy results, and its part of the tables that add up over batches.

    A batch cannot know the whole book. So it gives every basis, and its last year's premiums,
    which count only if another batch runs for longer. `completed_tables` drops what is not needed.
    """
    valued, years = policy_results(portfolio), horizon_years(portfolio)
    return {
        POLICY_RESULTS: valued,
        PRODUCT_RESULTS: product_results(portfolio, valued),
        LIFE_CHARGES: on_every_basis(life_charges(portfolio)),
        LIFE_RUN_OFF: life_run_off(portfolio, years + 1),
        HORIZONS: pd.DataFrame({"years": [years]}),
        LIABILITY_SCENARIOS: on_every_basis(liability_scenarios(portfolio)),
        CASH_FLOWS: cash_flows(portfolio),
        DISCOUNTED_FLOWS: breakdowns.discounted_flows(portfolio),
        STRESSED_LIABILITIES: breakdowns.stressed_liabilities(portfolio),
        **by_group.tables(portfolio),
    }


def on_every_basis(rows: pd.DataFrame) -> pd.DataFrame:
    """Return the rows with those without the phase-in, which are as reported if it has none."""
    if (rows["basis"] == "without_phase_in").any():
        return rows
    return pd.concat([rows, rows[rows["basis"] == "reported"].assign(basis="without_phase_in")])


def policy_results(portfolio: Portfolio) -> pd.DataFrame:
    """Return each policy's best estimate and losses, in the order of the policies."""
    book, segments = portfolio.as_written, portfolio.segments
    rows = len(book.policies)
    amounts: dict[str, Floats] = defaultdict(lambda: np.empty(rows))
    segment_of = np.empty(rows, dtype=np.int64)
    for number, segment in enumerate(segments):
        own = results.policy_amounts(segment.book, portfolio.projection(segment, "reported"))
        basic = portfolio.projection(segment, "basic")
        own["best_estimate_without_va"] = basic.values("best_estimate")
        segment_of[segment.rows] = number
        for name, values in own.items():
            if not name.startswith("net_"):
                amounts[name][segment.rows] = values
    keys = {
        "policy_id": book.policies["policy_id"].array,
        "cover": book.policies["cover"].array,
        "product": book.policies["product"].array,
        "line_of_business": results.lines_of_business(book),
        "currency": pd.array([each.book.currency for each in segments], "str").take(segment_of),
        "curve": pd.array([each.curve for each in segments], "str").take(segment_of),
    }
    return pd.DataFrame({**keys, **amounts}, copy=False)


def product_results(portfolio: Portfolio, policy_results: pd.DataFrame) -> pd.DataFrame:
    """Return the policies' results added up by product, currency and curve."""
    # A segment has one currency and one curve, and numbers are quicker to group by than texts.
    key, products = np.empty(len(policy_results), np.int64), len(portfolio.as_written.products)
    for number, segment in enumerate(portfolio.segments):
        key[segment.rows] = number * products + segment.book.product
    groups, examples = classes_of(key)
    sums = policy_results.groupby(groups)[_amounts_of(PRODUCT_RESULTS)].sum(skipna=False)
    names = policy_results[_keys_of(PRODUCT_RESULTS)].take(examples).reset_index(drop=True)
    return names.join(sums).sort_values(_keys_of(PRODUCT_RESULTS), ignore_index=True)


def life_charges(portfolio: Portfolio) -> pd.DataFrame:
    """Return each line's best estimate and losses under the life stresses, on each basis."""
    by_line: dict[Projection, dict[str, Any]] = {}  # bases often share a projection
    parts, names = [], _amounts_of(LIFE_CHARGES)
    for segment, basis in itertools.product(portfolio.segments, portfolio.bases):
        if (projection := portfolio.projection(segment, basis)) not in by_line:
            by_line[projection] = results.amounts_by_line(segment.book, projection, names)
        parts.append(by_line[projection] | {"basis": basis})
    return _totals(LIFE_CHARGES, results.joined(parts))


def horizon_years(portfolio: Portfolio) -> int:
    """Return the number of years in the longest projection."""
    return max(len(portfolio.projection(each, "basic").run_off[0]) for each in portfolio.segments)


def life_run_off(portfolio: Portfolio, years: int | None = None) -> pd.DataFrame:
    """Return each line's best estimate and losses in every future year, up to `years` if given.

    They are on the basic curve, because the reference undertaking has no VA or MA (Art. 38).
    """
    projections = {each.book: portfolio.projection(each, "basic") for each in portfolio.segments}
    years = years or horizon_years(portfolio)
    parts = [results.life_run_off(book, each, years) for book, each in projections.items()]
    return _totals(LIFE_RUN_OFF, pd.concat(parts))


def liability_scenarios(portfolio: Portfolio) -> pd.DataFrame:
    """Return the best estimate by currency, line, basis and interest rate scenario."""
    rows = []
    lines = {each: results.products_by_line(each.book) for each in portfolio.segments}
    for segment, basis, scenario in itertools.product(
        portfolio.segments, portfolio.bases, SCENARIO_CURVES
    ):
        book, bonuses = segment.book, discretionary_benefits(portfolio, segment, basis, scenario)
        for currency, values in portfolio.best_estimates(segment, basis, scenario).items():
            own = bonuses * (currency == book.currency)
            rows += [
                (currency, line, basis, scenario, values[products].sum(), own[products].sum())
                for line, products in lines[segment].items()
            ]
    columns = [*LIABILITY_SCENARIOS.key, "best_estimate", "discretionary_benefits"]
    return _totals(LIABILITY_SCENARIOS, pd.DataFrame(rows, columns=columns))


def discretionary_benefits(
    portfolio: Portfolio, segment: Segment, basis: str, scenario: str
) -> Floats:
    """Return the value of each product's future bonuses in a segment."""
    bonuses = np.zeros(len(segment.book.products))
    if segment.is_stochastic:
        by_policy = portfolio.projection(segment, basis, scenario)
        np.add.at(bonuses, segment.book.product, by_policy.values("discretionary_benefits"))
    return bonuses


def cash_flows(portfolio: Portfolio) -> pd.DataFrame:
    """Return the yearly cash flows of each product and currency, as reported."""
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


def _keys_of(table: Table) -> list[str]:
    return [column.name for column in table.columns if not column.adds_up]


def _amounts_of(table: Table) -> list[str]:
    return [column.name for column in table.columns if column.adds_up]


def _totals(table: Table, rows: pd.DataFrame) -> pd.DataFrame:
    """Return the amounts added up by the other columns. A missing one is left for the gate."""
    return rows.groupby(_keys_of(table))[_amounts_of(table)].sum(skipna=False).reset_index()
