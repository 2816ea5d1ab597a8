"""What the policies in force are expected to be worth, and to risk, in each future year."""

from collections.abc import Mapping
from dataclasses import dataclass

import pandas as pd

from prudens.capital.life import STRESSES
from prudens.values import Floats


@dataclass(frozen=True)
class RunOff:
    """Each array goes by whole years after the valuation date, from 0."""

    losses: Mapping[str, Floats]
    best_estimate: Floats
    premiums: Floats
    """Expected in the twelve months before."""


def run_off_from(life_run_off: pd.DataFrame) -> RunOff:
    """The sum of the lines of business in these rows of the table `life_run_off`."""
    yearly = life_run_off.groupby("year").sum(skipna=False)
    return RunOff(
        losses={stress: yearly[f"loss_{stress}"].to_numpy(float) for stress in STRESSES},
        best_estimate=yearly["best_estimate"].to_numpy(float),
        premiums=yearly["premiums"].to_numpy(float),
    )
