"""A made-up book with bonuses and guarantees, from its policies to the ratios."""

import numpy as np
import pandas as pd
import pytest

from prudens.analysis.risk_margin.alternatives import margin_inputs
from prudens.analysis.sensitivities.changes import FITTED_MODELS
from prudens.analysis.sensitivities.figures import figures_of
from prudens.errors import PrudensError
from prudens.tables.balance import BALANCE
from prudens.tables.catalogue import tables
from prudens.tables.lapse import COMPARED
from prudens.valuation.step import behind, writers
from prudens.valuation.steps.capital import assess_solvency
from prudens.valuation.steps.figures import trace_figures
from prudens.valuation.steps.market import charge_assets
from prudens.valuation.steps.projection import project_policies
from prudens.valuation.steps.provisions import add_risk_margin
from prudens.valuation.valuation import Valuation
from tests.capital.insurer import amounts, from_file
from tests.capital.portfolios import bond, frame, holding
from tests.capital.test_whole_close import ACCOUNTS
from tests.gates import failures, make_settings, revalue, run_step
from tests.projection import books
from tests.projection.test_portfolio import flat

SAVING = {"kind": "endowment", "mortality": "by_sex", "lapse": [0.04], **books.SAVING}
PRODUCTS = {
    "bonus": SAVING | {"profit_share": 0.9, "rational_lapse": 0.1},
    "plain": SAVING,
    "units": {"kind": "unit_linked", "mortality": "by_sex", "fund_volatility": 0.2}
    | {"surrender_factor": [1]},
}
POLICIES = [
    *(
        {"product": product, "premium": 450.0, "count": 100.0, "entry_age": age, "term_years": term}
        for product in ("bonus", "plain")
        for age, term in ((30, 20), (55, 20), (45, 12))
    ),
    {"product": "units", "premium": 0.0, "fund_value": 18_000.0, "count": 100.0, "entry_age": 65},
]
CURVES = flat("EUR", basic=0.03, va=0.033)


def given(curves=CURVES, growth=1.0, **sections):
    steps = "curves", "curve_parameters", "lapse_forecast", "lapse_experience_model"
    names = set(behind(["figure_lineage"])) - {"settings", *writers()} | {*steps, "lapse_model"}
    policies = books.policies(*POLICIES)
    return {name: tables()[name].empty() for name in names} | {
        "settings": make_settings(
            books.TODAY,
            undertaking={"tax_rate": 0.2, "mcr_absolute_floor": 1000},
            valuation={"expense_inflation": 0.02, "symmetric_adjustment": 0.0},
            scenarios={"count": 200, "volatility": 0.008, "mean_reversion": 0.05},
            products=PRODUCTS,
            **sections,
        ),
        "policies": policies.assign(fund_value=policies["fund_value"] * growth),
        "mortality": books.mortality(),
        "curves": curves,
        "holdings": frame([bond(4, 2, value=3e6), holding("equity_type1", 18e5, fund="units")]),
        "balance": from_file(BALANCE, [{"item": k, "amount": v} for k, v in ACCOUNTS.items()]),
    }


@pytest.fixture(scope="module")
def closed():
    return revalue(given(), ["figure_lineage"])


def best_estimate(**changes):
    return revalue(given(**changes), ["product_results"])["product_results"]["best_estimate"].sum()


def test_every_table_reconciles_and_holds_the_stochastic_values(closed):
    for step in (project_policies, add_risk_margin, charge_assets, assess_solvency, trace_figures):
        for table in step.tables:
            assert failures(table, **closed) == []
    values = closed["guarantee_values"].query("basis == 'reported' and scenario == 'base'")
    expected = values.groupby("line_of_business")[["guaranteed", "discretionary", "time_value"]]
    parts = ["guaranteed_benefits", "discretionary_benefits", "time_value"]
    provisions = closed["provisions"].set_index("line_of_business")[parts]
    assert provisions.loc[[30, 31]].to_numpy() == pytest.approx(expected.sum().to_numpy())
    assert (provisions.loc[30] > 0).all()
    assert provisions.loc[32].tolist() == pytest.approx([provisions.loc[30].iloc[0], 0, 0])
    items = amounts(closed)
    assert -items["discretionary_benefits"] <= items["adjustment.technical_provisions"] < 0


