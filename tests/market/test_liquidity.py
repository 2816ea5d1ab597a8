"""Liquidity on made-up markets, against brute force, and on Bucharest's and Warsaw's."""

import statistics
from datetime import date

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import brentq

from prudens.errors import PrudensError
from prudens.market.prices import price_table
from prudens.tables.curves import RATES
from prudens.tables.market import BONDS, LIQUIDITY, QUOTES, TRADES
from prudens.valuation.steps.prices import judge_liquidity
from tests.gates import failures, make_settings, run_step
from tests.market.frames import frame
from tests.shared import shared

DAY = date(2023, 6, 30)
DAYS = [f"{day:%Y-%m-%d}" for day in pd.bdate_range(end=DAY, periods=400)][::-1]  # by age


def csv(header, rows):
    return "\n".join([header, *(",".join(map(str, row)) for row in rows)])


def bonds(amounts=("",) * 5, currency="RSD", coupon=0.05):
    header = "bond_id,currency,coupon_rate,maturity_date,face_value,amount_outstanding"
    rows = [(f"B{n}", currency, coupon, f"{2023 + n}-07-15", 1000) for n in range(1, 6)]
    return csv(header, [(*row, amount) for row, amount in zip(rows, amounts, strict=True)])


def trades(quantity=None, **ages):
    rows = [
        (DAYS[age], bond, (quantity or {}).get(bond, 100), 100 + age % 3 / 100)
        for bond in ages
        for age in ages[bond]
    ]
    return csv("trade_date,bond_id,quantity,clean_price", rows)


def quotes(width=0.1, **ages):
    rows = [
        (DAYS[age], bond, 100 + age % 3 / 100, 100 + age % 3 / 100 + width)
        for bond in ages
        for age in ages[bond]
    ]
    return csv("date,bond_id,bid,ask", rows)


def priced(curves, **text):
    tables = {t.name: frame(t, text.get(t.name)) for t in (BONDS, TRADES, QUOTES, RATES)}
    markets = make_settings(DAY, curves=curves).curves
    prices = price_table(tables["bonds"], tables["trades"], tables["quotes"], markets)
    return tables | {"prices": prices}


def judged(curves, tables, day=DAY):
    table = run_step(judge_liquidity, make_settings(day, curves=curves), **tables)["liquidity"]
    return table.set_index("maturity", drop=False).rename_axis(None)


def assess(curve=None, currency="RSD", rejected=None, **text):
    curves = {currency: {"source": "bonds", "settlement_days": 0, **(curve or {})}}
    tables = priced(curves, **{"bonds": bonds(currency=currency), **text})
    if rejected:
        tables["prices"].loc[tables["prices"]["bond_id"] == rejected, "rejection"] = "off market"
    return judged(curves, tables)


def liquid(table, column="is_liquid"):
    return table.index[table[column]].tolist()


@pytest.mark.parametrize("seed", range(3))
def test_trade_measures_equal_plain_sums(seed):
    random = np.random.default_rng(seed)
    venues = ["exchange", "otc", ""]
    rows = [
        (age, n, venues[venue], quantity, count, 99 + cents / 100)
        for age, n, venue, quantity, count, cents in random.integers(
            [0, 1, 0, 1, 1, 0], [90, 6, 3, 500, 9, 200], (200, 6)
        ).tolist()
    ]
    header = "trade_date,bond_id,venue,quantity,trade_count,dirty_price"
    text = csv(header, [(DAYS[age], f"B{n}", *rest) for age, n, *rest in rows])
    table = assess(trades=text, bonds=bonds([1e8] * 5))
    for maturity, found in table.iterrows():
        own = [row for row in rows if row[0] < 64 and row[1] == maturity]
        assert found["days_traded"] == len({row[0] for row in own})
        assert found["days_since_trade"] == min(row[0] for row in own)
        quantity = sum(row[3] for row in own)
        assert found["turnover_ratio"] == pytest.approx(quantity * 1000 / 1e8)
        everything = sum(row[3] for row in rows if row[0] < 64)
        assert found["volume_share"] == pytest.approx(quantity / everything)
        for prefix, wanted in ("", venues), ("exchange_", ["exchange"]), ("otc_", ["otc"]):
            part = [row for row in own if row[2] in wanted]
            assert found[f"{prefix}trade_count"] == sum(row[4] for row in part)
            assert found[f"{prefix}volume"] == sum(row[3] * 1000 for row in part)
            paid = sum(row[3] * 10 * row[5] for row in part)
            assert found[f"{prefix}turnover"] == pytest.approx(paid)


