"""Draws every policy that the history example's insurer ever sold, with the day that it ends.

A quarter's extract and the lapse experience are two views of this one register.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from prudens.examples import book
from prudens.examples.book import SALES, ExampleBook
from prudens.examples.economy import LAST_DAY, Economy
from prudens.examples.mortality import death_rates
from prudens.examples.pricing import Contracts
from prudens.products.settings import ProductSettings
from prudens.values import Bools, Dates, Floats, Ints

FIRST_SALE = date(2012, 1, 1)
SALES_GROWTH = 0.03
SIZE = 2
"""The sums assured, as a multiple of the Belgrade insurer's, so that the SCR exceeds the MCR."""
PRICING_EURO = 150
"""The price of a euro at which the register holds euro-indexed amounts."""
FUND_EQUITY_SHARE, FUND_INTEREST = 0.4, 0.035

_NEVER = np.datetime64("2200-01-01")


@dataclass(frozen=True, eq=False)
class Register:
    """Every policy ever sold, with the products and the economy that give its amounts."""

    policies: pd.DataFrame
    """A row per policy, numbered in order of issue: product, the fields of `Contracts`, frequency,
    issue_date, exit_date and cause."""
    products: Mapping[str, ProductSettings]
    economy: Economy

    def book_on(self, day: date) -> ExampleBook:
        """Return the policies in force on a day."""
        return self._book(self.policies[_in_force(self.policies, day)], day)

    def experience(self) -> pd.DataFrame:
        """Return the input `lapse_experience`.

        It leaves out annuities in payment, which cannot lapse. A pension ends as a maturity when
        its payments start.
        """
        sold = self.policies[self.policies["product"] != list(SALES).index("annuity")]
        rows = self._book(sold, LAST_DAY).policies.set_index(sold.index)
        deferral = (sold["annuity_age"] - sold["entry_age"]).to_numpy()
        pension = np.where(deferral > 0, _anniversary(sold, deferral), _NEVER)
        left = sold["exit_date"].clip(upper=pd.Series(pension, sold.index))
        cause = sold["cause"].where(left == sold["exit_date"], "maturity")
        is_known = left <= pd.Timestamp(LAST_DAY)
        factors = ["policy_id", "product", "sex", "entry_age", "premium_frequency", "issue_date"]
        return rows[factors].assign(exit_date=left.where(is_known), cause=cause.where(is_known))

    def _book(self, policies: pd.DataFrame, day: date) -> ExampleBook:
        euro, parts = self.economy.on(day, "euro").item(), []
        for position, (name, profile) in enumerate(SALES.items()):
            own, product = policies[policies["product"] == position], self.products[name]
            contracts, frequency = _contracts(own), own["frequency"].to_numpy()
            indexation = euro / PRICING_EURO if profile.is_euro_indexed else 1.0
            days = (pd.Timestamp(day) - own["issue_date"]).dt.days.to_numpy()
            funds = np.zeros(len(own))
            if product.benefits.has_fund:
                funds = _funds(own, product, self.economy, day)
            parts.append(
                book.policies_of_product(
                    profile, product, contracts, frequency, days, funds, indexation
                )
            )
        return book.assemble(policies.index.to_numpy(), policies["product"].to_numpy(), parts, day)


def draw_register(
    random: np.random.Generator,
    economy: Economy,
    products: Mapping[str, ProductSettings],
    count: int,
    day: date,
) -> Register:
    """Return a random register that has exactly `count` policies in force on `day`."""
    rounds: list[pd.DataFrame] = []
    while sum(_in_force(sold, day).sum() for sold in rounds) < count:
        rounds.append(_sell(random, economy, products, count))
    sold = pd.concat(rounds, ignore_index=True)
    sold = sold.iloc[: np.flatnonzero(_in_force(sold, day))[count - 1] + 1]
    sold = sold.sort_values("issue_date", kind="stable").set_axis(range(1, len(sold) + 1))
    return Register(sold, products, economy)


