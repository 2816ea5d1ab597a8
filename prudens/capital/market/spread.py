"""Spread risk is charged on bonds and loans by rating and duration (Art. 176 and 180)."""

from collections import defaultdict

import numpy as np
import pandas as pd

from prudens.capital.credit import by_solvency_ratio
from prudens.rules import market as rules
from prudens.rules.parameter import Regime
from prudens.values import Floats

_UNRATED = -1


def spread_shocks(holdings: pd.DataFrame, regime: Regime) -> "pd.Series[float]":
    """Return the share of its value that each holding loses, by credit class, step and duration.

    Exempt and transitional bonds, and holdings that are not bonds, lose nothing.
    """
    tables = {
        "general": rules.SPREAD_RATED.value | {_UNRATED: rules.SPREAD_UNRATED.value},
        "covered": rules.SPREAD_COVERED.under(regime).value,
        "other_sovereign": rules.SPREAD_OTHER_SOVEREIGN.value,
        "regional_government": defaultdict(lambda: rules.SPREAD_REGIONAL_GOVERNMENT.value),
        "infrastructure": _also_unrated(rules.SPREAD_INFRASTRUCTURE.value),
        "infrastructure_corporate": _also_unrated(rules.SPREAD_INFRASTRUCTURE_CORPORATE.value),
    }
    steps = holdings["credit_quality_step"].to_numpy(np.int64, na_value=_UNRATED)
    duration = holdings["duration"].to_numpy(float)
    shocks = np.zeros(len(holdings))
    for credit_class, table in tables.items():
        in_class = (holdings["credit_class"] == credit_class).to_numpy(bool)
        for step in np.unique(steps[in_class]):
            rows = in_class & (steps == step)
            shocks[rows] = _shock(table[step], duration[rows])
    rows = (holdings["credit_class"] == "bank_or_insurer").to_numpy(bool)
    shocks[rows] = _shock_by_ratio(holdings.loc[rows, "issuer_solvency_ratio"], duration[rows])
    return pd.Series(shocks, index=holdings.index)


def _also_unrated(table: dict[int, rules.SpreadRow]) -> dict[int, rules.SpreadRow]:
    return table | {_UNRATED: table[rules.INFRASTRUCTURE_UNRATED_STEP.value]}


def _shock_by_ratio(solvency_ratios: "pd.Series[float]", duration: Floats) -> Floats:
    """Return the share that an unrated bank's or insurer's bond loses (Art. 180(4)).

    It is interpolated between the shocks of the two steps whose ratios are the nearest.
    """
    steps = rules.SPREAD_STEP_BY_SOLVENCY_RATIO.value
    shocks = np.zeros(len(duration))
    for step in steps.values():
        is_this_step = {ratio: float(each == step) for ratio, each in steps.items()}
        weight = by_solvency_ratio(is_this_step, solvency_ratios)
        shocks += weight * _shock(rules.SPREAD_RATED.value[step], duration)
    return shocks


def _shock(row: rules.SpreadRow, duration: Floats) -> Floats:
    """Return the share lost at each modified duration, which counts as at least 1 (Art. 176).

    min(loss at the band's lower edge + loss per year * (duration - that edge), 1)
    """
    years = np.maximum(duration, rules.SPREAD_MINIMUM_DURATION.value)
    edges = np.array(rules.SPREAD_BANDS.value)
    band = np.searchsorted(edges, years) - 1  # a band includes its upper edge
    at_edge, per_year = np.array(row)[band].T / 100
    return np.asarray(np.minimum(at_edge + per_year * (years - edges[band]), 1))
