import numpy as np
import pandas as pd
import pytest

from prudens.capital.life import STRESSES
from prudens.capital.risk_margin.cost_of_capital import allocate, reference_scrs, risk_margin
from prudens.capital.risk_margin.methods import duration_margin, proportional_run_off
from prudens.capital.risk_margin.run_off import RunOff
from prudens.errors import PrudensError
from tests.capital.insurer import close, inputs

NO_PREMIUMS = {"earned_premium": 0, "earned_premium_previous": 0}


def flat(rate):
    return lambda years: (1 + rate) ** -years


def run_off(best_estimate, premiums, **losses):
    zeros = np.zeros(len(best_estimate))
    losses = {stress: zeros + losses.get(stress, 0) for stress in STRESSES}
    return RunOff(losses, zeros + best_estimate, zeros + premiums, zeros)


def test_proportional_method_of_kocovic_and_koprivica():
    rates = np.array([0.01, 0.01, 0.0125, 0.015, 0.015])
    scrs = 80 * proportional_run_off(np.array([500.0, 300, 200, 100, 0]))
    discount = flat(rates)
    discounted = scrs * discount(np.arange(1, 6))
    assert discounted == pytest.approx([79.21, 47.05, 30.83, 15.07, 0], abs=0.005)
    assert risk_margin(scrs, discount, "2016") == pytest.approx(10.33, abs=0.005)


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


@pytest.mark.parametrize(
    ("regime", "expected"), [("2027", 8.463636363636363), ("2016", 0.06 * 2 / 1.1 * 100 / 1.1)]
)
def test_duration_method_on_one_payment(regime, expected):
    assert duration_margin(100, np.array([0, 121.0]), flat(0.1), regime) == pytest.approx(expected)


def test_future_operational_risk_takes_premiums_then_provisions_then_the_cap():
    book = run_off([0, 0, 4000, 4000], [0, 500, 100, 0], expense=[100, 100, 100, 10])
    accounts = {"earned_premium": 175, "earned_premium_previous": 175}
    scrs = reference_scrs(book.losses, {32: book}, accounts)
    assert scrs["scr"] == pytest.approx([100 + 7, 100 + 20, 100 + 18, 10 + 3])


def test_the_line_whose_risk_lasts_longer_bears_more():
    lines = {30: run_off([0] * 3, 0, mortality=[10, 0, 0]), 32: run_off([0] * 3, 0, longevity=10)}
    assert allocate(100, lines, NO_PREMIUMS, flat(0), "2016") == pytest.approx({30: 25, 32: 75})


def test_a_book_without_risk_has_no_margin_to_share():
    assert allocate(0, {32: run_off([1], 0)}, NO_PREMIUMS, flat(0), "2016") == {32: 0}


def cost(today, next_year):
    return 0.06 * (today / 1.02 + next_year / 1.02**2)


BY_HAND = {
    "full": cost(44, 30 + 2),
    # Longevity follows the value of two equal payments, and then of one.
    "risk_drivers": cost(44, 40 / (1 + 1 / 1.02) + 2),
    "proportional": cost(44, 22),
    # A best estimate of 800 and then 400 pays 416 and 408.
    "duration": 0.06 * 44 * (416 / 1.02 + 2 * 408 / 1.02**2) / 800 / 1.02 / 1.02,
    "percentage": 0.01 * 800,
}


@pytest.mark.parametrize("method", BY_HAND)
def test_the_chosen_method_is_reported_beside_the_others(method):
    chosen = {"method": method, "share_of_best_estimate": {"32": 0.01}}
    tables = close(inputs(), risk_margin=chosen)
    methods = tables["risk_margin_methods"].set_index("method")
    assert methods["risk_margin"].to_dict() == pytest.approx(BY_HAND)
    assert list(methods.query("is_reported").index) == [method]
    assert tables["provisions"]["risk_margin"].item() == pytest.approx(BY_HAND[method])


@pytest.mark.parametrize(
    ("method", "best_estimates", "cause"),
    [
        ("proportional", (-5.0, 1), "year 0 is -5.00"),
        ("proportional", (0.0, 1), "year 0 is 0.00"),
        ("proportional", (5.0, -1), "year 1 is -1.00"),
        ("duration", (5.0, -1), "year 1 is -1.00"),
        ("percentage", (-5.0, 1), "line 32 has -5.00"),
    ],
)
def test_a_negative_best_estimate_refuses_a_proportional_method(method, best_estimates, cause):
    tables = inputs(best_estimates=best_estimates)
    shares = {"share_of_best_estimate": {"32": 0.01}}
    with pytest.raises(PrudensError, match=f"{method}.*{cause}"):
        close(tables, risk_margin=shares | {"method": method})
    row = close(tables, risk_margin=shares)["risk_margin_methods"].set_index("method").loc[method]
    assert pd.isna(row["risk_margin"])
    assert cause in row["note"]
