"""The health module, against the articles' formulas worked by hand."""

from functools import cache
from math import hypot, sqrt

import numpy as np
import pytest

from prudens.capital.health.module import health_charges
from prudens.capital.operational import operational_risk, premium_charge
from prudens.errors import PrudensError
from prudens.tables.balance import BALANCE
from prudens.tables.policies import POLICIES
from tests.capital.portfolios import CURVES
from tests.gates import failures, revalue
from tests.health.riders import (
    ACCIDENT,
    DISABILITY,
    ILLNESS,
    MAIN,
    by_line,
    capital,
    closed,
    errors,
    future,
    given,
)
from tests.reinsurance.cedant import quota
from tests.templates.closes import cells

CLAIMS = ({"line_of_business": 2, "amount": 50_000.0, "ceded": 10_000.0},)
ENDED = {"ended": quota(0, ["accident"])}
MULTI_YEAR = {"accident": {"contract_boundary": "term"}}


@cache
def whole():
    return closed(("templates", "figure_lineage"), claims=CLAIMS, reinsurance=ENDED)


def charges(**losses):
    named = {f"health.{name.replace('__', '.')}": np.asarray(v) for name, v in losses.items()}
    return health_charges(named)


def test_slt_takes_the_worst_lapse_and_the_correlations_of_article_151():
    stresses = {"mortality": 1, "longevity": 2, "disability": 3, "expense": 4, "revision": 5}
    stresses |= {"lapse_up": 2, "lapse_down": 6, "lapse_mass": 3}
    found = charges(**{f"slt__{name}": loss for name, loss in stresses.items()})
    cross = -0.25 * 2 + 0.25 * 3 + 0.25 * 4 + 0.25 * (8 + 10 + 12) + 0.5 * (12 + 20 + 24)
    assert found["health.slt"] == pytest.approx(sqrt(91 + 2 * cross))


def test_the_sub_modules_join_as_in_articles_144_145_148_and_160():
    found = charges(
        **{"1__premium_deviation": 3, "1__reserve_deviation": 5, "2__premium_deviation": 8},
        **{"nslt__lapse": 52, "slt__expense": 10},
        **{"catastrophe__mass_accident": 2, "catastrophe__concentration": 3},
        catastrophe__pandemic=6,
    )
    # Line 1 has sqrt(9 + 15 + 25) = 7, and with line 2 sqrt(49 + 56 + 64) = 13.
    assert found["health.nslt.premium_reserve"] == pytest.approx(39)
    assert (found["health.nslt"], found["health.catastrophe"]) == pytest.approx((65, 7))
    assert found["health"] == pytest.approx(sqrt(65**2 + 100 + 49 + 650 + 0.5 * 7 * 75))


def test_a_whole_close_passes_every_gate():
    assert errors(whole()) == []


def test_riders_leave_the_life_module_for_their_own():
    amount, lines = capital(whole()), by_line(whole(), "life_charges")
    alone = capital(closed(book=[MAIN]))
    life = [item for item in alone.index if item.startswith("life")]
    assert amount[life].tolist() == pytest.approx(alone[life].tolist())
    assert not [item for item in alone.index if "health" in item]
    assert amount["health.slt.disability"] == lines["loss_disability"][29] > 0
    assert amount["health.slt.lapse_mass"] == lines["loss_lapse_mass"][29] > 0
    assert amount["health.nslt.lapse"] == pytest.approx(-0.4 * lines["best_estimate"][2])
    assert amount["health.nslt.lapse"] > 0
    modules = amount[["market", "default", "life", "health"]]
    assert amount["bscr"] == pytest.approx(sqrt(0.75 * (modules**2).sum() + modules.sum() ** 2 / 4))


def test_factor_charges_by_hand():
    amount = capital(whole())
    premium, reserve = 0.085 * 120_000, 0.14 * 40_000
    assert amount["health.nslt.premium_reserve"] == pytest.approx(
        3 * sqrt(premium**2 + premium * reserve + reserve**2)
    )
    assert amount["health.catastrophe.mass_accident"] == pytest.approx(0.004 * 0.035 * 2 * 5e6)
    assert amount["health.catastrophe.pandemic"] == pytest.approx(0.000075 * 4e6)
    assert amount["health.catastrophe"] == pytest.approx(hypot(1400, 300))
    assert amount["operational"] == pytest.approx(0.04 * 180_000 + 0.03 * 120_000)


