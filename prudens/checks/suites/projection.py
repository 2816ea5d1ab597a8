"""These suites check that each table of the projection reconciles to the policies."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from prudens.batches import Batches
from prudens.checks.across_batches import SummedColumns, totals
from prudens.checks.form import INTERNAL_FAULT
from prudens.checks.rules import Rule, holds, notices, suite, warn
from prudens.checks.suites.provisions import equal
from prudens.market.exchange import current_rates
from prudens.policies.currencies import converted
from prudens.settings import Settings
from prudens.tables.policies import LOSS_COLUMNS, POLICIES
from prudens.tables.projection import (
    CASH_FLOWS,
    CASH_FLOWS_IN_CURRENCY,
    EXPECTED_PROFIT,
    LIABILITY_SCENARIOS,
    LIFE_CHARGES,
    LIFE_RUN_OFF,
    POLICY_RESULTS,
    PRODUCT_RESULTS,
    SPLIT_COLUMNS,
)

_SHARE_WITHOUT_COVER = 0.1  # of a product's premiums: the largest without a warning


@suite(POLICY_RESULTS, policies=("product", "count", "currency", *POLICIES.money_columns))
def result_rules(
    policy_results: pd.DataFrame,
    policies: pd.DataFrame,
    exchange_rates: pd.DataFrame,
    settings: Settings,
) -> Iterator[Rule]:
    """Yield the rules that every policy has a result, and that counts and sums assured agree."""
    ids, valued_ids = policies["policy_id"], policy_results["policy_id"]
    valued = pd.Series(True, ids.index) if ids.equals(valued_ids) else ids.isin(valued_ids)
    rule = holds("Every policy has a result", valued, INTERNAL_FAULT)
    yield rule.showing(ids).about(policies)
    reporting = settings.undertaking.currency
    rates = current_rates(exchange_rates, settings.valuation_date, reporting)
    given = converted(policies, reporting, rates)
    given = given.assign(sum_assured=given["sum_assured"] * given["count"])
    by_product = totals(given, "product", ["count", "sum_assured"])
    for column in ("count", "sum_assured"):
        yield _totals_agree(policy_results, column, by_product)


@suite(PRODUCT_RESULTS)
def product_rules(
    product_results: pd.DataFrame,
    policy_results: Batches,
    curves: pd.DataFrame,
    settings: Settings,
) -> Iterator[Rule]:
    """Yield the rules that the products reconcile, and that the VA and MA are applied as set."""
    by_product = totals(policy_results, "product", ["best_estimate"])
    yield _totals_agree(product_results, "best_estimate", by_product)
    unused = _unused_adjustments(product_results, curves, settings)
    yield warn("The VA and the MA are applied as set", unused)
    if settings.profit_sharing.surplus_fund:
        yield warn("The surplus fund is in the provisions", _unshared(product_results, settings))


def _unshared(product_results: pd.DataFrame, settings: Settings) -> Iterator[str]:
    """Yield a message if the surplus fund has no policy to go to."""
    if not any(settings.products[name].profit_share for name in product_results["product"]):
        yield (
            f"[profit_sharing] has a surplus_fund of {settings.profit_sharing.surplus_fund:,.0f}, "
            "but no policy shares profits, so it counts as own funds. If it is still owed, add it "
            "to other_liabilities in the input `balance`."
        )


def _unused_adjustments(
    product_results: pd.DataFrame, curves: pd.DataFrame, settings: Settings
) -> Iterator[str]:
    """Yield a message for each volatility or matching adjustment that is missing or not applied."""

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


@suite(EXPECTED_PROFIT)
def future_premium_rules(
    expected_profit: pd.DataFrame, product_results: pd.DataFrame, settings: Settings
) -> Iterator[Rule]:
    """Yield the rules that no product is missed, and that its premiums are within the boundary."""
    by_product = totals(product_results, "product", ["best_estimate"])
    yield _totals_agree(expected_profit, "best_estimate", by_product)
    share = expected_profit["premiums_without_cover"] / expected_profit["premiums"]
    rows = expected_profit.assign(share=share)
    undecided = [name for name, each in settings.products.items() if not each.contract_boundary]
    doubtful = rows["product"].isin(undecided) & (share > _SHARE_WITHOUT_COVER)
    messages = {
        label: f"{row['share']:.0%} of the premiums of [products.{row['product']}] buy units and "
        "next to no cover, so they look to be outside the contract boundary (Art. 18(5)). They "
        "are valued as inside it. Without the product's future premiums, the best estimate would "
        f"move by {row['best_estimate_if_paid_up'] - row['best_estimate']:+,.0f}. Give "
        'contract_boundary = "paid_premiums", or "term" if they are inside.'
        for label, row in rows[doubtful].to_dict("index").items()
    }
    yield notices(
        "Future premiums are within the contract boundary", pd.Series(messages, dtype=str)
    )


@suite(LIFE_CHARGES)
def charge_rules(life_charges: pd.DataFrame, policy_results: Batches) -> Iterator[Rule]:
    """Yield the rules that each line's best estimate, capital at risk and losses reconcile."""
    parts = life_charges[list(SPLIT_COLUMNS)].sum(axis="columns")
    yield equal("The best estimate is the sum of its parts", life_charges["best_estimate"], parts)
    reported = life_charges[life_charges["basis"] == "reported"]
    columns = ("best_estimate", "capital_at_risk", *LOSS_COLUMNS)
    by_line = totals(policy_results, "line_of_business", columns)
    for column in columns:
        yield _totals_agree(reported, column, by_line)


