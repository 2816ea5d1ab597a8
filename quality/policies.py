"""Gates on policies and mortality, and on what their projection yields."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from prudens.liabilities.book import Book
from prudens.settings import Settings
from prudens.tables.policies import (
    CASH_FLOWS,
    LIABILITY_SCENARIOS,
    LIFE_RUN_OFF,
    LOSS_COLUMNS,
    MORTALITY,
    POLICIES,
    POLICY_RESULTS,
)
from quality.rules import Rule, suite

_OLD_AGE = 100
_OUR_FAULT = "This is a fault in Prudens, not in the inputs. Please report it."


@suite(MORTALITY)
def mortality_rules(mortality: pd.DataFrame) -> Iterator[Rule]:
    yield Rule(
        "death rates before 60 are below 10%",
        "qx",
        ~((mortality["age"].astype(float) < 60) & (mortality["qx"] >= 0.1)),
        "It is used as it is. Check that the table is not in percent or per thousand.",
        warning=True,
    )


@suite(POLICIES)
def policy_rules(
    policies: pd.DataFrame, mortality: pd.DataFrame, settings: Settings
) -> Iterator[Rule]:
    currency = settings.undertaking.currency
    book = Book(policies, mortality, settings.products, settings.valuation_date, currency)
    for flaw in book.flaws():
        advice = f"{flaw.cause[0].upper()}{flaw.cause[1:]}. {flaw.remedy}"
        yield Rule(flaw.requirement, flaw.column, pd.Series(~flaw.rows, policies.index), advice)
    outlives_table = book.entry_age + book.years > book.last_age + 1
    yield Rule(
        f"a policy outlives its mortality table only after age {_OLD_AGE}",
        "term_years",
        pd.Series(~(outlives_table & (book.last_age < _OLD_AGE)), policies.index),
        "Past the table's last age everyone is taken to die at once. Extend the table.",
        warning=True,
    )
    yield Rule(
        "a policy starts within a year of the valuation date",
        "issue_date",
        pd.Series(book.elapsed_months > -12, policies.index),
        "It is valued as a contract already bound. Check the date.",
        warning=True,
    )
    yield Rule(
        "a year's regular premiums are at most the sum assured",
        "premium",
        pd.Series(
            ~(
                (book.numbers("premium_frequency") > 0)
                & (book.numbers("premium") > book.numbers("sum_assured"))
            ),
            policies.index,
        ),
        "It is valued as it is. Check both amounts. A single premium has premium_frequency 0.",
        warning=True,
    )


@suite(POLICY_RESULTS)
def result_rules(policy_results: pd.DataFrame, policies: pd.DataFrame) -> Iterator[Rule]:
    given = policies.assign(sum_assured=policies["sum_assured"] * policies["count"])
    for column in ("count", "sum_assured"):
        yield _reconciles("the input", policy_results, column, given[column], given["product"])
    yield Rule(
        "every policy has one result",
        "policy_id",
        policy_results["policy_id"].isin(policies["policy_id"])
        & (len(policy_results) == len(policies)),
        _OUR_FAULT,
    )


@suite(LIFE_RUN_OFF)
def run_off_rules(life_run_off: pd.DataFrame, policy_results: pd.DataFrame) -> Iterator[Rule]:
    lines = policy_results["line_of_business"]
    for column in ("best_estimate", *LOSS_COLUMNS):
        today = life_run_off.assign(
            **{column: life_run_off[column].where(life_run_off["year"] == 0, 0.0)}
        )
        yield _reconciles("the policies", today, column, policy_results[column], lines)


@suite(LIABILITY_SCENARIOS)
def scenario_rules(
    liability_scenarios: pd.DataFrame, policy_results: pd.DataFrame
) -> Iterator[Rule]:
    is_base = liability_scenarios["scenario"] == "base"
    base = liability_scenarios.assign(
        best_estimate=liability_scenarios["best_estimate"].where(is_base, 0.0)
    )
    amounts, lines = policy_results["best_estimate"], policy_results["line_of_business"]
    yield _reconciles("the policies", base, "best_estimate", amounts, lines)


@suite(CASH_FLOWS)
def cash_flow_rules(cash_flows: pd.DataFrame, policy_results: pd.DataFrame) -> Iterator[Rule]:
    """Cash flows come from the forward pass and best estimates from the backward one."""
    amounts, products = policy_results["best_estimate"], policy_results["product"]
    yield _reconciles("the best estimate", cash_flows, "present_value", amounts, products)


def _reconciles(
    source: str,
    table: pd.DataFrame,
    column: str,
    amounts: "pd.Series[float]",
    groups: "pd.Series[str]",
) -> Rule:
    """A column's total in each group is that of `amounts`, and no group is lost."""
    keys = table[str(groups.name)]
    expected = amounts.groupby(groups).sum()
    # Rounding grows with the amounts, not with their total, in which they may cancel.
    tolerance = 0.01 + 1e-9 * amounts.abs().groupby(groups).sum()
    agrees = (table[column].groupby(keys).sum() - expected).abs().le(tolerance)
    none_lost = bool(np.isin(expected.index, keys.unique()).all())
    holds = keys.isin(agrees.index[agrees.to_numpy(dtype=bool)]) & none_lost
    return Rule(f"{column} reconciles to {source}", column, holds, _OUR_FAULT)
