"""These suites hold the policies' totals against the policy system's figures and the accounts."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from prudens.batches import Batches
from prudens.checks.form import INTERNAL_FAULT
from prudens.checks.plausibility import Plausibility, doubts, scale_rule
from prudens.checks.rules import Rule, holds, notices, one_of, reconciles, suite
from prudens.market.exchange import current_rates, missing_rate_remedy
from prudens.reconciliation.totals import EARNED_PREMIUM_RATIOS
from prudens.settings import Settings
from prudens.settings.sources import POWER_OF_TEN
from prudens.settings.visible import BASICS
from prudens.tables.reconciliation import (
    CONTROL_TOTALS,
    ITEMS,
    POLICY_RECONCILIATION,
    POLICY_TOTALS,
    PREMIUM_RECONCILIATION,
    RECONCILIATION,
)

_MISSING_ROWS = "Look for rows that the extract lacks, or that a status or `where` leaves out."
_CAUSES = {
    "count": _MISSING_ROWS,
    "sum_assured": f"{_MISSING_ROWS} Check the currencies too.",
    "annual_premium": f"{_MISSING_ROWS} Check the currencies, and that premium is a year's.",
    "reserve": "Check the technical rate, the mortality table, the expenses and any bonuses.",
    "surrender_value": "Check surrender_factor, the technical rate and any bonuses.",
}


@suite(CONTROL_TOTALS, settings=(*BASICS, "products"))
def control_total_rules(
    control_totals: pd.DataFrame, exchange_rates: pd.DataFrame, settings: Settings
) -> Iterator[Rule]:
    """Yield the rules that each row has a total and a priced currency, and a known product."""
    day, reporting = settings.valuation_date, settings.undertaking.currency
    yield holds(
        "A row of control totals has some total",
        control_totals[list(ITEMS)].notna().any(axis="columns"),
        f"Give one of {', '.join(ITEMS)}, or map its header under inputs.control_totals.columns.",
    ).showing(control_totals["product"])
    yield one_of(
        "A control total's currency has a current exchange rate",
        control_totals["currency"].dropna(),
        current_rates(exchange_rates, day, reporting),
        missing_rate_remedy(day, reporting),
    )
    yield one_of(
        "A control total's product is known",
        control_totals["product"].dropna(),
        settings.products,
        "No policy of it is valued. Add it under [products], or give its name there under "
        "inputs.control_totals.codes.product. A row for all products has none.",
    ).warning()


@suite(POLICY_RECONCILIATION, policies=())
def row_rules(policy_reconciliation: pd.DataFrame, policies: pd.DataFrame) -> Iterator[Rule]:
    """Yield the rule that it has every row of the policies."""
    yield holds(
        "The reconciliation follows the policies row by row",
        policy_reconciliation["policy_id"].equals(policies["policy_id"]),
        INTERNAL_FAULT,
    )


@suite(POLICY_TOTALS)
def total_rules(
    policy_totals: pd.DataFrame,
    policy_reconciliation: Batches,
    product_results: pd.DataFrame,
    settings: Settings,
) -> Iterator[Rule]:
    """Yield the rules that the totals are those that were valued, and on a plausible scale."""
    totals = {name: product_results[name].sum() for name in ("count", "surrender_value")}
    for name, total in {"rows": Batches.of(policy_reconciliation).rows, **totals}.items():
        yield reconciles(
            f"The total of {name} is that valued", policy_totals[name].sum(), total, INTERNAL_FAULT
        )
    yield scale_rule(policy_totals, policy_reconciliation, settings)


@suite(RECONCILIATION)
def reconciliation_rules(reconciliation: pd.DataFrame) -> Iterator[Rule]:
    """Yield a warning for each item of which some total is far from the policy system's."""
    for item, rows in reconciliation.groupby("item", sort=False):
        far = rows[~(rows["difference"].abs() <= rows["allowed"])]
        messages = [_gap_in_words(row) for row in far.to_dict("records")]
        # No row has a negative label, so the warnings point at none.
        told = pd.Series(messages, index=range(-len(messages), 0), dtype=str)
        yield notices(f"The total {item} agrees with the policy system's", told)


def _gap_in_words(row: dict[Any, Any]) -> str:
    item, of = row["item"], "all products" if pd.isna(row["product"]) else row["product"]
    source = f"booked_{item}" if row["source"] == "policies" else row["source"]
    if pd.isna(row["valued"]):
        return (
            f"The {item} of {of} cannot be compared with {source}, because it is not calculated. "
            "Give the product or its policies a technical_rate."
        )
    gap = f" ({row['difference'] / row['booked']:+.1%})" if row["booked"] else ""
    rows = f" policy_reconciliation.{item}_difference has each policy's."
    return (
        f"The {item} of {of} is {row['valued']:,.0f}, against {row['booked']:,.0f} in {source}"
        f"{gap}. {_CAUSES[item]}{rows if row['source'] == 'policies' else ''}"
    )


@suite(PREMIUM_RECONCILIATION)
def earned_premium_rules(
    premium_reconciliation: pd.DataFrame, balance: pd.DataFrame
) -> Iterator[Rule]:
    """Yield the warning for earned premiums that are far from those of the policies."""
    low, high = EARNED_PREMIUM_RATIOS
    compared = premium_reconciliation.set_index("item")
    due = balance["item"].map(compared["due"]).astype(float).dropna()
    earned = balance["amount"][due.index]
    # With no premium due, as in a book of annuities, the policies give nothing to judge by.
    far = due[(due > 0) & ~earned.between(low * due, high * due)]
    messages = [
        f"{due[row]:,.0f} fell due on the policies in the last twelve months. "
        + _cause_of(earned[row] / due[row])
        for row in far.index
    ]
    yield doubts(Plausibility.EARNED, pd.Series(messages, far.index), earned).about(balance)


def _cause_of(ratio: float) -> str:
    """Return the likely cause of earned premiums that are `ratio` times those that fell due."""
    low, high = EARNED_PREMIUM_RATIOS
    for unit in ("thousands", "millions"):
        size = 10 ** POWER_OF_TEN[unit]
        if low / 2 <= ratio * size <= high * 2:
            return (
                f"So the balance seems to be in {unit}, and its liabilities are understated too. "
                f'If so, set inputs.balance.units.amount = "{unit}".'
            )
        if low / 2 <= ratio / size <= high * 2:
            return f"So the policies' amounts seem to be in {unit}. See inputs.policies.units."
    if ratio < low:
        return (
            "Check that it is for twelve months and before reinsurance, that ended policies have "
            "their status, and the policies' currencies and counts."
        )
    return (
        "Check that the extract has all policies, that their currency is read, and that premium "
        "is a whole year's and not one instalment."
    )
