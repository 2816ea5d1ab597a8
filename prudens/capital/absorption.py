"""Cuts in future discretionary benefits absorb a part of a loss (Art. 206).

A gross charge holds the value of those benefits unchanged (Art. 83(1)), and a net charge lets it
react to the shock.
"""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from prudens.values import Floats, Ints

NET = "net."
"""The prefix that marks an item of the table `capital` as a net charge."""

_NEAR = 0.1  # net charges within this share are near, and a gross one beyond it is a jump
_SCENARIOS = {
    "lapse": {"up": "life.lapse_up", "down": "life.lapse_down", "mass": "life.lapse_mass"},
    "interest rate": {"up": "market.interest_up", "down": "market.interest_down"},
}


def as_net(charges: Mapping[str, float]) -> dict[str, float]:
    """Return the same charges under their net names, such as `net.life` for `life`."""
    return {NET + item: charge for item, charge in charges.items()}


def worst_scenario(gross: Sequence[ArrayLike], net: Sequence[ArrayLike]) -> Ints:
    """Return the index of the scenario with the largest net charge (Art. 142(7), 165(2), 188(7)).

    Both sequences hold a charge for each scenario: a number, or an array by year. A tie goes to the
    larger gross charge, and then to the later scenario.
    """
    return np.asarray(np.lexsort((np.array(gross), np.array(net)), axis=0)[-1])


class ScenarioCharge(NamedTuple):
    """What one of a risk's scenarios costs."""

    net: float
    gross: float
    name: str


def ranked_scenarios(capital: pd.DataFrame) -> dict[str, list[ScenarioCharge]]:
    """Return the lapse and the interest rate scenarios in the table `capital`, the worst first.

    That one bites: it is the `worst_scenario`. A risk that costs nothing is left out.
    """
    amounts: dict[str, float] = dict(zip(capital["item"], capital["amount"], strict=True))
    found = {}
    for risk, items in _SCENARIOS.items():
        charges = [
            ScenarioCharge(amounts.get(NET + item, amounts[item]), amounts[item], name)
            for name, item in items.items()
            if item in amounts
        ]
        if any(each.net or each.gross for each in charges):
            found[risk] = sorted(charges, key=lambda each: each[:2])[::-1]
    return found


def near_ties(capital: pd.DataFrame) -> Iterator[str]:
    """Yield a warning for each risk whose gross charge would jump if the next scenario bit."""
    bscr = capital.loc[capital["item"] == "bscr", "amount"].item()
    for risk, (first, second, *_) in ranked_scenarios(capital).items():
        is_near = second.net >= (1 - _NEAR) * first.net
        if is_near and abs(second.gross - first.gross) > _NEAR * max(bscr, first.gross):
            yield (
                f"The {risk} scenario that bites is {first.name}, with a net charge of "
                f"{first.net:,.0f}, but {second.name} is near, at {second.net:,.0f}. If that bit, "
                f"the gross charge would be {second.gross:,.0f} and not {first.gross:,.0f}. So a "
                "small change can make the SCR jump."
            )


def absorbed(gross_bscr: ArrayLike, net_bscr: ArrayLike, discretionary: ArrayLike) -> Floats:
    """Return the loss that cuts in the discretionary benefits absorb (Art. 206(1)).

        max(min(BSCR - net BSCR, discretionary benefits), 0)

    The adjustment for technical provisions is minus this amount.
    """
    return np.asarray(np.maximum(np.minimum(np.subtract(gross_bscr, net_bscr), discretionary), 0.0))


def unabsorbed_note(items: Mapping[str, float]) -> str | None:
    """Return a warning if the net basic SCR exceeds the gross one, given the items of `capital`.

    Future bonuses then add to the losses. Art. 206(1) lets the adjustment be at most 0, so the SCR
    leaves the excess out.
    """
    excess = items.get(f"{NET}bscr", 0.0) - items["bscr"]
    if round(excess) <= 0:
        return None
    charges = [item for item in items if item.count(".") == 1 and NET + item in items]
    widest = max(charges, key=lambda item: items[NET + item] - items[item])
    return (
        f"The net basic SCR of {items[NET + 'bscr']:,.0f} exceeds the gross one of "
        f"{items['bscr']:,.0f} by {excess:,.0f}, because future bonuses rise in a shock. Most of "
        f"all, {widest} costs own funds {items[NET + widest]:,.0f} and is charged "
        f"{items[widest]:,.0f}. The SCR leaves the excess out (Art. 206(1)), so it understates the "
        "risk. Take that up in the own risk and solvency assessment."
    )
