"""Stale prices and off-market prints, in made-up markets."""

from datetime import timedelta

import numpy as np
import pytest

from prudens.market.prices import daily_yields
from prudens.market.screening import OFF_MARKET, STALE
from prudens.tables.market import PRICES
from tests.gates import failures
from tests.market.made_up import (
    DAY,
    MONTHS,
    fitted,
    largest_move_bp,
    rising,
    screened_prices,
    trade,
    trades,
)


def flagged(prices):
    rows = prices.dropna(subset="rejection")
    return list(zip(rows["source_row"], rows["rejection"], strict=True))


def test_a_large_print_stays_out_of_its_bonds_day_and_is_told():
    prices = screened_prices([trade(58, off_bp=60, quantity=1e9), *trades()])
    assert flagged(prices) == [(2, OFF_MARKET)]
    assert prices["ytm"].notna().all()
    assert daily_yields(prices).equals(daily_yields(screened_prices(trades())))
    (warning,) = failures(PRICES, "warning", prices=prices)
    assert "trades.csv, row 2" in warning
    assert "off_market_bp" in warning


def test_the_tolerance_is_a_setting():
    assert not flagged(screened_prices([trade(58, off_bp=60), *trades()], off_market_bp=100))


def test_a_lone_long_bond_is_not_rejected_for_being_alone():
    assert not flagged(screened_prices([*trades(), trade(360, off_bp=60)]))


def test_a_bond_that_always_trades_dear_is_not_off_market():
    days = [DAY - timedelta(days=back) for back in range(4)]
    rows = [trade(m, off_bp=-60 * (m == 58), day=day) for day in days for m in MONTHS]
    prices = screened_prices(rows)
    assert prices.dropna(subset="rejection")["date"].dt.date.tolist() == [days[-1]]


def test_a_wild_price_stays_off_market_however_often_it_is_repeated():
    days = [DAY - timedelta(days=back) for back in range(4)]
    rows = [trade(m, off_bp=-300 * (m == 58), day=day) for day in days for m in MONTHS]
    assert screened_prices(rows).dropna(subset="rejection")["bond_id"].tolist() == ["M58"] * 4


def test_a_held_assessments_window_is_screened_late_in_its_year():
    held, early = DAY - timedelta(days=360), DAY - timedelta(days=420)
    rows = [trade(m, off_bp=-300 * (m == 58), day=early) for m in MONTHS]
    prices = screened_prices([*rows, *map(trade, MONTHS)], assessment={"held_from": held})
    assert prices.dropna(subset="rejection")["bond_id"].tolist() == ["M58"]


def test_a_trade_is_held_against_its_bonds_quote():
    prices = screened_prices([trade(60, off_bp=300)], [f"{DAY},M60,97,97.2"])
    assert prices["rejection"].fillna("").tolist() == [OFF_MARKET, ""]


@pytest.mark.parametrize(("daily_bp", "stale_days", "count"), [(3, 5, 2), (3, 6, 1), (0, 5, 0)])
def test_a_price_is_stale_only_if_the_market_has_moved(daily_bp, stale_days, count):
    days = [DAY - timedelta(days=back) for back in range(5, -1, -1)]
    frozen = trade(60).split(",", 1)[1]
    rows = [f"{day},{frozen}" for day in days]
    for age, day in enumerate(days):
        rows += trades(day=day, off_bp=age * daily_bp)
    prices = screened_prices(rows, stale_days=stale_days)
    assert flagged(prices) == [(row, STALE) for row in range(8 - count, 8)]
    assert sum("stale" in each for each in failures(PRICES, "warning", prices=prices)) == count


@pytest.mark.parametrize("seed", range(24))
def test_one_off_market_print_moves_no_rate_by_2_bp_on_a_random_day(seed):
    random = np.random.default_rng(seed)
    level, slope, hump = random.uniform([0, -0.03, -0.02], [0.12, 0.02, 0.02])

    def zero(t):
        return level + (slope + hump * t / 2) * np.exp(-t / 2)

    months = [each + int(random.integers(-2, 3)) for each in MONTHS]
    rows = [trade(m, zero, random.normal(0, 3), random.integers(1, 999)) for m in months]
    target = int(random.choice(months) if seed % 2 else random.integers(12, 125))
    off_bp = random.choice([-1, 1]) * random.choice([60, 100, 400])
    before, after = fitted(rows), fitted([*rows, trade(target, zero, off_bp, 10 ** (seed % 9))])
    assert OFF_MARKET not in set(before.points["reason"])
    assert after.points.set_index("source_row")["reason"][len(rows) + 2] == OFF_MARKET
    assert largest_move_bp(before, after) < 2


def test_a_later_day_changes_no_earlier_verdict():
    earlier = [*trades(day=DAY - timedelta(days=1)), trade(60, rising, 90, 1, DAY - timedelta(1))]
    both = screened_prices([*earlier, *trades(), trade(60, off_bp=90)])
    assert flagged(both[: len(earlier)]) == flagged(screened_prices(earlier)) != []
