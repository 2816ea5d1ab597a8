"""These steps project every policy month by month: under each stress, and with no premiums."""

from typing import TYPE_CHECKING

import pandas as pd

from prudens.market.exchange import current_rates
from prudens.settings import Settings
from prudens.stage import Stage
from prudens.tables.guarantees import GUARANTEE_RUN_OFF, GUARANTEE_VALUES
from prudens.tables.projection import (
    CASH_FLOWS,
    CASH_FLOWS_IN_CURRENCY,
    DISCOUNTED_FLOWS,
    EXPECTED_PROFIT,
    LIABILITY_SCENARIOS,
    LIFE_CHARGES,
    LIFE_RUN_OFF,
    POLICY_RESULTS,
    PRODUCT_RESULTS,
    STRESSED_LIABILITIES,
)
from prudens.valuation.per_batch import Frames
from prudens.valuation.step import Known, Outputs, PerBatch, step
from prudens.valuation.steps.guarantees import with_options

if TYPE_CHECKING:
    from prudens.projection.portfolio import Portfolio


def _finish(sums: Frames, known: Known) -> Outputs:
    from prudens.provisions.completion import completed_tables, with_fund_reactions

    settings: Settings = known["settings"]
    currency = settings.undertaking.currency
    tables = completed_tables(
        sums,
        settings.products,
        known["curves"],
        current_rates(known["exchange_rates"], settings.valuation_date, currency),
        known["group_values"],
    )
    tables |= with_fund_reactions(tables, known["with_profit_life_shocks"])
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
    DISCOUNTED_FLOWS,
    STRESSED_LIABILITIES,
    GUARANTEE_VALUES,
    GUARANTEE_RUN_OFF,
    per_batch=PerBatch(_finish),
    reads=("group_values", "with_profit_values", "with_profit_life_shocks"),
)
def project_policies(
    portfolio: "Portfolio",
    settings: Settings,
    option_loadings: pd.DataFrame,
    scenario_parameters: pd.DataFrame,
    scenarios: pd.DataFrame,
    with_profit_returns: pd.DataFrame,
) -> Outputs:
    """Return each policy's value and its loss under each life stress, today and in later years."""
    from prudens.provisions.consolidation import batch_tables

    options = option_loadings, scenario_parameters, scenarios, with_profit_returns
    portfolio = with_options(portfolio, settings, *options)
    tables = batch_tables(portfolio)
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


def _finish_profit(sums: Frames, known: Known) -> Outputs:
    from prudens.provisions.future_premiums import with_expected_profit

    rows = with_expected_profit(sums[EXPECTED_PROFIT], known["product_results"])
    total = f"{rows['expected_profit'].sum():,.0f} {known['settings'].undertaking.currency}"
    return Outputs({EXPECTED_PROFIT: rows}, {"Expected profit in future premiums": total})


@step(
    Stage.PROVISIONS,
    EXPECTED_PROFIT,
    per_batch=PerBatch(_finish_profit),
    reads=("product_results",),
    only_reports=True,
)
def value_future_premiums(
    portfolio: "Portfolio",
    settings: Settings,
    option_loadings: pd.DataFrame,
    scenario_parameters: pd.DataFrame,
    scenarios: pd.DataFrame,
    with_profit_returns: pd.DataFrame,
) -> Outputs:
    """Return each product's expected profit in future premiums."""
    from prudens.provisions.future_premiums import if_premiums_stop

    options = option_loadings, scenario_parameters, scenarios, with_profit_returns
    portfolio = with_options(portfolio, settings, *options)
    return Outputs({EXPECTED_PROFIT: if_premiums_stop(portfolio)})
