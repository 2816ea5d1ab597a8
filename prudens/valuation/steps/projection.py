"""The monthly projection of every policy, on the base and on every life stress."""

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
from prudens.valuation.steps.projection_sums import (
    by_segment,
    finished_life,
    life_parts,
    on_every_basis,
    on_own_bases,
)

if TYPE_CHECKING:
    from prudens.projection.portfolio import Portfolio


def _finish(sums: Frames, known: Known) -> Outputs:
    from prudens.provisions import completion
    from prudens.provisions.consolidation import in_currency

    settings: Settings = known["settings"]
    currency, products = settings.undertaking.currency, sums[PRODUCT_RESULTS]
    rates = current_rates(known["exchange_rates"], settings.valuation_date, currency)
    curves, run_off = known["curves"], known["guarantee_run_off"]
    flows = completion.cash_flows(sums[CASH_FLOWS], run_off, products, curves)
    cash_flows = by_segment(flows, settings)
    shocked = on_own_bases(sums[LIABILITY_SCENARIOS], products, curves)
    return Outputs(
        {
            PRODUCT_RESULTS: products,
            **finished_life(sums, products, curves, run_off),
            LIABILITY_SCENARIOS: completion.liability_scenarios(shocked, known["guarantee_values"]),
            CASH_FLOWS: cash_flows,
            CASH_FLOWS_IN_CURRENCY: in_currency(cash_flows, rates),
        },
        _figures(products, currency),
    )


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
    """Values each policy, and its loss under each life stress, today and in every future year."""
    from prudens.provisions import consolidation

    valued = consolidation.policy_results(portfolio, guarantee_values)
    return Outputs(
        {
            POLICY_RESULTS: valued.assign(approach=settings.approach),
            PRODUCT_RESULTS: consolidation.product_results(valued),
            **life_parts(portfolio, guarantee_values),
            LIABILITY_SCENARIOS: on_every_basis(consolidation.liability_scenarios(portfolio)),
            CASH_FLOWS: consolidation.cash_flows(portfolio),
        }
    )


def _figures(valued: pd.DataFrame, currency: str) -> dict[str, str]:
    amounts = {"Best estimate": valued["best_estimate"]}
    parts = {"discretionary benefits": "discretionary_benefits", "time value": "time_value"}
    amounts |= {f"Of which {k}": valued[name] for k, name in parts.items() if valued[name].any()}
    if (valued["curve"] != "basic").any():
        amounts["Best estimate without VA or MA"] = valued["best_estimate_without_va"]
    totals = {label: f"{amount.sum():,.0f} {currency}" for label, amount in amounts.items()}
    return {"Policies": f"{valued['count'].sum():,.0f}", **totals}
