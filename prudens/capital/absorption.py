"""The loss that future discretionary benefits absorb (Art. 206).

A gross charge holds their value unchanged (Art. 83(1)), and a net charge lets them react.
"""

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike

from prudens.values import Floats, Ints

NET = "net."
"""Before an item of the table `capital`, it names the net charge."""


def as_net(charges: Mapping[str, float]) -> dict[str, float]:
    return {NET + item: charge for item, charge in charges.items()}


def worst_scenario(gross: Sequence[ArrayLike], net: Sequence[ArrayLike]) -> Ints:
    """Which scenario counts: that with the largest net charge (Art. 142(7), 165(2), 188(7)).

    A tie goes to the larger gross charge, and then to the later scenario.
    """
    return np.asarray(np.lexsort((np.array(gross), np.array(net)), axis=0)[-1])


def absorbed(gross_bscr: ArrayLike, net_bscr: ArrayLike, discretionary: ArrayLike) -> Floats:
    """The size of the adjustment for technical provisions."""
    return np.asarray(np.maximum(np.minimum(np.subtract(gross_bscr, net_bscr), discretionary), 0.0))
