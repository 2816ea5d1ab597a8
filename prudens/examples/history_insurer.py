"""Writes the history example: one made-up insurer in a made-up market, quarter after quarter."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from datetime import date
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from prudens.examples import balance_sheet as sheet
from prudens.examples.bond_market import draw_market
from prudens.examples.economy import CURRENCY, LAST_DAY, Economy, draw_economy, euro_rates
from prudens.examples.files import add_settings, write_csv
from prudens.examples.register import Register, draw_register
from prudens.lapse.experience.model import MIN_LAPSES
from prudens.products.settings import ProductSettings
from prudens.quarter import Quarter

SEED = 20231231
QUARTERS = Quarter(2023, 4).through(Quarter.of(LAST_DAY))
FIRST_DAY = QUARTERS[0].last_day
FEWEST_POLICIES = 50
"""A smaller book might have no policies left by the last quarter."""
HOME = sheet.HomeCountry("IS", CURRENCY, "Made-up Treasury", credit_quality_step=2)
CAPITAL_STRENGTH = 0.4
"""The insurer's equity for its size, as a multiple of the Belgrade insurer's."""
OPENING_LOSS = 0.095
"""The unrealised loss, as a share of the reserves: the bonds were bought before yields rose."""
SPREAD_PER_STEP = 0.004
"""A bond's spread over the true curve, for each credit quality step."""
OPTIONS = {
    "endowment": (
        "profit_share = 0.8             # Of the return above the technical rate, as bonuses.",
        "rational_lapse = 0.05          # More surrender in a year in which it pays to.",
    ),
    "unit_linked": (
        "fund_volatility = 0.1          # Values the guarantee on death as an option.",
    ),
}
HISTORY_MATURITIES = range(1, 21)
CREDIT_RISK_ADJUSTMENT = 0.001


def true_economy() -> Economy:
    """Return the economy from which all of the example's market data are drawn."""
    return draw_economy(np.random.default_rng([SEED, 0]))


def write_history(folder: Path, products: Mapping[str, ProductSettings], policies: int) -> None:
    """Write the market data, the lapse experience and each quarter's inputs into the folder."""
    # Each part has its own random numbers, so that the book's size does not change the market.
    economy, inputs = true_economy(), folder / "inputs"
    market = draw_market(
        np.random.default_rng([SEED, 1]), economy, QUARTERS[0].shifted(-1).first_day
    )
    register = draw_register(
        np.random.default_rng([SEED, 2]), economy, products, policies, FIRST_DAY
    )
    for name, table in (vars(market) | _observations(economy)).items():
        write_csv(table, inputs / f"{name}.csv")
    _write_experience(register, folder)
    for quarter, tables in zip(QUARTERS, _quarterly_inputs(register, market.bonds), strict=True):
        for name, table in tables.items():
            write_csv(table, inputs / str(quarter) / f"{name}.csv")


def _observations(economy: Economy) -> dict[str, pd.DataFrame]:
    """Return the market and macro inputs by name.

    They start as early as the first quarter needs: one year before for the CRA, and three for the
    equity index.
    """
    one, three = (QUARTERS[0].shifted(-4 * years).first_day for years in (1, 3))
    euro, equity = (
        economy.daily[name][pd.Timestamp(since) :].round(2)
        for name, since in (("euro", one), ("equity", three))
    )
    years = economy.yearly.loc[: LAST_DAY.year - 1].reset_index()
    return {
        "rates": euro_rates(economy, one),
        "exchange_rates": euro.reset_index(name="rate").assign(currency="EUR"),
        "equity_index": equity.reset_index(name="level"),
        "curve_history": _past_curves(economy),
        "macro": years.drop(columns="lapse_rate"),
        "lapse_history": years[["year", "lapse_rate"]].iloc[1:],
    }


def _past_curves(economy: Economy) -> pd.DataFrame:
    """Return the input `curve_history`: the true curves at each quarter's end, less the CRA."""
    days = pd.date_range(economy.daily.index[0], LAST_DAY, freq="QE", unit="s")
    codes, years = (CURRENCY, "EUR"), np.array(HISTORY_MATURITIES, float)
    rates = np.ravel([economy.spot(code, days.to_numpy(), years) for code in codes])
    keys = pd.MultiIndex.from_product(
        [codes, days, HISTORY_MATURITIES], names=["currency", "date", "maturity"]
    )
    return keys.to_frame(index=False).assign(spot_rate=(rates - CREDIT_RISK_ADJUSTMENT).round(5))


