"""The Warsaw and Bucharest markets, read from the shared workspaces."""

import tomllib
from functools import cache

import pandas as pd

from prudens.curves.settings import CurveSettings
from prudens.market.prices import price_table
from prudens.tables.market import BONDS, QUOTES, TRADES
from tests.market.frames import frame
from tests.shared import shared


@cache
def market(name):
    """The currency, its settings, and the tables bonds, trades and quotes."""
    folder = shared(f"workspaces/{name}")
    currency, keys = next(
        iter(tomllib.loads((folder / "prudens.toml").read_text())["curves"].items())
    )
    tables = []
    for table in (BONDS, TRADES, QUOTES):
        files = sorted(folder.glob(f"inputs/{table.name}.csv"))
        files += sorted(folder.glob(f"inputs/{table.name}/*.csv"))
        parts = [frame(table, file.read_text()).assign(source_file=file.name) for file in files]
        tables.append(pd.concat([table.empty(), *parts], ignore_index=True))
    return currency, CurveSettings(**keys), *tables


@cache
def prices(name):
    """All the prices in the market's currency, not yet screened."""
    currency, curve, *tables = market(name)
    table = price_table(*tables, {currency: curve})
    return table[table["currency"] == currency]
