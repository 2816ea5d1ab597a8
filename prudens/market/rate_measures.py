"""Measures of liquidity that need only a history of rates.

A history has a column per maturity and a row per business day, oldest first, with gaps empty.
"""

import math

import numpy as np
import pandas as pd

from prudens.rules import liquidity as rules
from prudens.values import Floats

FEWEST_CHANGES = 5  # a second moment of fewer says nothing


def volatility_bp(rates: Floats) -> float:
    """The standard deviation of a day's change. One over n days counts as √n days' worth."""
    days = np.flatnonzero(~np.isnan(rates))
    if len(days) <= FEWEST_CHANGES:
        return math.nan
    return 10_000 * float(np.std(np.diff(rates[days]) / np.sqrt(np.diff(days)), ddof=1))


def roll_bp(rates: Floats) -> float:
    """Roll (1984): 2√(-covariance of successive changes); 0 where they do not bounce back."""
    changes = np.diff(rates[~np.isnan(rates)])
    if len(changes) < FEWEST_CHANGES:
        return math.nan
    return 20_000 * math.sqrt(max(0.0, -np.cov(changes[1:], changes[:-1])[0, 1]))


def likeness(rates: Floats, peer: Floats) -> tuple[float, float]:
    """The correlation of changes and the mean gap in basis points, on days that both have."""
    both = ~np.isnan(rates) & ~np.isnan(peer)
    if both.sum() <= FEWEST_CHANGES:
        return math.nan, math.nan
    changes = np.diff([rates[both], peer[both]])
    moving = changes.std(axis=1).min() > 1e-12
    correlation = float(np.corrcoef(changes)[0, 1]) if moving else math.nan
    return correlation, 10_000 * float(np.mean(rates[both] - peer[both]))


def humps_bp(rates: Floats, years: Floats) -> Floats:
    """Each column's median height above the line between the nearest columns with any rate."""
    humps = np.full(len(years), np.nan)
    seen = np.flatnonzero(~np.isnan(rates).all(axis=0))
    for before, at, after in zip(seen, seen[1:], seen[2:], strict=False):
        weight = (years[at] - years[before]) / (years[after] - years[before])
        heights = rates[:, at] - (1 - weight) * rates[:, before] - weight * rates[:, after]
        if not np.isnan(heights).all():
            humps[at] = 10_000 * np.nanmedian(heights)
    return humps


def rate_measures(history: pd.DataFrame, years: Floats, peer: pd.DataFrame) -> pd.DataFrame:
    """By maturity. `years` are the columns' exact terms, and `peer` has the same days."""
    month = rules.MONTH_DAYS.value
    own = history.to_numpy(float)[-rules.PEER_DAYS.value :]
    other = peer.reindex(columns=history.columns).to_numpy(float)[-rules.PEER_DAYS.value :]
    changes = own[-month - 1 :].T  # 21 changes take 22 rates
    alike = [likeness(*pair) for pair in zip(own.T, other.T, strict=True)]
    measures = {
        "roll_bp": [roll_bp(rates) for rates in changes],
        "volatility_21d_bp": [volatility_bp(rates) for rates in changes],
        "hump_bp": humps_bp(own[-month:], years),
        "peer_correlation": [correlation for correlation, _ in alike],
        "peer_gap_bp": [gap for _, gap in alike],
    }
    return pd.DataFrame(measures, index=history.columns)