@pytest.mark.parametrize(
    ("regime", "on_premiums", "is_unchecked"), [("2016", 0.085, False), ("2027", 0.08, True)]
)
def test_the_mcr_has_a_non_life_part(regime, on_premiums, is_unchecked):
    claims = [{"line_of_business": 2, "amount": 9e4}, {"line_of_business": 29, "amount": 4e6}]
    found = closed(("templates",), claims=claims, regime=regime)
    best, at_risk = by_line(found)["best_estimate"], by_line(found, "life_charges")
    life = 0.021 * (best[29] + best[32]) + 0.0007 * at_risk["capital_at_risk"][[29, 32]].sum()
    non_life = 0.131 * best[2] + on_premiums * 120_000
    assert best[2] > 0
    assert capital(found)["mcr_linear"] == pytest.approx(life + non_life)
    assert cells(found, "S.28.01")["R0010 C0010"] == pytest.approx(non_life)
    assert errors(found) == []
    assert any("Annex XIX" in each for each in errors(found, "warning")) == is_unchecked


def test_operational_risk_has_the_non_life_terms_of_article_204():
    accounts = {"earned_premium": 1000, "earned_premium_previous": 600}
    accounts |= {"earned_premium_income_protection": 300, "earned_premium_medical_expense": 100}
    accounts |= {"earned_premium_income_protection_previous": 100}
    assert premium_charge(accounts) == pytest.approx(0.04 * 600 + 0.03 * (400 + 280))
    assert operational_risk(1e6, 0, -5000, 0, 1000) == pytest.approx(30)


@pytest.mark.parametrize(
    ("date", "weights"),
    [("2025-12-31", (0.1, 0.035, 0.165)), ("2019-06-30", (0.1, 0.015 + 0.05, 0.135))],
)
def test_an_accident_in_one_building(date, weights):
    events = {"accident_death": 1, "accident_disability": 3, "accident_12_months": 0.2}
    group = {"catastrophe": events | {"pandemic_disability": 0, "persons_in_one_building": 50}}
    book = [row | {"issue_date": "2015-03-15"} for row in (MAIN, ACCIDENT)]
    amount = capital(closed(book=book, products={"accident": group}, date=date, country="MT"))
    each = 5000 * np.dot(weights, list(events.values()))
    assert amount["health.catastrophe.concentration"] == pytest.approx(50 * each)
    assert amount["health.catastrophe.mass_accident"] == pytest.approx(0.0215 * 1000 * each)


@pytest.mark.parametrize(("date", "deviation"), [("2019-12-31", 0.05), ("2020-03-31", 0.057)])
def test_medical_expense(date, deviation):
    costs = {"accident_treatment": 800, "pandemic_hospital": 5000, "pandemic_consultation": 40}
    medical = {"line_of_business": 1, "catastrophe": costs | {"pandemic_no_care": 2}}
    found = closed(
        book=[row | {"issue_date": "2015-03-15"} for row in (MAIN, ACCIDENT)],
        products={"accident": medical},
        claims=[{"line_of_business": 1, "amount": 1e4}],
        date=date,
    )
    amount, premium, reserve = capital(found), 0.05 * 120_000, deviation * 1e4
    assert amount["health.nslt.premium_reserve"] == pytest.approx(
        3 * sqrt(premium**2 + premium * reserve + reserve**2)
    )
    assert amount["health.catastrophe.pandemic"] == pytest.approx(400 * (50 + 8 + 1.58))
    assert amount["health.catastrophe.mass_accident"] == pytest.approx(0.004 * 0.3 * 800 * 1000)


