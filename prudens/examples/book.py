"""The made-up insurer's policies, drawn from a fixed seed."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from prudens.examples.mortality import AGES, SEXES
from prudens.examples.pricing import Cover, Tariff, premium, reserve

SEED = 20181122
YEARS_IN_BUSINESS = 12
# Dealt in turn, so that a small book has the mix of a large one.
PRODUCT_CYCLE = (*("endowment", "term") * 7, *("endowment",) * 5, "annuity")
PREMIUM_FREQUENCIES = {1: 0.25, 2: 0.1, 4: 0.15, 12: 0.5}


@dataclass(frozen=True)
class Market:
    """Who buys a product."""

    entry_ages: tuple[int, int]
    terms_years: tuple[int, ...]
    """Empty: for life."""
    median_sum_assured: float


MARKETS = {
    "term": Market((25, 55), (10, 15, 20), 4_000_000),
    "endowment": Market((20, 52), (10, 15, 20, 25), 1_400_000),
    "annuity": Market((58, 72), (), 180_000),
}


@dataclass(frozen=True)
class Book:
    policies: pd.DataFrame
    statutory_reserve: float
    sum_at_risk: float
    yearly_premium: float
    """Regular premiums, and the single ones of the last twelve months."""


def draw_book(count: int, tariffs: Mapping[str, Tariff], valuation_date: date) -> Book:
    random = np.random.default_rng(SEED)
    turn = np.arange(count) % len(PRODUCT_CYCLE)
    parts = []
    for product, tariff in tariffs.items():
        (rows,) = np.nonzero((np.array(PRODUCT_CYCLE) == product)[turn])
        part = _draw_product(random, len(rows), MARKETS[product], tariff, valuation_date)
        part.insert(0, "product", product)
        parts.append(part.set_axis(pd.Index(rows + 1)))
    policies = pd.concat(parts).sort_index()
    policies.insert(0, "policy_id", "P" + policies.index.astype("str").str.zfill(7))
    totals = {
        name: float(policies.pop(name).sum())
        for name in ("statutory_reserve", "sum_at_risk", "yearly_premium")
    }
    return Book(policies.reset_index(drop=True), **totals)


def _draw_product(
    random: np.random.Generator, count: int, market: Market, tariff: Tariff, valuation_date: date
) -> pd.DataFrame:
    is_annuity = tariff.kind == "annuity"
    entry_age = random.integers(*market.entry_ages, size=count, endpoint=True)
    term = random.choice(market.terms_years, count) if market.terms_years else len(AGES) - entry_age
    cover = Cover(
        sex=random.integers(len(SEXES), size=count),
        entry_age=entry_age,
        end_age=entry_age + term,
        sum_assured=np.round(market.median_sum_assured * random.lognormal(0, 0.5, count), -3),
    )
    # Lapses and growing sales leave more young policies than old. None is in its last month.
    longest_days = 365 * np.minimum(term, YEARS_IN_BUSINESS) - 31
    days_in_force = (longest_days * random.beta(1, 1.6, count)).astype(np.int64)
    frequency = random.choice(list(PREMIUM_FREQUENCIES), count, p=[*PREMIUM_FREQUENCIES.values()])
    premiums = np.round(premium(tariff, cover))
    reserves = reserve(tariff, cover, days_in_force / 365.25)
    issue_date = np.datetime64(valuation_date) - days_in_force.astype("timedelta64[D]")
    return pd.DataFrame(
        {
            "sex": pd.Categorical.from_codes(cover.sex, pd.Index(SEXES)),
            "entry_age": entry_age,
            "issue_date": pd.Series(issue_date).astype("date32[pyarrow]"),
            "term_years": pd.Series(term, dtype="Int64").where(term < len(AGES) - entry_age),
            "sum_assured": cover.sum_assured.astype(np.int64),
            "premium": premiums.astype(np.int64),
            "premium_frequency": 0 if is_annuity else frequency,
            "statutory_reserve": reserves,
            "sum_at_risk": 0.0 if is_annuity else cover.sum_assured - reserves,
            "yearly_premium": premiums * (days_in_force < 365) if is_annuity else premiums,
        }
    )
