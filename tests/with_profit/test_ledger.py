"""The fund against a plain ledger, a closed form, the one-year rule and its own assets' value."""

from math import log
from statistics import NormalDist

import numpy as np
import pandas as pd
import pytest

from prudens.tables.guarantees import GUARANTEE_VALUES
from prudens.tables.guarantees.with_profit import WITH_PROFIT_VALUES
from prudens.valuation.steps.with_profit import runs
from prudens.valuation.with_profit_funds import FUND_TABLES, funds_in
from prudens.with_profit.ledger import project_fund
from tests.capital.portfolios import bond, holding
from tests.gates import failures
from tests.projection import books
from tests.projection.test_portfolio import flat
from tests.with_profit.insurer import MIXED, RULES, SAVING, best_estimate, insurer, reported
from tests.with_profit.plain_ledger import Fund, Policy, held_bond, plain_ledger

pytestmark = pytest.mark.slow

NO_DEATHS = books.mortality().assign(qx=0.0)
PURE = {"kind": "pure_endowment", "mortality": "by_sex", "lapse": [0], "technical_rate": 0.02}
PURE |= {"surrender_factor": [0.9], "profit_share": 0.85}
STILL = {"count": 100, "volatility": 0, "equity_volatility": 0, "property_volatility": 0}
SHOCK_TABLES = ("with_profit_values", "with_profit_life_shocks", "with_profit_market_shocks")


def single_premium(years, rate, count):
    terms = {"term_years": 5 + years, "technical_rate": rate, "count": count}
    return {"product": "pure", "issue_date": books.issued(60), "premium_frequency": 0} | terms


@pytest.mark.parametrize(
    ("rules", "coupon", "tolerance"),
    [
        ({}, 0.0, 1e-9),
        (RULES | {"lapse_threshold": 0.0, "bond_term_years": 5, "realise_gains": 0.4}, 0.0, 1e-9),
        (RULES, 0.05, 2e-4),  # its coupons fall up to a day off the whole years
    ],
)
def test_with_no_volatility_it_is_a_plain_ledger(rules, coupon, tolerance):
    mix = {"bonds": 0.6, "equity": 0.2, "property": 0.15, "cash": 0.05}
    terms = [(3, 0.03, 40.0), (7, 0.01, 50.0), (14, 0.02, 80.0)]
    curves = flat("EUR", basic=0.02)
    curves["spot_rate"] += 0.002 * curves["maturity"].clip(upper=12)
    nominal = 1e6 if coupon else 1.4e6
    holdings = [
        bond(8, value=1e6, nominal=nominal, coupon_rate=coupon, book_value=9.6e5),
        *MIXED[2:],
    ]
    valuation = insurer(
        holdings,
        rules | {"target_mix": mix},
        [single_premium(*each) for each in terms],
        {"pure": PURE},
        STILL,
        curves=curves,
        mortality=NO_DEATHS,
    )

    def discount(year):
        return (1.02 + 0.002 * min(year, 12)) ** -year

    promised = {year: nominal * (coupon + (year == 8)) for year in range(1, 9)}
    others = {"equity": [3e5, 2.5e5], "property": [2e5, 1.9e5], "cash": [1e5, 1e5]}
    fund = Fund(
        held_bond(promised, 1e6, 9.6e5, discount),
        others,
        discount,
        valuation.settings.profit_sharing,
    )
    policies = [Policy(count, 10_000, rate, years) for years, rate, count in terms]
    value, years = plain_ledger(fund, policies, 0.85, 0.9)

    found = valuation.table("with_profit_years")[["credited_return", "surplus_fund"]].to_numpy()
    assert found == pytest.approx(np.array(years), rel=20 * tolerance)
    assert best_estimate(valuation) == pytest.approx(value, rel=tolerance)
    assert best_estimate(valuation, "discretionary_benefits") > 0.05 * value
    assert (best_estimate(valuation, "time_value") != 0) == ("lapse_sensitivity" in rules)
    assert reported(valuation, "with_profit_values")["leakage"].abs().max() < 1e-6


def test_an_opening_surplus_fund_is_all_the_policyholders():
    products = {"pure": PURE, "mean": PURE | {"profit_share": 0.5}}
    policies = [single_premium(1, 0.01, 100.0), single_premium(1, 0.01, 40.0) | {"product": "mean"}]
    without, with_fund = (
        best_estimate(
            insurer([holding("cash", 2e6)], rules, policies, products, STILL, mortality=NO_DEATHS)
        )
        for rules in ({}, {"surplus_fund": 5e4})
    )
    assert with_fund - without == pytest.approx(5e4)


