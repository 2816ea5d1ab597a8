"""Adds up the policies that need scenarios into the tables of their bonuses and options."""

import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from prudens.guarantees.groups import policy_groups
from prudens.projection.portfolio import Portfolio, Segment
from prudens.provisions import results
from prudens.tables.guarantees import ERROR_COLUMNS, GROUP_KEY, GUARANTEE_RUN_OFF, GUARANTEE_VALUES
from prudens.tables.policies import LOSS_COLUMNS
from prudens.tables.projection import BASES, SCENARIO_CURVES
from prudens.tables.table import Table
from prudens.values import Floats

_PARTS = {
    "guaranteed": "guaranteed_benefits",
    "discretionary": "discretionary_benefits",
    "time_value": "time_value",
}


def tables(portfolio: Portfolio) -> dict[Table, pd.DataFrame]:
    """Return a batch's part of guarantee_values and guarantee_run_off, if it has any.

    The groups' errors are no sums over policies, so `completion` adds them.
    """
    if not (segments := [each for each in portfolio.segments if each.is_stochastic]):
        return {}
    return {
        table: results.joined([rows for each in segments for rows in rows_of(portfolio, each)])
        for table, rows_of in ((GUARANTEE_VALUES, _values), (GUARANTEE_RUN_OFF, _run_off))
    }


def _values(portfolio: Portfolio, segment: Segment) -> Iterator[dict[str, Any]]:
    """Yield the groups' rows for each basis and scenario."""
    book, members = segment.book, policy_groups(segment.book)
    members["line_of_business"] = results.lines_of_business(book)
    by_group = members.groupby([*GROUP_KEY, "line_of_business"])
    groups, weights = by_group.ngroup().to_numpy(), by_group["weight"].sum().reset_index()
    keys: dict[str, Any] = {str(name): cells.to_numpy() for name, cells in weights.items()}
    keys |= {column.name: 0.0 for column in ERROR_COLUMNS}

    def sums(basis: str, scenario: str) -> dict[str, Floats]:
        amounts = results.policy_amounts(book, portfolio.projection(segment, basis, scenario))
        return {name: np.bincount(groups, each).astype(float) for name, each in amounts.items()}

    def rows(basis: str, scenario: str, parts: dict[str, Floats]) -> dict[str, Any]:
        rational = parts["time_value"] * (not segment.is_linked)
        return keys | {"basis": basis, "scenario": scenario, "rational_lapses": rational} | parts

    for basis, scenario in itertools.product(BASES, SCENARIO_CURVES):
        amounts = sums(basis, scenario)
        parts = {part: amounts[name] for part, name in _PARTS.items()}
        yield rows(basis, scenario, parts)
        for loss in LOSS_COLUMNS if scenario == "base" else ():
            gross, net = amounts[loss], amounts[f"net_{loss}"]
            stressed = {
                "guaranteed": parts["guaranteed"] + gross,
                "discretionary": np.maximum(parts["discretionary"] + net - gross, 0),
            }
            yield rows(basis, loss, parts | stressed)


def _run_off(portfolio: Portfolio, segment: Segment) -> Iterator[dict[str, Any]]:
    """Yield each product's years on each basis, until nothing is left to pay."""
    book, names = segment.book, list(segment.book.products)
    for basis in BASES:
        projection = portfolio.projection(segment, basis)
        bonuses = projection.option_flows[:, :, 0]
        month_ends = np.arange(1, bonuses.shape[1] + 1) / 12
        discounted = bonuses * portfolio.curve(segment, basis).discount(month_ends)
        amounts = {
            "bonuses": results.by_year(bonuses),
            "present_value": results.by_year(discounted),
        }
        for part in "discretionary", "time_value":
            amounts[part] = projection.run_off[:, :, projection.columns.index(_PARTS[part])]
        for product in book.products_in_use:
            years = np.column_stack([each[product] for each in amounts.values()])
            columns = results.until_run_off(years, tuple(amounts))
            yield {
                "year": np.arange(len(columns["bonuses"])),
                **columns,
                "product": names[product],
                "line_of_business": book.products[names[product]].line,
                "currency": book.currency,
                "basis": basis,
            }