@suite(LIFE_RUN_OFF)
def run_off_rules(life_run_off: pd.DataFrame, life_charges: pd.DataFrame) -> Iterator[Rule]:
    """Yield the rules that the run-off starts from today's amounts on the basic curve."""
    today = life_run_off[life_run_off["year"] == 0]
    basic = life_charges[life_charges["basis"] == "basic"]
    columns = ("best_estimate", *LOSS_COLUMNS)
    by_line = totals(basic, "line_of_business", columns)
    for column in columns:
        yield _totals_agree(today, column, by_line)


@suite(LIABILITY_SCENARIOS)
def scenario_rules(liability_scenarios: pd.DataFrame, policy_results: Batches) -> Iterator[Rule]:
    """Yield the rules that the unshocked scenario has the policies' best estimates."""
    base = liability_scenarios[liability_scenarios["scenario"] == "base"]
    columns = {"reported": "best_estimate", "basic": "best_estimate_without_va"}
    by_line = totals(policy_results, "line_of_business", list(columns.values()))
    for basis, column in columns.items():
        on_basis = base[base["basis"] == basis].rename(columns={"best_estimate": column})
        yield _totals_agree(on_basis, column, by_line)


@suite(CASH_FLOWS)
def cash_flow_rules(cash_flows: pd.DataFrame, policy_results: Batches) -> Iterator[Rule]:
    """Yield the rule that the cash flows are worth each product's best estimate.

    The two are independent: cash flows come from the forward pass, and best estimates from the
    backward one. A second rule warns of future premiums under the matching adjustment.
    """
    by_product = totals(policy_results, "product", ["best_estimate"])
    yield _totals_agree(cash_flows, "present_value", by_product, "best_estimate")
    matched = {
        product
        for batch in Batches.of(policy_results).only(["product", "curve"])
        for product in batch.loc[batch["curve"] == "ma", "product"].unique()
    }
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
    cash_flows_in_currency: pd.DataFrame, policy_results: Batches
) -> Iterator[Rule]:
    """Yield the rule that each currency's cash flows, converted, are worth its best estimate."""
    flows = cash_flows_in_currency
    flows = flows.assign(present_value=flows["present_value"] * flows["exchange_rate"])
    by_currency = totals(policy_results, "currency", ["best_estimate"])
    yield _totals_agree(flows, "present_value", by_currency, "best_estimate")


def _totals_agree(
    table: pd.DataFrame, column: str, policies: SummedColumns, amount: str = ""
) -> Rule:
    """Return the rule that `column` adds up to the policies' total in every group of either side.

    `amount` names the policies' column, if that has another name.
    """
    by, amount = policies.by, amount or column
    rows, groups = table[by].array.factorize(use_na_sentinel=False)
    sums = np.bincount(rows, table[column].to_numpy(float, na_value=0.0))
    actual = dict(zip(groups, sums, strict=True))
    expected, gross = policies.net[amount], policies.gross[amount]
    gaps = ""
    for group in sorted({*actual, *expected}, key=str):
        found, due = actual.get(group, 0.0), expected.get(group, 0.0)
        if abs(found - due) > 0.01 + 1e-9 * gross.get(group, 0.0):
            gaps += f"For {by} {group} it is {found:,.6f} against {due:,.6f}. "
    name = f"The {column} of each {by} reconciles to the policies"
    return holds(name, not gaps, gaps + INTERNAL_FAULT)
