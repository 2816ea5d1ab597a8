"""`prudens explain QUARTER --policy ID`."""

import io
import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from pipeline.audit.explain.policy import explain_policy, reconciliation, statement_of
from pipeline.stored import StoredVersion
from prudens.assumptions.lapses import LapseAssumptions
from prudens.errors import PrudensError
from prudens.projection.portfolio import Portfolio
from prudens.projection.statement import monthly_statement
from prudens.workspace import Workspace
from tests.conftest import run_prudens
from tests.projection import books


@pytest.fixture(scope="module")
def version(closed_example):
    return StoredVersion.of(Workspace.at(closed_example), "2018Q4")


def by_hand(months):
    """What an auditor would do with the columns in a spreadsheet."""
    start = months.eval("commission + expenses + annuities + maturities - premiums")
    end = months.eval("death_benefits + disability_benefits + claim_expenses + surrenders")
    return start * months["discount_at_start"] + end * months["discount_at_end"]


def portfolio(*policies):
    curves = pd.DataFrame(
        {"currency": "EUR", "curve": "basic", "maturity": range(1, 151), "spot_rate": 0.03}
    )
    book = books.book(*policies, products=books.ALL_PRODUCTS)
    return Portfolio(book, curves, {"EUR": 1.0}, 0.02, LapseAssumptions(), lambda currency: False)


def test_each_product_of_the_example_adds_up_to_its_stored_best_estimate(closed_example, version):
    results = version.frame("policy_results").drop_duplicates("product")
    assert set(results["product"]) == set(version.settings.products)
    for policy, stored in results[["policy_id", "best_estimate"]].itertuples(index=False):
        result = run_prudens("explain", "2018Q4", "--policy", policy, "-w", closed_example)
        months = pd.read_csv(io.StringIO(result.stdout))
        assert by_hand(months).to_numpy() == pytest.approx(months["present_value"], abs=1e-6)
        assert months["present_value"].sum() == pytest.approx(stored, rel=1e-9)
        assert f"add up to {stored:,.2f} RSD" in result.stderr
        lines = explain_policy(version, statement_of(version, policy), 80)
        assert max(len(line.text) for line in lines) <= 80


def test_every_kind_adds_up_to_the_backward_pass_over_the_whole_book():
    rng = np.random.default_rng(6)
    policies = [
        books.random_policy(rng, {name: product})
        for name, product in books.ALL_PRODUCTS.items()
        for _ in range(3)
    ]
    whole = portfolio(*policies)
    for segment in whole.segments:
        values = whole.projection(segment, "reported").today[:, 0]
        for row, value in zip(segment.rows, values, strict=True):
            months = monthly_statement(portfolio(policies[row]))
            assert by_hand(months).sum() == pytest.approx(value, rel=1e-9, abs=1e-6)


def test_in_force_falls_by_the_years_deaths_and_lapses():
    policy = {"product": "endowment", "issue_date": books.issued(24), "term_years": 3, "count": 7}
    months = monthly_statement(portfolio(policy))
    left = 7 * (1 - books.death_rate("by_sex", "F", 42, 2)) * (1 - 0.04)
    assert months["policy_month"].tolist() == list(range(24, 37))
    assert months["in_force"].iloc[[0, -1]].tolist() == pytest.approx([7, left])
    assert months["maturities"].iloc[-1] == pytest.approx(10_000 * left)


def test_a_policy_that_follows_the_forecast_shows_its_lapse_rates(version):
    young = version.frame("policies").query("product == 'endowment' and term_years >= 15")
    statement = statement_of(version, young.sort_values("issue_date")["policy_id"].iloc[-1])
    [line] = (
        each.text for each in explain_policy(version, statement, 300) if "Annual" in each.text
    )
    assert re.findall(r"[\d.]+%", line) == ["13.75%", "14.39%", "15.02%", "15.65%"]


def test_months_that_do_not_add_up_are_refused(version):
    statement = statement_of(version, version.frame("policies")["policy_id"].iloc[0])
    altered = statement.result | {"best_estimate": statement.total + 1}
    with pytest.raises(PrudensError, match="prudens verify"):
        reconciliation(version, replace(statement, result=altered))


def test_a_with_profit_policy_adds_up_with_its_share_of_the_group(closed_history):
    version = StoredVersion.of(Workspace.at(closed_history), "2025Q1")
    stored = version.frame("policy_results").query("product == 'endowment'").iloc[-1]
    policy, shares = stored["policy_id"], ["discretionary_benefits", "time_value"]
    result = run_prudens("explain", "2025Q1", "--policy", policy, "-w", closed_history)
    lines = pd.read_csv(io.StringIO(result.stdout), index_col="month")
    assert by_hand(lines.drop(shares)).sum() == pytest.approx(stored["guaranteed_benefits"])
    assert list(lines.loc[shares, "present_value"]) == pytest.approx(list(stored[shares]))
    assert lines["present_value"].sum() == pytest.approx(stored["best_estimate"], rel=1e-9)
    shown = [line.text for line in explain_policy(version, statement_of(version, policy), 80)]
    assert [text.split()[-1] for text in shown if "time value of a" in text] == [
        f"{stored['time_value']:,.2f}"
    ]