def exact_yield(day, clean):
    """Of B5, a 5% annual bond, on ACT/ACT between its coupons of July 2022 and July 2023."""
    first = (date(2023, 7, 15) - date.fromisoformat(day)).days / 365

    def value(rate):
        return sum((5 + 100 * (k == 5)) / (1 + rate) ** (first + k) for k in range(6))

    return brentq(lambda rate: value(rate) - clean - 5 * (1 - first), 0, 1, xtol=1e-14)


def test_quote_measures_equal_brute_force_on_exact_yields():
    random = np.random.default_rng(7)
    bids = (98 + random.normal(0, 0.1, 80)).round(2)
    asks = (bids + random.uniform(0.05, 0.6, 80)).round(2)
    asks[[3, 40]] = bids[[3, 40]]
    bids[10], asks[10] = bids[11], asks[11]
    sides = list(zip(DAYS, bids, asks, strict=False))
    found = assess(quotes=csv("date,bid,ask,bond_id", [(*row, "B5") for row in sides])).loc[5]

    spreads = [1e4 * (exact_yield(day, bid) - exact_yield(day, ask)) for day, bid, ask in sides]
    for days, zeros in (21, 1), (64, 2):
        own = [spread for spread in spreads[:days] if spread]
        p80 = statistics.quantiles(own, n=5, method="inclusive")[-1]
        expected = [statistics.median(own), p80, max(own), statistics.mean(own)]
        names = [f"spread_{name}_{days}d_bp" for name in ("median", "p80", "max", "mean")]
        # The duration counts years of 365.25 days.
        assert found[names].tolist() == pytest.approx(expected, rel=1e-3)
        assert found[f"zero_spread_days_{days}d"] == zeros
    assert found["spread_last_bp"] == pytest.approx(spreads[0], rel=1e-3)
    assert (found["days_quoted"], found["stale_days"]) == (62, 1)

    changes = 1e4 * np.diff([exact_yield(day, (bid + ask) / 2) for day, bid, ask in sides[:22]])
    assert found["volatility_21d_bp"] == pytest.approx(statistics.stdev(changes))
    covariance = statistics.covariance(changes[1:], changes[:-1])
    assert found["roll_bp"] == pytest.approx(2 * (-covariance) ** 0.5)
    assert pd.isna(found["days_traded"])


def test_each_threshold_decides_at_its_edge_and_gives_its_reason():
    ages = {"B1": range(16), "B2": range(15), "B3": range(10, 40), "B4": range(11, 41)}
    text = trades({"B5": 0.5}, **ages, B5=range(64))
    table = assess(trades=text)
    assert liquid(table) == [1, 3]
    assert "15 of 64 days" in table["reason"][2]
    assert "16 days are needed" in table["reason"][2]
    assert "11 business days ago" in table["reason"][4]
    assert "0.50% of the volume is needed" in table["reason"][5]
    lenient = {"min_active_share": 0.2, "max_idle_days": 11, "min_volume_share": 0}
    assert liquid(assess({"assessment": lenient}, trades=text)) == [1, 2, 3, 4, 5]
    assert liquid(assess({"assessment": {"window_days": 10}}, trades=text)) == [1, 2]


