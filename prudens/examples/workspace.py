"""Writes an example workspace: the files that come with the package, and a made-up insurer."""

import tomllib
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.csv

from prudens.errors import PrudensError, did_you_mean
from prudens.examples.balance_sheet import Home, balance_items, holdings
from prudens.examples.book import draw_book
from prudens.examples.mortality import mortality_table
from prudens.liabilities.settings import ProductSettings
from prudens.market.exchange import rates_on

QUARTERS = {"belgrade": "2018Q4"}
SERBIA = Home("RS", "RSD", "Republic of Serbia", credit_quality_step=4)


def holds_example(name: str, folder: Path) -> bool:
    """Whether the example was written there, which its README shows."""
    ours, theirs = Path(__file__).parent / name / "README.md", folder / "README.md"
    return name in QUARTERS and theirs.is_file() and theirs.read_bytes() == ours.read_bytes()


def write_example(name: str, folder: Path, policies: int = 10_000) -> tuple[str, ...]:
    """Fills a new or empty folder, and returns the quarters that it then holds."""
    if name not in QUARTERS:
        raise PrudensError(f"There is no example {name!r}. {did_you_mean(name, QUARTERS)}")
    if policies < 1:
        raise PrudensError(f"An example needs at least one policy, not {policies}.")
    try:
        if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
            raise PrudensError(f"{folder} is not an empty folder. Name a new or an empty one.")
        _copy(Path(__file__).parent / name, folder)
        _write_insurer(folder, QUARTERS[name], policies)
    except OSError as error:
        raise PrudensError(
            f"Cannot write the example to {folder}: {error.strerror or error}. Name another folder."
        ) from error
    return (QUARTERS[name],)


def _copy(source: Path, target: Path) -> None:
    """Contents only: an installed package may be read-only, and a workspace is for editing."""
    target.mkdir(parents=True, exist_ok=True)
    for entry in source.iterdir():
        if entry.is_dir():
            _copy(entry, target / entry.name)
        else:
            (target / entry.name).write_bytes(entry.read_bytes())


def _write_insurer(folder: Path, quarter: str, policies: int) -> None:
    inputs = folder / "inputs"
    general, quarterly = (
        tomllib.loads((place / "prudens.toml").read_text(encoding="utf-8"))
        for place in (folder, inputs / quarter)
    )
    products = {name: ProductSettings(**keys) for name, keys in general["products"].items()}
    bonds, trades = (pd.read_csv(inputs / f"{name}.csv") for name in ("bonds", "trades"))
    exchange_rates = pd.read_csv(inputs / "exchange_rates.csv", parse_dates=["date"])
    day, currency = quarterly["valuation"]["date"], general["undertaking"]["currency"]
    euro = rates_on(exchange_rates, day, currency, ["EUR"])["EUR"]

    book = draw_book(policies, products, day, euro)
    held = holdings(book, SERBIA, _at_traded_prices(bonds, trades), day)
    _write_csv(mortality_table(), inputs / "mortality.csv")
    _write_csv(book.policies, inputs / quarter / "policies.csv")
    _write_csv(held, inputs / quarter / "holdings.csv")
    _write_csv(balance_items(book, held), inputs / quarter / "balance.csv")


def _at_traded_prices(bonds: pd.DataFrame, trades: pd.DataFrame) -> pd.DataFrame:
    """With `price`: weighted by volume, with accrued interest, for a nominal of 1."""
    turnover = (trades["unit_price"] * trades["quantity"]).groupby(trades["bond_id"]).sum()
    unit_price = turnover / trades.groupby("bond_id")["quantity"].sum()
    return bonds.assign(price=bonds["bond_id"].map(unit_price) / bonds["face_value"])


def _write_csv(frame: pd.DataFrame, path: Path) -> None:
    # Arrow writes a million rows several times faster than pandas does.
    options = pyarrow.csv.WriteOptions(quoting_style="none", quoting_header="none")
    with path.open("wb") as file:
        pyarrow.csv.write_csv(pa.Table.from_pandas(frame, preserve_index=False), file, options)
