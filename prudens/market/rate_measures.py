"""Measures liquidity from a history of rates alone.

A history has a column per maturity and a row per business day, oldest first, with gaps empty.
"""

import math

import numpy as np
import pandas as pd

from prudens.rules import liquidity as rules
from prudens.values import Floats

FEWEST_CHANGES = 5  # a variance or correlation of fewer says nothing


def volatility_bp(rates: Floats) -> float:
    """Return the standard deviation of a day's change. One over n days is divided by √n."""
    days = np.flatnonzero(~np.isnan(rates))
    if len(days) <= FEWEST_CHANGES:
        return math.nan
    return 10_000 * float(np.std(np.diff(rates[days]) / np.sqrt(np.diff(days)), ddof=1))


def roll_bp(rates: Floats) -> float:
    """Return Roll's (1984) estimate of the bid-ask spread.

    It is 2√(-covariance of successive changes), or 0 where that covariance is positive.
    """
    changes = np.diff(rates[~np.isnan(rates)])
    if len(changes) < FEWEST_CHANGES:
        return math.nan
    return 20_000 * math.sqrt(max(0.0, -np.cov(changes[1:], changes[:-1])[0, 1]))


def correlation_and_gap_bp(rates: Floats, peer: Floats) -> tuple[float, float]:
    """Return the correlation of changes and the mean gap in bp, on the days that both have."""
    both = ~np.isnan(rates) & ~np.isnan(peer)
    if both.sum() <= FEWEST_CHANGES:
        return math.nan, math.nan
    changes = np.diff([rates[both], peer[both]])
    moving = changes.std(axis=1).min() > 1e-12
    correlation = float(np.corrcoef(changes)[0, 1]) if moving else math.nan
    return correlation, 10_000 * float(np.mean(rates[both] - peer[both]))


def humps_bp(rates: Floats, years: Floats) -> Floats:
    """Return each maturity's median height above the line between its nearest neighbours.

    A neighbour is a column that has any rate.
    """
    humps = np.full(len(years), np.nan)
    seen = np.flatnonzero(~np.isnan(rates).all(axis=0))
    for before, at, after in zip(seen, seen[1:], seen[2:], strict=False):
        weight = (years[at] - years[before]) / (years[after] - years[before])
        heights = rates[:, at] - (1 - weight) * rates[:, before] - weight * rates[:, after]
        if not np.isnan(heights).all():
            humps[at] = 10_000 * np.nanmedian(heights)
    return humps


def rate_measures(history: pd.DataFrame, years: Floats, peer: pd.DataFrame) -> pd.DataFrame:
    """Return all these measures by maturity.

    `years` holds the columns' exact terms, and `peer` is another currency's history of the same
    days.
    """
    month = rules.MONTH_DAYS.value
    own = history.to_numpy(float)[-rules.PEER_DAYS.value :]
    other = peer.reindex(columns=history.columns).to_numpy(float)[-rules.PEER_DAYS.value :]
    changes = own[-month - 1 :].T  # 21 changes take 22 rates
    against_peer = [correlation_and_gap_bp(*pair) for pair in zip(own.T, other.T, strict=True)]
    measures = {
        "roll_bp": [roll_bp(rates) for rates in changes],
        "volatility_21d_bp": [volatility_bp(rates) for rates in changes],
        "hump_bp": humps_bp(own[-month:], years),
        "peer_correlation": [correlation for correlation, _ in against_peer],
        "peer_gap_bp": [gap for _, gap in against_peer],
    }
    return pd.DataFrame(measures, index=history.columns)
