"""The curve as tabulated, and its settings."""

import numpy as np
import pytest

from prudens import PrudensError
from prudens.curves.settings import CurveSettings
from prudens.curves.shocks import shocked_down, shocked_up
from prudens.curves.tabulated import TabulatedCurve, curve_from
from prudens.tables.curves import CURVES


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


@pytest.mark.parametrize(
    "keys",
    [
        {"cra_bp": 10, "floating_leg": "ois"},
        {"ufr": 0.03, "previous_ufr": {"year": 2020, "ufr": 0.04}},
        {"inflation_target": 0.02, "inflation_outlook": {"ten_year_mean": 0, "projection": 0}},
        {"va_bp": 10, "va": {"asset_pvbp": 1, "liability_pvbp": 2}},
    ],
)
def test_two_ways_to_one_parameter_are_refused(keys):
    with pytest.raises(ValueError, match="has no effect when"):
        CurveSettings(**keys)
