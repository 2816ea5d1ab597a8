"""This step sets the statutory reserve beside the best estimate."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from prudens.products.technical_rates import maximum_rates
from prudens.settings import Settings
from prudens.stage import Stage
from prudens.tables.projection import POLICY_RESULTS
from prudens.tables.reconciliation import STATUTORY_COMPARISON, STATUTORY_RESERVES
from prudens.tables.table import Table
from prudens.valuation.per_batch import Frames
from prudens.valuation.step import Known, Outputs, PerBatch, step

if TYPE_CHECKING:
    from prudens.projection.portfolio import Portfolio

_TAKEN_OVER = ["policy_id", "cover", "product", "best_estimate"]
_SUMS = Table(
    "statutory_sums",
    "A row of statutory_comparison, with its count of rows as an amount that adds up.",
    tuple(
        replace(column, kind="number") if column.kind == "integer" else column
        for column in STATUTORY_COMPARISON.columns
    ),
)


def _finish(sums: Frames, known: Known) -> Outputs:
    totals, currency = sums[_SUMS], known["settings"].undertaking.currency
    difference = totals["statutory_reserve"] - totals["best_estimate"]
    total = totals["statutory_reserve"].sum(skipna=False)
    return Outputs(
        {STATUTORY_COMPARISON: totals.assign(difference=difference)},
        {} if pd.isna(total) else {"Statutory reserve": f"{total:,.0f} {currency}"},
    )


@step(
    Stage.PROVISIONS,
    STATUTORY_RESERVES,
    STATUTORY_COMPARISON,
    per_batch=PerBatch(_finish, columns={POLICY_RESULTS: _TAKEN_OVER}),
    only_reports=True,
)
def compare_statutory_reserves(
    portfolio: "Portfolio",
    settings: Settings,
    policy_results: pd.DataFrame,
) -> Outputs:
    """Return each policy's reserve at its technical rate, and its price on the basic curve."""
    from prudens.projection.statutory import by_product, statutory_values

    undertaking, policies = settings.undertaking, portfolio.as_written.policies
    values = pd.concat(
        statutory_values(
            segment.book,
            portfolio.curve(segment, "basic").discount,
            portfolio.expense_inflation,
            portfolio.exchange_rates,
            net_premium_method=settings.statutory.method == "net_premium",
        )
        for segment in portfolio.segments
    )
    # `policy_results` has the policies' rows in their order, which the gate checks.
    reserves = policy_results[_TAKEN_OVER].join(values)
    is_foreign = np.zeros(len(policies), dtype=bool)
    for segment in portfolio.segments:
        is_foreign[segment.rows] = segment.book.currency != undertaking.currency
    reserves["maximum_technical_rate"] = maximum_rates(
        settings.statutory.limits(undertaking.country),
        policies["issue_date"].to_numpy(),
        portfolio.as_written.term_months / 12,
        is_foreign,
    )
    return Outputs({STATUTORY_RESERVES: reserves, _SUMS: by_product(reserves)})
