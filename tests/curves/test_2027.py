"""The rules from 30 January 2027, against the example in EIOPA's demonstration workbook.

Its results are as the project open-source-modelling publishes them.
"""

from dataclasses import fields
from datetime import date

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pydantic import ValidationError

from prudens import PrudensError
from prudens.curves import shocks
from prudens.curves.context import CurveContext, CurveTables, Regimes
from prudens.curves.curve_set import curve_set
from prudens.curves.extrapolation.choice import phase_in_alpha
from prudens.curves.fitting.bootstrap import bootstrap
from prudens.curves.fitting.instruments import from_rates
from prudens.curves.settings import CurveSettings
from prudens.curves.tabulated import MATURITIES
from tests.curves.steps import build, spots
from tests.shared import shared

DAY = date(2027, 3, 31)
PERCENT = {
    1: 2.176, 2: 2.2621, 3: 2.3795, 4: 2.48, 5: 2.569, 6: 2.651, 7: 2.732, 8: 2.8, 9: 2.8631,
    10: 2.927, 11: 2.979, 12: 3.027, 13: 3.0779, 15: 3.143, 20: 3.233, 25: 3.25, 30: 3.2431,
    40: 3.206, 50: 3.131,
}  # fmt: skip
YEARS = np.array([1, 10, 20, 30, 50, 60, 100, 150])
PRINTED = {
    "basic": [2.076, 2.863, 3.209, 3.235, 3.260, 3.266, 3.280, 3.287],
    "va": [2.423, 3.213, 3.560, 3.492, 3.420, 3.401, 3.360, 3.340],
    "up": [5.482, 4.772, 4.891, 4.547, 4.144, 4.030, 3.798, 3.682],
    "va_up": [5.841, 5.128, 5.248, 4.808, 4.306, 4.165, 3.880, 3.736],
    "down": [-0.288, 1.108, 1.105, 1.353, 1.953, 2.144, 2.543, 2.745],
    "va_down": [0.051, 1.452, 1.448, 1.605, 2.112, 2.277, 2.623, 2.798],
}


def example(keys="", day=DAY, kind="swap", percent=PERCENT, currency="EUR"):
    quotes = pd.DataFrame({"tenor": list(percent), "rate": np.array([*percent.values()]) / 100})
    quotes = quotes.assign(date=pd.Timestamp(day), currency=currency, instrument=kind)
    toml = f'[curves.{currency}]\nsource = "{kind}s"\ncra_bp = 10\nufr = 0.033\n{keys}'
    return build(toml, day, rates=quotes)


def with_regimes(tables, *regimes):
    frames = CurveTables(**{each.name: tables[each.name] for each in fields(CurveTables)})
    basis = CurveContext(tables["settings"].curves, DAY, Regimes(*regimes), "AT")
    return curve_set("EUR", basis, frames)


@pytest.fixture(scope="module")
def tables():
    return example("va_bp = 34")


def test_all_150_rates_and_the_bootstrap(tables):
    expected = pd.read_csv(shared("data/eiopa_2027/swaps_curves.csv"))
    assert spots(tables).tolist() == expected["Basic RFR"].tolist()
    zeros = with_regimes(tables, "2027", "2027", "2027").basic.extrapolation.liquid_rates
    assert np.log1p(zeros) == pytest.approx(expected["Bootstrapped Zero Rate CC"][:50], abs=1e-12)


def test_the_parameters(tables):
    row = tables["curve_parameters"].iloc[0]
    assert row["llfr"] == pytest.approx(0.03224887127830391, abs=1e-12)
    assert row[["regime", "last_liquid_point", "alpha"]].tolist() == ["2027", 20, 0.11]
    assert tables["curve_inputs"]["repricing_error"].abs().max() < 1e-12
    assert "Give the official ones as llfr_weights" in tables["curve_caveats"]["caveat"].item()


@pytest.mark.parametrize("name", PRINTED)
def test_the_va_and_shocked_rows(tables, name):
    assert 100 * spots(tables, name)[YEARS - 1] == pytest.approx(PRINTED[name], abs=1e-9)


def test_the_notional_va():
    printed = [2.944, 3.737, 4.086, 3.878, 3.661, 3.601, 3.481, 3.421]
    assert 100 * spots(example("va_bp = 85"), "va")[YEARS - 1] == pytest.approx(printed, abs=1e-9)


