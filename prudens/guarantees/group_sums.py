"""Sums a portfolio's policies into groups, on every curve and under every life stress."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np
import pandas as pd

from prudens.guarantees import group_pass as passes
from prudens.guarantees.groups import policy_groups
from prudens.projection.backwards import Rates
from prudens.projection.blocks import Shelves, Totals, in_blocks
from prudens.projection.portfolio import Portfolio, Segment
from prudens.projection.project import VALUE_COLUMNS, prepare
from prudens.projection.simd.lanes import shelf
from prudens.tables.guarantees import GROUP_KEY
from prudens.tables.projection import BASES, SCENARIO_CURVES
from prudens.values import Floats, Ints

# The rate of claims in the first year and later, and the direction in which lapses move.
_STRESSES = {
    "base": ("base", "base", 0),
    "loss_mortality": ("mortality", "mortality", 0),
    "loss_longevity": ("longevity", "longevity", 0),
    "loss_catastrophe": ("catastrophe", "base", 0),
    "loss_disability": ("disability", "later_disability", 0),
    "loss_lapse_up": ("base", "base", 1),
    "loss_lapse_down": ("base", "base", -1),
    "loss_lapse_mass": ("base", "base", 0),
}


def group_years(portfolio: Portfolio) -> pd.DataFrame:
    """The table `guarantee_groups`, of a portfolio whose products are all stochastic.

    A stress that moves no decrement has year 0 only, for its guaranteed value.
    """
    parts = [part for segment in portfolio.segments for part in _of_segment(portfolio, segment)]
    return pd.concat(parts, ignore_index=True)


def _of_segment(portfolio: Portfolio, segment: Segment) -> Iterator[pd.DataFrame]:
    members = policy_groups(segment.book)
    by_group = members.groupby(list(GROUP_KEY))
    groups = np.asarray(by_group.ngroup(), dtype=np.int64)
    keys = by_group["weight"].sum().reset_index()
    rates = members["weight"] * np.nan_to_num(segment.book.technical_rate)
    keys["rate"] = np.bincount(groups, rates)
    for shock in SCENARIO_CURVES:
        bases = defaultdict(list)
        for basis in BASES:
            bases[portfolio.curve_name(segment, basis, shock)].append(basis)
        for curve, same in bases.items():
            rows = _on_curve(portfolio, segment, same[0], shock, groups, keys)
            yield rows.assign(bases=" ".join(same), curve=curve)


def _on_curve(
    portfolio: Portfolio, segment: Segment, basis: str, shock: str, groups: Ints, keys: pd.DataFrame
) -> pd.DataFrame:
    today = portfolio.projection(segment, basis, shock).today
    losses = {shock: np.zeros(len(today))} | dict(
        zip(VALUE_COLUMNS[1:], today.T[1:], strict=False)  # a shocked curve has none
    )
    moving = {name: loss for name, loss in losses.items() if name == shock or name in _STRESSES}
    totals = dict(zip(moving, _totals(portfolio, segment, basis, moving, groups), strict=True))
    parts = []
    for name, loss in losses.items():
        sums = totals.get(name, np.zeros((len(keys), 1, len(passes.SUMS))))
        group, year = np.nonzero(sums.any(axis=2) | (np.arange(sums.shape[1]) == 0))
        rows = keys.assign(guaranteed=np.bincount(groups, today[:, 0] + loss)).iloc[group]
        rows.loc[year > 0, ["weight", "rate", "guaranteed"]] = 0.0
        columns = dict(zip(passes.SUMS, sums[group, year].T, strict=True))
        parts.append(rows.assign(scenario=name, year=year, **columns))
    return pd.concat(parts)


def _totals(
    portfolio: Portfolio, segment: Segment, basis: str, losses: dict[str, Floats], groups: Ints
) -> Floats:
    """By scenario, group, year and SUMS. A stress acts on the policies that it brings a loss."""
    book, discount = segment.book, portfolio.curve(segment, basis, next(iter(losses))).discount
    policies, rates = prepare(
        book, discount, portfolio.expense_inflation, portfolio.lapses, None, False
    )
    exposures = np.ones((len(policies), len(losses)), [(n, float) for n in passes.Exposure._fields])
    stresses = []
    for position, (name, loss) in enumerate(losses.items()):
        first, later, lapses = _STRESSES.get(name, _STRESSES["base"])
        stresses.append((Rates._fields.index(first), Rates._fields.index(later), lapses))
        exposures["is_stressed"][:, position] = loss > 0
        if name == "loss_lapse_mass":
            leaving = rates.products["mass_lapse"][book.product]
            exposures["staying"][:, position] -= leaving * (loss > 0)
    months = len(rates.months)
    given = passes.Assumptions(
        discount(np.arange(months + 1) / 12),
        np.array([product.profit_share for product in book.products.values()], dtype=float),
        np.array(stresses, dtype=np.int64),
    )
    room = passes.Room(
        shelf(months, passes.Month),
        shelf(months, passes.Leaving),
        shelf(months // 12 * len(passes.SUMS), passes.Amount),
        Totals.zeros(rates).flows[0],
    )
    totals = np.zeros((groups.max() + 1, len(losses), months // 12, len(passes.SUMS)))
    blocks, shelves = in_blocks(policies), Shelves.empty(rates)
    passes.sum_blocks(blocks, policies, groups, exposures, rates, given, shelves, room, totals)
    return totals.swapaxes(0, 1)
