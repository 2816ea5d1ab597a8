"""Adds up the policies, and sets them beside the policy system's figures and the accounts."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from prudens.policies.columns import term_months
from prudens.policies.currencies import exchange_rate_of_each
from prudens.reconciliation.premiums import annual_premiums, premiums_of_last_year
from prudens.settings import Settings
from prudens.tables.reconciliation import BOOKED_ITEMS, ITEMS, POLICY_TOTALS


class AllowedGap(NamedTuple):
    """How far a total may lie from the policy system's: the largest of three amounts."""

    share_of_own: float
    share_of_book: float = 0.0
    """Of the total over all products, so that a product with next to nothing draws no warning."""
    absolute: float = 1.0


ALLOWED_GAPS = {
    "count": AllowedGap(0.0, absolute=0.5),
    "sum_assured": AllowedGap(0.001),
    "annual_premium": AllowedGap(0.001),
    # Systems differ in their bases, in Zillmerising, and in how they interpolate within a year.
    "reserve": AllowedGap(0.10, 0.002),
    "surrender_value": AllowedGap(0.05, 0.001),
}

EARNED_PREMIUM_RATIOS = (0.5, 2.0)
"""The usual range of earned premiums over those that fell due on the policies still in force.

It is wide, because exits, growth and the earning of single premiums all move the ratio.
"""


def policy_amounts(
    policies: pd.DataFrame,
    reserves: "pd.Series[float]",
    surrender_values: "pd.Series[float]",
    settings: Settings,
    exchange_rates: Mapping[str, float],
) -> pd.DataFrame:
    """Return each row's amounts and those booked, times its count and in the reporting currency.

    `reserves` and `surrender_values` are in those terms already. A negative reserve counts as 0,
    as it does in statutory accounts.
    """
    day, currency = settings.valuation_date, settings.undertaking.currency
    scale = policies["count"] * exchange_rate_of_each(policies, currency, exchange_rates)
    rows = policies[["policy_id", "cover", "product", "issue_date", "count"]].assign(
        status=policies["status"].fillna("in_force"),
        end_date=_end_dates(policies),
        rows=1.0,
        sum_assured=scale * policies["sum_assured"],
        annual_premium=scale * annual_premiums(policies, day),
        premiums_of_last_year=scale * premiums_of_last_year(policies, day),
        reserve=reserves.clip(lower=0),
        surrender_value=surrender_values,
    )
    for item in BOOKED_ITEMS:
        rows[f"booked_{item}"] = scale * policies[f"booked_{item}"]
        rows[f"{item}_difference"] = rows[item] - rows[f"booked_{item}"]
    return rows


def _end_dates(policies: pd.DataFrame) -> np.ndarray:
    """Return the day on which each term ends, or NaT for a policy that runs for life."""
    issue = policies["issue_date"].to_numpy("datetime64[D]")
    months = term_months(policies)
    first_month = issue.astype("datetime64[M]")
    last_month = first_month + months.astype("timedelta64[M]")
    month_end = (last_month + 1).astype("datetime64[D]") - 1
    return np.asarray(np.minimum(last_month + (issue - first_month), month_end))


def by_product_and_status(amounts: pd.DataFrame) -> pd.DataFrame:
    """Return the totals of `policy_amounts`. One is empty if any of its rows is."""
    columns = [column.name for column in POLICY_TOTALS.columns if column.adds_up]
    return amounts.groupby(["product", "status"])[columns].sum(skipna=False).reset_index()


def against_booked(amounts: pd.DataFrame) -> pd.DataFrame:
    """Return each product's reserves and surrender values, over the rows that have booked ones."""
    parts = []
    for item in BOOKED_ITEMS:
        booked = amounts[f"booked_{item}"]
        rows = amounts.loc[booked.notna(), ["product", "rows"]].assign(
            valued=amounts[item], booked=booked, row_by_row=amounts[f"{item}_difference"].abs()
        )
        totals = rows.dropna(subset="product").groupby("product").sum(skipna=False)
        parts.append(totals.reset_index().assign(item=item, source="policies"))
    return pd.concat(parts)


def against_control_totals(
    totals: pd.DataFrame,
    control_totals: pd.DataFrame,
    currency: str,
    exchange_rates: Mapping[str, float],
) -> pd.DataFrame:
    """Return each control total beside the policies' own, from the table `policy_totals`.

    A row with no product stands for the whole book. A product that has no policies counts as 0,
    because that is how a truncated extract shows.
    """
    rates = exchange_rate_of_each(control_totals, currency, exchange_rates)
    rows = []
    for item in ITEMS:
        given = (control_totals[item] * (1 if item == "count" else rates)).dropna()
        for product, booked in given.groupby(control_totals["product"], dropna=False).sum().items():
            own = totals if pd.isna(product) else totals[totals["product"] == product]
            valued = own[item].sum(skipna=False)
            rows.append([item, product, "control_totals", own["rows"].sum(), valued, booked])
    return pd.DataFrame(rows, columns=["item", "product", "source", "rows", "valued", "booked"])


def with_differences(compared: pd.DataFrame, totals: pd.DataFrame) -> pd.DataFrame:
    """Return the compared totals with their `difference`, and the largest that is `allowed`."""
    allowed = [
        max(gap.absolute, gap.share_of_own * abs(booked), gap.share_of_book * totals[item].sum())
        for item, booked in zip(compared["item"], compared["booked"], strict=True)
        for gap in [ALLOWED_GAPS[item]]
    ]
    return compared.assign(difference=compared["valued"] - compared["booked"], allowed=allowed)


def against_earned_premiums(
    totals: pd.DataFrame, balance: pd.DataFrame, settings: Settings
) -> pd.DataFrame:
    """Return the earned premiums of `balance`, beside those that fell due on the policies."""
    given = dict(zip(balance["item"], balance["amount"], strict=True))
    linked = [name for name, product in settings.products.items() if product.benefits.has_fund]
    due = totals["premiums_of_last_year"]
    items = {
        "earned_premium": due,
        "earned_premium_unit_linked": due[totals["product"].isin(linked)],
    }
    rows = [
        {"item": item, "earned": given.get(item, 0.0), "due": amounts.sum()}
        for item, amounts in items.items()
        if item in given or amounts.any()
    ]
    return pd.DataFrame(rows)
