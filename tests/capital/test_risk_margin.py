import numpy as np
import pytest

from prudens.capital.life import STRESSES
from prudens.capital.risk_margin import allocate, projected_scrs, proportional_scrs, risk_margin
from prudens.capital.run_off import RunOff
from prudens.errors import PrudensError


def flat(rate):
    return lambda years: (1 + rate) ** -years


def run_off(best_estimate, premiums, **losses):
    zeros = np.zeros(len(best_estimate))
    losses = {stress: zeros + losses.get(stress, 0) for stress in STRESSES}
    return RunOff(losses, zeros + best_estimate, zeros + premiums)


def test_proportional_method_of_kocovic_and_koprivica():
    rates = np.array([0.01, 0.01, 0.0125, 0.015, 0.015])
    scrs = proportional_scrs(80, np.array([500.0, 300, 200, 100, 0]))
    discount = flat(rates)
    discounted = scrs * discount(np.arange(1, 6))
    assert discounted == pytest.approx([79.21, 47.05, 30.83, 15.07, 0], abs=0.005)
    assert risk_margin(scrs, discount, "2016") == pytest.approx(10.33, abs=0.005)


@pytest.mark.parametrize("best_estimates", [[-5.0, 1], [0.0, 1], [5.0, -1]])
def test_proportional_method_refuses_a_best_estimate_that_is_not_positive(best_estimates):
    with pytest.raises(PrudensError, match="in full"):
        proportional_scrs(80, np.array(best_estimates))


@pytest.mark.parametrize(
    ("scrs", "rate", "expected"),
    [
        ([100], 0, 4.75),
        ([100], 0.05, 4.75 / 1.05),
        ([100, 100], 0, 9.31),
        ([0] * 17 + [100], 0, 2.375),
    ],
)
def test_risk_margin_from_2027_is_tapered_down_to_half(scrs, rate, expected):
    assert risk_margin(np.array(scrs), flat(rate), "2027") == pytest.approx(expected)


def test_future_operational_risk_takes_premiums_then_provisions_then_the_cap():
    book = run_off([0, 0, 4000, 4000], [0, 500, 100, 0], expense=[100, 100, 100, 10])
    scrs = projected_scrs(book, premium_charge_today=7)
    assert scrs["scr"] == pytest.approx([100 + 7, 100 + 20, 100 + 18, 10 + 3])


def test_the_line_whose_risk_lasts_longer_bears_more():
    lines = {30: run_off([1], 0, mortality=10), 32: run_off([1, 1, 1], 0, longevity=10)}
    assert allocate(100, lines, flat(0), "2016") == pytest.approx({30: 25, 32: 75})


def test_a_book_without_risk_has_no_margin_to_share():
    assert allocate(0, {32: run_off([1], 0)}, flat(0), "2016") == {32: 0}
