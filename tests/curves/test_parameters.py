"""The CRA, the UFR, and the curve as tabulated."""

from datetime import date

import numpy as np
import pandas as pd
import pytest

from prudens import PrudensError
from prudens.curves.cra import cra_by_ratio_bp, published_euro_cra_bp
from prudens.curves.settings import CurveSettings
from prudens.curves.shocks import shocked_down, shocked_up
from prudens.curves.tabulated import TabulatedCurve, curve_from
from prudens.curves.ufr import applied_ufr_bp, expected_inflation_bp
from prudens.tables.curves import CURVES
from tests.shared import shared


@pytest.mark.parametrize(
    ("rate", "dollar", "expected"),
    [(0.176, 0.147, 19), (0.01, 0.03, 10), (0.2, 0.03, 35), (0.02, -0.001, 35), (0.033, 0.032, 17)],
)
def test_cra_by_ratio(rate, dollar, expected):
    assert cra_by_ratio_bp(16, {1: rate, 2: 0.5, 15: 0.5}, {1: dollar, 15: 0.01}) == expected


def test_unknown_dates_are_refused():
    with pytest.raises(PrudensError, match="Give cra_bp"):
        published_euro_cra_bp(date(2026, 9, 30))
    with pytest.raises(PrudensError, match=r"2027 is not known.*Give ufr"):
        applied_ufr_bp("EUR", 2027, 0.02)


@pytest.mark.parametrize(
    ("country", "currency", "target"),
    [
        ("AT", "EUR", 0.02),
        ("CH", "CHF", 0.01),
        ("JP", "JPY", 0.02),
        ("HU", "HUF", 0.03),
        ("PL", "PLN", 0.025),
        ("RU", "RUB", 0.04),
        ("TR", "TRY", 0.05),
        ("MX", "MXN", 0.03),
    ],
)
def test_ufr_follows_eiopas_history(country, currency, target):
    published = pd.read_csv(shared("data/eiopa_curves/ufr_by_year.csv"), index_col="country")
    for year, percent in published.loc[country].dropna().items():
        assert applied_ufr_bp(currency, int(year), target) == round(100 * percent), year


def test_inflation_buckets():
    targets = [None, 0.01, 0.0101, 0.0299, 0.03, 0.0399, 0.04, 0.08]
    assert list(map(expected_inflation_bp, targets)) == [200, 100, 200, 200, 300, 300, 400, 400]


def test_tabulated_discount_factors_are_log_linear():
    curve = TabulatedCurve(np.linspace(0.010004, 0.0398, 150))
    one, two = 1 / 1.01, 1.0102**-2
    assert curve.discount([0, 0.5, 1.5]) == pytest.approx([1, one**0.5, (one * two) ** 0.5])
    last, before = 1.0398**-150, 1.0396**-149
    assert curve.discount(152) == pytest.approx(last * (last / before) ** 2)
    assert curve.forward_rates[:2] == pytest.approx([0.01, one / two - 1])


def test_high_rates_take_the_relative_shock_and_halves_round_up():
    basic = TabulatedCurve(np.full(150, 0.08005))
    assert shocked_up(basic).spot_rates[[0, 54, 149]].tolist() == [0.13609, 0.09846, 0.09606]
    assert shocked_down(basic).spot_rates[3] == 0.04003


def test_an_absent_curve_is_named():
    with pytest.raises(PrudensError, match="no basic curve for CHF"):
        curve_from(CURVES.empty(), "CHF", "basic")


def test_a_setting_that_the_source_would_ignore_is_refused():
    with pytest.raises(ValueError, match="coupon_frequency applies only"):
        CurveSettings(source="zeros", coupon_frequency=2)
