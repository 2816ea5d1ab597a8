"""Sums a portfolio's policies into groups, on every curve."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np
import pandas as pd

from prudens.guarantees import group_pass
from prudens.guarantees.groups import policy_groups
from prudens.projection.block import Amount, Buffers, in_blocks
from prudens.projection.portfolio import Portfolio, Segment
from prudens.projection.simd.lanes import LANES, lane_buffer
from prudens.tables.guarantees import GROUP_KEY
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
    room = group_pass.GroupBuffers(
        lane_buffer(months, group_pass.Leaving),
        lane_buffer(months // 12 * width, Amount),
        lane_buffer(months // 12, Amount),
        np.zeros((0, LANES)),
    )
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
