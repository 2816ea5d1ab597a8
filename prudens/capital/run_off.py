"""What the policies in force are expected to be worth, and to risk, in each future year."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from prudens.capital.life import STRESSES
from prudens.values import Floats

WITH_PROFIT, UNIT_LINKED, OTHER_LIFE = 30, 31, 32


@dataclass(frozen=True)
class RunOff:
    """One line of business. Each array goes by whole years after the valuation date, from 0."""

    losses: Mapping[str, Floats]
    best_estimate: Floats
    premiums: Floats
    """Expected in the twelve months before."""
    expenses: Floats
    """Likewise, without commission."""


Lines = Mapping[int, RunOff]
"""By line of business, all over the same years."""


def lines_from(life_run_off: pd.DataFrame, cash_flows: pd.DataFrame) -> dict[int, RunOff]:
    """From the tables of those names, both in the reporting currency."""
    years = int(life_run_off["year"].max()) + 1

    def yearly(table: pd.DataFrame, line: int, column: str) -> Floats:
        rows = table["line_of_business"].to_numpy(np.int64) == line
        year, amounts = table["year"].to_numpy(np.int64), table[column].to_numpy(float)
        return np.asarray(np.bincount(year[rows], amounts[rows], years)[:years], dtype=float)

    return {
        line: RunOff(
            losses={stress: yearly(life_run_off, line, f"loss_{stress}") for stress in STRESSES},
            best_estimate=yearly(life_run_off, line, "best_estimate"),
            premiums=yearly(life_run_off, line, "premiums"),
            expenses=yearly(cash_flows, line, "expenses")
            + yearly(cash_flows, line, "claim_expenses"),
        )
        for line in sorted(map(int, life_run_off["line_of_business"].unique()))
    }


def total_losses(lines: Lines) -> dict[str, Floats]:
    return {s: np.sum([line.losses[s] for line in lines.values()], axis=0) for s in STRESSES}


def total_best_estimate(lines: Lines) -> Floats:
    return np.asarray(np.sum([line.best_estimate for line in lines.values()], axis=0))
