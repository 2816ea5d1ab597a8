"""Warsaw's quotes and Bucharest's trades, through the steps that a run takes."""

from datetime import date

import numpy as np
import pandas as pd
import pytest

from assets.curves import build_curves
from assets.liquidity import judge_liquidity
from assets.yields import average_yields, price_bonds
from prudens.curves.market_rates import market_rates
from prudens.market.bond import resolve
from prudens.market.prices import bond_of, screened
from prudens.market.screening import OFF_MARKET
from prudens.tables import catalogue
from prudens.tables.curves import RATES
from tests.gates import make_settings, run_step
from tests.market import real
from tests.market.made_up import largest_move_bp
from tests.shared import shared


def close(name, day):
    currency, curve, bonds, trades, quotes = real.market(name)
    end = pd.Timestamp(day)
    tables = {table.name: table.empty() for table in catalogue.inputs()}
    tables |= {
        "settings": make_settings(day, curves={currency: curve}),
        "bonds": bonds,
        "trades": trades[trades["trade_date"] <= end],
        "quotes": quotes[quotes["date"] <= end],
    }
    for step in (price_bonds, average_yields, judge_liquidity, build_curves):
        tables |= run_step(step, **tables)
    return tables


def test_warsaw_is_within_4_bp_of_eiopas_zloty_curve():
    published = pd.read_csv(shared("data/eiopa_curves/spot_rates.csv"))
    zloty = published.query("code == 'PL' and curve == 'basic'").set_index("date")
    gaps = []
    for quarter in pd.period_range("2016Q1", "2025Q3", freq="Q"):
        day = quarter.end_time.date()
        ours = close("warsaw", day)["curves"].query("curve == 'basic' and maturity <= 10")
        theirs = zloty.loc[str(day), ours["maturity"].astype(str)].to_numpy(float)
        gaps.append(10_000 * np.abs(ours["spot_rate"].to_numpy() - theirs))
    print(f"Mean gap {np.mean(gaps):.2f} bp; worst quarter {np.mean(gaps, axis=1).max():.1f} bp")
    assert np.shape(gaps) == (39, 10)
    assert np.mean(gaps) <= 4


def test_bucharest_ends_by_6_years_and_leaves_the_r2805a_print_out():
    tables = close("bucharest", date(2026, 6, 30))
    assert tables["liquidity"].query("is_liquid")["maturity"].max() <= 6
    point = tables["curve_points"].set_index("bond_id").loc["R2805A"]
    assert (point["reason"], point["weight"]) == (OFF_MARKET, 0)
    assert point["ytm"] == pytest.approx(0.031, abs=1e-3)
    assert "R2805A" not in set(tables["yields"].query("date == '2026-06-30'")["bond_id"])
    assert tables["curves"].query("curve == 'basic'")["spot_rate"][:6].between(0.068, 0.08).all()


def print_beside(row, off_bp):
    """A very large trade in the row's bond, about `off_bp` from its yield."""
    terms = row.iloc[0].to_dict()
    settlement = row["settlement_date"].to_numpy().astype("datetime64[D]")
    bond = resolve(bond_of(terms), settlement[0].item(), np.busdaycalendar())
    price = terms["dirty_price"] * np.exp(-off_bp / 10_000 * terms["residual_years"])
    ytm = bond.yields(settlement, np.array([price]))
    cells = {"price_kind": "dirty_price", "price": price, "dirty_price": price, "ytm": ytm}
    return row.assign(quantity=1e8, **cells).set_axis([-1])


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize(("name", "last", "least_bp"), [("warsaw", 10, 60), ("bucharest", 6, 150)])
def test_one_off_market_print_moves_no_rate_by_2_bp_on_a_real_day(name, last, least_bp, seed):
    currency, curve, *_ = real.market(name)
    random, prices = np.random.default_rng(seed), real.prices(name)
    day = prices["date"].iloc[random.integers(len(prices))]
    prices = prices[prices["date"].between(day - pd.Timedelta(days=10), day)]
    today = prices[(prices["date"] == day) & prices["residual_years"].between(1, last)]
    row = today.sample(random_state=seed)
    if seed % 2:
        prices = prices[prices["bond_id"] != row["bond_id"].item()]

    def rates(rows):
        usable = screened(rows, curve.off_market_bp, curve.stale_days)
        return market_rates(currency, curve, usable, RATES.empty(), range(1, last + 1), day.date())

    before = rates(prices)
    for off_bp in (least_bp, -least_bp, 500):
        assert largest_move_bp(before, rates(pd.concat([prices, print_beside(row, off_bp)]))) < 2
