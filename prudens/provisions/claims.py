"""Claims reserves add to their line's best estimate.

They are taken as given, and as paid within a year. So no curve or life stress moves them, and they
count in year 0 of the run-off only.
"""

from collections.abc import Iterable, Mapping

import pandas as pd

from prudens.policies.currencies import exchange_rate_of_each
from prudens.tables.balance import CLAIMS_PROVISIONS


def claims_by_line(
    claims_reserves: pd.DataFrame, reporting_currency: str, exchange_rates: Mapping[str, float]
) -> pd.DataFrame:
    """Return the reserves added up by line and currency, in the reporting currency."""
    rates = exchange_rate_of_each(claims_reserves, reporting_currency, exchange_rates)
    rows = claims_reserves.assign(
        currency=claims_reserves["currency"].fillna(reporting_currency),
        best_estimate=claims_reserves["amount"] * rates,
        ceded=claims_reserves["ceded"] * rates,
    )
    return rows.groupby(list(CLAIMS_PROVISIONS.key))[["best_estimate", "ceded"]].sum().reset_index()


def lines_with_claims(
    life_charges: pd.DataFrame, claims: pd.DataFrame, other_lines: Iterable[int] = ()
) -> pd.DataFrame:
    """Return the table `life_charges` with the claims in each basis's best estimates.

    A line that has claims and no policy gains a row, and so does each of `other_lines`.
    """
    by_line = claims.groupby("line_of_business")["best_estimate"].sum()
    by_line = by_line.reindex(sorted({*by_line.index, *other_lines}), fill_value=0.0)
    rows = by_line.reset_index().assign(guaranteed_benefits=by_line.to_numpy())
    return _added(life_charges, rows, ["basis"], ["line_of_business"])


def scenarios_with_claims(liability_scenarios: pd.DataFrame, claims: pd.DataFrame) -> pd.DataFrame:
    """Return the table `liability_scenarios` with the claims in every scenario's best estimates."""
    rows = claims.drop(columns="ceded")
    return _added(liability_scenarios, rows, ["basis", "scenario"], list(CLAIMS_PROVISIONS.key))


def _added(
    table: pd.DataFrame, rows: pd.DataFrame, cases: list[str], key: list[str]
) -> pd.DataFrame:
    """Return the table with the rows' amounts added under each of its `cases`."""
    if rows.empty:
        return table
    in_each_case = table[cases].drop_duplicates().merge(rows, how="cross")
    both = pd.concat([table, in_each_case.reindex(columns=table.columns, fill_value=0.0)])
    return both.groupby([*cases, *key], sort=False).sum(skipna=False).reset_index()
