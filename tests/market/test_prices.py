"""From rows of trades and quotes to a yield per bond and day."""

import pandas as pd
import pytest

from prudens.market.prices import MATURED, NO_CURVE, NO_YIELD, NOT_ISSUED, daily_yields
from tests.market.frames import BOND, priced
from tests.shared import shared


def test_the_six_belgrade_yields():
    inputs = shared("workspaces/belgrade/inputs")
    bonds = (inputs / "bonds.csv").read_text().replace("RSD", "PLN")
    yields = daily_yields(priced((inputs / "trades.csv").read_text(), bonds=bonds))
    percent = 100 * yields.sort_values("residual_years")["ytm"]
    assert percent.tolist() == pytest.approx(
        [2.91859, 3.20699, 3.24182, 3.24342, 3.47658, 4.77767], abs=5e-6
    )


def test_the_four_ways_to_give_a_price_agree():
    # 73 days are a fifth of the year, so one point has accrued.
    prices = priced(
        """trade_date,bond_id,quantity,clean_price,dirty_price,unit_price
        2025-07-07,A,1,,,1020
        2025-07-07,A,1,101,,
        2025-07-07,A,1,,102,""",
        "date,bond_id,bid,ask\n2025-07-07,A,100.5,101.5",
    )
    assert prices["dirty_price"].tolist() == pytest.approx([102] * 4)
    assert prices["source_row"].tolist() == [2, 3, 4, 2]


def test_settlement_skips_holidays_unless_it_is_given():
    trades = """trade_date,bond_id,quantity,clean_price,settlement_date
        2025-04-17,A,1,100,
        2025-04-17,A,1,100,2025-04-25"""
    prices = priced(trades, calendar="pl", settlement_days=2)
    # Easter Monday fell on 21 April.
    assert prices["settlement_date"].dt.day.tolist() == [22, 25]
    assert prices["ytm"][1] == pytest.approx(0.05)


def test_trades_come_before_the_quote_of_their_day():
    yields = daily_yields(
        priced(
            "trade_date,bond_id,quantity,clean_price\n2029-04-25,A,3,100\n2029-04-25,A,1,105",
            "date,bond_id,bid,ask\n2029-04-25,A,90,91\n2028-04-25,A,99,101",
        )
    )
    assert yields["ytm"].tolist() == pytest.approx([0.05, 0.0375])
    assert yields["nominal"].tolist() == [0, 4000]


def test_every_price_left_out_has_its_reason():
    bonds = """bond_id,currency,coupon_rate,issue_date,maturity_date
        A,PLN,0.05,2020-04-25,2030-04-25
        E,EUR,0.05,,2030-04-25"""
    trades = """trade_date,bond_id,quantity,clean_price
        2030-04-25,A,1,100
        2019-04-25,A,1,100
        2025-04-25,A,1,1000
        2025-04-25,E,1,100
        2020-04-20,A,1,100"""
    prices = priced(trades, bonds=bonds)
    assert prices["rejection"][:4].tolist() == [MATURED, NOT_ISSUED, NO_YIELD, NO_CURVE]
    assert daily_yields(prices)["ytm"].tolist() == pytest.approx([0.05])


def test_a_bond_with_only_rejected_prices_has_no_yield():
    prices = priced(quotes="date,bond_id,bid,ask\n2031-05-05,A,99,101", bonds=BOND)
    assert pd.isna(prices["ytm"]).all()
    assert daily_yields(prices).empty
