"""Each suite passes sound tables, and fails on what it guards against."""

import pandas as pd
import pytest

from prudens.errors import PrudensError
from prudens.products.settings import ProductSettings
from prudens.tables.market import EXCHANGE_RATES
from prudens.tables.mortality import MORTALITY
from prudens.tables.policies import POLICIES
from prudens.tables.projection import (
    CASH_FLOWS,
    CASH_FLOWS_IN_CURRENCY,
    LIABILITY_SCENARIOS,
    LIFE_CHARGES,
    LIFE_RUN_OFF,
    POLICY_RESULTS,
    PRODUCT_RESULTS,
)
from prudens.valuation.steps.projection import project_policies
from tests.gates import failures, make_settings, run_step
from tests.projection import books

SETTINGS = make_settings(
    books.TODAY,
    valuation={"expense_inflation": 0.02},
    products=books.PRODUCTS
    | {
        "no_table": ProductSettings(kind="term", mortality="absent"),
        "blend": ProductSettings(kind="term", mortality="select", unisex_male_share=0.5),
        "no_rate": ProductSettings(kind="endowment", mortality="by_sex", surrender_factor=[1]),
    },
)
NO_RATES = EXCHANGE_RATES.empty()
CURVES = pd.DataFrame(
    {"currency": "EUR", "curve": name, "maturity": maturity, "spot_rate": rate}
    for name, rate in {"basic": 0.03, "up": 0.04, "down": 0.02}.items()
    for maturity in range(1, 151)
)


def gate(table, severity="error", **tables):
    known = {"settings": SETTINGS, "mortality": books.mortality(), "exchange_rates": NO_RATES}
    return failures(table, severity, **known | tables)


def projected(policies, settings=SETTINGS):
    given = {"policies": policies, "mortality": books.mortality(), "curves": CURVES}
    given["exchange_rates"] = NO_RATES
    no_lapse_stage = dict.fromkeys(("lapse_forecast", "lapse_experience_model"), pd.DataFrame())
    return given | run_step(project_policies, settings, **no_lapse_stage, **given)


@pytest.mark.parametrize(
    ("change", "rule"),
    [
        ({"product": "tern"}, "the product is known"),
        ({"product": "blend"}, "a unisex blend has both sexes"),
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
    ],
)
def test_a_bad_policy_breaks_one_rule_in_its_own_row(change, rule):
    (message,) = gate(POLICIES, policies=books.policies({}, change))
    assert message.startswith("policies.csv, row 3, column ")
    assert rule in message.lower()


def test_unusual_policies_are_told_and_not_refused():
    policies = books.policies({}, {"issue_date": "2052-01-01"}, {"premium": 20_000.0})
    assert not gate(POLICIES, policies=policies)
    late, dear = gate(POLICIES, "warning", policies=policies)
    assert "row 3, column issue_date, value '2052-01-01'" in late
    assert "row 4, column premium, value '20000'" in dear


def test_a_gap_or_an_early_end_of_the_table_is_reported_where_it_matters():
    table, policies = books.mortality(), books.policies({"term_years": 10}, {})
    (gap,) = gate(POLICIES, policies=policies, mortality=table[table["age"] != 50])
    assert "row 3, column entry_age" in gap
    (short,) = gate(POLICIES, "warning", policies=policies, mortality=table[table["age"] < 50])
    assert "row 3, column term_years" in short


def test_mortality_in_percent_is_noticed():
    table = books.mortality()
    assert not gate(MORTALITY) + gate(MORTALITY, "warning")
    in_percent = table.assign(qx=table["qx"] * 100)
    assert "not in percent" in gate(MORTALITY, "warning", mortality=in_percent)[0]


def test_absent_policies_stop_the_step():
    with pytest.raises(PrudensError, match=r"inputs/2025Q4/policies\.csv.*--until"):
        projected(POLICIES.empty())


@pytest.mark.parametrize("expense", ["expense_per_policy", "expense_per_sum_assured"])
def test_running_expenses_need_their_inflation(expense):
    product = {"kind": "term", "mortality": "select", expense: 0.001}
    with pytest.raises(PrudensError, match=r"\[products\.term\].*expense_inflation"):
        projected(books.policies({}), make_settings(books.TODAY, products={"term": product}))


def test_without_running_expenses_inflation_is_not_needed_and_changes_nothing():
    products = {"term": {"kind": "term", "mortality": "select", "acquisition_per_policy": 90}}
    policies = books.policies({"issue_date": "2026-06-15"})
    without, given = (
        projected(policies, make_settings(books.TODAY, products=products, valuation=valuation))
        for valuation in ({}, {"expense_inflation": 0.1})
    )
    pd.testing.assert_frame_equal(without["policy_results"], given["policy_results"])


@pytest.mark.parametrize(
    ("table", "column"),
    [
        (POLICY_RESULTS, "count"),
        (POLICY_RESULTS, "sum_assured"),
        (LIFE_RUN_OFF, "loss_expense"),
        (LIABILITY_SCENARIOS, "best_estimate"),
        (CASH_FLOWS, "present_value"),
        (CASH_FLOWS_IN_CURRENCY, "present_value"),
        (PRODUCT_RESULTS, "best_estimate"),
        (LIFE_CHARGES, "loss_mortality"),
    ],
)
def test_results_reconcile_until_a_figure_or_a_row_is_lost(table, column):
    tables = projected(books.policies({"count": 7.0}, {"product": "endowment"}, {}))
    assert not gate(table, **tables)
    frame = tables[table.name]
    row = frame.index[frame["basis"] == "reported"][0] if "basis" in frame else 0
    assert gate(table, **tables | {table.name: frame.drop(row)})
    frame.loc[row, column] += 1
    (message,) = gate(table, **tables)
    assert f"The {column} of" in message
