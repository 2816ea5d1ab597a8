"""Gates on what the projection yields: each table reconciles to the policies."""

from collections.abc import Iterator

import pandas as pd

from prudens.liabilities.currencies import converted
from prudens.market.exchange import current_rates
from prudens.settings import Settings
from prudens.tables.policies import LOSS_COLUMNS
from prudens.tables.projection import (
    CASH_FLOWS,
    CASH_FLOWS_IN_CURRENCY,
    LIABILITY_SCENARIOS,
    LIFE_CHARGES,
    LIFE_RUN_OFF,
    POLICY_RESULTS,
    PRODUCT_RESULTS,
)
from quality.form import INTERNAL_FAULT
from quality.rules import Rule, Values, holds, notices, suite


@suite(POLICY_RESULTS)
def result_rules(
    policy_results: pd.DataFrame,
    policies: pd.DataFrame,
    exchange_rates: pd.DataFrame,
    settings: Settings,
) -> Iterator[Rule]:
    valued = policies["policy_id"].isin(policy_results["policy_id"])
    rule = holds("Every policy has a result", valued, INTERNAL_FAULT)
    yield rule.showing(policies["policy_id"]).about(policies)
    reporting = settings.undertaking.currency
    rates = current_rates(exchange_rates, settings.valuation_date, reporting)
    given = converted(policies, reporting, rates)
    given["sum_assured"] *= given["count"]
    for column in ("count", "sum_assured"):
        yield _totals_agree(policy_results, column, given[column], given["product"])


@suite(PRODUCT_RESULTS)
def product_rules(
    product_results: pd.DataFrame,
    policy_results: pd.DataFrame,
    curves: pd.DataFrame,
    settings: Settings,
) -> Iterator[Rule]:
    amounts, products = policy_results["best_estimate"], policy_results["product"]
    yield _totals_agree(product_results, "best_estimate", amounts, products)
    messages = list(_unused_adjustments(product_results, curves, settings))
    about_no_row = pd.Series(messages, index=range(-len(messages), 0), dtype=str)
    yield notices("The VA and the MA are applied as set", about_no_row)


def _unused_adjustments(
    product_results: pd.DataFrame, curves: pd.DataFrame, settings: Settings
) -> Iterator[str]:
    def currencies(table: pd.DataFrame, curve: str) -> set[str]:
        return set(table.loc[table["curve"] == curve, "currency"])

    for currency in sorted(currencies(curves, "ma") - currencies(product_results, "ma")):
        yield (
            f"The matching adjustment of {currency} applies to no policy. "
            "Give the products of its portfolio matching_adjustment = true."
        )
    chosen = settings.valuation.volatility_adjustment
    for currency in sorted(currencies(product_results, "basic")):
        if chosen:
            yield f"{currency} has no VA, so its policies are valued on the basic curve."
        elif chosen is None and currency in currencies(curves, "va"):
            yield (
                f"The VA of {currency} is not applied. Say whether the undertaking uses it: "
                "volatility_adjustment = true or false under [valuation]."
            )


@suite(LIFE_CHARGES)
def charge_rules(life_charges: pd.DataFrame, policy_results: pd.DataFrame) -> Iterator[Rule]:
    reported = life_charges[life_charges["basis"] == "reported"]
    lines = policy_results["line_of_business"]
    for column in ("best_estimate", "capital_at_risk", *LOSS_COLUMNS):
        yield _totals_agree(reported, column, policy_results[column], lines)


@suite(LIFE_RUN_OFF)
def run_off_rules(life_run_off: pd.DataFrame, life_charges: pd.DataFrame) -> Iterator[Rule]:
    today = life_run_off[life_run_off["year"] == 0]
    basic = life_charges[life_charges["basis"] == "basic"]
    for column in ("best_estimate", *LOSS_COLUMNS):
        yield _totals_agree(today, column, basic[column], basic["line_of_business"])


@suite(LIABILITY_SCENARIOS)
def scenario_rules(
    liability_scenarios: pd.DataFrame, policy_results: pd.DataFrame
) -> Iterator[Rule]:
    base = liability_scenarios[liability_scenarios["scenario"] == "base"]
    lines = policy_results["line_of_business"]
    for basis, column in {"reported": "best_estimate", "basic": "best_estimate_without_va"}.items():
        on_basis = base[base["basis"] == basis].rename(columns={"best_estimate": column})
        yield _totals_agree(on_basis, column, policy_results[column], lines)


@suite(CASH_FLOWS)
def cash_flow_rules(cash_flows: pd.DataFrame, policy_results: pd.DataFrame) -> Iterator[Rule]:
    """Cash flows come from the forward pass and best estimates from the backward one."""
    amounts, products = policy_results["best_estimate"], policy_results["product"]
    yield _totals_agree(cash_flows, "present_value", amounts, products)
    matched = policy_results.loc[policy_results["curve"] == "ma", "product"].unique()
    paying = cash_flows.loc[cash_flows["product"].isin(matched) & (cash_flows["premiums"] > 0)]
    ineligible = (
        paying["product"]
        .drop_duplicates()
        .map(
            "[products.{}] has matching_adjustment, but its policies have premiums to come, which "
            "Art. 77b(1) of the Directive does not allow. The adjustment is applied as set.".format
        )
    )
    yield notices("Matched policies have no future premiums", ineligible)


@suite(CASH_FLOWS_IN_CURRENCY)
def currency_flow_rules(
    cash_flows_in_currency: pd.DataFrame, policy_results: pd.DataFrame
) -> Iterator[Rule]:
    flows = cash_flows_in_currency
    flows = flows.assign(present_value=flows["present_value"] * flows["exchange_rate"])
    amounts, currencies = policy_results["best_estimate"], policy_results["currency"]
    yield _totals_agree(flows, "present_value", amounts, currencies)


def _totals_agree(table: pd.DataFrame, column: str, amounts: Values, groups: Values) -> Rule:
    """In each group that either side has, the column adds up to the policies' `amounts`."""
    totals = pd.DataFrame(
        {
            "actual": table.groupby(str(groups.name))[column].sum(),
            "expected": amounts.groupby(groups).sum(),
            # Rounding grows with the amounts, not with their total, in which they may cancel.
            "gross": amounts.abs().groupby(groups).sum(),
        }
    ).fillna(0.0)
    apart = totals[(totals["actual"] - totals["expected"]).abs() > 0.01 + 1e-9 * totals["gross"]]
    gaps = "".join(
        f"For {groups.name} {group} it is {actual:,.6f} against {expected:,.6f}. "
        for group, actual, expected, _ in apart.itertuples()
    )
    name = f"The {column} of each {groups.name} reconciles to the policies"
    return holds(name, apart.empty, gaps + INTERNAL_FAULT)
