"""This step projects every policy month by month, on the base and on every life stress."""

from typing import TYPE_CHECKING

import pandas as pd

from prudens.market.exchange import current_rates
from prudens.settings import Settings
from prudens.stage import Stage
from prudens.tables.projection import (
    CASH_FLOWS,
    CASH_FLOWS_IN_CURRENCY,
    LIABILITY_SCENARIOS,
    LIFE_CHARGES,
    LIFE_RUN_OFF,
    POLICY_RESULTS,
    PRODUCT_RESULTS,
)
from prudens.valuation.per_batch import Frames
from prudens.valuation.step import Known, Outputs, PerBatch, step

if TYPE_CHECKING:
    from prudens.projection.portfolio import Portfolio


def _finish(sums: Frames, known: Known) -> Outputs:
    from prudens.provisions.completion import completed_tables

    settings: Settings = known["settings"]
    currency = settings.undertaking.currency
    tables = completed_tables(
        sums,
        settings.products,
        known["curves"],
        current_rates(known["exchange_rates"], settings.valuation_date, currency),
        known["guarantee_values"],
        known["guarantee_run_off"],
    )
    return Outputs(tables, _figures(tables[PRODUCT_RESULTS], currency))


@step(
    Stage.PROVISIONS,
    POLICY_RESULTS,
    PRODUCT_RESULTS,
    LIFE_CHARGES,
    LIFE_RUN_OFF,
    LIABILITY_SCENARIOS,
    CASH_FLOWS,
    CASH_FLOWS_IN_CURRENCY,
    per_batch=PerBatch(_finish),
)
def project_policies(
    portfolio: "Portfolio",
    settings: Settings,
    guarantee_values: pd.DataFrame,
    guarantee_run_off: pd.DataFrame,
) -> Outputs:
    """Return each policy's value and its loss under each life stress, today and in later years."""
    from prudens.provisions.consolidation import batch_tables

    tables = batch_tables(portfolio, guarantee_values)
    tables[POLICY_RESULTS] = tables[POLICY_RESULTS].assign(approach=settings.approach)
    return Outputs(tables)


def _figures(valued: pd.DataFrame, currency: str) -> dict[str, str]:
    amounts = {"Best estimate": valued["best_estimate"]}
    parts = {"discretionary benefits": "discretionary_benefits", "time value": "time_value"}
    amounts |= {f"Of which {k}": valued[name] for k, name in parts.items() if valued[name].any()}
    if (valued["curve"] != "basic").any():
        amounts["Best estimate without VA or MA"] = valued["best_estimate_without_va"]
    totals = {label: f"{amount.sum():,.0f} {currency}" for label, amount in amounts.items()}
    return {"Policies": f"{valued['count'].sum():,.0f}", **totals}
