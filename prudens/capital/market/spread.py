"""Spread risk is charged on bonds and loans by rating and duration (Art. 176 and 180)."""

import numpy as np
import pandas as pd

from prudens.rules import market as rules
from prudens.rules.parameter import Regime
from prudens.values import Floats

_UNRATED = -1


def spread_shocks(holdings: pd.DataFrame, regime: Regime) -> "pd.Series[float]":
    """Return the share of its value that each holding loses, by credit class, step and duration.

    Exempt bonds, and holdings that are not bonds, lose nothing.
    """
    tables = {
        "general": rules.SPREAD_RATED.value | {_UNRATED: rules.SPREAD_UNRATED.value},
        "covered": rules.SPREAD_COVERED.under(regime).value,
        "other_sovereign": rules.SPREAD_OTHER_SOVEREIGN.value,
    }
    steps = holdings["credit_quality_step"].to_numpy(np.int64, na_value=_UNRATED)
    duration = holdings["duration"].to_numpy(float)
    shocks = np.zeros(len(holdings))
    for credit_class, table in tables.items():
        in_class = (holdings["credit_class"] == credit_class).to_numpy(bool)
        for step in np.unique(steps[in_class]):
            rows = in_class & (steps == step)
            shocks[rows] = _shock(table[step], duration[rows])
    return pd.Series(shocks, index=holdings.index)


def _shock(row: rules.SpreadRow, duration: Floats) -> Floats:
    """Return the share lost at each modified duration, which counts as at least 1 (Art. 176).

    min(loss at the band's lower edge + loss per year * (duration - that edge), 1)
    """
    years = np.maximum(duration, rules.SPREAD_MINIMUM_DURATION.value)
    edges = np.array(rules.SPREAD_BANDS.value)
    band = np.searchsorted(edges, years) - 1  # a band includes its upper edge
    at_edge, per_year = np.array(row)[band].T / 100
    return np.asarray(np.minimum(at_edge + per_year * (years - edges[band]), 1))
