"""Small insurers whose figures come from separate plain calculations, some by simulation."""

import pytest

import prudens
from tests.shared import shared

pytestmark = pytest.mark.slow


def valuation(case):
    return prudens.Workspace(shared(f"cases/figures/{case}")).valuation("2025Q4")


def capital(of):
    return of.table("capital").set_index("item")["amount"]


def policy(of, policy_id):
    return of.table("policy_results").set_index("policy_id").loc[policy_id]


def test_savings_with_no_cover():
    within = valuation("contract-boundary")
    beyond = within.with_settings({"products.ul.contract_boundary": "paid_premiums"})
    assert beyond.table("provisions")["best_estimate"].item() == pytest.approx(55_081_656, abs=1)
    assert capital(beyond)["own_funds"] == pytest.approx(11_744_809, abs=1)
    profit = within.table("expected_profit")["expected_profit"].item()
    assert profit == pytest.approx(55_081_656 - 39_278_075, abs=1)


def test_commission():
    found = policy(valuation("commission-and-bank-deposit"), "Ta")
    assert found["loss_expense"] == pytest.approx(1_052_455, abs=1)


def test_a_declared_bonus_and_one_policys_guarantee():
    base = valuation("declared-bonus")
    policies = base.table("policies")
    policies.loc[policies["policy_id"] == "bonus", ["sum_assured", "declared_bonus"]] = 30e3, 3e3
    changed = base.with_table("policies", policies)
    found = policy(changed, "bonus")[["surrender_value", "best_estimate"]].tolist()
    assert found == pytest.approx([12_424_809, 12_252_865], abs=1)
    assert policy(changed, "g3")["time_value"] == pytest.approx(20_000, rel=0.05)


def test_discretionary_benefits_hold_their_time_value():
    found = capital(valuation("discretionary-time-value"))
    expected = {"discretionary_benefits": 1_060_000, "market.interest_up": 991_000}
    assert found[list(expected)].to_dict() == pytest.approx(expected, rel=0.005)


def test_a_guarantee_above_the_curve_closes():
    assert capital(valuation("guarantee-above-the-curve"))["discretionary_benefits"] > 0


def test_lapses_fall_in_the_months_that_cost_with_bonuses():
    rows = valuation("with-profit-lapse-direction").table("guarantee_values")
    rows = rows.query("product == 'base' and basis == 'reported'").set_index("scenario")
    whole = rows[["guaranteed", "discretionary", "time_value"]].sum(axis="columns")
    assert whole["loss_lapse_down"] - whole["base"] == pytest.approx(2_294_000, rel=0.001)


def test_declared_bonuses_are_guaranteed_in_future_scrs():
    closed = valuation("with-profit-risk-margin")
    assert capital(closed)["risk_margin"] == pytest.approx(60_052, abs=1)
    in_year_14 = closed.table("life_run_off").query("year == 14")
    assert in_year_14["discretionary_benefits"].item() == pytest.approx(483_792, abs=1)


def test_a_year_earns_own_funds_their_interest_and_the_margin_but_not_the_bonus():
    """The curve is flat at 4%. The account and the sum that it buys differ in the fifth digit."""
    opening = valuation("scr-cliff")
    before, after = capital(opening), capital(opening.roll_forward(12))
    expected = 1.04 * (before["own_funds"] + before["risk_margin"]) - after["risk_margin"]
    assert after["own_funds"] == pytest.approx(expected, abs=1e-4 * before["technical_provisions"])
