"""Each kind of holding's charges, against hand calculations from the articles."""

from datetime import date

import numpy as np
import pandas as pd
import pytest

from prudens.analysis.value_at_risk import bond_values
from prudens.capital.market.holdings import holdings_under_shocks
from prudens.capital.market.repricing import repriced
from prudens.curves.tabulated import curve_from
from prudens.filing.taxonomy import taxonomies
from prudens.rules.assets import ASSET_KINDS
from prudens.rules.cic import CIC_CATEGORIES
from prudens.tables.holdings import HOLDINGS
from prudens.tables.holdings.risks import HOLDING_RESULTS
from tests.capital.portfolios import CURVES, bond, charges, frame, holding, settings, shocked
from tests.capital.test_matching import closed as with_matched_policies
from tests.gates import failures


def told(rows, severity="error"):
    holdings = HOLDINGS.completed(frame(rows))
    return "\n".join(failures(HOLDINGS, severity, holdings=holdings, settings=settings()))


def test_every_kind_has_its_rows_of_the_balance_sheet():
    rows = set(taxonomies()["2.8.2"].cells.query("table == 'S.02.01.02.01'")["row_code"])
    assert all(set(kind.rows.split()) <= rows for kind in ASSET_KINDS.values())
    assert {each.kind for each in CIC_CATEGORIES.values()} - {None} <= set(ASSET_KINDS)


def test_a_deposit_is_a_banks_debt():
    # Art. 180(8): a solvency ratio of 100% lies 5/27 of the way from step 4 to step 3.
    found = charges([bond(4, kind="deposit", country="AT")])
    assert found["market.spread"] == pytest.approx(4 * (4.5 - 2 * 5 / 27))
    assert found["market.interest_up"] == pytest.approx(100 - 100 / 1.01**4)
    assert found["default"] == 0


@pytest.mark.parametrize("kind", ["loan", "personal_loan"])
def test_a_loan_is_charged_as_an_unrated_bond(kind):
    found = charges([bond(4, kind=kind)])
    assert found["market.spread"] == pytest.approx(12)
    assert found["market.concentration"] == pytest.approx(0.73 * 98.5)
    assert found["default"] == 0


@pytest.mark.parametrize(
    ("home", "regime", "lost"),
    [(100, "2016", 40), (0, "2016", 100), (200, "2016", 0), (200, "2027", 5), (100, "2027", 40)],
)
def test_a_mortgage_loses_what_its_home_does_not_secure(home, regime, lost):
    found = charges([bond(4, kind="mortgage", property_value=home)], regime=regime)
    assert found["default.type2"] == pytest.approx(0.15 * lost)
    assert found["market.interest_up"] == pytest.approx(100 - 100 / 1.01**4)
    assert found["market.spread"] == found["market.concentration"] == found["market.property"] == 0


def test_a_loan_on_a_policy_is_a_type_2_exposure():
    found = charges([holding("policy_loan", currency="USD")])
    assert (found["default.type2"], found["market.currency"]) == pytest.approx((15, 25))
    assert found["market.interest"] == found["market.spread"] == 0
    assert "repayable on demand" in told([holding("policy_loan")], "warning")
    assert charges([holding("policy_loan", duration=3)])["market.interest_up"] == pytest.approx(
        100 - 100 / 1.01**3
    )


def test_property_for_own_use_is_charged_as_any_building():
    assert charges([holding("own_use_property")]) == charges([holding("property")])


@pytest.mark.parametrize("kind", ["equipment", "other_investment"])
def test_what_nothing_else_covers_is_type_2_equity(kind):
    found = charges([holding(kind)], symmetric_adjustment=0.05)
    assert found["market.equity.type2"] == pytest.approx(54)


def test_cash_in_hand_is_an_asset_in_concentration_risk_but_no_exposure():
    found = charges([holding("cash_in_hand", 900, currency="USD"), holding("equity_type1")])
    assert found["market.concentration"] == pytest.approx(0.73 * (100 - 0.015 * 1000))
    assert (found["default"], found["market.currency"]) == (0, 225)


@pytest.mark.parametrize(
    ("cells", "percent"),
    [
        ({"infrastructure": "project", "step": 0}, 3.2 + 3 * 0.36),
        ({"infrastructure": "project", "step": 3}, 8.35 + 3 * 1.0),
        ({"infrastructure": "project"}, 8.35 + 3 * 1.0),
        ({"infrastructure": "corporate", "step": 2}, 5.25 + 3 * 0.53),
        ({"infrastructure": "corporate"}, 9.38 + 3 * 1.13),
        ({"infrastructure": "project", "step": 4}, 22.5 + 3 * 2.5),
        ({"infrastructure": "project", "step": 2, "held_as": "matching_adjustment"}, 7 + 3 * 0.7),
        ({"infrastructure": "project", "step": 3, "held_as": "matching_adjustment"}, 11.35),
    ],
)
def test_infrastructure_debt_has_lower_spread_factors(cells, percent):
    found = charges([bond(8, **cells)])
    assert found["market.spread"] == pytest.approx(percent)
    plain = charges([bond(8, cells.get("step"))])
    assert found["market.concentration"] == plain["market.concentration"]


SLOPED = CURVES.eval("spot_rate = spot_rate + 0.01 + maturity / 1e3")


