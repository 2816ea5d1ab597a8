"""The measures on a history of rates, against closed forms and the standard library."""

import math
import statistics

import numpy as np
import pytest

from prudens.market.rate_measures import correlation_and_gap_bp, humps_bp, roll_bp, volatility_bp


def walk(seed, days, step_bp=3):
    return 0.04 + np.random.default_rng(seed).normal(0, step_bp / 1e4, days).cumsum()


def test_roll_recovers_the_spread_of_rolls_own_model():
    side = np.random.default_rng(1).choice([-1, 1], 200_000)
    assert roll_bp(walk(2, 200_000) + side * 0.0012 / 2) == pytest.approx(12, rel=0.02)


def test_roll_is_zero_where_changes_persist():
    assert roll_bp(np.arange(22.0) ** 2 / 1e5) == 0


def test_volatility_is_a_days_even_with_gaps():
    rates = walk(3, 100_000)
    rates[np.random.default_rng(4).random(100_000) < 0.6] = np.nan
    assert volatility_bp(rates) == pytest.approx(3, rel=0.02)


@pytest.mark.parametrize("seed", range(5))
def test_likeness_uses_the_days_that_both_have(seed):
    own, peer = walk(seed, 105), walk(seed + 10, 105)
    own[::7], peer[::5] = np.nan, np.nan
    a, b = zip(*[(x, y) for x, y in zip(own, peer, strict=True) if x + y > -1], strict=True)
    expected = statistics.correlation(np.diff(a), np.diff(b)), 1e4 * (np.mean(a) - np.mean(b))
    assert correlation_and_gap_bp(own, peer) == pytest.approx(expected)


def test_a_flat_peer_has_a_gap_but_no_correlation():
    correlation, gap = correlation_and_gap_bp(np.full(30, 0.03), np.full(30, 0.02))
    assert math.isnan(correlation)
    assert gap == pytest.approx(100)


def test_too_few_days_give_no_measure():
    rates = walk(5, 5)
    assert np.isnan(
        [roll_bp(rates), volatility_bp(rates), *correlation_and_gap_bp(rates, rates)]
    ).all()


def test_a_hump_is_the_height_above_the_line_across_uneven_gaps():
    years = np.array([1.2, 1.9, np.nan, 4.4, 5.0])
    rates = walk(6, 21)[:, None] + 0.002 * years + [0, 0.0015, 0, 0, 0]
    expected = [np.nan, 15, np.nan, -15 * 0.6 / 3.1, np.nan]
    assert humps_bp(rates, years) == pytest.approx(expected, nan_ok=True)
