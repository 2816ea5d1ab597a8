"""Unit-linked funds and their policies move together."""

import pandas as pd
import pytest

from prudens.errors import PrudensError
from prudens.projection import portfolio as valuation
from prudens.tables.holdings.risks import FUND_MATCHING
from prudens.valuation.steps.market import charge_assets
from prudens.valuation.steps.projection import project_policies
from tests.capital.portfolios import CURVES, DAY, bond, holding, shocked
from tests.gates import failures, make_settings, run_step
from tests.projection.books import mortality, policies

UNITS = {"kind": "unit_linked", "mortality": "by_sex", "lapse": [0.05], "surrender_factor": [1]}
POLICY = {"product": "units", "premium": 0.0, "premium_frequency": 0, "entry_age": 60}
FUND = [
    holding("equity_type1", 300, fund="units", currency="USD"),
    holding("property", 100, fund="units"),
    bond(8, 3, value=400, fund="units"),
    bond(4, 2, value=200, fund="units", currency="USD"),
]
GUARANTEED = {"fund_charge": 0.02, "guarantee": 1000.0}


def book(fund_charge=0.0, guarantee=0.0, growth=1.0, dollar=1.0, curves=CURVES):
    """A policy in euros and one in dollars, which own 600 and 400 euros of the fund."""
    product = UNITS | {"fund_charge": fund_charge}
    terms = POLICY | {"sum_assured": guarantee / 2}
    return {
        "settings": make_settings(
            "2025-12-31", valuation={"symmetric_adjustment": 0}, products={"units": product}
        ),
        "policies": policies(
            terms | {"fund_value": 600 * growth},
            terms | {"fund_value": 400 * growth / dollar, "currency": "USD"},
        ),
        "mortality": mortality(),
        "curves": curves,
        "lapse_forecast": pd.DataFrame(),
        "lapse_experience_model": pd.DataFrame(),
        "exchange_rates": pd.DataFrame({"date": [DAY], "currency": "USD", "rate": dollar}),
    }


def assess(rows, **terms):
    known = book(**terms)
    known |= run_step(project_policies, **known)
    known["holding_results"] = shocked(rows)
    return known | run_step(charge_assets, **known)


def reported(tables):
    return tables["asset_charges"].query("basis == 'reported'").set_index("item")["amount"]


def surplus(growth=1.0, **changes):
    """The fund less the best estimate, from a fresh valuation of the changed world."""
    owed = run_step(project_policies, **book(growth=growth, **GUARANTEED, **changes))[
        "liability_scenarios"
    ]
    base = owed.query("basis == 'reported' and scenario == 'base'")
    return 1000 * growth - base["best_estimate"].sum()


def with_curve(currency, name):
    moved = CURVES.query("currency == @currency and curve == @name")["spot_rate"].iloc[0]
    basic = (CURVES["currency"] == currency) & (CURVES["curve"] == "basic")
    return CURVES.assign(spot_rate=CURVES["spot_rate"].mask(basic, moved))


def test_policyholders_bear_all_the_risk_of_a_fund_without_charges_or_guarantees():
    assert reported(assess(FUND)).to_numpy() == pytest.approx(0, abs=1e-6)


def test_each_scenario_equals_a_fresh_valuation():
    worlds = {
        "equity.type1": {"growth": 1 - 0.3 * 0.39},
        "property": {"growth": 1 - 0.1 * 0.25},
        "spread": {"growth": 1 - 0.4 * 0.17 - 0.2 * 0.056},
        "currency_up": {"growth": 1.125, "dollar": 1.25},
        "currency_down": {"growth": 0.875, "dollar": 0.75},
        "interest_up.EUR": {"growth": 0.6 + 0.4 / 1.01**8, "curves": with_curve("EUR", "up")},
        "interest_down.USD": {"growth": 0.8 + 0.2 / 0.995**4, "curves": with_curve("USD", "down")},
    }
    tables, before = assess(FUND, **GUARANTEED), surplus()
    rows = tables["market_scenarios"].query("basis == 'reported'").set_index("item")
    losses = rows.eval("assets_before - assets_after + liabilities_after - liabilities_before")
    expected = {f"market.{item}": before - surplus(**world) for item, world in worlds.items()}
    assert losses[list(expected)].to_dict() == pytest.approx(expected)
    assert 20 < reported(tables)["market.equity"] < 0.39 * 300


def test_no_curve_and_fund_values_are_projected_twice(monkeypatch):
    known = book(**GUARANTEED)
    known |= run_step(project_policies, **known)
    project, calls = valuation.project, []

    def recording(book, discount, *, fund_factors, **basis):
        calls.append((book.currency, float(discount(1.0)), fund_factors["units"]))
        return project(book, discount, fund_factors=fund_factors, **basis)

    monkeypatch.setattr(valuation, "project", recording)
    run_step(charge_assets, holding_results=shocked(FUND), **known)
    assert len(calls) == len(set(calls)) > 0


def test_funds_are_outside_the_concentration_base():
    charge = reported(assess([*FUND, bond(step=2)]))["market.concentration"]
    assert charge == pytest.approx(0.21 * 97)


def test_a_fund_on_one_side_only_is_refused():
    with pytest.raises(PrudensError) as refusal:
        assess([holding("property", 1000, fund="unit")])
    stray, empty = map(str, refusal.value.problems)
    assert "row 2, column fund, value 'unit'" in stray
    assert "Did you mean units?" in stray
    assert "Policies own 1,000 of the fund 'units', but it has no holdings" in empty


def test_holdings_far_from_the_policies_values_are_told():
    def gaps(rows):
        return [m for m in failures(FUND_MATCHING, "warning", **assess(rows)) if "within 2%" in m]

    assert not gaps(FUND)
    (warning,) = gaps(FUND[:3])
    assert "The policies own 1,000" in warning
