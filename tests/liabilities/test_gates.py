"""Each suite passes sound tables, and fails on what it guards against."""

import inspect
from types import SimpleNamespace

import pandas as pd
import pytest

from assets.projection import project_policies
from prudens.errors import PrudensError
from prudens.liabilities.settings import ProductSettings
from prudens.tables.policies import MORTALITY, POLICIES
from quality import policies as suites
from tests.liabilities import books

SETTINGS = SimpleNamespace(
    valuation_date=books.TODAY,
    undertaking=SimpleNamespace(currency="EUR"),
    valuation=SimpleNamespace(expense_inflation=0.02),
    products=books.PRODUCTS
    | {
        "no_table": ProductSettings(kind="term", mortality="absent"),
        "no_rate": ProductSettings(kind="endowment", mortality="by_sex", surrender_factor=[1]),
    },
)
CURVES = pd.DataFrame(
    {"currency": "EUR", "curve": name, "maturity": maturity, "spot_rate": rate}
    for name, rate in {"basic": 0.03, "up": 0.04, "down": 0.02}.items()
    for maturity in range(1, 151)
)
RESULT_SUITES = (
    suites.result_rules,
    suites.run_off_rules,
    suites.scenario_rules,
    suites.cash_flow_rules,
)


def broken(suite, **tables):
    tables = {"settings": SETTINGS, "mortality": books.mortality()} | tables
    rules = suite(*(tables[name] for name in inspect.signature(suite).parameters))
    return {rule.name: list(rule.holds) for rule in rules if not rule.holds.all()}


def projected(policies):
    outputs = project_policies.compute(
        SETTINGS, policies, books.mortality(), CURVES, pd.DataFrame()
    )
    tables = {table.name: table.conform(frame) for table, frame in outputs.tables.items()}
    return tables | {"policies": policies}


@pytest.mark.parametrize(
    ("change", "rule"),
    [
        ({"product": "tern"}, "the product is known"),
        ({"currency": "USD"}, "the policy is in the reporting currency"),
        ({"premium_frequency": 3}, "the premium frequency is known"),
        ({"product": "no_rate"}, "a surrender value has its technical rate"),
        ({"term_years": None}, "the term is given"),
        ({"product": "whole_life"}, "whole life has no term"),
        ({"issue_date": "2005-12-31"}, "the policy has not expired"),
        ({"premium_term_years": 21}, "premiums end within the term"),
        ({"premium_frequency": 0, "premium_term_years": 5}, "a single premium is paid once"),
        ({"entry_age": None}, "the age is given"),
        ({"birth_date": "1990-01-01"}, "the birth date fits"),
        ({"product": "no_table"}, "the mortality table is known"),
        ({"product": "endowment", "sex": None}, "the mortality table has the sex"),
        ({"entry_age": 5}, "the mortality table has every age"),
        ({"entry_age": 96}, "the mortality table has every age"),
        ({"entry_age": 17, "product": "endowment"}, "the mortality table has every age"),
        ({"issue_date": "2052-01-01"}, "a policy starts within a year of the valuation date"),
        ({"premium": 20_000.0}, "a year's regular premiums are at most the sum assured"),
    ],
)
def test_a_bad_policy_breaks_one_rule_in_its_own_row(change, rule):
    assert broken(suites.policy_rules, policies=books.policies({}, change)) == {rule: [True, False]}


def test_a_gap_or_an_early_end_of_the_table_is_reported_where_it_matters():
    table, policies = books.mortality(), books.policies({"term_years": 10}, {})
    gap = broken(suites.policy_rules, policies=policies, mortality=table[table["age"] != 50])
    assert gap == {"the mortality table has every age": [True, False]}
    short = broken(suites.policy_rules, policies=policies, mortality=table[table["age"] < 50])
    assert list(short.values()) == [[True, False]]


def test_mortality_in_percent_is_noticed():
    table = books.mortality()
    assert not broken(suites.mortality_rules)
    assert broken(suites.mortality_rules, mortality=table.assign(qx=table["qx"] * 100))


def test_absent_inputs_pass_the_suite_and_stop_the_step():
    assert not broken(suites.policy_rules, policies=POLICIES.empty(), mortality=MORTALITY.empty())
    with pytest.raises(PrudensError, match=r"inputs/2025Q4/policies\.csv.*--until"):
        projected(POLICIES.empty())


@pytest.mark.parametrize(
    ("table", "column", "suite"),
    [
        ("policy_results", "count", suites.result_rules),
        ("policy_results", "sum_assured", suites.result_rules),
        ("life_run_off", "loss_expense", suites.run_off_rules),
        ("liability_scenarios", "best_estimate", suites.scenario_rules),
        ("cash_flows", "present_value", suites.cash_flow_rules),
    ],
)
def test_results_reconcile_until_a_figure_or_a_row_is_lost(table, column, suite):
    tables = projected(books.policies({"count": 7.0}, {"product": "endowment"}, {}))
    assert not any(broken(each, **tables) for each in RESULT_SUITES)
    assert broken(suite, **tables | {table: tables[table].iloc[1:]})
    tables[table].loc[0, column] += 1
    assert broken(suite, **tables)
