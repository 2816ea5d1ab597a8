"""The health underwriting module joins three sub-modules (Art. 144, 145, 151 and 160).

They are health similar to life (SLT), other health (NSLT) and catastrophes.
"""

from collections.abc import Iterable, Mapping
from datetime import date

import numpy as np
import pandas as pd

from prudens.capital.aggregation import aggregate
from prudens.capital.life import LAPSE_STRESSES, STRESSES
from prudens.rules import health
from prudens.rules.lines_of_business import HEALTH_LINES, HEALTH_SLT, NSLT_LINES
from prudens.rules.parameter import Regime, unchecked_note
from prudens.values import Floats

SLT_STRESSES = tuple(stress for stress in STRESSES if stress != "catastrophe")
CATASTROPHES = ("mass_accident", "concentration", "pandemic")
_DEVIATIONS = ("premium_deviation", "reserve_deviation")
VOLUME_COLUMNS = (*CATASTROPHES, *_DEVIATIONS)
"""The columns of the table `health_volumes` that the module reads."""


def loss_items(line: int) -> dict[str, str]:
    """Return the item of `capital` that each stress's loss on a line counts in.

    A health line bears no life catastrophe, and an NSLT line only the mass lapse (Art. 150).
    """
    if line == HEALTH_SLT:
        return {stress: f"health.slt.{stress}" for stress in SLT_STRESSES}
    if line in NSLT_LINES:
        return {"lapse_mass": "health.nslt.lapse"}
    return {stress: f"life.{stress}" for stress in STRESSES}


def losses_of_line(
    line: int, by_stress: Mapping[str, Floats], volumes: Mapping[str, Floats]
) -> dict[str, Floats]:
    """Return the amounts that a line adds to underwriting risk, under names that add up over lines.

    A life line's are its losses by stress. A health line's names all begin with "health.".
    """
    if line not in HEALTH_LINES:
        return dict(by_stress)
    losses = {item: by_stress[stress] for stress, item in loss_items(line).items()}
    losses |= {f"health.catastrophe.{name}": volumes[name] for name in CATASTROPHES}
    if line in NSLT_LINES:
        losses |= {f"health.{line}.{name}": volumes[name] for name in _DEVIATIONS}
    return losses


def added_up(by_line: Iterable[Mapping[str, Floats]]) -> dict[str, Floats]:
    """Return the sum of several `losses_of_line` under each name that any of them has."""
    totals: dict[str, Floats] = {}
    for losses in by_line:
        totals |= {name: totals.get(name, 0.0) + loss for name, loss in losses.items()}
    return totals


def health_losses_today(life_charges: pd.DataFrame, volumes: pd.DataFrame) -> dict[str, Floats]:
    """Return the health lines' losses added up, from one basis's rows and `health_volumes`."""
    today = volumes[volumes["year"] == 0]

    def of_line(line: int) -> dict[str, Floats]:
        def total(rows: pd.DataFrame, column: str) -> Floats:
            return np.asarray(rows.loc[rows["line_of_business"] == line, column].sum(skipna=False))

        by_stress = {stress: total(life_charges, f"loss_{stress}") for stress in STRESSES}
        return losses_of_line(line, by_stress, {c: total(today, c) for c in VOLUME_COLUMNS})

    present = set(life_charges["line_of_business"])
    return added_up(of_line(line) for line in HEALTH_LINES if line in present)


def health_charges(losses: Mapping[str, Floats]) -> dict[str, Floats]:
    """Return the module's charges by item, from the sums of `losses_of_line`.

    Without a health line there are none. No health product has bonuses, so net charges are these.
    """
    if not (given := [amount for name, amount in losses.items() if name.startswith("health.")]):
        return {}
    zero = np.zeros_like(given[0], dtype=np.float64)

    def amounts(prefix: str, names: tuple[str, ...]) -> dict[str, Floats]:
        return {f"{prefix}.{name}": losses.get(f"{prefix}.{name}", zero) for name in names}

    slt = amounts("health.slt", SLT_STRESSES)
    slt["health.slt.lapse"] = np.max(list(amounts("health.slt", LAPSE_STRESSES).values()), axis=0)
    correlations = health.SLT_CORRELATIONS.value
    slt["health.slt"] = aggregate({risk: slt[risk] for risk in correlations}, correlations)

    within_line = health.PREMIUM_RESERVE_CORRELATION.value
    by_line = [
        _correlated(within_line, amounts(f"health.{line}", _DEVIATIONS).values())
        for line in NSLT_LINES
    ]
    deviation = _correlated(health.NSLT_LINE_CORRELATION.value, by_line)
    nslt = {"health.nslt.premium_reserve": health.PREMIUM_RESERVE_MULTIPLE.value * deviation}
    nslt |= amounts("health.nslt", ("lapse",))
    nslt["health.nslt"] = _correlated(0, nslt.values())

    catastrophe = amounts("health.catastrophe", CATASTROPHES)
    catastrophe["health.catastrophe"] = _correlated(0, catastrophe.values())

    charges, correlations = slt | nslt | catastrophe, health.HEALTH_CORRELATIONS.value
    return charges | {"health": aggregate({r: charges[r] for r in correlations}, correlations)}


def unchecked_health_notes(
    items: Mapping[str, float], day: date, regime: Regime
) -> dict[str, str | None]:
    """Return a note for each item of `capital` that rests on an unchecked parameter of health."""
    notes = {}
    if any(items.get(f"health.catastrophe.{name}") for name in ("mass_accident", "concentration")):
        notes["health.catastrophe"] = unchecked_note(health.ACCIDENT_EVENTS.at(day))
    if "mcr_linear.non_life" in items:
        notes["mcr_linear.non_life"] = unchecked_note(health.NSLT_MCR_FACTORS.under(regime))
    return notes


def _correlated(correlation: float, amounts: Iterable[Floats]) -> Floats:
    """Return the square-root formula on amounts of which every two have the same correlation."""
    each = np.array(list(amounts))
    squares, square_of_sum = (each**2).sum(axis=0), each.sum(axis=0) ** 2
    return np.asarray(np.sqrt((1 - correlation) * squares + correlation * square_of_sum))
