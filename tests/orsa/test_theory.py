"""Own funds, taxes and dividends move as closed forms say."""

from itertools import pairwise

import pandas as pd
import pytest

from prudens.capital.own_funds.deferred_taxes import DeferredTaxes
from prudens.orsa.accounts import Taxation, accounts_in
from tests.orsa import insurer
from tests.orsa.insurer import accrued, projected, ungated

pytestmark = pytest.mark.slow

ROUNDED_RATES = 2e-4
"""Each year's curve is rounded to five decimals, which moves a long liability by about this."""


@pytest.fixture(scope="module")
def plain(tmp_path_factory):
    return insurer.plain(tmp_path_factory.mktemp("plain"))


def sheet(end):
    return dict(zip(end.balance_sheet["item"], end.balance_sheet["amount"], strict=True))


def surplus(end):
    """The assets less the best estimate."""
    return end.amounts["assets"] - sheet(end)["best_estimate.life"]


def test_the_surplus_over_the_best_estimate_earns_the_forward_rates(plain):
    years = projected(plain, 3).base.years
    expected = [surplus(years[0]) * accrued(year) for year in range(4)]
    assert [surplus(end) for end in years] == pytest.approx(expected, rel=ROUNDED_RATES)


def test_a_bond_earns_its_spread_but_a_funds_bond_does_not_earn_it_for_the_undertaking(tmp_path):
    policies = insurer.POLICIES.query("policy_id == 'U1'")
    own = insurer.HOLDINGS.query("holding_id == 'zero'").assign(market_value=1_050_000)
    holdings = pd.concat([own, own.assign(holding_id="linked", fund="units")])
    quarter = insurer.plain(tmp_path).with_table("balance", insurer.as_balance(insurer.BALANCE))
    quarter = quarter.with_table("policies", policies).with_table(
        "claims_reserves", insurer.CLAIMS.assign(ceded=0)
    )

    def assets_a_year_later(spread):
        nominal = 1_050_000 * (1 + insurer.ZERO_RATES[7] + spread) ** 8
        priced = quarter.with_table("holdings", holdings.assign(nominal=nominal))
        return projected(priced, 1).base.years[1].amounts["assets"]

    gain = assets_a_year_later(0.02) - assets_a_year_later(0)
    assert gain == pytest.approx(1_050_000 * 0.02, rel=0.02)


def test_new_business_adds_its_value_at_issue_and_repeats_the_latest_sales(plain):
    without = projected(plain, 1).base.years[1]
    end = projected(plain.with_settings({"orsa.volumes": [2]}), 1).base.years[1]

    book = end.tables["policies"].whole()
    sold = book[book["issue_date"] > insurer.DAY]
    assert sold["count"].tolist() == pytest.approx([600, 160])
    assert sold["issue_date"].astype(str).tolist() == ["2027-03-01", "2027-01-15"]
    assert sold["birth_date"].astype(str).tolist() == ["1991-07-15", "1986-11-20"]

    # Seven and nine policy months have begun by the year's end. Deaths take a little more.
    deaths = [0.0003 + 0.00002 * 1.1**age for age in (35, 40)]
    staying = [(0.7 * (1 - deaths[0])) ** (7 / 12), (0.95 * (1 - deaths[1])) ** (9 / 12)]
    at_issue = plain.with_table("policies", sold.assign(count=sold["count"] / staying))
    value = -ungated(at_issue).table("provisions")["best_estimate"].sum()
    assert surplus(end) - surplus(without) == pytest.approx(value * accrued(1), rel=ROUNDED_RATES)


def test_a_products_own_volumes_replace_the_plans_and_take_its_riders_along(tmp_path):
    plan = "[orsa]\nvolumes = 1\nvolumes_by_product = { savings = 3, units = 0 }"
    book = (
        projected(insurer.valuation(tmp_path, more=plan), 1)
        .base.years[1]
        .tables["policies"]
        .whole()
    )
    sold = book[book["issue_date"] > insurer.DAY].set_index("product")["count"].to_dict()
    assert sold == pytest.approx({"term": 300, "savings": 240, "rider": 240})


