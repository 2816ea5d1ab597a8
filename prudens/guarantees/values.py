"""Values one product's groups on one curve: on its forward path, and on the scenarios."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from prudens.guarantees import payoffs
from prudens.guarantees.payoffs import Market, Sums
from prudens.guarantees.scenarios.paths import Discount, Generator, Paths
from prudens.products.settings import ProductSettings
from prudens.tables.guarantees import GUARANTEE_GROUPS
from prudens.values import Floats

_AMOUNTS = [column.name for column in GUARANTEE_GROUPS.columns if column.adds_up]
_CACHED_VALUES = 32_768  # so many groups times scenarios stay in the processor's cache
_SAME_DECREMENTS = ("loss_expense", "loss_revision")
_OF_DECREMENTS = [
    "discretionary",
    "time_value",
    "standard_error",
    "deterministic",
    "grouping_error",
]


class Valued(NamedTuple):
    """One product's groups, valued on one curve."""

    groups: pd.DataFrame
    """By scenario and group: the amounts of guarantee_values."""
    years: pd.DataFrame
    """Of the base, if that is on this curve: the amounts of guarantee_run_off."""


def value_groups(
    rows: pd.DataFrame, product: ProductSettings, discount: Discount, generator: Generator
) -> Valued:
    """Return the values of the rows of guarantee_groups for one product, currency and curve."""
    months = 12 * (int(rows["year"].max()) + 1)
    certain = Paths.certain(discount, months)
    markets = (
        Market(certain, certain, 0.0),
        Market(generator.paths(discount, months), certain, product.fund_volatility),
    )
    valued, years = {}, pd.DataFrame()
    for scenario, own in rows.groupby("scenario"):
        valued[scenario], time_values = _value(own, product, *markets)
        if scenario == "base":
            years = _run_off(own, product, time_values, certain)
    for scenario in set(_SAME_DECREMENTS) & set(valued):
        valued[scenario][_OF_DECREMENTS] = valued["base"][_OF_DECREMENTS]
    return Valued(pd.concat(valued, names=["scenario"]).reset_index(), years)


def _value(
    rows: pd.DataFrame, product: ProductSettings, forward: Market, market: Market
) -> tuple[pd.DataFrame, Floats]:
    """Return one scenario's values by group, and its time value by year."""
    horizons = rows.groupby("group")["year"].max().sort_values(kind="stable") + 1
    group = horizons.index.get_indexer(pd.Index(rows["group"]))
    amounts = np.zeros((len(_AMOUNTS), horizons.max(), len(horizons), 1))
    amounts[:, rows["year"].to_numpy(int), group, 0] = rows[_AMOUNTS].to_numpy().T
    sums = dict(zip(_AMOUNTS, amounts, strict=True))
    # The kernel has no rational lapses, so all of their cost is time value.
    on_forward = np.array(list(_payments(sums, forward, product, 0.0)))[:, :, 0]
    outcomes, by_year = np.zeros((len(horizons), market.paths.count)), -on_forward.sum(axis=1)
    size = max(_CACHED_VALUES // market.paths.count, 1)
    for start in range(0, len(horizons), size):
        part = slice(start, start + size)
        own = {name: each[: horizons.iloc[part].max(), part] for name, each in sums.items()}
        for year, paid in enumerate(_payments(own, market, product, product.rational_lapse)):
            outcomes[part] += paid
            by_year[year] += paid.sum() / market.paths.count
    totals = {name: each.sum(axis=(0, 2)) for name, each in sums.items()}
    as_group, errors = on_forward.sum(axis=0), Paths.standard_error(outcomes)
    columns = {
        **{name: totals[name] for name in ("weight", "guaranteed", "deterministic")},
        "discretionary": totals["deterministic"] * (product.profit_share > 0),
        "time_value": outcomes.mean(axis=1) - as_group,
        "standard_error": errors * Paths.standard_error(outcomes.sum(axis=0)) / (errors.sum() or 1),
        "grouping_error": as_group - totals["deterministic"],
    }
    return pd.DataFrame(columns, index=horizons.index), by_year


def _payments(
    sums: Sums, market: Market, product: ProductSettings, rational_lapse: float
) -> Iterator[Floats]:
    if product.benefits.has_fund:
        return payoffs.death_guarantee(sums, market)
    return payoffs.savings(sums, market, product.profit_share, rational_lapse)


def _run_off(
    rows: pd.DataFrame, product: ProductSettings, time_values: Floats, certain: Paths
) -> pd.DataFrame:
    years = np.arange(len(time_values))
    paid = (
        rows.groupby("year")[["undiscounted", "deterministic"]].sum().reindex(years, fill_value=0)
    )
    bonuses, present_values = paid.to_numpy().T * (product.profit_share > 0)

    def still_to_pay(values: Floats) -> Floats:
        return np.asarray(np.cumsum(values[::-1])[::-1] / certain.deflators[12 * years, 0])

    columns = {
        "year": years,
        "bonuses": bonuses,
        "present_value": present_values,
        "discretionary": still_to_pay(present_values),
        "time_value": still_to_pay(time_values),
    }
    return pd.DataFrame(columns)
