"""The solver against published curves, and the search for alpha against brute force."""

import subprocess
import sys
from collections import Counter

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from prudens import PrudensError, smith_wilson
from prudens.curves.extrapolation.methods import SmithWilson
from prudens.curves.shocks import shocked_down, shocked_up
from prudens.curves.tabulated import MATURITIES, TabulatedCurve
from tests.processes import PATIENCE_SECONDS
from tests.shared import shared


def test_nosse_marusics_par_bonds():
    rates = [-0.0005, 0.0004, 0.0009, 0.005]
    curve = smith_wilson([1, 2, 3, 5], rates, ufr=0.039, coupon_frequency=1, alpha=0.1)
    assert curve.discount(4) == pytest.approx(0.988951, abs=5e-7)
    assert curve.spot([10, 60, 150]) == pytest.approx([0.013273, 0.032651, 0.036451], abs=5e-7)


def test_jenkos_swaps():
    swaps = [1, 2, 3, 5], [0.01, 0.02, 0.026, 0.034]
    # She passed 4.2% as an intensity.
    curve = smith_wilson(*swaps, ufr=np.expm1(0.042), coupon_frequency=1, alpha=0.08083)
    printed = [0.8850305, 0.8434381, 0.6651358, 0.4234639, 0.1172988]
    assert curve.discount([4, 5, 10, 20, 50]) == pytest.approx(printed, abs=5e-8)
    assert smith_wilson(*swaps, ufr=0.042, coupon_frequency=1).alpha == 0.080073


def test_eiopas_euro_curve_of_2021_and_its_shocks():
    bp = [-48.5, -29.5, -14.5, -4.5, 1.6, 7.4, 13, 18.7, 24.6, 30.3, 34.9, 39.7, 49.2, 54.8]
    tenors = [*range(1, 13), 15, 20]
    curve = smith_wilson(tenors, np.array(bp) / 1e4, ufr=0.036, coupon_frequency=1, cra_bp=10)
    assert curve.alpha == 0.132807
    basic = TabulatedCurve(curve.spot(MATURITIES))
    published = {
        basic: [-0.585, 0.205, 0.456, 1.073, 2.260, 2.793, 3.061],
        shocked_up(basic): [0.415, 1.205, 1.456, 2.073, 3.260, 3.793, 4.061],
        shocked_down(basic): [-0.585, 0.141, 0.324, 0.776, 1.721, 2.234, 2.449],
    }
    for table, percent in published.items():
        assert 100 * table.spot([1, 10, 20, 30, 60, 100, 150]) == pytest.approx(percent, abs=1e-9)


# The data set's CRA is 1 bp short here (28 for 29, 11 for 12), as if cut from 28.999 and 11.999.
# With that basis point, alpha and all 150 rates match.
CRA_CUT_SHORT = {
    ("2014-12-31", "SGD"), ("2015-09-30", "AUD"), ("2016-09-30", "CN"), ("2016-12-31", "CL"),
    ("2021-06-30", "CN"), ("2021-12-31", "CO"), ("2023-09-30", "AU"), ("2024-06-30", "AU"),
    ("2024-09-30", "AU"), ("2025-12-31", "TW"),
}  # fmt: skip


def test_all_of_eiopas_curves_without_and_with_the_va():
    folder = shared("data/eiopa_curves")
    key = ["date", "code"]
    inputs = dict(list(pd.read_csv(folder / "inputs.csv").groupby(key)))
    table = pd.read_csv(folder / "spot_rates.csv", index_col=[*key, "curve"])
    spots = dict(zip(table.index, table.to_numpy(), strict=True))
    cases = pd.read_csv(folder / "parameters.csv")
    assert len(cases) == 1461
    cut_short = Counter()
    for case in cases.itertuples():
        name = case.date, case.code
        market = inputs[name]
        curve = smith_wilson(
            market["tenor"],
            market["rate"],
            ufr=case.ufr,
            coupon_frequency=case.coupon_frequency,
            cra_bp=case.cra_bp + (name in CRA_CUT_SHORT),
            convergence_point=case.convergence_point,
        )
        assert abs(curve.alpha - case.alpha) < 1.5e-6, case
        assert np.abs(curve.spot(MATURITIES) - spots[*name, "basic"]).max() < 5.2e-6, case
        if (*name, "va") in spots:
            # The data set's va_bp is sometimes cut short too, so read it off the published rates.
            va_bp = round(1e4 * (spots[*name, "va"][0] - spots[*name, "basic"][0]))
            cut_short[abs(va_bp) - abs(case.va_bp)] += 1
            adjusted = SmithWilson(curve, case.last_liquid_point, None).with_va(va_bp / 1e4)
            assert abs(adjusted.alpha - case.alpha_with_va) < 1.5e-6, case
            assert np.abs(adjusted.spot_rates - spots[*name, "va"]).max() < 5.2e-6, case
    assert cut_short == {0: 816 - 48, 1: 48}