def test_premiums_and_claims_reserves_follow_the_book(plain):
    quarter = plain.with_table("claims_reserves", insurer.CLAIMS.assign(ceded=0.0))
    opening, end = projected(quarter, 1).base.years
    premiums = ungated(quarter).table("cash_flows").query("year == 1")["premiums"].sum()
    assert accounts_in(end.tables)["earned_premium"] == pytest.approx(premiums)
    assert accounts_in(end.tables)["earned_premium_previous"] == 1_500_000
    left = end.tables["policies"].whole()["count"].sum() / 1530
    assert end.tables["claims_reserves"]["amount"].item() == pytest.approx(120_000 * left)
    # The reserve is not discounted, so the assets behind it earn their interest for the owners.
    expected = (surplus(opening) + 120_000) * accrued(1) - 120_000
    assert surplus(end) == pytest.approx(expected, rel=ROUNDED_RATES)


def test_tax_dividends_and_interest_on_debt_leave_the_assets(tmp_path):
    quarter = insurer.plain(tmp_path, subordinated_tier2=100_000, foreseeable_dividends=70_000)
    plan = {"undertaking.tax_rate": 0.25, "orsa.payout": 0.6, "orsa.subordinated_interest": 0.07}
    years = projected(quarter.with_settings(plan), 3).base.years
    assets_less_best_estimate, owed = surplus(years[0]), 70_000
    for last, end in pairwise(years):
        growth = accrued(end.year) / accrued(last.year)
        assets_less_best_estimate = (assets_less_best_estimate - owed) * growth - 7_000
        assert surplus(end) == pytest.approx(assets_less_best_estimate, rel=ROUNDED_RATES)
        gain = end.amounts["own_funds"] - last.amounts["own_funds"]
        assert gain == pytest.approx(end.result_before_tax * 0.75 * 0.4)
        owed = end.result_before_tax * (0.25 + 0.75 * 0.6)


def test_a_dividend_is_cut_to_keep_the_ratio_at_its_floor(plain):
    projection = projected(
        plain.with_settings({"orsa": {"dividends": [1e9], "dividend_floor": 1.6}}), 2
    )
    ratios = [end.amounts["solvency_ratio"] for end in projection.base.years[1:]]
    assert ratios == pytest.approx([1.6, 1.6])
    assert "On the path base, the planned dividend is cut in years 1, 2." in projection.warnings
    assert not projection.breaches


def test_deferred_tax_runs_off_with_the_book_and_own_funds_bear_the_whole_rate(tmp_path):
    quarter = insurer.plain(tmp_path, tax_value_of_net_assets=1_000_000)
    opening, end = projected(quarter.with_settings({"undertaking.tax_rate": 0.2}), 1).base.years
    left = end.tables["policies"].whole()["count"].sum() / 1530
    deferred = [sheet(each)["deferred_tax_liabilities"] for each in (opening, end)]
    assert deferred[1] == pytest.approx(deferred[0] * left)
    assert end.result_after_tax == pytest.approx(0.8 * end.result_before_tax)


def test_a_loss_is_carried_forward_and_raises_a_tax_asset_only_as_far_as_justified():
    taxation = Taxation(DeferredTaxes(0.2, 10.0, 5.0), opening_gain=50.0, opening_policies=1)
    gain, taxable, deferred = 50.0, [], []
    for result in -200, 120, 100, 30:
        taxable.append(taxation.taxable(gain + result, policies=1))
        gain += result - taxable[-1]
        booked = taxation.booked({}, gain, excess=0)
        deferred.append(booked["deferred_tax_liabilities"] - booked["deferred_tax_assets"])
    assert taxable == [0, 0, 20, 30]
    assert deferred == pytest.approx([-5, -5, 10, 10])


def test_the_transitional_deduction_falls_each_year(plain):
    def provisions(quarter):
        return projected(quarter, 2).capital.query("item == 'technical_provisions'")["amount"]

    deducted = provisions(plain) - provisions(plain.with_settings({"transitional.limit": None}))
    assert deducted.tolist() == pytest.approx([60_000, 50_000, 40_000])