def test_the_same_quotes_as_government_zero_rates():
    tables = example(kind="zero")
    assert (spots(tables)[59], spots(tables, "up")[20]) == (0.03235, 0.04761)
    curve = with_regimes(tables, "2027", "2027", "2027").basic.extrapolation
    shocked = [
        curve.shocked(each, 0) for each in (shocks.liquid_rates_up, shocks.liquid_rates_down)
    ]
    printed = [0.03188302797422029, 0.04008083326240101, 0.009993603597301537]
    assert [each.llfr for each in (curve, *shocked)] == pytest.approx(printed, abs=1e-12)


def test_the_down_shock_has_a_floor():
    flat = example(kind="zero", percent=dict.fromkeys([1, 10, 20], -0.9))
    assert spots(flat, "down")[[0, 6, 19]].tolist() == [-0.0125, -0.0125, -0.00893]


def test_shocks_run_out_beyond_50_years():
    rise = shocks.liquid_rates_up(np.full(100, 0.04)) - 0.04
    expected = [0.04 * 0.20875 + 0.00365, 0.04 * 0.2075, 0.04 * 0.2]
    assert rise[[54, 59, 99]] == pytest.approx(expected)


@pytest.mark.parametrize(("day", "regime"), [(29, "2016"), (30, "2027")])
def test_the_date_picks_the_regime(day, regime):
    row = example(day=date(2027, 1, day))["curve_parameters"].iloc[0]
    assert (row["regime"], row["alpha"] == 0.11) == (regime, regime == "2027")


def test_the_phase_in_steps_by_year():
    years = range(2027, 2034)
    euro, krona = ([phase_in_alpha(code, year) for year in years] for code in ("EUR", "SEK"))
    assert euro == [0.2, 0.182, 0.164, 0.146, 0.128, 0.11, 0.11]
    assert krona == [0.7, 0.64, 0.58, 0.52, 0.46, 0.4, 0.4]


def test_the_curves_without_the_phase_in_are_kept(tables):
    phased = example("va_bp = 34\nphase_in = true", date(2028, 3, 31))
    assert phased["curve_parameters"]["alpha"].item() == 0.182
    for name in PRINTED:
        assert (spots(phased, f"{name}_without_phase_in") == spots(tables, name)).all()
    # The Directive's formula at 40 years past the first smoothing point.
    ufr, pull = np.log(1.033), (1 - np.exp(-0.182 * 40)) / (0.182 * 40)
    rate = (20 * 0.031586531710533036 + 40 * (ufr + (0.03224887127830391 - ufr) * pull)) / 60
    assert spots(phased)[59] == round(np.expm1(rate), 5)


def test_without_later_maturities_the_llfr_is_the_last_forward_rate():
    tables = example(kind="zero", percent={1: 2.1, 5: 3.1, 10: 3.6}, currency="SEK")
    row = tables["curve_parameters"].iloc[0]
    assert row["llfr"] == pytest.approx(np.log(1.035**10 / 1.03**5) / 5)
    assert (row["alpha"], row["llfr_weights"]) == (0.4, "10 = 1")
    assert tables["curve_caveats"].empty


def test_given_weights_may_leave_out_the_first_smoothing_point():
    tables = example("llfr_weights = {25 = 1}")
    expected = (25 * 0.03167576641746081 - 20 * 0.031586531710533036) / 5
    assert tables["curve_parameters"]["llfr"].item() == pytest.approx(expected)
    assert tables["curve_inputs"]["maturity"].max() == 25


@pytest.mark.parametrize(
    ("keys", "error", "message"),
    [
        ("last_liquid_point = 15", PrudensError, "Give llfr_weights"),
        ("llfr_weights = {15 = 0.5, 35 = 0.5}", PrudensError, "a weight at 15, 35 years"),
        ("llfr_weights = {20 = 0.5, 30 = 0.4}", ValidationError, "sum to 0.9"),
        ("phase_in = true\nalpha = 0.2", ValidationError, "only one of the two"),
    ],
)
def test_refusals(keys, error, message):
    with pytest.raises(error, match=message):
        example(keys)


