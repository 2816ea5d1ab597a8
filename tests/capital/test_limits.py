"""Through the real gate: a run says where it departs from the law, to those concerned only."""

import pandas as pd
import pytest

from prudens.tables.capital import CAPITAL_COVERAGE, PROVISIONS
from prudens.tables.holdings.risks import FUND_MATCHING
from tests.capital.insurer import BOND, CASH, PRODUCTS, close, inputs
from tests.capital.portfolios import government, holding, shocked
from tests.gates import failures, make_settings


@pytest.fixture(scope="module")
def sound():
    return close(inputs())


def warnings(table, tables, regime="2016", **product):
    products = {"annuity": PRODUCTS["annuity"] | product}
    settings = make_settings("2025-12-31", valuation={"regime": regime}, products=products)
    return failures(table, "warning", settings=settings, **tables)


def with_amounts(tables, amounts):
    merged = (
        dict(zip(tables["capital"]["item"], tables["capital"]["amount"], strict=True)) | amounts
    )
    return tables | {"capital": pd.DataFrame(merged.items(), columns=["item", "amount"])}


def test_a_product_without_expenses_is_named(sound):
    free = sound | {"cash_flows": sound["cash_flows"].assign(expenses=0.0)}
    (message,) = warnings(PROVISIONS, free)
    assert "No expense is projected for [products.annuity]" in message


def test_costs_per_policy_that_count_in_another_currency_are_told_with_their_sum(sound):
    in_dollars = sound | {"cash_flows": sound["cash_flows"].assign(currency="USD")}
    (message,) = warnings(PROVISIONS, in_dollars, expense_per_policy=1)
    assert "policies in USD, 3 EUR before discounting" in message
    assert warnings(PROVISIONS, sound, expense_per_policy=1) == []
    assert warnings(PROVISIONS, in_dollars, expense_per_sum_assured=0.001) == []


def test_receivables_that_the_risk_margin_leaves_out_are_told_if_material(sound):
    # sqrt(400^2 + 2 * 0.25 * 400 * 200 + 200^2) - 400 = 89.9
    material = with_amounts(sound, {"life": 400, "default.type2": 200})
    (message,) = warnings(CAPITAL_COVERAGE, material)
    assert "adds about 90 to today's life risk of 400" in message
    assert warnings(CAPITAL_COVERAGE, with_amounts(material, {"default.type2": 10})) == []


@pytest.mark.parametrize(("bonuses", "most"), [(25, 20), (500, 50), (5, None)])
def test_what_bonuses_might_still_absorb_is_bounded_by_them_and_by_the_losses(sound, bonuses, most):
    losses = {"market.equity": 40, "default": 10}
    benefits = {"discretionary_benefits": bonuses, "adjustment.technical_provisions": -5}
    told = warnings(CAPITAL_COVERAGE, with_amounts(sound, losses | benefits))
    assert [f"too high by up to {most} " in message for message in told] == [True] * bool(most)


def test_a_disability_cover_is_told_that_it_may_be_health_insurance(sound):
    (message,) = warnings(CAPITAL_COVERAGE, sound, kind="term", disability="made_up")
    assert "Art. 55(7)" in message


def test_a_matched_portfolio_is_told_that_it_is_not_ring_fenced_until_2027(sound):
    (message,) = warnings(CAPITAL_COVERAGE, sound, matching_adjustment=True)
    assert "Art. 81 and 217" in message
    assert warnings(CAPITAL_COVERAGE, sound, "2027", matching_adjustment=True) == []


@pytest.mark.parametrize(("share", "count"), [(0.099, 0), (0.101, 1)])
def test_participations_are_told_from_a_tenth_of_tier_1(sound, share, count):
    tier1 = sound["own_funds"].set_index("item")["tier1_unrestricted"]["basic"]
    stake = {"holding_id": "P", "kind": "equity_type2", "held_as": "strategic"}
    holdings = inputs([BOND, CASH, BOND | stake | {"market_value": share * tier1}])["holdings"]
    told = warnings(CAPITAL_COVERAGE, sound | {"holdings": holdings})
    assert ["Art. 68" in message for message in told] == [True] * count


def test_a_guaranteed_fund_is_told_the_concentration_charge_that_it_would_bear():
    rows = [government("AT", value=9000), holding("equity_type1", 1000, fund="annuity")]
    matching = pd.DataFrame({"fund": ["annuity"], "market_value": 1000.0, "policy_value": 1000.0})
    tables = {"holding_results": shocked(rows), "fund_matching": matching}
    (message,) = warnings(FUND_MATCHING, tables, kind="unit_linked", surrender_factor=[1])
    assert "up to 620, not 0" in message  # 73% * (1,000 - 1.5% * 10,000) = 620.5
    plain = [{"on": event, "schedule": "fund"} for event in ("death", "maturity")]
    assert warnings(FUND_MATCHING, tables, kind=None, covers=plain, surrender_factor=[1]) == []