def test_market_shocks_agree_with_a_valuation_after_them(closed):
    rows = closed["market_scenarios"].query("basis == 'reported'").set_index("item")
    down, equity = rows.loc["market.interest_down"], rows.loc["market.equity.type1"]
    after = best_estimate(curves=flat("EUR", basic=0.02, va=0.023))
    assert down["net_liabilities_after"] == pytest.approx(after, rel=1e-9)
    assert down["liabilities_after"] > down["net_liabilities_after"]
    change = best_estimate(growth=0.61) - closed["provisions"]["best_estimate"].sum()
    assert equity["liabilities_after"] - equity["liabilities_before"] == pytest.approx(change)


def test_a_mass_lapse_gives_up_the_bonuses_only_net():
    closed = revalue(given(flat("EUR", basic=0.1)), ["life_charges"])
    own = closed["policy_results"].query("product == 'bonus'")
    strain = own["surrender_value"] - own["best_estimate"]
    line = closed["life_charges"].query("basis == 'reported' and line_of_business == 30")
    gross = 0.4 * (strain + own["discretionary_benefits"])[strain > 0].sum()
    assert line["loss_lapse_mass"].item() == pytest.approx(gross)
    assert line["net_loss_lapse_mass"].item() == pytest.approx(0.4 * np.maximum(strain, 0).sum())
    assert gross > line["net_loss_lapse_mass"].item()


def test_the_mortality_losses_are_those_of_the_groups(closed):
    values = closed["guarantee_values"].query("basis == 'reported' and product == 'bonus'")
    sums = values.groupby("scenario")[["guaranteed", "time_value", "discretionary"]].sum()
    rise = sums.loc["loss_mortality"] - sums.loc["base"]
    line = closed["life_charges"].query("basis == 'reported' and line_of_business == 30")
    assert line["loss_mortality"].item() == pytest.approx(rise.iloc[:2].sum())
    assert line["net_loss_mortality"].item() == pytest.approx(rise.sum())


@pytest.mark.slow
def test_a_sensitivity_is_a_whole_close_on_its_curve(closed):
    curves = flat("EUR", basic=0.04, va=0.043)
    figures = figures_of(Valuation(closed).with_changes({"curves": curves}, FITTED_MODELS))
    items = amounts(revalue(given(curves)))
    for name in ("technical_provisions", "scr", "mcr", "own_funds"):
        assert figures[name] == pytest.approx(items[name], rel=1e-9)


@pytest.mark.slow
def test_a_lowered_discount_rate_moves_the_bonuses_too(closed):
    lowered = best_estimate(curves=flat("EUR", basic=0.025))
    rise = lowered - closed["product_results"]["best_estimate_without_va"].sum()
    assert margin_inputs(Valuation(closed)).rise_on_lowered_curve == pytest.approx(rise)


@pytest.mark.slow
def test_the_internal_model_beside_the_standard_formula_is_the_one_that_would_be_reported(closed):
    quantiles = {"lower_with_macro": 0.01, "upper_with_macro": 0.3}
    forecast = {"lapse_forecast": pd.DataFrame({"expected": [0.1]} | quantiles)}
    rows = revalue(closed | forecast, ["solvency_by_approach"])["solvency_by_approach"]
    approval = {"approved_by": "Made-up Authority", "reference": "1", "approved_from": "2020-01-01"}
    approved = amounts(revalue(given(lapse={"internal_model": approval}) | forecast))
    compared = rows[~rows["is_reported"]].iloc[0]
    for item, column in COMPARED.items():
        assert compared[column] == pytest.approx(approved[item], rel=1e-9)


def test_batches_change_nothing(closed, monkeypatch):
    monkeypatch.setattr("prudens.batches.BATCH_ROWS", 4)
    again = revalue(given())
    for name in ("capital", "cash_flows", "life_run_off"):
        pd.testing.assert_frame_equal(again[name], closed[name], rtol=1e-8, atol=1e-6)


def test_the_stochastic_values_cannot_be_left_out():
    with pytest.raises(PrudensError, match="no scenarios for EUR"):
        run_step(project_policies, **given())