def _write_experience(register: Register, folder: Path) -> None:
    """Write the lapse experience, with only the factors that have enough lapses to fit.

    Lapses are counted up to the first quarter's end. With too few, nothing is written.
    """
    experience = register.experience()
    has_lapsed = (experience["cause"] == "lapse") & (experience["exit_date"] <= str(FIRST_DAY))
    lapses = has_lapsed.groupby(experience["product"], observed=True).sum()
    if lapses.sum() >= MIN_LAPSES:
        write_csv(experience, folder / "inputs" / "lapse_experience.csv")
        factors = '["product"]' if lapses.min() >= MIN_LAPSES else "[]"
        add_settings(
            folder,
            '# The study of inputs/lapse_experience.csv, for a product with lapse = "experience".\n'
            f"[lapse.experience]\nfactors = {factors}  # Beside the policy year.\n",
        )


def _quarterly_inputs(register: Register, bonds: pd.DataFrame) -> Iterator[dict[str, pd.DataFrame]]:
    """Yield each quarter's policies, holdings and balance items.

    Share capital and debt stay as they were. Price gains are kept, and spare income is paid out.
    """
    economy = register.economy
    days = [quarter.last_day for quarter in QUARTERS[0].shifted(-4).through(QUARTERS[-1])]
    books = {day: register.book_on(day) for day in days}
    opening = sheet.funding_for(books[FIRST_DAY], CAPITAL_STRENGTH)
    gains = -OPENING_LOSS * books[FIRST_DAY].totals["reserve"].sum()
    for quarter in QUARTERS:
        day = quarter.last_day
        book, year_before = books[day], books[quarter.shifted(-4).last_day]
        equity = sheet.funding_for(book, CAPITAL_STRENGTH).equity
        funding = replace(opening, equity=equity, unrealised_gains=gains)
        price = partial(_investment_price, economy, day)
        held = sheet.holdings(
            book, funding, HOME, _government_bonds_held(economy, bonds, day), FIRST_DAY, price
        )
        balance = sheet.balance_items(book, funding, held, year_before)
        yield {"policies": book.policies, "holdings": held, "balance": balance}
        if quarter < QUARTERS[-1]:
            gains += _price_gains(economy, held, day, quarter.shifted(1).last_day)


def _government_bonds_held(economy: Economy, bonds: pd.DataFrame, day: date) -> pd.DataFrame:
    """Return the government bonds that the insurer holds on a day, with prices and weights.

    It sells a bond before its last half year.
    """
    bonds = bonds.assign(weight=sheet.days_to_maturity(bonds, day))
    bonds = bonds[(bonds["issue_date"] <= day) & (bonds["weight"] > 182)]
    terms = zip(bonds["coupon_rate"], bonds["maturity_date"], strict=True)
    return bonds.assign(price=[sum(_price(economy, day, CURRENCY, *each, 0)) for each in terms])


def _investment_price(economy: Economy, day: date, bond: sheet.Investment, currency: str) -> float:
    """Return a rated bond's price, with accrued interest, per 1 nominal."""
    end, coupon, step = bond.maturity_date(FIRST_DAY), bond.coupon_rate, bond.credit_quality_step
    if end is None or coupon is None or step is None:
        raise ValueError(f"{bond} is no rated bond")
    return sum(_price(economy, day, currency, coupon, end, step))


def _price_gains(economy: Economy, held: pd.DataFrame, start: date, end: date) -> float:
    """Return the price gains on the insurer's own bonds and equities between two days.

    The exchange rate is ignored, because it moves assets and reserves alike.
    """
    own = held[held["fund"].isna()]
    equities = own.loc[own["kind"].str.startswith("equity"), "market_value"].sum()
    gains = equities * (economy.on(end, "equity") / economy.on(start, "equity") - 1)
    for bond in own.dropna(subset="nominal").to_dict("records"):
        step = 0 if bond["issuer"] == HOME.government else bond["credit_quality_step"]
        terms = bond["currency"], bond["coupon_rate"], bond["maturity_date"], step
        before, after = (_price(economy, day, *terms)[0] for day in (start, end))
        gains += bond["nominal"] * (after - before)
    return float(gains)


def _price(
    economy: Economy, day: date, currency: str, coupon: float, end: date, step: int
) -> tuple[float, float]:
    """Return the clean price and the accrued interest, per 1 nominal."""
    days, spread = np.array([day], "datetime64[D]"), np.array([SPREAD_PER_STEP * step])
    clean, accrued = economy.bond_prices(currency, days, days, coupon, end, spread)
    return clean.item(), accrued.item()
