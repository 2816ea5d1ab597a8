"""What must hold of provisions and capital. Each condition is true for the rows that meet it."""

import numpy as np
import pandas as pd

from prudens.rules.capital import BASIC_CORRELATIONS, LIFE_CORRELATIONS, OPERATIONAL_CAP
from prudens.tables.capital import MISSING
from prudens.values import Bools

_CENT = 0.01
_USUAL_SPREADS = (-0.03, 0.15)


def _agree(left: "pd.Series[float]", right: "pd.Series[float] | float") -> Bools:
    return np.asarray(np.isclose(left, right, rtol=1e-9, atol=_CENT))


def provisions_reconcile(provisions: pd.DataFrame, policy_results: pd.DataFrame) -> Bools:
    """Each line's best estimate is its policies', and no line is lost."""
    by_line = policy_results.groupby("line_of_business")["best_estimate"].sum()
    lines = provisions["line_of_business"]
    all_there = set(by_line.index) == set(lines)
    return _agree(provisions["best_estimate"], lines.map(by_line).astype(float)) & all_there


def future_scrs_add_up(scr_projection: pd.DataFrame) -> Bools:
    """Each year's SCR is life risk plus an operational risk within its cap."""
    year = scr_projection.pivot(index="year", columns="item", values="amount")
    sound = (year["operational"] <= OPERATIONAL_CAP.value * year["life"] + _CENT) & _agree(
        year["scr"], year["life"] + year["operational"]
    )
    return scr_projection["year"].map(sound).to_numpy(bool)


def spread_is_usual(holding_results: pd.DataFrame) -> Bools:
    spread = holding_results["spread"]
    return (spread.isna() | spread.between(*_USUAL_SPREADS)).to_numpy(bool)


def value_falls_as_rates_rise(holding_results: pd.DataFrame) -> Bools:
    up = holding_results["value_interest_up"]
    return (up <= holding_results["market_value"] + _CENT).to_numpy(bool)


def totals_lie_within_their_parts(capital: pd.DataFrame) -> Bools:
    """The basic SCR lies between its largest module and their sum. Life is at most its sum.

    Life has no such floor: mortality and longevity offset each other.
    """
    amount = capital.set_index("item")["amount"]
    modules = amount[amount.index.isin(BASIC_CORRELATIONS.value)]
    life = amount[amount.index.isin(LIFE_CORRELATIONS.value)]
    sound = {
        "bscr": modules.max() - _CENT <= amount["bscr"] <= modules.sum() + _CENT,
        "life": amount["life"] <= life.sum() + _CENT,
    }
    return np.array([sound.get(item, True) for item in capital["item"]])


def own_funds_cover_the_scr(capital: pd.DataFrame) -> Bools:
    return ((capital["item"] != "solvency_ratio") | (capital["amount"] >= 1)).to_numpy(bool)


def module_is_not_missing(capital_coverage: pd.DataFrame) -> Bools:
    return (capital_coverage["status"] != MISSING).to_numpy(bool)