def converges_by_the_book(tenors, rates, ufr, alphas):
    """EIOPA's formulas as printed, for zero-coupon rates and many alphas at once."""
    a, u = np.asarray(alphas)[:, None, None], np.asarray(tenors, dtype=float)
    low, high = np.minimum.outer(u, u), np.maximum.outer(u, u)
    heart = a * low - np.exp(-a * high) * np.sinh(a * low)
    qb = np.linalg.solve(heart, ((1 + ufr) / (1 + rates)) ** u - 1)
    a = a[:, 0, 0]
    pull = (np.sinh(a[:, None] * u) * qb).sum(axis=1)
    kappa = (1 + a * (qb @ u)) / pull
    positive = 1 + a * (qb @ u) - np.exp(-60 * a) * pull > 0
    return positive & (a / np.abs(1 - kappa * np.exp(60 * a)) <= 1e-4)


@settings(derandomize=True, deadline=None, max_examples=150)
@given(st.floats(-0.01, 0.25), st.lists(st.floats(-0.004, 0.02), min_size=5, max_size=5))
def test_alpha_is_the_smallest_even_on_steep_curves(level, steps):
    tenors, rates = [1, 2, 5, 7, 10], level + np.cumsum(steps)
    curve = smith_wilson(tenors, rates, ufr=0.042)
    assert curve.spot(tenors) == pytest.approx(rates, abs=1e-9)
    assert converges_by_the_book(tenors, rates, 0.042, [curve.alpha]).all()
    if curve.alpha > 0.05:
        smaller = np.linspace(0.05, curve.alpha - 1e-6, 2000).round(6)
        assert not converges_by_the_book(tenors, rates, 0.042, smaller).any()


def test_forward_is_the_slope_of_the_log_discount_factor():
    curve = smith_wilson([5, 1, 2], [0.03, 0.01, 0.02], ufr=0.033, coupon_frequency=2)
    t = np.array([0.3, 1, 4.2, 5, 30])
    slope = np.log(curve.discount(t - 1e-5) / curve.discount(t + 1e-5)) / 2e-5
    assert curve.forward(t) == pytest.approx(np.expm1(slope), abs=1e-8)
    assert curve.discount(0) == 1
    assert curve.spot(0) == pytest.approx(curve.forward(0), abs=1e-9)
    assert isinstance(curve.spot(3), float)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"rates": [2, 3]}, "Write 3% as 0.03"),
        ({"rates": [0.02, np.nan]}, "missing"),
        ({"rates": [0.02]}, "one rate for each"),
        ({"tenors": [1, 1]}, "twice"),
        ({"tenors": [0, 1]}, "above 0"),
        ({"tenors": [1, 1.5], "coupon_frequency": 1}, "whole number of coupon periods"),
        ({"coupon_frequency": -1}, "coupon frequency"),
        ({"ufr": 3.3}, "decimal"),
        ({"alpha": 0}, "Alpha"),
        ({"convergence_point": 2}, "beyond the last tenor"),
        ({"rates": [0.1, 0.3], "alpha": 0.05}, "not positive"),
    ],
)
def test_refusals(change, message):
    with pytest.raises(PrudensError, match=message):
        smith_wilson(**{"tenors": [1, 2], "rates": [0.02, 0.03], "ufr": 0.033, **change}).spot(50)


def test_importing_prudens_loads_no_numpy():
    code = "import sys, prudens; sys.exit('numpy' in sys.modules)"
    assert (
        subprocess.run(
            [sys.executable, "-c", code], check=False, timeout=PATIENCE_SECONDS
        ).returncode
        == 0
    )