def test_a_setting_left_from_the_earlier_rules_is_pointed_out():
    caveats = " ".join(example("alpha = 0.07\nconvergence_point = 60")["curve_caveats"]["caveat"])
    assert "fix it at 0.11" in caveats
    assert "convergence_point has no effect" in caveats


def test_extrapolation_and_shocks_switch_separately(tables):
    old = with_regimes(tables, "2016", "2016", "2016").curves
    new_curve = with_regimes(tables, "2027", "2016", "2016").curves
    assert (new_curve["basic"].spot_rates == spots(tables)).all()
    assert new_curve["up"].spot_rates[[0, 149]].tolist() == [0.03529, 0.04287]
    new_shocks = with_regimes(tables, "2016", "2016", "2027").curves
    assert (new_shocks["basic"].spot_rates == old["basic"].spot_rates).all()
    assert new_shocks["up"].spot_rates[0] == 0.05482
    assert new_shocks["up"].forward_rates[100:].mean() == pytest.approx(0.0345, abs=5e-5)


def published(tables, **changes):
    """Made up: the example, as if EIOPA had published its basic rates."""
    fixed = {"area": "EUR", "coupon_frequency": 1, "last_liquid_point": 20, "cra_bp": 10}
    fixed |= {"date": pd.Timestamp(DAY), "convergence_point": 60, "ufr": 0.033, "alpha": 0.11}
    rows = tables["curves"].query("curve == 'basic'").assign(**fixed | changes)
    return build('[curves.EUR]\nsource = "eiopa"\nva_bp = 34', DAY, eiopa=rows)


def test_shocks_estimated_from_published_rates(tables):
    estimated = published(tables)
    assert (spots(estimated) == spots(tables)).all()
    for name in PRINTED:
        assert spots(estimated, name) == pytest.approx(spots(tables, name), abs=1.01e-5), name
    assert estimated["curve_caveats"]["caveat"].str.contains("they are estimates").any()


def test_published_rates_of_another_formula_are_refused(tables):
    with pytest.raises(PrudensError, match="do not follow the extrapolation of 2027"):
        published(tables, ufr=0.036)


@pytest.mark.parametrize(
    ("method", "uninterpolated"),
    [("smoothed", [1, 2, 3, 4, 9]), ("par_buckets", [1, 2, 3, 4]), ("exact", [])],
)
def test_each_bond_method_is_repriced_in_both_regimes(method, uninterpolated):
    folder = shared("workspaces/belgrade")
    csv = {n: (folder / f"inputs/{n}.csv").read_text() for n in ("bonds", "trades", "rates")}
    toml = (folder / "prudens.toml").read_text().replace("par_buckets", method)
    toml = toml[toml.index("[curves.RSD]") :].partition("[valuation]")[0]
    old, new = (
        build(f"valuation.regime = {regime}\n{toml}", date(2018, 11, 22), **csv)
        for regime in (2016, 2027)
    )
    assert new["curve_inputs"]["repricing_error"].abs().max() < 1e-12
    assert old["curve_inputs"]["rate"].tolist() == new["curve_inputs"]["rate"].tolist()
    for year in uninterpolated:
        assert spots(new, currency="RSD")[year - 1] == spots(old, currency="RSD")[year - 1]
    assert set(new["curves"]["curve"]) == {"basic", "up", "down"}


@settings(derandomize=True, deadline=None, max_examples=60)
@given(st.lists(st.floats(-0.02, 0.15), min_size=4, max_size=4), st.sampled_from([1, 2, 4, 13]))
def test_the_bootstrap_finds_the_forward_rates_behind_par_rates(forwards, frequency):
    tenors = np.array([2, 3, 10, 30])
    per_period = np.repeat(forwards, np.diff(tenors, prepend=0) * frequency) / frequency
    discount, ends = np.exp(-np.cumsum(per_period)), tenors * frequency - 1
    par = frequency * (1 - discount[ends]) / np.cumsum(discount)[ends]
    zeros = bootstrap(from_rates(tenors, par, frequency, 0), MATURITIES[:30])
    assert (1 + zeros) ** -MATURITIES[:30] == pytest.approx(discount[frequency - 1 :: frequency])


def test_an_adjustment_needs_a_curve():
    with pytest.raises(ValidationError, match="va_bp needs a source"):
        CurveSettings(va_bp=10)
