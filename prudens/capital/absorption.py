"""Cuts in future discretionary benefits absorb a part of a loss (Art. 206).

A gross charge holds the value of those benefits unchanged (Art. 83(1)), and a net charge lets it
react to the shock.
"""

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike

from prudens.values import Floats, Ints

NET = "net."
"""The prefix that marks an item of the table `capital` as a net charge."""


def as_net(charges: Mapping[str, float]) -> dict[str, float]:
    """Return the same charges under their net names, such as `net.life` for `life`."""
    return {NET + item: charge for item, charge in charges.items()}


def worst_scenario(gross: Sequence[ArrayLike], net: Sequence[ArrayLike]) -> Ints:
    """Return the index of the scenario with the largest net charge (Art. 142(7), 165(2), 188(7)).

    Both sequences hold a charge for each scenario: a number, or an array by year. A tie goes to the
    larger gross charge, and then to the later scenario.
    """
    return np.asarray(np.lexsort((np.array(gross), np.array(net)), axis=0)[-1])


def absorbed(gross_bscr: ArrayLike, net_bscr: ArrayLike, discretionary: ArrayLike) -> Floats:
    """Return the loss that cuts in the discretionary benefits absorb (Art. 206(1)).

        max(min(BSCR - net BSCR, discretionary benefits), 0)

    The adjustment for technical provisions is minus this amount.
    """
    return np.asarray(np.maximum(np.minimum(np.subtract(gross_bscr, net_bscr), discretionary), 0.0))
