"""Sums a portfolio's policies into groups, on every curve."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np
import pandas as pd

from prudens.guarantees import group_pass
from prudens.guarantees.groups import policy_groups
from prudens.projection.arrays.policies import in_blocks
from prudens.projection.arrays.records import as_records
from prudens.projection.block import Amount, Buffers
from prudens.projection.portfolio import Portfolio, Segment
from prudens.projection.rates import StressedDecrements
from prudens.projection.simd.lanes import LANES, lane_buffer
from prudens.rules.stresses import EXPENSE, MASS_LAPSE, STRESSES
from prudens.tables.guarantees import GROUP_KEY
from prudens.tables.guarantees.with_profit import WITH_PROFIT_STRESSES
from prudens.tables.projection import BASES, SCENARIO_CURVES
from prudens.values import Ints


def group_years(portfolio: Portfolio) -> pd.DataFrame:
    """Return the table `guarantee_groups` for a portfolio whose products all need scenarios."""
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
    """Return a segment's rows for one curve, with each group's weight and rate in year 0."""
    book, discount = segment.book, portfolio.curve(segment, basis, shock).discount
    policies, assumptions = portfolio.as_arrays(segment, basis, shock)
    months, width = assumptions.horizon_months, len(group_pass.SUMS)
    room = _room(months)
    shares = np.array([product.profit_share for product in book.products.values()], dtype=float)
    factors, buffers = discount(np.arange(months + 1) / 12), Buffers.empty(assumptions)
    sums = np.zeros((len(keys), months // 12, width))
    blocks = in_blocks(policies)
    group_pass.sum_blocks(
        blocks, policies, groups, assumptions, factors, shares, buffers, room, sums
    )
    group, year = np.nonzero(sums.any(axis=2) | (np.arange(sums.shape[1]) == 0))
    rows = keys.iloc[group].copy()
    rows.loc[year > 0, ["weight", "rate"]] = 0.0
    columns = dict(zip(group_pass.SUMS, sums[group, year].T, strict=True))
    return rows.assign(scenario=shock, year=year, **columns)


def stress_changes(portfolio: Portfolio) -> pd.DataFrame:
    """Return the table `with_profit_stresses` for a portfolio that has its options.

    A stress hits the policies on which it causes a net loss (Art. 137(2), 142(2) and (6)).
    """
    parts = [WITH_PROFIT_STRESSES.empty()]
    for segment in portfolio.segments:
        if segment.book.where_product(lambda product: product.profit_share).any():
            bases = {portfolio.curve_name(segment, basis): basis for basis in BASES}
            parts += [_stressed(portfolio, segment, bases[c]).assign(curve=c) for c in bases]
    return pd.concat(parts, ignore_index=True)


def _stressed(portfolio: Portfolio, segment: Segment, basis: str) -> pd.DataFrame:
    """Return a segment's rows of `with_profit_stresses` on one basis's curve."""
    book, projection = segment.book, portfolio.projection(segment, basis)
    by_group = policy_groups(book).groupby(list(GROUP_KEY))
    groups, keys = np.asarray(by_group.ngroup(), np.int64), by_group["weight"].sum().reset_index()
    hits = np.array([projection.values(f"net_{stress.column}") > 0 for stress in STRESSES])
    hits &= book.where_product(lambda product: product.profit_share)
    rates = StressedDecrements._fields.index
    terms = as_records(
        first_year=np.array([rates(stress.first_year_rates) for stress in STRESSES]),
        later=np.array([rates(stress.later_rates) for stress in STRESSES]),
        raises_expenses=np.array([stress is EXPENSE for stress in STRESSES]),
        is_mass_lapse=np.array([stress is MASS_LAPSE for stress in STRESSES]),
    )
    policies, assumptions = portfolio.as_arrays(segment, basis)
    months, width = assumptions.horizon_months, len(group_pass.SUMS)
    room, sums = _room(months), np.zeros((len(STRESSES), len(keys), months // 12 * width))
    group_pass.sum_stressed_blocks(
        in_blocks(policies),
        policies,
        groups,
        assumptions,
        portfolio.curve(segment, basis).discount(np.arange(months + 1) / 12),
        group_pass.Stresses(terms, as_records(amount=hits.astype(float))),
        Buffers.empty(assumptions),
        room,
        _room(months).sums,
        sums,
    )
    mass = STRESSES.index(MASS_LAPSE)
    leaving = hits[mass] * assumptions.products["mass_lapse_share"][book.product]
    surrenders = np.bincount(groups, leaving * projection.surrender_value, len(keys))
    sums[mass, :, group_pass.SUMS.index("outgo_early")] += surrenders

    by_year = sums.reshape(len(STRESSES), len(keys), -1, width)
    stress, group, year = np.nonzero(by_year.any(axis=3))
    columns = dict(zip(group_pass.SUMS, by_year[stress, group, year].T, strict=True))
    shock = np.array([each.column for each in STRESSES])[stress]
    return keys.iloc[group].assign(shock=shock, year=year, **columns)


def _room(months: int) -> group_pass.GroupBuffers:
    """Return the pass's working memory for a horizon of so many months."""
    return group_pass.GroupBuffers(
        lane_buffer(months, group_pass.Leaving),
        lane_buffer(months // 12 * len(group_pass.SUMS), Amount),
        lane_buffer(months // 12, Amount),
        np.zeros((0, LANES)),
    )
