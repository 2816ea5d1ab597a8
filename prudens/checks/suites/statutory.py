"""These suites check the statutory reserve and the limits on its technical rate."""

from collections.abc import Iterator

import pandas as pd

from prudens.batches import Batches
from prudens.checks.across_batches import totals
from prudens.checks.form import INTERNAL_FAULT
from prudens.checks.rules import Rule, Values, holds, reconciles, suite
from prudens.settings import Settings
from prudens.tables.reconciliation import STATUTORY_COMPARISON, STATUTORY_RESERVES

_ROUNDING = 1e-12  # 2.75% and 0.0275 may differ in their last bit


@suite(STATUTORY_RESERVES, policies=())
def statutory_rules(
    statutory_reserves: pd.DataFrame, policies: pd.DataFrame, settings: Settings
) -> Iterator[Rule]:
    """Yield the rules that each policy with a technical rate has a reserve.

    They warn of a rate above the legal maximum or the yield earned.
    """
    rate = statutory_reserves["technical_rate"]
    yield holds(
        "The reserves follow the policies row by row",
        statutory_reserves["policy_id"].equals(policies["policy_id"]),
        INTERNAL_FAULT,
    )
    yield holds(
        "Every policy with a technical rate has a reserve",
        rate.isna() | statutory_reserves["statutory_reserve"].notna(),
        INTERNAL_FAULT,
    )

    def at_most(limit: "Values | float", name: str, source: str) -> Rule:
        remedy = f"The reserve is calculated at this rate, and may be too low. {source}"
        rule = holds(f"The technical rate is at most {name}", ~(rate > limit + _ROUNDING), remedy)
        return rule.showing(rate).about(policies).warning()

    maximum, statutory = statutory_reserves["maximum_technical_rate"], settings.statutory
    if maximum.notna().any():
        source = "The limit is in statutory_reserves.maximum_technical_rate."
        if not statutory.maximum_rates:
            source += " It is unchecked: to replace it, give maximum_rates under [statutory]."
        yield at_most(maximum, "the maximum for its issue date", source)
    if statutory.earned_yield is not None:
        source = f"[statutory] earned_yield is {statutory.earned_yield:.2%}."
        yield at_most(statutory.earned_yield, "the yield earned over three years", source)


@suite(STATUTORY_COMPARISON)
def comparison_rules(statutory_comparison: pd.DataFrame, policy_results: Batches) -> Iterator[Rule]:
    """Yield the rule that the best estimates beside the reserves reconcile to the policies."""
    _, net, gross = totals(policy_results, "product", ["best_estimate"])
    yield reconciles(
        "The products' best estimates reconcile to the policies",
        statutory_comparison["best_estimate"].sum(),
        sum(net["best_estimate"].values()),
        INTERNAL_FAULT,
        absolute=0.01 + 1e-9 * sum(gross["best_estimate"].values()),
    )