@pytest.mark.parametrize("size", [1e-2, 1e6])
def test_a_small_market_that_trades_twice_a_week_is_liquid_at_any_size(size):
    ages = {f"B{n}": [age for age in range(64) if (age + n) % 5 < 2] for n in (1, 2, 3)}
    text = trades(dict.fromkeys([*ages, "B5"], size), **ages, B5=[0, 30])
    assert liquid(assess(trades=text)) == [1, 2, 3]


def test_quotes_must_be_tight_and_two_way_unless_the_trades_suffice():
    wide = quotes(1, B1=range(64), B5=range(64))  # a point is 100 bp at a year, and 23 at five
    assert liquid(assess(quotes=wide)) == [5]
    assert liquid(assess({"assessment": {"max_spread_bp": 120}}, quotes=wide)) == [1, 5]
    assert liquid(assess(quotes=wide, trades=trades(B1=range(30)))) == [1, 5]
    one_way = assess(quotes=quotes(0, B1=range(64)))
    assert liquid(one_way) == []
    assert "a bid equal to its ask: 64" in one_way["reason"][1]


def test_rejected_prices_are_no_activity():
    table = assess(
        trades=trades(B1=range(30), B2=range(30)), quotes=quotes(B2=range(30)), rejected="B2"
    )
    assert liquid(table) == [1]
    assert table.loc[2, ["rejected_prices", "volume", "days_quoted"]].tolist() == [60, 0, 0]
    assert liquid(assess(trades=trades(B1=range(30)), rejected="B1")) == []


def test_without_data_there_are_no_rows_but_those_of_a_judgement():
    assert assess().empty
    assert assess(trades=trades(B1=[300])).empty
    assert assess({"source": "eiopa", "settlement_days": 2}).empty
    assert liquid(assess({"liquidity": {"maturities": [2], "reason": "Known."}})) == [2]


def test_a_judgement_overrides_and_both_are_kept():
    judgement = {"liquidity": {"maturities": [2, 7], "reason": "Dealers confirm it."}}
    table = assess(judgement, trades=trades(B1=range(30), B2=[0]))
    assert (liquid(table), liquid(table, "measured_liquid")) == ([2, 7], [1])
    assert table["reason"][2] == "Recorded judgement: Dealers confirm it."
    assert table["measured_reason"][2].startswith("Traded on 1 of 64 days")


def test_a_held_assessment_stands_and_warns_where_the_data_has_moved():
    text = trades(B1=range(200), B2=range(200), B3=range(200), B4=range(70, 200), B5=range(30))
    table = assess({"assessment": {"held_from": DAYS[70]}}, trades=text)
    assert (liquid(table), liquid(table, "current_liquid")) == ([1, 2, 3, 4], [1, 2, 3, 5])
    assert table["reason"][4].startswith(f"Held from {DAYS[70]}: Traded on 64 of 64 days")
    dried_up, new = failures(LIQUIDITY, "warning", liquidity=table)
    assert f"4-year RSD maturity was liquid on {DAYS[70]}" in dried_up
    assert "5-year RSD maturity was not liquid" in new
    assert not failures(LIQUIDITY, "warning", liquidity=assess(trades=text))


def test_the_gate_warns_of_fewer_than_three_liquid_maturities():
    (warning,) = failures(LIQUIDITY, "warning", liquidity=assess(trades=trades(B1=range(30))))
    assert "shape comes mostly from the UFR" in warning


def test_the_residual_volume_binds_the_euro_and_any_currency_that_asks():
    text = trades(**{f"B{n}": range(30) for n in range(1, 6)})
    amounts = [50, 30, 14, 1, 5]
    euro = assess(currency="EUR", trades=text, bonds=bonds(amounts, "EUR"))
    assert euro["residual_volume"].tolist() == pytest.approx([1, 0.5, 0.2, 0.06, 0.05])
    assert liquid(euro) == [1, 2, 3, 4]
    assert "only 5.00% of the bonds" in euro["reason"][5]
    assert liquid(assess(trades=text, bonds=bonds(amounts))) == [1, 2, 3, 4, 5]
    asked = {"assessment": {"min_residual_volume": 0.25}}
    assert liquid(assess(asked, trades=text, bonds=bonds(amounts))) == [1, 2]
    unknown = assess(currency="EUR", trades=text, bonds=bonds([50, 30, "", 1, 5], "EUR"))
    assert "residual volume is not tested" in unknown["reason"][5]


