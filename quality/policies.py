"""Gates on policies and mortality, and on what their projection yields."""

from collections.abc import Iterator

import pandas as pd

from prudens.liabilities.book import Book
from prudens.settings import Settings
from prudens.tables.mortality import MORTALITY
from prudens.tables.policies import LOSS_COLUMNS, POLICIES
from prudens.tables.projection import CASH_FLOWS, LIABILITY_SCENARIOS, LIFE_RUN_OFF, POLICY_RESULTS
from quality.form import INTERNAL_FAULT
from quality.rules import Rule, Values, between, holds, reconciles, suite

_OLD_AGE = 100


@suite(MORTALITY)
def mortality_rules(mortality: pd.DataFrame) -> Iterator[Rule]:
    yield between(
        "Death rates before 60 are at most 10%",
        mortality.loc[mortality["age"] < 60, "qx"],
        None,
        0.1,
        "It is used as it is. Check that the table is not in percent or per thousand.",
    ).warning()


@suite(POLICIES)
def policy_rules(
    policies: pd.DataFrame, mortality: pd.DataFrame, settings: Settings
) -> Iterator[Rule]:
    currency = settings.undertaking.currency
    book = Book(policies, mortality, settings.products, settings.valuation_date, currency)
    for flaw in book.flaws():
        sound = pd.Series(~flaw.rows, policies.index)
        advice = f"Here {flaw.cause}. {flaw.remedy}"
        yield holds(flaw.requirement.capitalize(), sound, advice).showing(policies[flaw.column])
    yield from (rule.warning() for rule in _usual_policies(book))


def _usual_policies(book: Book) -> Iterator[Rule]:
    policies = book.policies
    outlives_table = book.entry_age + book.years > book.last_age + 1
    yield holds(
        f"A policy outlives its mortality table only after age {_OLD_AGE}",
        pd.Series(~(outlives_table & (book.last_age < _OLD_AGE)), policies.index),
        "Past the table's last age everyone is taken to die at once. Extend the table.",
    ).showing(policies["term_years"])
    yield holds(
        "A policy starts within a year of the valuation date",
        pd.Series(book.elapsed_months > -12, policies.index),
        "It is valued as a contract already bound. Check the date.",
    ).showing(policies["issue_date"])
    yield holds(
        "A year's regular premiums are at most the sum assured",
        (policies["premium_frequency"] == 0) | (policies["premium"] <= policies["sum_assured"]),
        "It is valued as it is. Check both amounts. A single premium has premium_frequency 0.",
    ).showing(policies["premium"])


@suite(POLICY_RESULTS)
def result_rules(policy_results: pd.DataFrame, policies: pd.DataFrame) -> Iterator[Rule]:
    valued = policies["policy_id"].isin(policy_results["policy_id"])
    rule = holds("Every policy has a result", valued, INTERNAL_FAULT)
    yield rule.showing(policies["policy_id"]).about(policies)
    given = policies.assign(sum_assured=policies["sum_assured"] * policies["count"])
    for column in ("count", "sum_assured"):
        yield from _totals_agree(policy_results, column, given[column], given["product"])


@suite(LIFE_RUN_OFF)
def run_off_rules(life_run_off: pd.DataFrame, policy_results: pd.DataFrame) -> Iterator[Rule]:
    today = life_run_off[life_run_off["year"] == 0]
    lines = policy_results["line_of_business"]
    for column in ("best_estimate", *LOSS_COLUMNS):
        yield from _totals_agree(today, column, policy_results[column], lines)


@suite(LIABILITY_SCENARIOS)
def scenario_rules(
    liability_scenarios: pd.DataFrame, policy_results: pd.DataFrame
) -> Iterator[Rule]:
    base = liability_scenarios[liability_scenarios["scenario"] == "base"]
    amounts, lines = policy_results["best_estimate"], policy_results["line_of_business"]
    yield from _totals_agree(base, "best_estimate", amounts, lines)


@suite(CASH_FLOWS)
def cash_flow_rules(cash_flows: pd.DataFrame, policy_results: pd.DataFrame) -> Iterator[Rule]:
    """Cash flows come from the forward pass and best estimates from the backward one."""
    amounts, products = policy_results["best_estimate"], policy_results["product"]
    yield from _totals_agree(cash_flows, "present_value", amounts, products)


def _totals_agree(
    table: pd.DataFrame, column: str, amounts: Values, groups: Values
) -> Iterator[Rule]:
    """In each group that either side has, the column adds up to the policies' `amounts`."""
    actual = table.groupby(str(groups.name))[column].sum()
    expected = amounts.groupby(groups).sum()
    # Rounding grows with the amounts, not with their total, in which they may cancel.
    gross = amounts.abs().groupby(groups).sum()
    for group in expected.index.union(actual.index):
        yield reconciles(
            f"The {column} of {groups.name} {group} reconciles to the policies",
            actual.get(group, 0.0),
            expected.get(group, 0.0),
            INTERNAL_FAULT,
            absolute=0.01 + 1e-9 * gross.get(group, 0.0),
        )
