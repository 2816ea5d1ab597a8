"""The curves with VA and MA before 2027, from swaps and from EIOPA's own table."""

from datetime import date

import numpy as np
import pandas as pd
import pytest

from prudens import PrudensError
from tests.curves.steps import build, spots, swaps

DAY = date(2021, 12, 31)
BP = [-48.5, -29.5, -14.5, -4.5, 1.6, 7.4, 13, 18.7, 24.6, 30.3, 34.9, 39.7, 49.2, 54.8]
SWAPS = pd.DataFrame({"tenor": [*range(1, 13), 15, 20], "rate": np.array(BP) / 1e4}).assign(
    date=pd.Timestamp(DAY), currency="EUR", instrument="swap"
)
# EIOPA's workbook for 31 December 2021, in percent.
YEARS = np.array([1, 10, 20, 30, 60, 100, 150])
PRINTED = {
    "basic": [-0.585, 0.205, 0.456, 1.073, 2.260, 2.793, 3.061],
    "va": [-0.555, 0.235, 0.486, 1.098, 2.273, 2.801, 3.066],
    "up": [0.415, 1.205, 1.456, 2.073, 3.260, 3.793, 4.061],
    "down": [-0.585, 0.141, 0.324, 0.776, 1.721, 2.234, 2.449],
    "va_up": [0.445, 1.235, 1.486, 2.098, 3.273, 3.801, 4.066],
    "va_down": [-0.555, 0.171, 0.354, 0.801, 1.734, 2.242, 2.454],
}
EIOPA = '[curves.EUR]\nsource = "eiopa"\n'


def from_swaps(keys):
    return build(swaps(keys=keys), DAY, rates=SWAPS)


@pytest.fixture(scope="module")
def publication():
    rows = from_swaps("va_bp = 3")["curves"].query("curve in ('basic', 'va')")
    fixed = {"area": "EUR", "coupon_frequency": 1, "last_liquid_point": 20, "cra_bp": 10}
    return rows.assign(
        date=pd.Timestamp(DAY), convergence_point=60, ufr=0.036, alpha=0.132807, va_bp=3, **fixed
    )


def assert_as_printed(tables):
    assert set(tables["curves"]["curve"]) == set(PRINTED)
    for name, percent in PRINTED.items():
        assert 100 * spots(tables, name)[YEARS - 1] == pytest.approx(percent, abs=1e-9), name


def test_eiopas_six_curves_follow_from_the_swaps():
    tables = from_swaps("va_bp = 3")
    assert_as_printed(tables)
    assert tables["curve_parameters"].loc[0, ["va_bp", "va_bp_source"]].tolist() == [3, "given"]


def test_and_from_its_basic_and_va_rates(publication):
    tables = build(EIOPA, DAY, eiopa=publication)
    assert_as_printed(tables)
    row = tables["curve_parameters"].iloc[0]
    assert row[["alpha", "va_bp", "convergence_point"]].tolist() == [0.132807, 3, 60]
    assert set(row.filter(like="_source").dropna()) == {"published"}
    assert tables["curve_caveats"].empty


def test_another_va_on_eiopas_rates_is_within_rounding_of_that_on_swaps(publication):
    tables = build(EIOPA + "va_bp = 60", DAY, eiopa=publication)
    assert spots(tables, "va") == pytest.approx(spots(from_swaps("va_bp = 60"), "va"), abs=1.01e-5)


def test_eiopas_earlier_curve_under_the_later_rules_says_so(publication):
    tables = build(f"valuation.regime = 2027\n{EIOPA}", DAY, eiopa=publication)
    direct = from_swaps("[valuation]\nregime = 2027")
    assert (spots(tables)[:20] == publication["spot_rate"][:20]).all()
    # The LLFR is from 15 to 20 years in both, and only the interpolation before it differs.
    assert spots(tables)[19:] == pytest.approx(spots(direct)[19:], abs=2e-5)
    caveats = " ".join(tables["curve_caveats"]["caveat"])
    assert "extrapolated anew" in caveats
    assert "EIOPA's VA is not used" in caveats


def test_a_published_curve_cannot_follow_a_convergence_point(publication):
    with pytest.raises(PrudensError, match="convergence_point is 70"):
        build(EIOPA + "convergence_point = 70", DAY, eiopa=publication)


def test_the_ma_moves_all_150_years_and_is_not_shocked():
    tables = from_swaps("ma_bp = 80\nva_bp = 3")
    for name, under in {"ma": "basic", "ma_up": "up", "ma_down": "down"}.items():
        assert spots(tables, name) - spots(tables, under) == pytest.approx(0.008, abs=1e-12)


def test_an_earlier_convergence_point_needs_a_higher_alpha():
    row = from_swaps("convergence_point = 40")["curve_parameters"].iloc[0]
    assert row["alpha"] > 0.132807
    assert row["convergence_gap_bp"] == pytest.approx(1, abs=1e-3)


def test_settings_of_2027_are_not_passed_over_in_silence():
    (caveat,) = from_swaps("phase_in = true")["curve_caveats"]["caveat"]
    assert caveat.startswith("phase_in has no effect")
