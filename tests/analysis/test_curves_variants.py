"""The other curves themselves, against closed forms and against curves built from the market."""

import math

import numpy as np
import pandas as pd
import pytest

from prudens import PrudensError
from prudens.analysis.sensitivities.changes import curve_inputs
from prudens.analysis.sensitivities.curve_cases import cases_of
from prudens.analysis.sensitivities.curve_variants import ReportedCurves
from prudens.curves.extrapolation.without_ufr import (
    WithoutUfr,
    flat_forwards,
    nelson_siegel_forwards,
)
from prudens.curves.tabulated import MATURITIES
from prudens.valuation.valuation import Valuation
from tests.curves.steps import build, spots, swaps
from tests.curves.test_adjusted_curves import DAY, EIOPA, SWAPS

REVIEWED = '\n[valuation]\nregime = "2027"'


def reported(toml, day=DAY, **frames):
    return ReportedCurves("EUR", *curve_inputs(Valuation(build(toml, day, **frames))))


def outcomes(curves):
    """By label: the variant, or why there is none."""
    found = {}
    for case in cases_of(curves):
        try:
            found[case.label] = case.build()
        except PrudensError as reason:
            found[case.label] = str(reason)
    return found


@pytest.mark.parametrize("seed", range(5))
def test_a_nelson_siegel_curve_is_continued_exactly(seed):
    rng = np.random.default_rng(seed)
    level, slope, hump = rng.uniform([0.02, -0.03, -0.03], [0.07, 0.01, 0.03])
    scaled = 0.0609 * 12 * MATURITIES
    loading = (1 - np.exp(-scaled)) / scaled
    rates = np.expm1(level + slope * loading + hump * (loading - np.exp(-scaled)))
    curve = WithoutUfr(rates[: rng.integers(3, 30)], nelson_siegel_forwards)
    assert curve.spot_rates == pytest.approx(rates, abs=1e-12)


def test_the_last_forward_rate_holds_for_ever():
    curve = WithoutUfr(np.array([0.01, 0.02]), flat_forwards)
    forward = 1.02**2 / 1.01
    assert (1 + curve.spot_rates[49]) ** 50 == pytest.approx(1.02**2 * forward**48)
    assert list(curve.spot_rates[:2]) == [0.01, 0.02]


def test_another_extrapolation_keeps_the_liquid_rates_and_has_its_own_shocks():
    curves = reported(swaps(keys="va_bp = 3"), rates=SWAPS)
    for forwards in flat_forwards, nelson_siegel_forwards:
        other = curves.extrapolated_by(forwards).curves
        assert other.keys() == curves.built.curves.keys()
        for name, curve in curves.built.curves.items():
            assert list(other[name].spot_rates[:20]) == list(curve.spot_rates[:20])
            assert other[name].spot_rates[59] < curve.spot_rates[59] - 0.005


@pytest.mark.parametrize("day", [DAY, pd.Timestamp("2027-03-31").date()])
def test_eiopas_curve_varies_as_the_market_behind_it_would(day):
    """Only the rounding of EIOPA's rates, magnified by the extrapolation, lies between them."""
    tenors = MATURITIES[:20]
    rates = pd.DataFrame({"tenor": tenors, "rate": 0.01 + 0.004 * np.log(tenors)})
    rates = rates.assign(date=pd.Timestamp(day), currency="EUR", instrument="zero")
    zeros = '[curves.EUR]\nsource = "zeros"\nufr = 0.033\ncra_bp = 10\nva_bp = 20'
    market = build(zeros, day, rates=rates)
    eiopa = market["curves"].query("curve in ('basic', 'va')")
    fixed = {"area": "EUR", "coupon_frequency": 0, "last_liquid_point": 20, "convergence_point": 60}
    alpha = market["curve_parameters"]["alpha"].item()
    eiopa = eiopa.assign(
        date=pd.Timestamp(day), ufr=0.033, cra_bp=10, va_bp=20, alpha=alpha, **fixed
    )
    ours, theirs = (
        reported(zeros, day, rates=rates),
        reported(EIOPA + "va_bp = 20\nllfr_weights = { 20 = 1 }", day, eiopa=eiopa),
    )
    expected, found = (outcomes(each) | {"rise": each.shifted(100)} for each in (ours, theirs))
    assert found.keys() == expected.keys()
    assert sum(not isinstance(each, str) for each in found.values()) >= 10
    for label, variant in found.items():
        if isinstance(variant, str):
            assert variant == expected[label]
            continue
        # The last year's forward rate carries up to 20 times the rounding of two spot rates.
        bound = 2e-4 if label == "Flat forward" else 5e-5
        # From 2027 an LLFR worked out anew takes 15 years as the last liquid maturity but one.
        if day != DAY and label.startswith("First smoothing"):
            continue
        for name in expected[label].curves if day == DAY else ("basic", "va"):
            curve = expected[label].curves[name]
            assert variant.curves[name].spot_rates == pytest.approx(curve.spot_rates, abs=bound)


def test_under_the_2027_rules_the_first_smoothing_point_moves():
    found = outcomes(reported(swaps() + REVIEWED, rates=SWAPS))
    assert found["Convergence point"] == "The rules of 2027 have none."
    closed = build(
        swaps(keys="last_liquid_point = 15\nllfr_weights = { 15 = 1 }") + REVIEWED, DAY, rates=SWAPS
    )
    for name, curve in found["First smoothing point at year 15"].curves.items():
        assert list(curve.spot_rates) == list(spots(closed, name))


def test_the_ma_stays_when_rates_move():
    portfolio = (
        "currency,kind,years,amount,long_term_spread\n"
        "EUR,liability,10,100,\nEUR,eea_government,10,90,0.002"
    )
    curves = reported(swaps(), rates=SWAPS, matching_portfolio=portfolio)
    moved = curves.shifted(100).curves
    assert curves.built.ma.value > 50
    assert moved["ma"].spot_rates - moved["basic"].spot_rates == pytest.approx(
        curves.built.ma.value / 1e4
    )


def test_a_curve_that_cannot_converge_or_be_fitted_is_listed():
    steep = SWAPS.iloc[:2].assign(rate=[0.01, 0.02])
    found = outcomes(reported(swaps(keys="alpha = 0.05"), rates=steep))
    assert "three liquid years" in found["Nelson-Siegel (Diebold-Li)"]
    assert "floor" in found["Lower alpha"]
    assert "only through alpha" in found["Convergence point"]
    steep = SWAPS.assign(rate=SWAPS["tenor"] * 0.004)
    found = outcomes(reported(swaps(), rates=steep))
    (slower, _) = (outcome for label, outcome in found.items() if label.startswith("Alpha"))
    assert "a discount factor is not positive" in slower
    assert math.isfinite(found["Flat forward"].curves["basic"].spot_rates[-1])
