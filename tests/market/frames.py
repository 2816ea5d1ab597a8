"""Small input tables, written as CSV text."""

from io import StringIO

import pandas as pd

from prudens.curves.settings import CurveSettings
from prudens.market.prices import price_table
from prudens.tables.market import BONDS, QUOTES, TRADES


def frame(table, text):
    if not text:
        return table.empty()
    rows = pd.read_csv(StringIO(text), skipinitialspace=True)
    rows = table.conform(rows.assign(source_file=f"{table.name}.csv", source_row=rows.index + 2))
    return rows.fillna({c.name: c.default for c in table.columns if c.default is not None})


BOND = """bond_id,currency,coupon_rate,maturity_date,face_value
A,PLN,0.05,2030-04-25,1000"""


def priced(trades="", quotes="", bonds=BOND, **market):
    curve = CurveSettings(source="bonds", **{"settlement_days": 0, **market})
    tables = frame(BONDS, bonds), frame(TRADES, trades), frame(QUOTES, quotes)
    return price_table(*tables, {"PLN": curve})
