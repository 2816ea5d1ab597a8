"""Gates on the sensitivities: they start from the reported figures, and their parts add up."""

from collections.abc import Iterator

import pandas as pd

from prudens.tables.sensitivities import (
    BRIDGE_2027,
    FIGURES,
    SENSITIVITIES,
    SENSITIVITIES_BY_PRODUCT,
)
from quality.form import INTERNAL_FAULT
from quality.provisions import CENT, equal
from quality.rules import Rule, holds, notices, suite


@suite(SENSITIVITIES)
def case_rules(sensitivities: pd.DataFrame, capital: pd.DataFrame) -> Iterator[Rule]:
    yield from _revaluation_rules(sensitivities, capital)


@suite(SENSITIVITIES_BY_PRODUCT)
def product_rules(
    sensitivities_by_product: pd.DataFrame, sensitivities: pd.DataFrame
) -> Iterator[Rule]:
    cases = sensitivities[sensitivities["is_valued"]]
    totals = sensitivities_by_product.groupby("position")["best_estimate"].sum()
    name = "The products add up to each case's best estimate"
    yield equal(name, cases["position"].map(totals), cases["best_estimate"]).about(cases)


@suite(BRIDGE_2027)
def bridge_rules(bridge_2027: pd.DataFrame, capital: pd.DataFrame) -> Iterator[Rule]:
    yield from _revaluation_rules(bridge_2027, capital)
    stopped = bridge_2027[~bridge_2027["is_valued"]].head(1)
    reasons = "The bridge to 2027 stops at " + stopped["step"] + ". " + stopped["note"].fillna("")
    yield notices("The bridge reaches the rules of 2027", reasons)


def _revaluation_rules(rows: pd.DataFrame, capital: pd.DataFrame) -> Iterator[Rule]:
    reported = capital[capital["item"].isin(list(FIGURES))]
    first = reported["item"].map(rows.iloc[0]).astype(float)
    name = "With nothing changed, the revaluation gives the reported figures"
    gap = (first - reported["amount"]).abs()
    slack = 1e-9 * reported["amount"].abs() + CENT * (reported["item"] != "solvency_ratio")
    yield holds(name, gap <= slack, INTERNAL_FAULT).showing(first).about(reported)
    figures = rows[list(FIGURES)].notna()
    explained = ~figures.any(axis="columns") & rows["note"].notna()
    whole = figures.all(axis="columns").where(rows["is_valued"], explained)
    yield holds("A row has all its figures, or none and a reason", whole, INTERNAL_FAULT)