@pytest.mark.parametrize(
    ("earned", "planned", "volume"), [(1.5e5, None, 1.5e5), (9e4, None, 1.2e5), (9e4, 2e5, 2e5)]
)
def test_the_premium_volume_is_the_larger_of_two_years(earned, planned, volume):
    accounts = {"earned_premium_income_protection": earned}
    accounts |= {"planned_premium_income_protection": planned} if planned else {}
    amount = capital(closed(accounts=accounts))
    assert amount["health.nslt.premium_reserve"] == pytest.approx(3 * 0.085 * volume)
    assert amount["mcr_volume.income_protection_premiums"] == earned


def test_contracts_of_several_years_add_their_later_premiums():
    single = ACCIDENT | {"cover": "S", "premium_frequency": 0, "premium": 400.0, "term_years": 4}
    single |= {"issue_date": "2024-07-01"}  # 30 months are left, and each year earns 100
    accounts = {"new_business_premium_income_protection": 7000}
    found = closed(book=[MAIN, ACCIDENT, single], products=MULTI_YEAR, accounts=accounts)
    due = found["cash_flows"].query("line_of_business == 2").set_index("year")["premiums"]
    volumes = found["health_volumes"]["premium_volume"]
    assert volumes[0] == pytest.approx(120_000 + 100_000 + due.loc[2:].sum() + 150_000 + 7000)
    assert volumes[2] == pytest.approx(due.loc[3:].sum() + 50_000)


def test_exposures_end_with_the_contract_or_the_cover():
    until_50 = {"illness": {"covers": [DISABILITY | {"end_age": 50}]}}
    found = closed(products=until_50)
    exposed = found["health_exposures"].set_index(["product", "year"])
    # The policies are 5 years and 7 months into a term of 20 years, from age 40.
    assert exposed.loc["illness", "pandemic_disability"].tolist() == [4e6] * 5 + [0] * 10
    assert exposed.loc["accident", "accident_disability"].tolist() == [1e7]


@pytest.mark.parametrize(
    ("terms", "for_good", "for_a_year"),
    [
        ({"amount": "sum_assured"}, 173 * 4000, 12 * 4000),
        ({"amount": "sum_assured", "waiting_months": 3, "end_age": 50}, 50 * 4000, 9 * 4000),
        ({"amount": "sum_assured", "waiting_months": 18, "longest_months": 24}, 24 * 4000, 0),
        ({"schedule": "premiums"}, 173 * 90, 12 * 90),
    ],
)
def test_an_income_counts_as_its_payments_with_no_recovery(terms, for_good, for_a_year):
    income = {"on": "in_claim", "rates": "disability", "recovery": 0.3} | terms
    events = dict.fromkeys(("accident_disability", "accident_12_months", "pandemic_disability"), 1)
    keys = {"covers": [income], "catastrophe": events | {"persons_in_one_building": 0}}
    in_claim = ILLNESS | {"cover": "C", "disabled_since": "2024-01-31"}
    found = closed(("health_exposures",), book=[ILLNESS, in_claim], products={"illness": keys})
    today = found["health_exposures"].iloc[0]
    assert today["pandemic_disability"] == pytest.approx(1000 * for_good / 12)
    assert today["accident_12_months"] == pytest.approx(1000 * for_a_year / 12)


def test_later_amounts_are_discounted_to_their_own_year():
    income = {"on": "in_claim", "amount": "sum_assured", "rates": "disability", "recovery": 0}
    curves = {"curves": CURVES.assign(spot_rate=0.05)}
    inputs = given(products={"illness": {"covers": [income]}})
    found = revalue(inputs | curves, ["health_exposures"])
    exposed = found["health_exposures"].set_index(["product", "year"])["pandemic_disability"]
    monthly = 1.05 ** (-1 / 12)
    assert exposed["illness", 2] == pytest.approx(4e6 / 12 * (1 - monthly**149) / (1 - monthly))
    found = revalue(given(products=MULTI_YEAR) | curves, ["health_volumes"])
    due = found["cash_flows"].query("line_of_business == 2")["premiums"].to_numpy()
    later = sum(amount / 1.05 ** (n + 1.5) for n, amount in enumerate(due[3:]))
    volumes = found["health_volumes"].query("line_of_business == 2")["premium_volume"]
    assert volumes[2] == pytest.approx(due[2] + later)


