"""Sums a portfolio's policies into groups, on every curve and under every life stress."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np
import pandas as pd

from prudens.guarantees import group_pass
from prudens.guarantees.groups import policy_groups
from prudens.projection.block import Amount, Buffers, in_blocks
from prudens.projection.passes import Totals
from prudens.projection.portfolio import Portfolio, Segment
from prudens.projection.project import VALUE_COLUMNS, as_arrays
from prudens.projection.rates import StressedDecrements
from prudens.projection.simd.lanes import lane_buffer
from prudens.rules.stresses import LAPSE_DOWN, LAPSE_UP, MASS_LAPSE, STRESSES
from prudens.tables.guarantees import GROUP_KEY
from prudens.tables.projection import BASES, SCENARIO_CURVES
from prudens.values import Floats, Ints

# For each stress that moves decrements: its rates in the first year and later, and which way
# lapses move.
_STRESSES = {"base": ("base", "base", 0)} | {
    each.column: (
        each.first_year_rates,
        each.later_rates,
        {LAPSE_UP: 1, LAPSE_DOWN: -1}.get(each, 0),
    )
    for each in STRESSES
    if each.first_year_rates != "base" or each is MASS_LAPSE
}


def group_years(portfolio: Portfolio) -> pd.DataFrame:
    """Return the table `guarantee_groups` for a portfolio whose products all need scenarios.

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
        sums = totals.get(name, np.zeros((len(keys), 1, len(group_pass.SUMS))))
        group, year = np.nonzero(sums.any(axis=2) | (np.arange(sums.shape[1]) == 0))
        rows = keys.assign(guaranteed=np.bincount(groups, today[:, 0] + loss)).iloc[group]
        rows.loc[year > 0, ["weight", "rate", "guaranteed"]] = 0.0
        columns = dict(zip(group_pass.SUMS, sums[group, year].T, strict=True))
        parts.append(rows.assign(scenario=name, year=year, **columns))
    return pd.concat(parts)


def _totals(
    portfolio: Portfolio, segment: Segment, basis: str, losses: dict[str, Floats], groups: Ints
) -> Floats:
    """Return the SUMS by scenario, group and year. A stress acts only where it brings a loss."""
    book, discount = segment.book, portfolio.curve(segment, basis, next(iter(losses))).discount
    policies, rates = as_arrays(book, discount, portfolio.expense_inflation, portfolio.lapses)
    exposures = np.ones(
        (len(policies), len(losses)), [(n, float) for n in group_pass.Exposure._fields]
    )
    stresses = []
    for position, (name, loss) in enumerate(losses.items()):
        first, later, lapses = _STRESSES.get(name, _STRESSES["base"])
        stresses.append(
            (
                StressedDecrements._fields.index(first),
                StressedDecrements._fields.index(later),
                lapses,
            )
        )
        exposures["is_stressed"][:, position] = loss > 0
        if name == MASS_LAPSE.column:
            leaving = rates.products["mass_lapse_share"][book.product]
            exposures["staying"][:, position] -= leaving * (loss > 0)
    months = len(rates.months)
    given = group_pass.GroupTerms(
        discount(np.arange(months + 1) / 12),
        np.array([product.profit_share for product in book.products.values()], dtype=float),
        np.array(stresses, dtype=np.int64),
    )
    room = group_pass.GroupBuffers(
        lane_buffer(months, group_pass.Leaving),
        lane_buffer(months // 12 * len(group_pass.SUMS), Amount),
        Totals.zeros(rates, with_flows=False).flows[0],
    )
    totals = np.zeros((groups.max() + 1, len(losses), months // 12, len(group_pass.SUMS)))
    blocks, buffers = in_blocks(policies), Buffers.empty(rates)
    group_pass.sum_blocks(blocks, policies, groups, exposures, rates, given, buffers, room, totals)
    return totals.swapaxes(0, 1)
