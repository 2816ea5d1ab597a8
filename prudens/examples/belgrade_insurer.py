"""Makes up the insurer of the Belgrade example, to fit that example's real market data."""

import tomllib
from collections.abc import Mapping
from pathlib import Path

import pandas as pd

from prudens.examples.balance_sheet import (
    HomeCountry,
    balance_items,
    days_to_maturity,
    funding_for,
    holdings,
)
from prudens.examples.book import draw_book
from prudens.examples.files import write_csv
from prudens.market.exchange import rates_on
from prudens.products.settings import ProductSettings

QUARTER = "2018Q4"
SERBIA = HomeCountry("RS", "RSD", "Republic of Serbia", credit_quality_step=4)


def write_belgrade(folder: Path, products: Mapping[str, ProductSettings], policies: int) -> None:
    """Write the policies, holdings and balance items into the example's folder."""
    inputs = folder / "inputs"
    settings = tomllib.loads((inputs / QUARTER / "prudens.toml").read_text(encoding="utf-8"))
    day = settings["valuation"]["date"]
    bonds, trades = (pd.read_csv(inputs / f"{name}.csv") for name in ("bonds", "trades"))
    exchange_rates = pd.read_csv(inputs / "exchange_rates.csv", parse_dates=["date"])
    euro = rates_on(exchange_rates, day, SERBIA.currency, ["EUR"])["EUR"]

    book = draw_book(policies, products, day, euro)
    funding = funding_for(book)
    bonds = bonds.assign(price=_traded_prices(bonds, trades), weight=days_to_maturity(bonds, day))
    held = holdings(book, funding, SERBIA, bonds, day)
    write_csv(book.policies, inputs / QUARTER / "policies.csv")
    write_csv(held, inputs / QUARTER / "holdings.csv")
    write_csv(balance_items(book, funding, held), inputs / QUARTER / "balance.csv")


def _traded_prices(bonds: pd.DataFrame, trades: pd.DataFrame) -> "pd.Series[float]":
    """Return each bond's volume-weighted price, with accrued interest, per 1 nominal."""
    turnover = (trades["unit_price"] * trades["quantity"]).groupby(trades["bond_id"]).sum()
    unit_price = turnover / trades.groupby("bond_id")["quantity"].sum()
    return bonds["bond_id"].map(unit_price) / bonds["face_value"]