def test_the_risk_margin_is_the_cost_of_life_and_health_together():
    scrs, amount = future(whole()), capital(whole())
    assert scrs.loc[0, "health"] == pytest.approx(amount["health"])
    assert (scrs.loc[1:, "health.nslt"] == 0).all()
    assert scrs.loc[10, "health.catastrophe.pandemic"] == pytest.approx(300)
    modules = scrs[["life", "health", "default"]]  # the last is on the ceded claims
    total = (0.75 * (modules**2).sum(axis=1) + modules.sum(axis=1) ** 2 / 4) ** 0.5
    total += scrs["operational"]
    assert amount["risk_margin"] == pytest.approx(0.06 * total.sum())
    assert (by_line(whole())["risk_margin"][[2, 29, 32]] > 0).all()


def test_each_module_runs_off_with_its_own_drivers():
    method = {"risk_margin": {"method": "risk_drivers"}}
    found, alone = closed(**method), closed(book=[MAIN], **method)
    assert future(found)["life"].tolist() == pytest.approx(future(alone)["life"].tolist())
    paid = found["cash_flows"].query("line_of_business == 29")["disability_benefits"]
    charge = future(found)["health.slt.disability"]
    assert charge[3] / charge[0] == pytest.approx(paid.iloc[3:].sum() / paid.sum())


def test_a_book_of_health_alone_closes():
    found = closed(("templates", "figure_lineage"), book=[ILLNESS])
    assert capital(found)["life"] == 0 < capital(found)["health"]
    assert errors(found) == []


def test_the_templates_show_health_in_its_own_cells():
    found, lines = whole(), by_line(whole())
    sheet = cells(found, "S.02.01")
    assert sheet["R0580 C0010"] == pytest.approx(lines["best_estimate"][2])
    assert sheet["R0610 C0010"] == pytest.approx(lines["technical_provisions"][29])
    provisions = cells(found, "S.12.01")
    assert provisions["R0200 C0150"] == pytest.approx(lines["technical_provisions"][32])
    assert provisions["R0030 C0170"] == pytest.approx(lines["best_estimate"][29])
    assert cells(found, "S.13.01")["R0010 C0230"] == pytest.approx(90_000, rel=0.04)
    assert cells(found, "S.25.01")["R0040 C0040"] == capital(found)["health"]


def test_what_a_catastrophe_costs_is_asked_for():
    products = {"accident": {"catastrophe": {"accident_disability": 1}}}
    [message] = failures(POLICIES, **given(products=products))
    assert "row 4" in message
    assert "[products.accident.catastrophe]" in message
    assert "accident_12_months, pandemic_disability" in message
    assert "persons_in_one_building" in message
    with pytest.raises(PrudensError, match="persons_in_one_building"):
        closed(products=products)
    assert failures(POLICIES, **given(book=[MAIN], products=products)) == []


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"products": MULTI_YEAR}, "add a row new_business_premium_income_protection"),
        ({"accounts": {"earned_premium_medical_expense": 4e5}}, "Include them in earned_premium"),
    ],
)
def test_a_balance_that_lacks_or_contradicts_a_volume_is_refused(changes, words):
    [message] = failures(BALANCE, **given(**changes))
    assert words in message


def test_the_run_says_what_it_estimates_and_leaves_out():
    said = "\n".join(errors(closed(country="RS"), "warning"))
    assert "lacks earned_premium_income_protection," in said
    assert "Line 2 retains no claims reserve" in said
    assert "RS, which Annex XVI does not list" in said
    assert "Art. 252" in said
    assert "charged as life insurance" not in said


def test_a_second_life_is_exposed_to_catastrophes_and_pays_no_second_premium():
    couple = ACCIDENT | {"second_entry_age": 38, "second_sex": "M"}
    one, two = (closed(book=[MAIN, rider]) for rider in (ACCIDENT, couple))
    assert errors(two) == []
    shares = capital(two) / capital(one)
    assert shares["health.catastrophe.mass_accident"] == pytest.approx(2)
    assert shares["health.nslt.premium_reserve"] == pytest.approx(1)