def test_with_cash_alone_it_is_the_one_year_rule():
    cash = [holding("cash", 3e6, credit_quality_step=1)]
    on_assets, on_rates = insurer(cash, {}), insurer(cash, None)
    assert best_estimate(on_rates, "discretionary_benefits") > 1e5
    for name in "policy_results", "life_run_off", "liability_scenarios", "provisions", "capital":
        pd.testing.assert_frame_equal(on_assets.table(name), on_rates.table(name), rtol=1e-9)


def test_with_cash_alone_rational_lapses_are_worth_the_same():
    cash, products = [holding("cash", 3e6)], {"bonus": SAVING | {"rational_lapse": 0.2}}
    found, expected = (
        best_estimate(insurer(cash, rules, products=products), "time_value")
        for rules in ({"lapse_sensitivity": 5}, None)
    )
    assert found == pytest.approx(expected, rel=0.01)


def test_one_year_in_equities_is_a_black_scholes_call():
    valuation = insurer(
        [holding("equity_type1", 2e6)],
        {},
        [single_premium(1, 0.02, 100.0)],
        {"pure": PURE},
        {"count": 6000, "volatility": 0},
        mortality=NO_DEATHS,
    )
    d, normal = log(1.03 / 1.02) / 0.2, NormalDist().cdf
    call = normal(d + 0.1) - 1.02 / 1.03 * normal(d - 0.1)
    expected = 0.85 * 100 * Policy(1, 10_000, 0.02, 1).mean_reserve(0) * call
    row = reported(valuation, "guarantee_values", "scenario").loc["base"]
    assert row["standard_error"] < 0.02 * expected
    assert row["discretionary"] == pytest.approx(expected, abs=3 * row["standard_error"])


@pytest.fixture(scope="module")
def mixed():
    return insurer(scenarios={"count": 1000})


def test_nothing_leaks_under_any_shock(mixed):
    rows = pd.concat(reported(mixed, name) for name in SHOCK_TABLES)
    assert {"interest_up", "loss_lapse_down", "market.property", "market.spread"} < set(rows.index)
    assert (rows["leakage"].abs() < 3 * rows["standard_error"]).all()
    assert (rows["leakage"].abs() < 0.005 * rows["assets"]).all()
    assert list(rows["tax"]) == pytest.approx(list(rows["shareholders"] / 4))


def test_the_fund_pays_what_the_policies_are_worth(mixed):
    base = reported(mixed, "with_profit_values").loc["base"]
    assert base["guaranteed"] == pytest.approx(
        best_estimate(mixed, "guaranteed_benefits"), rel=0.01
    )
    assert base["discretionary"] == pytest.approx(
        best_estimate(mixed, "discretionary_benefits"), rel=0.01
    )
    assert base["dynamic_lapses"] == pytest.approx(best_estimate(mixed, "time_value"))
    known = mixed.known(["guarantee_values", "group_values", "with_profit_values"])
    for factor, warns in (1, False), (1.05, True):
        known["with_profit_values"]["discretionary"] *= factor
        assert ("cohorts" in str(failures(GUARANTEE_VALUES, "warning", **known))) == warns


def test_equities_that_beat_the_risk_free_rate_stop_the_run(mixed):
    known = mixed.known(["settings", *FUND_TABLES])
    fund = funds_in(known)[0]
    economy = runs.generator_for(fund, known).economy(fund.liabilities.curve.discount, 16)
    markets = fund.markets(economy)

    def failed(premium):
        drifting = markets._replace(equity_returns=markets.equity_returns + premium)
        ledger = project_fund(fund.position, drifting, fund.rules)
        row = runs.value_rows(fund, fund.position, ledger, known, shock="base")
        rows = WITH_PROFIT_VALUES.conform(pd.DataFrame(row))
        return failures(WITH_PROFIT_VALUES, with_profit_values=rows)

    assert failed(0.0) == []
    assert "The leakage is within 3 standard errors or 0.5% of the assets" in failed(0.01)[0]


def test_no_result_depends_on_how_the_scenarios_are_divided(monkeypatch):
    whole = insurer()
    tables = {name: whole.table(name) for name in ("with_profit_returns", "with_profit_lapses")}
    monkeypatch.setattr(runs, "SCENARIOS_PER_TASK", 70)
    parts = insurer()
    for name, expected in tables.items():
        pd.testing.assert_frame_equal(parts.table(name), expected, rtol=1e-9)
