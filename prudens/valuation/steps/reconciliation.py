"""These steps add up what was valued, reconcile it, and list the assumptions that it rests on."""

import pandas as pd

from prudens.assumptions.listing import assumed_rates, assumed_tables
from prudens.market.exchange import current_rates
from prudens.reconciliation import totals
from prudens.settings import Settings
from prudens.stage import Stage
from prudens.tables.projection import POLICY_RESULTS
from prudens.tables.reconciliation import (
    ASSUMED_RATES,
    ASSUMED_SCHEDULES,
    ASSUMED_TABLES,
    POLICY_RECONCILIATION,
    POLICY_TOTALS,
    PREMIUM_RECONCILIATION,
    RECONCILIATION,
    STATUTORY_RESERVES,
)
from prudens.tables.table import Table
from prudens.valuation.per_batch import Frames
from prudens.valuation.step import Known, Outputs, PerBatch, step

_BOOKED_SUMS = Table(
    "booked_sums",
    "A row of reconciliation, without what follows from its totals.",
    tuple(each for each in RECONCILIATION.columns if each.name not in ("difference", "allowed")),
)


def _finish(sums: Frames, known: Known) -> Outputs:
    settings: Settings = known["settings"]
    currency, valued = settings.undertaking.currency, sums[POLICY_TOTALS]
    rates = current_rates(known["exchange_rates"], settings.valuation_date, currency)
    controlled = totals.against_control_totals(valued, known["control_totals"], currency, rates)
    compared = pd.concat([_BOOKED_SUMS.conform(controlled), sums[_BOOKED_SUMS]], ignore_index=True)
    earned = totals.against_earned_premiums(valued, known["balance"], settings)
    return Outputs(
        {
            POLICY_TOTALS: valued,
            RECONCILIATION: totals.with_differences(compared, valued),
            PREMIUM_RECONCILIATION: earned,
        }
    )


@step(
    Stage.PROVISIONS,
    POLICY_RECONCILIATION,
    POLICY_TOTALS,
    RECONCILIATION,
    PREMIUM_RECONCILIATION,
    per_batch=PerBatch(
        _finish,
        columns={POLICY_RESULTS: ["surrender_value"], STATUTORY_RESERVES: ["statutory_reserve"]},
    ),
    reads=("control_totals", "balance"),
    only_reports=True,
)
def reconcile_policies(
    settings: Settings,
    policies: pd.DataFrame,
    policy_results: pd.DataFrame,
    statutory_reserves: pd.DataFrame,
    exchange_rates: pd.DataFrame,
) -> Outputs:
    """Return the totals of the policies valued, beside the policy system's and the accounts'."""
    amounts = totals.policy_amounts(
        policies,
        statutory_reserves["statutory_reserve"],
        policy_results["surrender_value"],
        settings,
        current_rates(exchange_rates, settings.valuation_date, settings.undertaking.currency),
    )
    return Outputs(
        {
            POLICY_RECONCILIATION: amounts,
            POLICY_TOTALS: totals.by_product_and_status(amounts),
            _BOOKED_SUMS: totals.against_booked(amounts),
        }
    )


@step(
    Stage.PROVISIONS,
    ASSUMED_RATES,
    ASSUMED_SCHEDULES,
    ASSUMED_TABLES,
    settings=("products", "valuation.date"),
)
def list_assumptions(
    settings: Settings, mortality: pd.DataFrame, schedules: pd.DataFrame, assumptions: pd.DataFrame
) -> Outputs:
    """Return the rates of death and disability, the schedules and the tables that products use."""
    products = settings.products
    used = {name for each in products.values() for name in each.benefits.input_schedules}
    return Outputs(
        {
            ASSUMED_RATES: assumed_rates(
                products, mortality, assumptions, settings.valuation_date.year
            ),
            ASSUMED_TABLES: assumed_tables(assumptions, settings.tables_in_use),
            ASSUMED_SCHEDULES: schedules[schedules["schedule"].isin(used)],
        }
    )
