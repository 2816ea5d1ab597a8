"""The simulation against QuantLib and closed forms, and estimation against known parameters."""

import pickle

import numpy as np
import pandas as pd
import pytest

from prudens.curves.tabulated import MATURITIES, TabulatedCurve
from prudens.errors import PrudensError
from prudens.guarantees.scenarios.estimation import estimate
from prudens.guarantees.scenarios.hull_white import HullWhite, Simulated
from prudens.guarantees.scenarios.paths import Noise, Paths

CURVE = TabulatedCurve(0.035 - 0.04 * np.exp(-MATURITIES / 8))
UP = TabulatedCurve(CURVE.spot_rates + 0.01)


def simulated(volatility=0.01, speed=0.05, count=1000, seed=1, currency="EUR"):
    return Simulated(HullWhite(volatility, speed), Noise(count, seed, currency))


def quantlib_model(volatility, speed):
    ql = pytest.importorskip("QuantLib")
    today = ql.Date(31, 12, 2018)
    dates = [today + 365 * year for year in range(81)]
    curve = ql.DiscountCurve(dates, CURVE.discount(np.arange(81)).tolist(), ql.Actual365Fixed())
    return ql, curve, ql.HullWhite(ql.YieldTermStructureHandle(curve), speed, volatility)


@pytest.mark.parametrize("speed", [0.001, 0.05, 0.6])
def test_bonds_and_puts_are_quantlibs(speed):
    ql, curve, peer = quantlib_model(0.012, speed)
    model = HullWhite(0.012, speed)
    for year, term, state in [(0.5, 1, 0.01), (7.5, 10, -0.02), (30.25, 1, 0.03)]:
        forward = curve.forwardRate(year, year, ql.Continuous).rate()
        rate = state + forward + (0.012 * (1 - np.exp(-speed * year)) / speed) ** 2 / 2
        strike = float(CURVE.discount(year + term) / CURVE.discount(year))
        bond = strike * model.bond_ratio(year, term, state)
        assert bond == pytest.approx(peer.discountBond(year, year + term, rate), rel=1e-8)
        put = peer.discountBondOption(ql.Option.Put, 0.99 * strike, year, year + term)
        assert model.bond_put(CURVE.discount, year, term, 0.99 * strike) == pytest.approx(put)


def test_simulated_calls_have_quantlibs_price():
    ql, _, peer = quantlib_model(0.01, 0.05)
    paths = simulated(count=10_000).paths(CURVE.discount, 240)
    for year in (1, 10, 20):
        bond = 1 / (1 + paths.one_year_rates[12 * year])
        strike = float(CURVE.discount(year + 1) / CURVE.discount(year))
        paid = paths.deflators[12 * year] * np.maximum(bond - strike, 0)
        price = peer.discountBondOption(ql.Option.Call, strike, year, year + 1)
        assert abs(paid.mean() - price) < 3 * paths.standard_error(paid) < 0.06 * price


@pytest.mark.parametrize("speed", [0, 1e-9, 0.003, 0.1, 1])
def test_the_fit_is_exact_in_every_month(speed):
    """Logarithms are linear in the normals, so unit shocks give their exact variance."""
    months, model = 120, HullWhite(0.02, speed)
    shocks = np.hstack([np.zeros((2 * months, 1)), np.eye(2 * months)])
    deflators, bonds = model.ratios(shocks[:months], shocks[months:])
    for logs in (np.log(deflators), np.log(deflators * bonds)):
        variance = ((logs[:, 1:] - logs[:, :1]) ** 2).sum(axis=1)
        np.testing.assert_allclose(logs[:, 0] + variance / 2, 0, atol=1e-10)


def test_zero_volatility_is_the_certain_path():
    paths = simulated(volatility=0, count=100).paths(CURVE.discount, 60)
    certain = Paths.certain(CURVE.discount, 60)
    assert (paths.deflators == certain.deflators).all()
    assert (paths.one_year_rates == certain.one_year_rates).all()
    np.testing.assert_allclose(certain.one_year_rates[::12, 0], CURVE.forward_rates[:6])
    assert certain.standard_error(certain.deflators[-1]) == 0


def test_random_numbers_depend_on_seed_and_currency_alone():
    base = simulated().paths(CURVE.discount, 24)
    shocked = pickle.loads(pickle.dumps(simulated())).paths(UP.discount, 48)
    years = np.arange(25)[:, None] / 12
    moved = base.deflators * UP.discount(years) / CURVE.discount(years)
    np.testing.assert_allclose(shocked.deflators[:25], moved)
    assert (shocked.fund_noise[:24] == base.fund_noise).all()
    for other in (simulated(seed=2), simulated(currency="PLN")):
        assert (other.paths(CURVE.discount, 24).deflators[1:] != base.deflators[1:]).all()


def test_fund_noise_is_standard_and_independent_of_rates():
    paths = simulated().paths(CURVE.discount, 120)
    assert paths.fund_noise.std() == pytest.approx(1, abs=0.01)
    moves = np.diff(paths.one_year_rates, axis=0)
    assert abs(np.corrcoef(moves.ravel(), paths.fund_noise.ravel())[0, 1]) < 0.015


def test_the_standard_error_is_the_spread_between_seeds():
    sets = [simulated(count=200, seed=seed).paths(CURVE.discount, 60) for seed in range(300)]
    paid = np.array([p.deflators[60] * np.maximum(p.one_year_rates[60] - 0.01, 0) for p in sets])
    assert Paths.standard_error(paid).mean() == pytest.approx(paid.mean(axis=1).std(), rel=0.12)


def made_up_history(volatility, speed, quarters, seed=0):
    """Vasicek yields, apart from a constant for each maturity."""
    random, kept, states = np.random.default_rng(seed), np.exp(-speed / 4), [0.0]
    for shock in random.normal(0, volatility * np.sqrt((1 - kept**2) / 2 / speed), quarters - 1):
        states.append(kept * states[-1] + shock)
    dates = pd.date_range(end="2018-12-31", periods=quarters, freq="QE", unit="s")
    rows = [
        (date, "EUR", term, np.expm1(0.03 + state * (1 - np.exp(-speed * term)) / (speed * term)))
        for date, state in zip(dates, states, strict=True)
        for term in (1, 2, 5, 10)
    ]
    return pd.DataFrame(rows, columns=["date", "currency", "maturity", "spot_rate"])


@pytest.mark.parametrize(("volatility", "speed"), [(0.006, 0.03), (0.015, 0.4)])
def test_estimation_recovers_known_parameters(volatility, speed):
    history = made_up_history(volatility, speed, 1000)
    with_gaps = history[history["date"].dt.month != 6]
    for found in (estimate(history, 20), estimate(with_gaps, 20), estimate(history, 1, speed)):
        assert found.model.mean_reversion == pytest.approx(speed, abs=0.001)
        # Three standard errors of a volatility from 750 changes.
        assert found.model.volatility == pytest.approx(volatility, rel=3 / np.sqrt(1500))


def test_extrapolated_rates_are_left_out():
    history = made_up_history(0.01, 0.1, 40)
    history.loc[history["maturity"] == 10, "spot_rate"] = 0.04
    assert estimate(history, 5).model.mean_reversion == 0.1
    with pytest.raises(PrudensError, match="never change"):
        estimate(history, 10)


@pytest.mark.parametrize("quarters", [0, 1, 12])
def test_too_short_a_history_is_said(quarters):
    with pytest.raises(PrudensError, match=f"too short, with curves for {quarters} of the 13"):
        estimate(made_up_history(0.01, 0.1, 12).head(4 * quarters), 20)