def _sell(
    random: np.random.Generator,
    economy: Economy,
    products: Mapping[str, ProductSettings],
    count: int,
) -> pd.DataFrame:
    """Return `count` random policies, with issue dates that follow the growth in sales."""
    days = pd.date_range(FIRST_SALE, LAST_DAY, unit="s")
    days = days[days.day <= 28]  # so that every month has the policy's day
    sales = (1 + SALES_GROWTH) ** (np.arange(len(days)) / (12 * 28))
    positions, parts = np.resize(book.product_order(), count), []
    for position, (name, profile) in enumerate(SALES.items()):
        rows = np.flatnonzero(positions == position)
        contracts = book.draw_contracts(
            random, len(rows), profile, products[name], SIZE * PRICING_EURO
        )
        sold = pd.DataFrame(vars(contracts), rows).assign(
            product=position,
            frequency=book.draw_frequency(random, len(rows)),
            issue_date=random.choice(days, len(rows), p=sales / sales.sum()),
        )
        exit_date, cause = _exits(random, sold, products[name], economy)
        parts.append(sold.assign(exit_date=exit_date, cause=cause))
    return pd.concat(parts).sort_index()


def _exits(
    random: np.random.Generator, sold: pd.DataFrame, product: ProductSettings, economy: Economy
) -> tuple[Dates, list[str]]:
    """Return each policy's exit date and cause: the first of maturity, death and lapse.

    Death and lapse each have a constant force within a policy year.
    """
    contracts, count = _contracts(sold), len(sold)
    exit_date = _anniversary(sold, contracts.end_age - contracts.entry_age)
    cause = np.full(count, "maturity")
    for year in range(LAST_DAY.year - FIRST_SALE.year + 1):
        start, age = _anniversary(sold, year), contracts.entry_age + year
        if isinstance(product.lapse, tuple):
            lapses = np.full(count, _in_year(product.lapse, year))
        else:
            market = economy.yearly["lapse_rate"]
            lapses = np.interp(pd.DatetimeIndex(start + 182).year, market.index, market)
        if product.benefits.has_annuity:
            lapses = lapses * (age < contracts.annuity_age)
        assert isinstance(product.mortality_factor, float)
        deaths = product.mortality_factor * death_rates()[contracts.sex, age]
        for name, rates in (("death", deaths), ("lapse", lapses)):
            wait, force = random.exponential(size=count), -np.log1p(-rates)
            share = np.divide(wait, force, out=np.ones(count), where=wait < force)
            day = start + np.ceil(365 * share).astype("timedelta64[D]")
            is_first = (wait < force) & (day < exit_date)
            exit_date[is_first], cause[is_first] = day[is_first], name
    return exit_date, list(cause.tolist())


def _funds(sold: pd.DataFrame, product: ProductSettings, economy: Economy, day: date) -> Floats:
    """Return each policy's fund value on a day.

    Each month the premium buys units, the charges cancel some, and the unit price moves.
    """
    months = np.arange(np.datetime64(FIRST_SALE, "M"), np.datetime64(day, "M") + 1)
    equity = economy.on(np.append(months, months[-1] + 1).astype("datetime64[D]") - 1, "equity")
    returns = FUND_EQUITY_SHARE * (equity[1:] / equity[:-1] - 1)
    returns += (1 - FUND_EQUITY_SHARE) * FUND_INTEREST / 12
    frequency, issued = sold["frequency"].to_numpy(), sold["issue_date"].to_numpy("datetime64[M]")
    instalment, funds = book.premiums_of(product, _contracts(sold)) / frequency, np.zeros(len(sold))
    for month, growth in zip(months, 1 + returns, strict=True):
        elapsed = np.asarray(month - issued).astype(np.int64)
        is_due = (elapsed >= 0) & (elapsed % (12 // frequency) == 0)
        funds += is_due * instalment * _in_year(product.allocation, elapsed // 12)
        funds = np.maximum(funds * (1 - product.fund_charge / 12) - product.policy_charge / 12, 0)
        funds *= growth
    return funds


def _in_year(values: tuple[float, ...], policy_year: Ints | int) -> Floats:
    """Return the value for a policy year, counted from 0. The last value holds for later years."""
    return np.asarray(np.take(values, policy_year, mode="clip"))


def _anniversary(sold: pd.DataFrame, years: Ints | int) -> Dates:
    """Return the day so many years after each policy's issue."""
    issued = sold["issue_date"].to_numpy("datetime64[D]")
    month = issued.astype("datetime64[M]")
    return np.asarray(month + np.asarray(12 * years, "timedelta64[M]") + (issued - month))


def _in_force(sold: pd.DataFrame, day: date) -> Bools:
    at = pd.Timestamp(day)
    return ((sold["issue_date"] <= at) & (at < sold["exit_date"])).to_numpy()


def _contracts(sold: pd.DataFrame) -> Contracts:
    return Contracts(**{name: sold[name].to_numpy() for name in Contracts.__dataclass_fields__})