def swap_rates():
    level = 0.03 + np.random.default_rng(8).normal(0, 3e-4, 130).cumsum()
    rows = [
        (DAYS[age], currency, "swap", tenor, rate + tenor / 1000 + gap * (age < 105))
        for age, rate in enumerate(level)
        for currency, gap in (("DKK", 0.0025), ("EUR", 0))
        for tenor in (1, 2, 5)
    ]
    return csv("date,currency,instrument,tenor,rate", rows)


def test_swaps_are_liquid_as_given_and_compared_with_their_peer():
    curves = {"DKK": {"source": "swaps", "assessment": {"peer": "EUR"}}}
    table = judged(curves, priced(curves, rates=swap_rates()))
    assert liquid(table) == [1, 2, 5]
    assert table["peer_correlation"].tolist() == pytest.approx([1] * 3)
    assert table["peer_gap_bp"].tolist() == pytest.approx([25] * 3)
    assert table["hump_bp"][2] == pytest.approx(0, abs=1e-9)


def test_a_peers_bonds_serve_as_well():
    twins = bonds() + "\nE2,EUR,0.05,2025-07-15,1000,"
    curves = {"RSD": {"source": "bonds", "assessment": {"peer": "EUR"}}, "EUR": {"source": "bonds"}}
    table = judged(curves, priced(curves, bonds=twins, trades=trades(B2=range(50), E2=range(50))))
    assert table.loc[table["currency"] == "RSD", "peer_correlation"][2] == pytest.approx(1)


@pytest.mark.parametrize(
    ("assessment", "message"),
    [
        ({"held_from": "2023-07-01"}, "after the valuation date"),
        ({"held_from": "2022-06-29"}, "more than a year before"),
        ({"peer": "HUF"}, "HUF, but it has no yields or rates"),
        ({"peer": "RSD"}, "RSD itself"),
        ({"min_residual_volume": 0.06}, "amount_outstanding of every RSD bond.* for B1, B2"),
    ],
)
def test_a_setting_that_cannot_be_met_is_refused(assessment, message):
    with pytest.raises(PrudensError, match=rf"\[curves.RSD\].*{message}"):
        assess({"assessment": assessment}, trades=trades(B1=range(30)))


@pytest.mark.parametrize("source", ["swaps", "eiopa"])
def test_a_threshold_for_bonds_is_not_ignored_elsewhere(source):
    curves = {"DKK": {"source": source, "assessment": {"max_spread_bp": 10}}}
    with pytest.raises(PrudensError, match="Remove"):
        judged(curves, priced(curves, rates=swap_rates()))


def real_market(name, curves, kind, files):
    inputs = shared(f"workspaces/{name}/inputs")
    rows = pd.concat(map(pd.read_csv, sorted((inputs / kind).glob(files))))
    text = {"bonds": (inputs / "bonds.csv").read_text(), kind: rows.to_csv(index=False)}
    return priced(curves, **text)


def test_lei_are_liquid_to_six_years():
    curves = {"RON": {"source": "bonds", "calendar": "RO"}}
    tables = real_market("bucharest", curves, "trades", "2026-0[3-6].csv")
    assert liquid(judged(curves, tables, date(2026, 6, 30))) == [1, 2, 3, 4, 5, 6]


def test_zloty_stay_liquid_through_the_wide_spreads_of_2022():
    curves = {"PLN": {"source": "bonds", "calendar": "PL"}}
    tables = real_market("warsaw", curves, "quotes", "2022.csv")
    for day in pd.date_range("2022-03-31", periods=4, freq="QE"):
        assert set(liquid(judged(curves, tables, day.date()))) >= set(range(1, 9))