@pytest.mark.parametrize("years", [4, 8, 20])
def test_a_duration_alone_gives_the_charges_of_a_zero_with_that_duration(years):
    rate = 0.01 + years / 1e3
    zero = bond(years, 2, nominal=100 * (1 + rate) ** years)
    rows = frame([zero, holding("corporate_bond", duration=years / (1 + rate))])
    rows["credit_quality_step"] = pd.array([2, 2], "Int64")
    results = holdings_under_shocks(rows, SLOPED, date(2025, 12, 31), "2016", 0.0)
    columns = ["duration", "value_interest_up", "value_interest_down", "loss_spread"]
    by_terms, by_duration = results[columns].to_numpy(float)
    np.testing.assert_allclose(by_duration, by_terms, rtol=1e-9)
    assert results["by_duration"].notna().tolist() == [False, True]


def test_a_holding_with_a_duration_alone_is_told_and_passes_the_gates():
    rows = [holding("corporate_bond", 250, duration=4), bond()]
    assert not told(rows)
    assert "1 of the bonds and loans, worth 250 EUR" in told(rows, "warning")
    known = {"holdings": frame(rows), "holding_results": shocked(rows)}
    assert not failures(HOLDING_RESULTS, "warning", **known)
    assert "give its duration" in told([holding("corporate_bond")])


def test_a_floater_with_a_duration_alone_bears_spread_risk_until_maturity():
    floater = bond(8, 2, coupon_rate=None, duration=0.25)
    assert "floating rate" in told([floater], "warning")
    found = charges([floater | {"coupon_type": "floating"}])
    assert found["market.spread"] == pytest.approx(7 + 3 * 0.7)
    assert found["market.interest_up"] == pytest.approx(100 - 100 / 1.01**0.25)


def test_terms_that_are_far_from_the_given_duration_are_told():
    rows = [bond(8, duration=0.25), bond(8, duration=7.5)]
    known = {"holdings": frame(rows), "holding_results": shocked(rows)}
    [message] = failures(HOLDING_RESULTS, "warning", **known)
    assert "Its terms give 8.00 years" in message


def test_a_holding_with_a_duration_alone_earns_interest_and_follows_the_curve():
    rows = frame([holding("loan", duration=5)])
    today, later = date(2025, 12, 31), date(2029, 12, 31)
    flat, higher = (CURVES.assign(spot_rate=rate) for rate in (0.02, 0.03))
    aged, received = repriced(rows, (today, flat), (later, flat), "EUR")
    assert (aged["market_value"].item(), received) == pytest.approx((100 * 1.02**4, 0))
    moved, _ = repriced(rows, (today, flat), (today, higher), "EUR")
    assert moved["market_value"].item() == pytest.approx(100 * (1.02 / 1.03) ** 5.1)


@pytest.mark.parametrize(
    ("cells", "kind"),
    [
        ({"cic": "DE11"}, "government_bond"),
        ({"cic": "LU11", "country": "EU"}, "supranational_bond"),
        ({"cic": "DE26"}, "corporate_bond"),
        ({"cic": "DE27"}, "covered_bond"),
        ({"cic": "US31"}, "equity_type1"),
        ({"cic": "RS31", "country": "AT"}, "equity_type2"),
        ({"cic": "XL31", "country": "AT"}, "equity_type2"),
        ({"cic": "XV31", "country": "AT"}, "equity_type1"),
        ({"cic": "XT72"}, "cash"),
        ({"cic": "XT84"}, "loan"),
        ({"cic": "XT84", "kind": "mortgage"}, "mortgage"),
        ({"cic": "XT96"}, "own_use_property"),
    ],
)
def test_the_cic_decides_a_kind_that_is_not_given(cells, kind):
    assert HOLDINGS.completed(frame([holding(None) | cells]))["kind"].item() == kind


def test_a_regions_cic_gives_it_a_regions_factors():
    rows = HOLDINGS.completed(frame([bond(4, kind=None, cic="IT13", country="IT")]))
    assert charges(rows.to_dict("records"))["market.spread"] == pytest.approx(4 * 1.1)


@pytest.mark.parametrize(
    ("cells", "said"),
    [
        ({"cic": "XL52"}, "structured notes are not covered"),
        ({"cic": "IE64"}, "collateralised securities are not covered"),
        ({"cic": "DE22"}, "convertible bonds are not covered"),
        ({"cic": "XLB1"}, "call options are not covered"),
        ({"cic": "11"}, "Write all four places"),
        ({"cic": "XT83"}, "Write all four places"),
        ({}, "its kind or its cic"),
        ({"kind": "mortgage", "duration": 5}, "has its property_value"),
        ({"kind": "equity_type2", "infrastructure": "project"}, "equity_infrastructure"),
    ],
)
def test_what_cannot_be_charged_is_refused_by_name(cells, said):
    assert said in told([holding(None) | cells])


def test_a_cic_that_leaves_the_charge_open_is_told_unless_it_is_overruled():
    assert "Art. 191" in told([bond(kind=None, cic="XT84")], "warning")
    overruled = bond(kind="mortgage", cic="XT84", property_value=1)
    assert "Art. 191" not in told([overruled], "warning")


def test_value_at_risk_puts_a_holding_with_a_duration_alone_at_that_year():
    rows = frame([holding("loan", duration=2.5), bond(4)]).assign(spread=0.0)
    by_year = bond_values(rows, curve_from(CURVES, "EUR", "basic"), date(2025, 12, 31))
    assert by_year[:6] == pytest.approx([0, 0, 50, 50, 100, 0])


def test_infrastructure_of_step_3_passes_nothing_on_to_the_matching_adjustment():
    def rise(**cells):
        shock = with_matched_policies([bond(8, 3, **cells)])["matching_shock"]
        return shock["yield_rise"].item() - shock["fundamental_spread_rise"].item()

    assert rise() > 0 == rise(infrastructure="project")
