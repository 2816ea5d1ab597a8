"""The run-off is what today's policies are expected to be worth, and to risk, in each year."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from prudens.capital.health.module import VOLUME_COLUMNS, added_up, losses_of_line
from prudens.capital.life import STRESSES
from prudens.values import Floats


@dataclass(frozen=True)
class RunOff:
    """This is one line's run-off. Each array goes by whole years from today, which is year 0."""

    losses: Mapping[str, Floats]
    """By stress, or for a health line as `losses_of_line` names them."""
    best_estimate: Floats
    premiums: Floats
    """The premiums expected in the twelve months before."""
    expenses: Floats
    """The expenses expected in the twelve months before, without commission."""
    absorption: "Absorption | None" = None
    """None unless the line has discretionary benefits."""
    reinsurers: Mapping[str, "Reinsurer"] = field(default_factory=dict)
    """By name. The losses and bonuses above are after their treaties, and the rest is gross."""

    @property
    def retained_best_estimate(self) -> Floats:
        """Return the best estimate less the amounts recoverable."""
        return self.best_estimate - sum(each.recoverable for each in self.reinsurers.values())


@dataclass(frozen=True)
class Reinsurer:
    """This is one reinsurer's part in one line's run-off."""

    default_probability: float
    recoverable: Floats
    without: RunOff
    """The line's run-off if the reinsurer's treaties did not exist."""


@dataclass(frozen=True)
class Absorption:
    """These yearly amounts say how much of a loss the discretionary benefits can absorb."""

    net_losses: Mapping[str, Floats]
    discretionary_benefits: Floats


RunOffByLine = Mapping[int, RunOff]
"""Each line of business's run-off, all over the same years."""


def run_off_by_line(
    life_run_off: pd.DataFrame,
    cash_flows: pd.DataFrame,
    claims_provisions: pd.DataFrame,
    health_volumes: pd.DataFrame,
) -> dict[int, RunOff]:
    """Return each line's run-off from the tables of these names, in the reporting currency.

    Claims reserves are paid within a year, and so count in year 0 only.
    """
    claims = claims_provisions.assign(year=0)
    tables = life_run_off, claims, health_volumes
    years = int(max(year for table in tables for year in table["year"])) + 1

    def yearly(table: pd.DataFrame, line: int, column: str) -> Floats:
        rows = table["line_of_business"].to_numpy(np.int64) == line
        year, amounts = table["year"].to_numpy(np.int64), table[column].to_numpy(float)
        return np.asarray(np.bincount(year[rows], amounts[rows], years)[:years], dtype=float)

    def absorption(line: int) -> Absorption | None:
        if not (discretionary := yearly(life_run_off, line, "discretionary_benefits")).any():
            return None
        net_losses = {s: yearly(life_run_off, line, f"net_loss_{s}") for s in STRESSES}
        return Absorption(net_losses, discretionary)

    return {
        line: RunOff(
            losses=losses_of_line(
                line,
                {stress: yearly(life_run_off, line, f"loss_{stress}") for stress in STRESSES},
                {column: yearly(health_volumes, line, column) for column in VOLUME_COLUMNS},
            ),
            best_estimate=yearly(life_run_off, line, "best_estimate")
            + yearly(claims, line, "best_estimate"),
            premiums=yearly(life_run_off, line, "premiums"),
            expenses=yearly(cash_flows, line, "expenses")
            + yearly(cash_flows, line, "claim_expenses"),
            absorption=absorption(line),
        )
        for line in sorted({int(line) for table in tables for line in table["line_of_business"]})
    }


def total_losses(lines: RunOffByLine) -> dict[str, Floats]:
    """Return the loss under each life stress by year, and the health lines' losses, all summed."""
    no_loss = dict.fromkeys(STRESSES, np.zeros(len(total_best_estimate(lines))))
    return added_up([no_loss, *(line.losses for line in lines.values())])


def total_absorption(losses: Mapping[str, Floats], lines: RunOffByLine) -> Absorption | None:
    """Return the net losses that go with `losses`, or None if no line has discretionary benefits.

    A simplification may pass other losses than the projected ones. For each stress, the net loss is
    then the same share of them as in the full projection.
    """
    absorbing = [line.absorption for line in lines.values() if line.absorption]
    if not absorbing:
        return None
    net_losses = {}
    gross_totals, net_totals = total_losses(lines), added_up(map(_net_losses, lines.values()))
    for stress in STRESSES:
        gross, net = gross_totals[stress], net_totals[stress]
        scale = np.divide(losses[stress], gross, out=np.ones(len(gross)), where=gross > 0)
        net_losses[stress] = net * scale
    return Absorption(net_losses, np.sum([a.discretionary_benefits for a in absorbing], axis=0))


def _net_losses(line: RunOff) -> Mapping[str, Floats]:
    return line.absorption.net_losses if line.absorption else line.losses


def total_best_estimate(lines: RunOffByLine) -> Floats:
    """Return the best estimate less recoverables by year, summed over the lines."""
    return np.asarray(np.sum([line.retained_best_estimate for line in lines.values()], axis=0))
